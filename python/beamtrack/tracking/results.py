"""What a tracker returns: an `Estimate` for one slot, a `Track` for many."""

import math
import struct
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays.beam import Beam
from ..numerics.jit import kernel
from ..numerics.records import dtype_of

# The SNR of a slot that held no signal. Minus infinity would break plots and JSON.
MIN_SNR_DB = -30.0
# The kernels assume finite numbers, so this stands for a heading that is unknown.
NO_HEADING = -1.0


class Result:
    """The fields of the record that a method writes for each slot."""

    aoa_deg: float
    aoa_std_deg: float
    snr_db: float
    fit: float
    second_deg: float  # the elevation, or with a transmit array the angle of departure
    second_std_deg: float
    rate_deg: float  # per slot
    steer_deg: float
    steer_elevation_deg: float
    index: int  # -1 without a codebook
    transmit_steer_deg: float
    transmit_index: int
    locked: bool
    missed: bool
    probing: bool
    heading_deg: float
    num_paths: int  # 0 from a method that keeps none
    paths: "np.ndarray"  # each one's `PathRow`, and the second angle's spread. The first has only SNR and blockage.


class PathRow(NamedTuple):
    """The fields by which a `Path` unpacks."""

    aoa_deg: float
    aoa_std_deg: float
    snr_db: float
    blocked: bool
    elevation_deg: float = 0.0


class Path(PathRow):
    """One way by which the signal arrives.

    Attributes:
        aoa_deg, aoa_std_deg, elevation_deg: Its direction. The spread grows while the path is not watched.
        snr_db: Through the whole array. On a path that is not in use, it is that of the last time it was clear.
        blocked: Whether it was gone, or at least 6 dB down, when it was last looked at.
        aod_deg, aod_std_deg: Its angle of departure, or NaN without a transmit array.
    """

    aod_deg = aod_std_deg = math.nan

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + "".join(f", {name}={value}" for name, value in vars(self).items()) + ")"


MAX_PATHS, PATH_FIELDS = 4, len(Path._fields) + 1
RESULT = dtype_of(Result, paths=MAX_PATHS * PATH_FIELDS)
Row = tuple[Any, ...]  # one such record, as its `item` gives it


def _layout() -> str:
    """That of `RESULT`, with the paths left as bytes."""
    layout = "="
    for kind, offset, *_ in (RESULT.fields or {}).values():
        code = f"{kind.itemsize}s" if kind.shape else {"f": "d", "i": "q", "b": "?"}[kind.kind]
        layout += f"{offset - struct.calcsize(layout)}x{code}"
    return layout


# From a record's bytes to a `Row`, several times as fast as NumPy's `item`.
unpack_row = struct.Struct(_layout()).unpack_from


@kernel
def snr_in_db(snr: float) -> float:
    """The SNR as it is reported."""
    return 10 * math.log10(max(snr, 10 ** (MIN_SNR_DB / 10)))


@dataclass(frozen=True, eq=False)
class Estimate:
    """The tracker's state after one slot.

    Attributes:
        aoa_deg: The angle of arrival.
        aoa_std_deg: Its root mean square error, by the tracker's own account: the paper's e_k.
        snr_db: The slot's signal energy over the noise power, after beamforming: the paper's γ. At least -30.
        locked: Whether a signal is heard and its direction known.
        beam: The beam to apply to the next slot.
        missed: Whether the slot was unusable, so that the tracker coasted.
        fit: The share of the recent signal that the tracked wave explains, from 0 to 1. It is 0 until one is heard.
        elevation_deg, elevation_std_deg: If the elevation is not tracked, they are the assumed one and 0.
        heading_deg: The one that the slot came with, or NaN.
        aod_deg, aod_std_deg: The angle of departure and its error, or NaN without a transmit array.
    """

    aoa_deg: float
    aoa_std_deg: float
    snr_db: float
    locked: bool
    beam: Beam
    missed: bool
    fit: float = 0.0
    elevation_deg: float = 0.0
    elevation_std_deg: float = 0.0
    heading_deg: float = field(default=math.nan, kw_only=True)
    aod_deg: float = field(default=math.nan, kw_only=True)
    aod_std_deg: float = field(default=math.nan, kw_only=True)
    _paths: tuple[int, Any] = field(default=(0, b""), repr=False, kw_only=True)  # their number, and their bytes

    @property
    def true_bearing_deg(self) -> float:
        """Clockwise from true north, or NaN without a heading. On a line it lies to the left of +x."""
        return (self.heading_deg - self.aoa_deg) % 360

    @property
    def paths(self) -> list[Path]:
        """All known paths: the one in use, and then the others from the strongest down."""
        count, data = self._paths
        rows = np.frombuffer(data, np.float32).reshape(-1, PATH_FIELDS)[:count].tolist() if count else []
        rows = rows or [[0, 0, self.snr_db, not self.locked]]
        is_pair = self.beam.transmit is not None
        second = (self.aod_deg, self.aod_std_deg) if is_pair else (self.elevation_deg, 0.0)
        paths, rows[0] = [], [self.aoa_deg, self.aoa_std_deg, *rows[0][2:4], *second]
        for aoa_deg, std_deg, snr_db, blocked, second_deg, second_std_deg in rows:
            paths.append(path := Path(aoa_deg, std_deg, snr_db, bool(blocked), 0.0 if is_pair else second_deg))
            if is_pair:
                path.aod_deg, path.aod_std_deg = second_deg, second_std_deg
        return [paths[0], *sorted(paths[1:], key=lambda path: -path.snr_db)]


@dataclass(frozen=True, eq=False)
class Target(Estimate):
    """One of several transmitters. Its beam has amplitudes, and nulls on the others.

    Attributes:
        target_id: Counts the targets from 0, and is never used twice.
        port: The lowest number that no other target had when this one was confirmed.
        offset_hz: The centre of its band in a receiver's streams, or NaN.
    """

    target_id: int = 0
    port: int = 0
    offset_hz: float = math.nan


class Beams(NamedTuple):
    """The weights and masks (K, M) of a track."""

    weights: np.ndarray
    mask: np.ndarray


class Track:
    """The results of K slots: the attributes of `Estimate` and of its beam as arrays. ``track[k]`` is an `Estimate`."""

    def __init__(
        self,
        results: np.ndarray,
        weights: np.ndarray,
        mask: np.ndarray,
        first_id: int,
        targets: list[list[Target]] | None = None,
        split: int = 0,
    ) -> None:
        self._results, self._first_id, self._split = results, first_id, split
        self._beams = Beams(weights, mask)
        self.aoa_deg, self.aoa_std_deg = results["aoa_deg"], results["aoa_std_deg"]
        self.snr_db, self.steer_deg = results["snr_db"], results["steer_deg"]
        self.locked, self.missed = results["locked"], results["missed"]
        self.fit, self.probing = results["fit"], results["probing"]
        self.elevation_deg, self.elevation_std_deg = results["second_deg"], results["second_std_deg"]
        self.weights, self.mask = weights, mask
        self.transmit: Beams | None = None
        self.aod_deg = self.aod_std_deg = np.broadcast_to(math.nan, len(results))
        if split:
            self.aod_deg, self.aod_std_deg = self.elevation_deg, self.elevation_std_deg
            self.elevation_deg = self.elevation_std_deg = np.zeros(len(results))
            self.weights, self.mask = weights[:, :split], mask[:, :split]
            self.transmit = Beams(weights[:, split:], mask[:, split:])
        self.targets = targets  # each slot's, if several are followed

    @property
    def beam(self) -> Beams:
        """The beam that followed each slot."""
        return Beams(self.weights, self.mask)

    @property
    def heading_deg(self) -> np.ndarray:
        """(K,) NaN where a slot had none."""
        return np.where(self._results["heading_deg"] < 0, np.nan, self._results["heading_deg"])

    @property
    def true_bearing_deg(self) -> np.ndarray:
        """(K,) as `Estimate.true_bearing_deg`."""
        return (self.heading_deg - self.aoa_deg) % 360

    @property
    def num_active(self) -> np.ndarray:
        """(K,) the number of enabled elements in the beam that followed each slot."""
        return np.count_nonzero(self.mask, axis=1)

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, slot: int) -> Estimate:
        slot = range(len(self))[slot]
        weights, mask = self._beams.weights[slot], self._beams.mask[slot]
        return estimate_from(self._results.item(slot), weights, mask, self._first_id + slot, split=self._split)


def estimate_from(
    result: Row,
    weights: np.ndarray,
    mask: np.ndarray,
    beam_id: int,
    target: tuple[int, int] | None = None,
    split: int = 0,
) -> Estimate:
    """Build an `Estimate` from one row of a kernel's outputs, or a `Target` with this id and port.

    With a ``split``, the weights from that one on are the transmitter's.
    """
    aoa_deg, aoa_std_deg, snr_db, fit, second_deg, second_std_deg, _, steer_deg, up_deg, index = result[:10]
    far_steer_deg, far_index, locked, missed, probing, heading_deg, num_paths, paths = result[10:]
    # A frozen class's own constructor would take a tenth of a step.
    estimate, far = object.__new__(Target if target else Estimate), None
    own = estimate.__dict__
    if split:
        far = _beam(weights[split:], mask[split:], far_steer_deg, beam_id, far_index, probing, None, 0.0)
        weights, mask, up_deg = weights[:split], mask[:split], 0.0
        own["aod_deg"], own["aod_std_deg"] = second_deg, second_std_deg
    else:
        own["elevation_deg"], own["elevation_std_deg"] = second_deg, second_std_deg
    own["aoa_deg"], own["aoa_std_deg"], own["snr_db"] = aoa_deg, aoa_std_deg, snr_db
    own["locked"], own["missed"], own["fit"] = locked, missed, fit
    own["beam"], own["_paths"] = (
        _beam(weights, mask, steer_deg, beam_id, index, probing, far, up_deg),
        (num_paths, paths),
    )
    if heading_deg >= 0:
        own["heading_deg"] = heading_deg
    if target:
        own["target_id"], own["port"], own["_paths"] = *target, (0, b"")
    return estimate


def _beam(
    weights: np.ndarray, mask: np.ndarray, steer_deg: float, id: int, index: int, probing: bool, far: Any, up_deg: float
) -> Beam:
    own = (beam := object.__new__(Beam)).__dict__
    own["weights"], own["mask"], own["steer_deg"] = weights, mask, steer_deg
    own["id"], own["index"], own["probing"] = id, index if index >= 0 else None, probing
    own["transmit"], own["elevation_deg"] = far, up_deg
    return beam


def as_row(estimate: Estimate) -> Row:
    """The other way round, with no rate."""
    e, heading_deg = estimate, estimate.heading_deg if estimate.heading_deg >= 0 else NO_HEADING
    signal, angles = (e.aoa_deg, e.aoa_std_deg, e.snr_db, e.fit), (e.elevation_deg, e.elevation_std_deg, 0.0)
    beam = e.beam.steer_deg, e.beam.elevation_deg, -1, 0.0, -1
    return *signal, *angles, *beam, e.locked, e.missed, False, heading_deg, 0, 0.0


def by_target(track: Track) -> tuple[np.ndarray, np.ndarray, Track]:
    """One entry for each slot and target: its slot, its id, and its results."""
    pairs = [(k, target) for k, targets in enumerate(track.targets or ()) for target in targets]
    slots, ids = np.reshape([(k, target.target_id) for k, target in pairs], (-1, 2)).astype(int).T
    weights = np.reshape([target.beam.weights for _, target in pairs], (-1, track.weights.shape[1]))
    return slots, ids, Track(np.array([as_row(target) for _, target in pairs], RESULT), weights, weights != 0, 0)


def port_weights(track: Track, ports: int) -> np.ndarray:
    """(ports, K, M) the beam of the target that holds each port, or zeros; with no ports, (1, K, M) the track's own."""
    if not ports:
        return track.weights[None]
    weights = np.zeros((ports, *track.weights.shape), np.complex64)
    for k, targets in enumerate(track.targets or ()):
        for target in targets:
            weights[target.port, k] = target.beam.weights
    return weights


def joined(parts: list[Track]) -> Track:
    """One track of consecutive ones."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*((part._results, *part._beams) for part in parts), strict=True)
    results, weights, mask = map(np.concatenate, columns)
    targets = None if parts[0].targets is None else [each for part in parts for each in part.targets or ()]
    return Track(results, weights, mask, parts[0]._first_id, targets, parts[0]._split)


def sampled(track: Track, slots: np.ndarray, later: np.ndarray, fov_deg: tuple[float, float], first_id: int) -> Track:
    """A track of these ``slots``, each with its angle moved on by ``later`` periods at its rate."""
    results = track._results.take(slots)
    (low, high), moved = fov_deg, later * results["rate_deg"]
    aoa_deg = low + (results["aoa_deg"] - low + 1e-9) % 360 - 1e-9 + moved
    results["aoa_deg"] = (aoa_deg if high - low == 360 else np.minimum(np.maximum(aoa_deg, low), high)) % 360
    targets = None if track.targets is None else [track.targets[k] for k in slots]
    return Track(results, track.weights.take(slots, 0), track.mask.take(slots, 0), first_id, targets)
