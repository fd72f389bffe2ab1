"""What each recent beam is for. A late front end has several of them under way."""

import numpy as np

from ....numerics.jit import kernel
from ....numerics.records import dtype_of
from ...inputs import FOREIGN_PROBE

# A beam's purpose:
SERVE = 0  # it carries data on a path, and follows it
PROBE_PATH = 1  # it looks at a path that is not in use
SEARCH = 2  # it looks for a transmitter
CHECK_SIDELOBE = 3  # it looks for a stronger one, of which the track would be a sidelobe
MEASURE_FLOOR = 4  # it looks away from the target

# So many are kept.
NUM_BEAMS = 64


class Sent:
    """The fields of one beam's record."""

    beam_id: int
    purpose: int
    path: int  # the one that it probes, or else the one that was in use
    cell: int  # at which a search points it,
    width: int  # with this one of the search's widths


def new_under_way() -> np.ndarray:
    """(NUM_BEAMS,) `Sent` records, by the beam's id."""
    return np.zeros(NUM_BEAMS, dtype_of(Sent))


@kernel
def note_beam(under_way: np.ndarray, beam_id: int, purpose: int, path: int) -> None:
    """Remember a new beam."""
    sent = under_way[beam_id % NUM_BEAMS]
    sent.beam_id, sent.purpose, sent.path = beam_id, purpose, path


@kernel
def path_of(under_way: np.ndarray, beam_id: int, served: int) -> int:
    """The path that a beam was for. One that is too old, or none of the tracker's, is for the path in use."""
    sent = under_way[max(beam_id, 0) % NUM_BEAMS]
    return int(sent.path if beam_id > 0 and sent.beam_id == beam_id else served)


@kernel
def purpose_of(under_way: np.ndarray, beam_id: int) -> int:
    """What a beam was for. One that is too old, or none of the tracker's, serves, unless it is known to be a probe."""
    sent = under_way[max(beam_id, 0) % NUM_BEAMS]
    return int(sent.purpose if sent.beam_id == beam_id else CHECK_SIDELOBE if beam_id == FOREIGN_PROBE else SERVE)


@kernel
def first_awaited(beam_id: int, lag: float) -> int:
    """From this one on, the beams before ``beam_id`` have had no slot yet."""
    return max(beam_id - min(int(lag + 0.5), NUM_BEAMS - 1), 1)


@kernel
def is_awaited(under_way: np.ndarray, purpose: int, beam_id: int, lag: float) -> bool:
    """Whether a beam with this purpose is among those."""
    count = 0
    for earlier in range(first_awaited(beam_id, lag), beam_id):
        count += under_way[earlier % NUM_BEAMS].purpose == purpose
    return count > 0
