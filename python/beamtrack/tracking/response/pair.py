"""A line at each end of the link. A path has an angle at each, and its gain is the product of both ends'."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from ...numerics.jit import kernel
from ...numerics.polynomial import room_for
from ...numerics.records import new_rows
from ...numerics.summary import largest
from . import line, line_beams
from .aperture import Aperture, Matches, Rows, active_share, new_matches


class Shape(NamedTuple):
    """A pair's own memory, for S directions."""

    ends: tuple[Aperture, Aperture]  # the receiver and the transmitter, whose sides and weights lie in the pair's
    own: Matches  # (S,) one end's angles, and its matches
    survey_deg: np.ndarray  # angles that lie close enough to find any beam's peak
    scale: np.ndarray  # (1,) scratch, as is the rest
    samples: np.ndarray
    terms: np.ndarray


def survey_size(elements: int) -> int:
    """For a longer end of so many elements."""
    return max(2 * elements, 64)


def new_shape(ends: tuple[Aperture, Aperture], directions: int) -> Shape:
    """Allocate."""
    elements = max(end.weights.size for end in ends)
    survey_deg = np.degrees(np.arccos(np.linspace(1, -1, survey_size(elements), dtype=np.float32)))
    scratch = (np.zeros(shape, np.float32) for shape in (1, (2, 0, 1), (2, room_for(1, elements))))
    return Shape(ends, new_matches(*new_rows(2, directions)), survey_deg, *scratch)


def describe(aperture: Aperture) -> None:
    """Write the pair's layout from its ends'. Its channels are the receiver's, and no slot hears every direction."""
    layout, (near, far) = aperture.layout, (end.layout for end in aperture.shape.ends)
    for name in ("num_elements", "num_channels", "independent"):
        layout[name] = near[name]
    layout["error_gain"] = near["error_gain"] * far["error_gain"]
    layout["pattern_error"] = near["pattern_error"] + far["pattern_error"]
    layout["sidelobe_gain"] = np.maximum(near["sidelobe_gain"] * (near["num_elements"] > 1), far["sidelobe_gain"])


@kernel
def end_of(aperture: Aperture, k: int) -> Aperture:
    """The array that has the ``k``-th side."""
    return aperture.shape.ends[k]  # type: ignore[no-any-return]


@kernel
def _matches_at(own: Matches, angles_deg: np.ndarray) -> Matches:
    size = angles_deg.size
    slopes, curvatures = (own.slopes[0][:size], own.slopes[1]), (own.curvatures[0][:size], own.curvatures[1])
    rows = own.beam[:size], own.explained[:size]
    return Matches((angles_deg, angles_deg), rows[0], rows[1], slopes, curvatures, own.tie, np.bool_(False))  # type: ignore[arg-type]


@kernel
def _fill_amplitudes(shape: Shape, end: Aperture, weights: np.ndarray, angles_deg: np.ndarray) -> None:
    """Of an end with one channel. An element that is off spares a receiver its noise, and a transmitter nothing."""
    energy = 0.0
    for weight in weights:
        energy += 1.0 if end.layout[0].transmits else weight.real**2 + weight.imag**2
    shape.scale[0] = 1 / math.sqrt(energy)
    matches = _matches_at(shape.own, angles_deg)
    silent = Rows(shape.samples, np.int64(0), 1.0, shape.scale, np.int64(1))  # type: ignore[arg-type]
    line.receive(end, weights, silent, shape.terms, matches)


@kernel
def _add_errors(amplitudes: np.ndarray, end: Aperture) -> None:
    """The errors of one end fill its nulls, wherever the other end's beam points."""
    error = f32(end.layout[0].error_gain * (end.sides[0].num_channels < end.sides[0].num_elements))
    for i in range(amplitudes.size):
        amplitudes[i] = np.sqrt(amplitudes[i] * amplitudes[i] + error)


@kernel
def receive(aperture: Aperture, in_force: np.ndarray, slot: Rows, terms: np.ndarray, out: Matches) -> None:
    """Match ``slot`` with every pair of angles. On a mesh, each end is worked out for its own angles only."""
    shape, near, far, aods_deg = aperture.shape, aperture.shape.ends[0], aperture.shape.ends[1], out.angles_deg[1]
    columns = out.beam.size
    if out.is_mesh:
        columns = 1
        while columns < aods_deg.size and aods_deg[columns] == aods_deg[0]:
            columns += 1
        aods_deg = shape.own.angles_deg[1][: aods_deg.size // columns]
        for row in range(aods_deg.size):
            aods_deg[row] = out.angles_deg[1][row * columns]
    heard = _matches_at(shape.own, out.angles_deg[0][:columns])
    line.receive(near, in_force[: near.weights.size], slot, terms, heard)
    _add_errors(heard.beam, near)
    for first in range(0, out.beam.size, columns):
        beam, explained = out.beam[first:], out.explained[first:]
        for i in range(columns):
            beam[i], explained[i] = heard.beam[i], heard.explained[i]
    _fill_amplitudes(shape, far, in_force[near.weights.size :], aods_deg)
    sent = shape.own.beam[: aods_deg.size]
    _add_errors(sent, far)
    for row in range(sent.size if out.is_mesh else 0):
        beam = out.beam[row * columns :]
        for i in range(columns):
            beam[i] *= sent[row]
    beam = out.beam
    for i in range(0 if out.is_mesh else sent.size):
        beam[i] *= sent[i]


@kernel
def _peak_of(shape: Shape, end: Aperture, weights: np.ndarray) -> float:
    _fill_amplitudes(shape, end, weights, shape.survey_deg)
    return float(1.0 * largest(shape.own.beam[: shape.survey_deg.size]) ** 2)


@kernel
def peak_gain(aperture: Aperture, in_force: np.ndarray) -> float:
    """Of a pair of beams, relative to both whole arrays'."""
    shape, near, far = aperture.shape, aperture.shape.ends[0], aperture.shape.ends[1]
    own = in_force[: near.weights.size]
    gain = _peak_of(shape, far, in_force[own.size :])
    if near.layout[0].num_channels > 1:
        return float(gain if near.layout[0].is_digital else gain * active_share(near, own))
    return float(gain * _peak_of(shape, near, own))


@kernel
def face(aperture: Aperture, angles_deg: tuple[float, float]) -> None:
    """Each side sees its own end's angle alone, and a single antenna none."""
    if aperture.sides[0].num_elements > 1:
        line_beams.face(aperture.shape.ends[0], angles_deg)
    side, aod = aperture.sides[1], math.radians(angles_deg[1])
    side.per_second, side.second_curving = -math.sin(aod), math.cos(aod)


@kernel
def form_beam(aperture: Aperture, angles_deg: tuple[float, float]) -> None:
    """Make both ends' newest beams as their sides ask."""
    for k in range(2):
        line_beams.form_beam(aperture.shape.ends[k], (angles_deg[k], 0.0))
