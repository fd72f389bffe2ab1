"""The SS/PBCH block's sequences (TS 38.211, section 7.4) and its places in a burst (TS 38.213, section 4.1)."""

import functools

import numpy as np

SUBCARRIERS, SYMBOLS = 240, 4
SPACINGS_HZ = (15e3, 30e3, 120e3)
# The subcarriers of the PSS, in symbol 0, and of the SSS, in symbol 2.
SYNC = np.arange(56, 183)
# The cyclic prefix and the whole symbol, in units of one over the subcarrier spacing. No block has a longer prefix.
PREFIX = 144 / 2048
SYMBOL = 1 + PREFIX
# A burst lies within one half frame, and its period is a power of two of those.
HALF_FRAME_S, MOST_HALF_FRAMES, USUAL_HALF_FRAMES = 5e-3, 32, 4
NUM_PILOTS = 127 + 144  # the SSS and the DM-RS


def _register(start: list[int], taps: tuple[int, ...], count: int) -> np.ndarray:
    bits, length = list(start), len(start)
    for n in range(count - length):
        bits.append(sum(bits[n + tap] for tap in taps) % 2)
    return np.array(bits)


_PSS = 1 - 2 * _register([0, 1, 1, 0, 1, 1, 1], (0, 4), 127)
_SSS = [1 - 2 * _register([1, 0, 0, 0, 0, 0, 0], taps, 127) for taps in ((0, 4), (0, 1))]
_GOLD = _register([1] + [0] * 30, (0, 3), 1888)[1600:]


def pss(cell_id: int) -> np.ndarray:
    """(127,)."""
    return np.roll(_PSS, -43 * (cell_id % 3))


def sss(cell_id: int) -> np.ndarray:
    """(127,)."""
    group, member = divmod(cell_id, 3)
    return np.asarray(np.roll(_SSS[0], -15 * (group // 112) - 5 * member) * np.roll(_SSS[1], -(group % 112)))


def dmrs(cell_id: int, index: int) -> np.ndarray:
    """(144,) for the low three bits of a block's ``index``."""
    seed = ((index % 8 + 1) * (cell_id // 4 + 1) << 11) + (index % 8 + 1 << 6) + cell_id % 4
    signs = 1 - 2 * (_GOLD ^ _register([seed >> k & 1 for k in range(31)], (0, 1, 2, 3), 1888)[1600:])
    return np.asarray((signs[::2] + 1j * signs[1::2]) / 2**0.5)


def pilot_places(cell_id: int) -> tuple[np.ndarray, np.ndarray]:
    """The symbols and the subcarriers (271,) of the SSS, and then of the DM-RS."""
    comb = np.arange(cell_id % 4, SUBCARRIERS, 4)
    edges = comb[(comb < 48) | (comb >= 192)]
    return np.repeat([2, 1, 2, 3], [127, 60, 24, 60]), np.concatenate([SYNC, comb, edges, comb])


@functools.lru_cache(64)
def pilots(cell_id: int) -> np.ndarray:
    """(8, 271) what each index sends there. The PSS is left out, since a third of all cells share it."""
    return np.array([np.append(sss(cell_id), dmrs(cell_id, index)) for index in range(8)], np.complex64)


def known_grid(cell_id: int, index: int) -> np.ndarray:
    """(4, 240) a block without its PBCH."""
    grid = np.zeros((SYMBOLS, SUBCARRIERS), complex)
    grid[0, SYNC], grid[pilot_places(cell_id)] = pss(cell_id), pilots(cell_id)[index % 8]
    return grid


def patterns(spacing_hz: float) -> list[np.ndarray]:
    """For each case that has this spacing, the seconds from the half frame's start to that of each block."""
    pairs, fours = np.array([2, 8]) + 14 * np.arange(4)[:, None], np.array([4, 8, 16, 20])
    groups = np.array([n for n in range(19) if n % 5 != 4])[:, None]
    cases = {15e3: [pairs], 30e3: [pairs, fours + 28 * groups[:2]], 120e3: [fours + 28 * groups]}[spacing_hz]
    scale = round(spacing_hz / 15e3)  # every 0.5 ms, one symbol has a longer prefix
    return [(each.ravel() * SYMBOL + (each.ravel() // (7 * scale) + 1) * scale / 128) / spacing_hz for each in cases]
