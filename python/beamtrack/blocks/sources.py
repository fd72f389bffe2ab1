"""The sources that take a beam and give a slot: each is `FrontEndSource` around one front end."""

import dataclasses
import sys
import threading
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import checks
from ..arrays.array import Array
from ..formats.geometry import Shape, array_for
from ..formats.tables.series import load_path, load_pilot
from ..hardware.phaser import NUM_CHANNELS, NUM_ELEMENTS, Phaser
from ..hardware.remote_array import TIMEOUT_S, RemoteArray
from ..hardware.wire import ARRAY_ADDRESS
from ..parameters import P
from ..simulation.scenario import Scenario, changed
from ..simulation.simulator import Simulator
from ..streams.setup import from_file, take_far_end
from .support.front_end_source import FrontEndSource


def scenario_of(scenario: Scenario | str = "paper", blocked: bool = False, **parts: Any) -> Scenario:
    """The scenario that a block's keywords describe."""
    if (path_deg := from_file(parts.pop("path_deg", None), load_path)) is not None:
        parts["path_deg"] = path_deg
    if checks.flag("blocked", blocked):
        parts["blockage_slots"] = 0, sys.maxsize
    return changed(scenario if isinstance(scenario, Scenario) else Scenario.named(scenario), **parts)


def new_simulator(
    array: Array, slot_len: int, pilot: Any = None, num_slots: int | None = None, seed: int | None = None, **parts: Any
) -> Simulator:
    """The simulator that a block's keywords describe."""
    far = take_far_end(parts)
    return Simulator(array, scenario_of(**parts), slot_len, from_file(pilot, load_pilot), num_slots, seed, far)


class moving_ue_source(FrontEndSource):
    """A simulated moving transmitter and the array that receives it.

    Input:
        Message ``beam``.

    Output:
        0 slots, tagged ``beam_id`` if they are steered or in lockstep; 1 the true angle (optional).

    Parameters:
        num_elements, spacing, num_channels, phase_step_deg, shape: As for the tracker, in wavelengths.
        slot_len, scenario, pilot, num_slots, seed: As for `Simulator`.
        lockstep: Whether each slot waits for a new beam. None: unless no beam changes what it hears.
        slot_rate_hz: The most slots per second. None: as fast as they are taken.
        blocked: Blocks the direct path until `set_blocked` frees it.
        parts: Any field of `Scenario`, such as ``noise_power``. ``path_deg`` may name a CSV file.
            A transmit array is given as for the tracker, and applies the transmit beam in each ``beam`` message.
    """

    def __init__(
        self,
        num_elements: int = 64,
        slot_len: int = 5,
        *,
        scenario: Scenario | str = "paper",
        spacing: float = P.spacing.default,
        num_channels: int | None = None,
        phase_step_deg: float | None = None,
        shape: Shape = None,
        pilot: Any = None,
        num_slots: int | None = None,
        lockstep: bool | None = None,
        slot_rate_hz: float | None = None,
        blocked: bool = False,
        seed: int | None = None,
        **parts: Any,
    ) -> None:
        array = array_for(shape, num_elements, spacing, None, None)[0]
        array = dataclasses.replace(array, num_channels=num_channels, phase_step_deg=phase_step_deg)
        simulator = new_simulator(array, slot_len, pilot, num_slots, seed, scenario=scenario, **parts)
        is_steered = simulator.transmit_array is not None or not array.is_digital
        super().__init__(
            "moving_ue_source",
            simulator,
            array.num_elements,
            simulator.pilot.size * array.num_channels,
            has_truth=True,
            is_steered=is_steered,
            slot_rate_hz=slot_rate_hz,
            batch=64,
            lockstep=is_steered if lockstep is None else lockstep,
        )
        self._simulator, self._own_blockage, self._lock = simulator, simulator.scenario.blockage_slots, threading.Lock()
        self.set_blocked(blocked)

    def set_noise_power(self, noise_power: float) -> None:
        """Change the noise. Like all setters, this is safe from any thread."""
        self._change(noise_power=noise_power)

    def set_step_deg(self, step_deg: float) -> None:
        """Change the step of a random walk."""
        self._change(step_deg=step_deg)

    def set_blocked(self, blocked: bool) -> None:
        """Block the direct path, or go back to the scenario's own blockage."""
        self._change(blockage_slots=(0, sys.maxsize) if checks.flag("blocked", blocked) else self._own_blockage)

    def _change(self, **parts: Any) -> None:
        with self._lock:
            self._simulator.scenario = changed(self._simulator.scenario, **parts)


class remote_array_source(FrontEndSource):
    """An array in another process or on another host; docs/protocol.md has the protocol.

    Input:
        Message ``beam``.

    Output:
        Slots, tagged ``beam_id``. While the server does not answer they are zeros, through which the tracker coasts.

    Parameters:
        num_elements, slot_len, num_channels: As for the tracker.
        address: The server's.
        timeout_s: A slot that takes longer counts as missed.
        server_key_file, secret_key_file: CURVE keys from ``beamtrack keys``: the server's public one, and ours.
        lockstep: Whether each slot waits for a new beam.
        readings_of_power: Give one float for each slot, for a ``power_tracker``. A missed one is NaN.
    """

    def __init__(
        self,
        num_elements: int,
        slot_len: int,
        *,
        num_channels: int | None = None,
        address: str = ARRAY_ADDRESS,
        timeout_s: float = TIMEOUT_S,
        server_key_file: str | Path | None = None,
        secret_key_file: str | Path | None = None,
        lockstep: bool = True,
        readings_of_power: bool = False,
    ) -> None:
        array = Array(num_elements, num_channels=num_channels)
        slot_len, log = checks.slot_length(slot_len, array.num_channels), gr.logger("remote_array_source")
        remote = RemoteArray(
            array, slot_len, log.warn, address, timeout_s, server_key_file, secret_key_file, readings_of_power
        )
        super().__init__(
            "remote_array_source",
            remote,
            array.num_elements,
            None if readings_of_power else slot_len * array.num_channels,
            is_steered=readings_of_power or not array.is_digital,
            lockstep=lockstep,
        )
        self._remote = remote

    def num_dropped(self) -> int:
        """How many replies were malformed, oversized or wrongly shaped."""
        return self._remote.log.counts["dropped"]


class phaser_source(FrontEndSource):
    """The Analog Devices Phaser (CN0566), listening to a tone such as the HB100's.

    Input:
        Message ``beam``, from a tracker with 8 elements, 2 channels and ``phase_step_deg=2.8125``.

    Output:
        Slots of 2 channels, tagged ``beam_id`` and, when the tone is found, ``rx_freq``.

    Parameters:
        phaser_uri, sdr_uri: libiio URIs of the Raspberry Pi and the Pluto.
        slot_len: Snapshots per slot.
        slot_rate_hz: The most slots per second. None: as fast as the board gives them.
        options: ``frequency_hz``, ``rx_gain_db``, ``calibration_folder``, ``reverse_elements``, ``conjugate`` and
            ``gain_settling_s``.
    """

    def __init__(
        self,
        phaser_uri: str,
        sdr_uri: str,
        slot_len: int = P.phaser_slot_len.default,
        *,
        slot_rate_hz: float | None = None,
        **options: Any,
    ) -> None:
        phaser = Phaser(phaser_uri, sdr_uri, slot_len, gr.logger("phaser_source").warn, **options)
        super().__init__("phaser_source", phaser, NUM_ELEMENTS, int(slot_len) * NUM_CHANNELS, slot_rate_hz=slot_rate_hz)
