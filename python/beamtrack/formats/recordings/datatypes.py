"""Telling a file's datatype from its bytes.

Under the right datatype, samples are small numbers of similar size, and need few bits. Under a wrong one they look like
random words. So the datatype that describes the bytes most briefly is taken (minimum description length).
"""

import numpy as np

from .samples import SampleFile, component_dtype

DATATYPES = ("cf32_le", "ci16_le", "ci8", "cu8", "cf64_le", "ci32_le", "cu16_le", "cf32_be", "ci16_be", "cf64_be")
# Another datatype must save this many bits in each byte. Floats cost about 1.3 more when read as anything else.
CLEAR_SAVING = 0.25
# The bytes are taken from so many places in the file. Fewer distinct words of eight bytes than this tell nothing.
PLACES, PLACE_BYTES, FEWEST_WORDS = 16, 4096, 128


def likelier_datatype(file: SampleFile) -> str | None:
    """The datatype that the file's bytes clearly have, if that is not the one it is read with."""
    words = _distinct_words(file)
    if len(words) < FEWEST_WORDS:
        return None
    own = words.view(file.dtype)
    if file.dtype.kind != "f":
        # Signed and unsigned differ by half the range. Read wrongly, the values avoid its middle.
        twin = np.dtype(file.dtype.str.translate(str.maketrans("iu", "ui")))
        if _share_near_zero(own) < 0.02 and _share_near_zero(words.view(twin)) > 0.25:
            own = words.view(twin)
    same = file.dtype.str.replace("u", "i")
    others = [dtype for dtype in map(component_dtype, DATATYPES) if dtype.str.replace("u", "i") != same]
    best = min(map(words.view, others), key=_bits_per_byte)
    best = best if _bits_per_byte(best) < _bits_per_byte(own) - CLEAR_SAVING else own
    order = "" if best.itemsize == 1 else "_be" if best.dtype.str[0] == ">" else "_le"
    return None if best.dtype == file.dtype else f"c{best.dtype.kind}{8 * best.itemsize}{order}"


def _centred(integers: np.ndarray) -> np.ndarray:
    return integers.astype(np.int64) - (integers.dtype.kind == "u") * (1 << 8 * integers.itemsize - 1)


def _share_near_zero(integers: np.ndarray) -> float:
    """Within a quarter of full scale."""
    return float(np.mean(np.abs(_centred(integers)) < 1 << 8 * integers.itemsize - 3))


def _distinct_words(file: SampleFile) -> np.ndarray:
    """Silence and repeats are left out, since they are brief under any datatype."""
    size = 2 * file.dtype.itemsize * file.channels
    ends = [start for start, _ in file.headers if start] + [file.length]
    starts = np.unique(np.linspace(0, file.length, PLACES, endpoint=False).astype(np.int64) // 8 * 8).tolist()
    parts = [np.zeros(0, np.uint64)]
    for start in starts:
        count = min((min(end for end in ends if end > start) - start) * size, PLACE_BYTES) if file.length else 0
        parts.append(np.fromfile(file.path, np.uint64, count // 8, offset=file.offset_of(start)))
    return np.unique(np.concatenate(parts))


def _bits_per_byte(values: np.ndarray) -> float:
    """The cost of each value's class (its sign, its magnitude and its trailing zeros), and of its other bits."""
    size, absurd = values.dtype.itemsize, 0
    if values.dtype.kind == "f":
        width = np.finfo(values.dtype).nmant
        bits = values.view(f"{values.dtype.str[0]}u{size}").astype(np.uint64)
        scale, digits = (bits >> np.uint64(width)).astype(np.int64), (bits % np.uint64(1 << width)).astype(np.int64)
        digits += 1 << width
        with np.errstate(invalid="ignore"):  # no receiver gives these, so they save nothing
            absurd = np.count_nonzero(~((np.abs(values) < 1e31) & (np.abs(values) > 1e-31)) & (bits != 0))
    else:
        signed = _centred(values)
        digits = np.abs(signed)
        scale = 2 * np.frexp(digits)[1] + (signed < 0)
    zeros = np.frexp(digits & -digits)[1]
    counts = np.unique(scale * 64 + zeros, return_counts=True)[1]
    free = np.maximum(np.frexp(digits)[1] - zeros - 1, 0).sum()
    naming = len(counts) * min(8 * size, 16)
    return float(free + naming + 8 * size * absurd - counts @ np.log2(counts / len(values))) / values.nbytes
