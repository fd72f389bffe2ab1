"""The parts of a scenario that describe its surroundings: reflections and blockages."""

import dataclasses
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .. import checks

MAX_DELAY_SAMPLES = 1 << 16
Part = TypeVar("Part", "Reflection", "Blockage")


@dataclass(frozen=True)
class Reflection:
    """A further path. Each value is a number, or a range (low, high) from which each run draws one.

    Attributes:
        offset_deg: From the direct path's starting angle.
        level_db: Relative to the clear direct path.
        follows: The share of the direct path's motion that it makes too. Behind a wall it is negative.
        rate_deg: A motion of its own, per slot.
        delay_samples: After the direct path, rounded to whole samples.
        spread_deg: The standard deviation of the angles of its rays, as from a rough wall.
        aod_offset_deg, aod_follows: As ``offset_deg`` and ``follows``, for the angle of departure. None: the opposite
            offset and the same share, as from a wall beside two arrays that face each other.
    """

    offset_deg: Any = 30.0
    level_db: Any = -10.0
    follows: Any = 0.0
    rate_deg: Any = 0.0
    delay_samples: Any = 0.0
    spread_deg: Any = 0.0
    aod_offset_deg: Any = None
    aod_follows: Any = None


@dataclass(frozen=True)
class Blockage:
    """A shadow on the direct path. Each value is a number, or a range (low, high) that is drawn anew for each repeat.

    Attributes:
        first_slot: At which it reaches its full depth.
        num_slots: For which it has that depth.
        edge_slots: Over which the level falls before that, and rises after it, evenly in dB.
        depth_db: How far down the path is then.
        period_slots: From one repeat to the next. 0: it comes once.
    """

    first_slot: Any = 100.0
    num_slots: Any = 100.0
    edge_slots: Any = 0.0
    depth_db: Any = 25.0
    period_slots: Any = 0.0


_LIMITS = {
    "offset_deg": (-360, 360),
    "level_db": (-100, 100),
    "follows": (-100, 100),
    "rate_deg": (-90, 90),
    "delay_samples": (0, MAX_DELAY_SAMPLES),
    "spread_deg": (0, 90),
    "aod_offset_deg": (-360, 360),
    "aod_follows": (-100, 100),
}


def checked_parts(name: str, parts: Any, kind: type[Part]) -> tuple[Part, ...]:
    """Turn a list of dicts into such parts."""
    known = [field.name for field in dataclasses.fields(kind)]
    if not isinstance(parts, list | tuple) or not all(isinstance(each, dict | kind) for each in parts):
        raise checks.refuse(name, parts, f"must be a list of dicts, such as [{{'{known[0]}': 40}}]")
    for own in parts:
        for key, value in own.items() if isinstance(own, dict) else ():
            if key not in known:
                raise checks.refuse(name, own, f"has the unknown key {key!r}; the keys are {', '.join(known)}")
            ends = value if isinstance(value, list | tuple) and len(value) == 2 else [value]
            for end in ends:
                checks.real(f"{name}: {key}", end, *_LIMITS.get(key, (0, 1e12)))
    return tuple(kind(**own) if isinstance(own, dict) else own for own in parts)


def drawn(part: Part, rng: np.random.Generator) -> Part:
    """The part with one number for each value."""
    ends = {name: np.broadcast_to(value, 2) for name, value in vars(part).items() if value is not None}
    return type(part)(**{name: float(low + (high - low) * rng.random()) for name, (low, high) in ends.items()})


class Shadow:
    """The loss that one `Blockage` causes, slot after slot."""

    def __init__(self, blockage: Blockage, rng: np.random.Generator) -> None:
        self._blockage, self._rng, self._now = blockage, rng, drawn(blockage, rng)

    def loss_db(self, slot: int) -> float:
        """The slots must come in their order."""
        while (now := self._now).period_slots and slot > now.first_slot + now.num_slots + now.edge_slots:
            first_slot = now.first_slot + max(now.period_slots, 1.0)
            self._now = dataclasses.replace(drawn(self._blockage, self._rng), first_slot=first_slot)
        outside = max(now.first_slot - slot, slot + 1 - now.first_slot - now.num_slots, 0)
        return float(now.depth_db * max(1 - outside / (now.edge_slots + 1), 0))
