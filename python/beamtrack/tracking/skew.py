"""Keeping both ends in step, when one applies its beams later than the other."""

from collections import deque

import numpy as np

# The skew is the median of so many slots'. No beam is held back for more slots than the second.
SKEW_SLOTS, MOST_SKEW = 9, 24

_FIELDS = (["steer_deg", "index"], ["transmit_steer_deg", "transmit_index"])


class Skew:
    """Sends the quicker end's half of each pair later, by as many slots as the other end lags behind it.

    Both halves then come into force together, and a probe hears what it was aimed at.

    Attributes:
        slots: By which the transmit beams lag behind the receive beams.
    """

    def __init__(self, split: int) -> None:
        self.slots = 0
        self._halves = slice(split), slice(split, None)
        self._recent = deque([0] * SKEW_SLOTS, SKEW_SLOTS)
        self._chosen: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=MOST_SKEW + 1)
        self._held: dict[int, int] = {}  # by how many slots, for each receive beam that was
        self._changed = 0, 0  # both ids, when the far end last changed its beam
        self._is_stalled = False

    def note(self, receive_id: int, transmit_id: int) -> int:
        """Take in the ids that were in force over a slot, and return that of the pair that the first was chosen in."""
        if transmit_id != self._changed[1]:
            self._changed = receive_id, transmit_id
        self._is_stalled = receive_id - self._changed[0] > MOST_SKEW
        self._recent.append(receive_id - transmit_id)
        usual = sorted(self._recent)[SKEW_SLOTS // 2]
        self.slots = usual if abs(usual) <= MOST_SKEW else 0
        return receive_id - self._held.get(receive_id, 0)

    def hold_back(self, results: np.ndarray, weights: np.ndarray, masks: np.ndarray, first_id: int) -> None:
        """Change these rows of a kernel's outputs into what is sent."""
        if self._is_stalled:  # one fixed beam tells no angle
            results["locked"], results["second_std_deg"] = False, 180 / 12**0.5
        if not self.slots:
            self._chosen.clear()
            return
        end = int(self.slots < 0)
        for k in range(len(results)):
            self._chosen.append((results[k : k + 1].copy(), weights[k].copy()))
            held = min(abs(self.slots), len(self._chosen) - 1)
            result, older = self._chosen[-1 - held]
            for name in _FIELDS[end]:
                results[name][k] = result[name][0]
            weights[k, self._halves[end]], masks[k, self._halves[end]] = (
                older[self._halves[end]],
                older[self._halves[end]] != 0,
            )
            if not end:
                results["probing"][k], self._held[first_id + k] = result["probing"][0], held
        while len(self._held) > 8 * MOST_SKEW:
            del self._held[next(iter(self._held))]
