"""`compare`: from its arguments to the cases that are played."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..arrays.codebook import checked_codebook
from ..formats.geometry import array_for
from ..formats.tables.codebook import load_codebook
from ..formats.tables.patterns import load_patterns
from ..progress import progress_bar
from .scenario import NAMED, RAYS, Scenario, Size, changed, usual_size
from .scoreboard import METHODS, Case, Played, play_all
from .scores import Comparison

FIRST_SEED, PAPER_RUNS, RAYS_RUNS = 100_000, 1000, 20

Method = str | Callable[..., Any]
Playable = str | os.PathLike[str] | Scenario


def _by_name(what: str, given: Any, name_of: Callable[[Any], str]) -> dict[str, Any]:
    """One, a list or a dict of them, as a dict. Those of one name are numbered."""
    named: dict[str, Any] = {}
    if isinstance(given, Mapping):
        named = {str(name): each for name, each in given.items()}
    else:
        for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            stem = name_of(each)
            if named.get(stem) is not each:
                named[stem if stem not in named else f"{stem}-{len(named) + 1}"] = each
    if not named:
        raise checks.refuse(what, given, "must name at least one")
    return named


def _scenario_and_size(given: Playable, changes: dict[str, Any]) -> tuple[Scenario, Size]:
    if isinstance(given, Scenario):
        parts, size = changed(given, **changes), usual_size("shadows" if given.has_paths else "")
    elif isinstance(given, str | os.PathLike) and given not in NAMED and Path(given).suffix:
        parts, size = changed(Scenario(), **RAYS | {"rays": given} | changes), usual_size("shadows")
    else:
        parts, size = Scenario.named(given, **changes), usual_size(str(given))  # type: ignore[arg-type]
    if parts.rays is not None:
        size = size._replace(num_slots=parts.rays.num_steps * parts.ray_slots, uncounted=0, runs=RAYS_RUNS)
    return parts, size


class Hardware(NamedTuple):
    """The arguments of `compare` that describe the array. None is as usual for the scenario."""

    num_elements: int | None
    num_channels: int | Iterable[int] | None
    shape: str | None
    spacing: float
    phase_step_deg: float | None
    codebook: Any
    patterns: Any
    transmit_array: Array | int | None = None
    transmit_codebook: Any = None

    def far_end(self, size: Size) -> tuple[Array | None, np.ndarray | None]:
        """The transmit array and its codebook."""
        book = self.transmit_codebook
        book = load_codebook(book) if isinstance(book, str | Path) else book
        far = self.transmit_array or (size.transmit_elements if book is None else np.shape(book)[-1])
        if far is None:
            return None, None
        far = far if isinstance(far, Array) else Array(far)
        return far, None if book is None else checked_codebook(book, far.num_elements)

    def arrays(self, size: Size) -> tuple[list[Array], np.ndarray | None]:
        """One for each number of channels, and the codebook."""
        if self.patterns is not None:
            if self.codebook is not None or self.shape or self.phase_step_deg:
                raise ValueError("patterns describe the whole array; give no codebook, shape or phase step with them")
            given = load_patterns(self.patterns) if isinstance(self.patterns, str | Path) else self.patterns
            return [given if isinstance(given, Array) else Array.from_patterns(*given)], None
        book = load_codebook(self.codebook) if isinstance(self.codebook, str | Path) else self.codebook
        shape, count = self.shape or size.shape, self.num_elements
        if count is None and shape in (None, "line"):
            count = size.num_elements if book is None else np.shape(book)[-1]
        array = array_for(shape, count, self.spacing, None, None)[0]
        array = dataclasses.replace(array, phase_step_deg=self.phase_step_deg or array.phase_step_deg)
        channels = self.num_channels if isinstance(self.num_channels, Iterable) else [self.num_channels]
        if self.num_channels is None:
            channels = [each for each in (1, 2, array.num_elements) if array.num_elements % each == 0]
        arrays = {(own := dataclasses.replace(array, num_channels=each)).num_channels: own for each in channels}
        return list(arrays.values()), None if book is None else checked_codebook(book, array.num_elements)


def cases_for(
    methods: Any,
    scenarios: Any,
    hardware: Hardware,
    changes: dict[str, Any],
    num_slots: int | None,
    slot_len: int | None,
) -> list[Case]:
    """Each method on each scenario and array, whether or not it can run there."""
    own_methods = _by_name("methods", methods, lambda each: str(getattr(each, "__name__", each)).strip("<>"))
    for method in own_methods.values():
        if not callable(method):
            checks.one_of("method", method, METHODS)
    own_scenarios = _by_name(
        "scenarios", scenarios, lambda each: Path(each).stem if isinstance(each, str | os.PathLike) else "scenario"
    )
    cases = []
    for name, given in own_scenarios.items():
        parts, size = _scenario_and_size(given, changes)
        if num_slots is not None:
            size = size._replace(num_slots=checks.whole("num_slots", num_slots, 1), uncounted=0)
        if slot_len is not None:
            size = size._replace(slot_len=checks.whole("slot_len", slot_len, 1))
        arrays, codebook = hardware.arrays(size)
        if arrays[0].patterns:  # its best beam gets the SNR that the scenario's whole array has
            elements = hardware.num_elements or size.num_elements
            parts = changed(parts, noise_power=parts.noise_power * arrays[0].num_elements / elements)
        cases += [
            Case(
                name,
                array.num_channels,
                label,
                array.num_elements,
                {},
                array,
                parts,
                size,
                method,
                codebook,
                *hardware.far_end(size),
            )
            for array in arrays
            for label, method in own_methods.items()
        ]
    return cases


def play_cases(cases: list[Case], runs: int | None, seed: int, jobs: int | None, progress: bool) -> dict[Case, Played]:
    """Play those that can run."""
    first = checks.whole("seed", seed, 0)
    runs = None if runs is None else checks.whole("runs", runs, 1, 100_000)
    jobs = None if jobs is None else checks.whole("jobs", jobs, 1, 1024)
    seeds = {
        case: range(first, first + (runs or (PAPER_RUNS if case.is_in_paper else case.size.runs)))
        for case in cases
        if case.is_possible
    }
    if not seeds:
        raise ValueError(
            "none of these methods can run here: music needs a digital array, most others a start, and air its own"
        )
    with progress_bar(sum(map(len, seeds.values())), "runs", progress) as bar:
        return play_all(seeds, jobs, bar.update)


def compare(
    methods: Method | Iterable[Method] | Mapping[str, Method],
    scenarios: Playable | Iterable[Playable] | Mapping[str, Playable],
    *,
    num_elements: int | None = None,
    num_channels: int | Iterable[int] | None = 1,
    shape: str | None = None,
    runs: int | None = None,
    num_slots: int | None = None,
    seed: int = FIRST_SEED,
    jobs: int | None = None,
    progress: bool = True,
    spacing: float = 0.5,
    phase_step_deg: float | None = None,
    codebook: Any = None,
    patterns: Any = None,
    slot_len: int | None = None,
    transmit_array: Array | int | None = None,
    transmit_codebook: Any = None,
    **changes: Any,
) -> Comparison:
    """Play each method on each scenario in closed loop, all on the same channel draws.

    Args:
        methods: Each is one of our names, or a function ``(array, seed)`` that returns a tracker: an object with a
            ``beam`` for the next slot, and a ``step(slot)`` that returns an object with ``aoa_deg``. A function with
            the further arguments ``aoa_deg``, ``pilot``, ``noise_power``, ``codebook``, ``transmit_array``,
            ``aod_deg`` or ``transmit_codebook`` is told these. A dict gives them labels.
        scenarios: Each is a name, a `Scenario`, or a table of ray-traced paths. A dict gives them labels.
        num_elements, shape, runs, num_slots, slot_len: None: as is usual for the scenario.
        num_channels: One count or several. None: 1, 2, and one for each element.
        seed: Of the first run.
        jobs: The number of processes. None: one for each core. 1: this process, where a debugger works.
        progress: Whether to show a bar.
        spacing, phase_step_deg: As for `Array`.
        codebook: Weights, or their file. Every method then gets only these beams.
        patterns: What `Array.from_patterns` takes or gives, or their file. They stand for the whole array.
        transmit_array, transmit_codebook: The far end, if it is steered too: an `Array` or a number of elements, and
            weights or their file. None: as is usual for the scenario.
        changes: Parts of all scenarios to replace, such as ``noise_power``.
    """
    hardware = Hardware(
        num_elements,
        num_channels,
        shape,
        spacing,
        phase_step_deg,
        codebook,
        patterns,
        transmit_array,
        transmit_codebook,
    )
    cases = cases_for(methods, scenarios, hardware, changes, num_slots, slot_len)
    if idle := {case.method for case in cases} - {case.method for case in cases if case.is_possible}:
        raise ValueError(f"{', '.join(sorted(idle))} cannot run on any of these scenarios with this array")
    return Comparison(play_cases(cases, runs, seed, jobs, progress))
