"""Which transmitter is which: ids and ports, and whether two directions may be one transmitter's."""

import dataclasses
import math
from collections.abc import Hashable, Iterable
from typing import Any

from ...arrays.shapes import angle_between_deg, direction
from ..results import Target

# Two directions may be one transmitter's if they lie within so many standard deviations, plus a margin.
SAME_SPREADS = 3.0
# That margin for the targets of two trackers. Their spreads count up to as much again.
SAME_DEG = 2.0


def may_be_one(apart_deg: Any, std_deg: Any, margin_deg: float) -> Any:
    """Whether two directions may be one transmitter's. ``std_deg`` is the spread of their distance."""
    return apart_deg <= margin_deg + SAME_SPREADS * std_deg


def is_same(one: Target, other: Target) -> bool:
    """Whether two trackers follow the same transmitter."""
    apart_deg = angle_between_deg(*(direction(each.aoa_deg, each.elevation_deg) for each in (one, other)))
    return bool(may_be_one(apart_deg, min(math.hypot(one.aoa_std_deg, other.aoa_std_deg), SAME_DEG), SAME_DEG))


@dataclasses.dataclass
class Identities:
    """Gives each track an id that is never used twice, and the lowest port that is free.

    Attributes:
        known: Each track's id and port, by any key.
    """

    num_ports: int
    known: dict[Hashable, tuple[int, int]] = dataclasses.field(default_factory=dict)
    next_id: int = 0

    def keep(self, keys: Iterable[Hashable]) -> None:
        """Free the ports of all other tracks."""
        self.known = {key: self.known[key] for key in keys if key in self.known}

    def admit(self, key: Hashable, forerunners: Iterable[Target] = ()) -> None:
        """Name a new track, if a port is free. It takes over from the first of its ``forerunners`` that is gone."""
        free = set(range(self.num_ports)) - {port for _, port in self.known.values()}
        if heir_of := next((each for each in forerunners if each.port in free), None):
            self.known[key] = heir_of.target_id, heir_of.port
        elif free:
            self.known[key] = self.next_id, min(free)
            self.next_id += 1
