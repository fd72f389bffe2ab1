"""What every block that holds a tracker shares: its setters, its messages and its calibration."""

import functools
import threading
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ...arrays.array import Array
from ...streams.calibrating import Calibrator
from ...streams.supervisor import NUM_SLOTS, Supervisor
from .base import Block, guarded
from .messages import BEAM, CALIBRATE, CALIBRATION, INDEX, POSE, TRANSMIT_BEAM, add_pose, request_of, to_dict
from .publisher import Publisher


def tracker_outputs(array: Array, fewest: int, *more: Any) -> Any:
    """The weights, the mask, ``aoa_deg``, ``aoa_std_deg`` and ``more``, of which the ``fewest`` must be connected."""
    per_element = [(np.complex64, (array.num_elements,)), (np.uint8, (array.num_elements,))]
    return gr.py_io_signature(fewest, 4 + len(more), [*per_element, np.float32, np.float32, *more])


def announce_calibration(block: Block, report: dict[str, Any]) -> None:
    """Log a live calibration's result, and send it."""
    if report["ok"]:
        block.log.info(f"calibrated: one wave explains {report['fit']:.1%} of the power")
    if "error" in report:
        block.log.warn(f"calibration: {report['error']}")
    block.gateway.message_port_pub(CALIBRATION, to_dict(report))


class TrackingBlock(Block):
    """A mix-in. The block's work holds `lock` while it uses `supervisor`."""

    supervisor: Supervisor
    slot_len: int

    def open_ports(self, max_message_rate_hz: float | None) -> None:
        """Call once there is a `supervisor`, and the GNU Radio base class is initialised."""
        self.engine, self.lock = self.supervisor.engine, threading.Lock()
        for port in (BEAM, INDEX, CALIBRATION, TRANSMIT_BEAM):
            self.gateway.message_port_register_out(port)
        self.gateway.message_port_register_in(CALIBRATE)
        self.set_msg_handler(CALIBRATE, self._on_calibrate)  # type: ignore[attr-defined]
        self.gateway.message_port_register_in(POSE)
        self.set_msg_handler(POSE, self._on_pose)  # type: ignore[attr-defined]
        self.publisher = Publisher(self, max_message_rate_hz)
        self.supervisor.on_calibration = functools.partial(announce_calibration, self)

    def set_aoa_step_deg(self, aoa_step_deg: float) -> None:
        """Change the first guess of the motion per slot. Like all setters, this is safe from any thread."""
        self.engine.reconfigure(aoa_step_deg=aoa_step_deg)

    def set_adapt_beamwidth(self, adapt_beamwidth: bool) -> None:
        """Switch the beamwidth control on or off."""
        self.engine.reconfigure(adapt_beamwidth=adapt_beamwidth)

    def set_noise_power(self, noise_power: float | None) -> None:
        """Change the noise power. None: estimate it."""
        self.engine.reconfigure(noise_power=noise_power)

    def calibrate(
        self,
        aoa_deg: float = 90.0,
        num_slots: int = NUM_SLOTS,
        output: str | Path | None = None,
        elevation_deg: float = 0.0,
    ) -> None:
        """Calibrate on the next ``num_slots`` slots, which must hold one source in this direction.

        An analog or hybrid array takes at least 16 for each element, and tries random beams in them.
        """
        with self.lock:
            if self.engine.settings.is_steered:
                self.supervisor.probe((aoa_deg, elevation_deg), num_slots, output)
                return
            calibrator, slot_len = self._calibrator((aoa_deg, elevation_deg))
            self.supervisor.calibrate(calibrator, num_slots, slot_len, output)

    def _calibrator(self, angles_deg: tuple[float, float]) -> tuple[Calibrator, int]:
        return Calibrator(self.engine.array, angles_deg), self.slot_len

    @guarded(None)
    def _on_calibrate(self, message: Any) -> None:
        self.calibrate(**request_of(message))

    def _now_s(self) -> float | None:
        """The time of the newest sample. A block that does not know it gives every slot the newest pose."""
        return None

    @guarded(None)
    def _on_pose(self, message: Any) -> None:
        with self.lock:
            add_pose(self.supervisor.platform, message, self._now_s())
