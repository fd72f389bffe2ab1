"""Framer, tracker and combiner in one block."""

from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import checks
from ..recording.calibration_file import load_calibration
from .beam_combiner import beam_combiner
from .beam_tracker import beam_tracker, from_file
from .live_calibration import NUM_SLOTS
from .slot_framer import slot_framer

# At 1 MS/s this is a thousand updates a second, for a small part of a core.
SLOT_LEN, PERIOD = 64, 1024


class tracking_beamformer(gr.hier_block2):
    """Follows a transmitter across a multichannel receiver's streams, and gives the beamformed stream.

    Input:
        One port per element, or one vector port. Message ``calibrate``.

    Output:
        0 the beamformed stream; 1 ``aoa_deg``, once per slot (optional). Messages ``beam`` and ``calibration``.

    Parameters:
        num_elements: The number of streams.
        spacing: In wavelengths; or give ``pitch_m`` and ``frequency_hz``.
        slot_len, period, trigger_tag, sample_rate, vector_input, reverse_elements, conjugate: As for `slot_framer`,
            but without a trigger the period is at least 1024 unless it is given.
        settings: The keywords of `beam_tracker`.
    """

    def __init__(
        self,
        num_elements: int,
        spacing: float | None = None,
        *,
        slot_len: int = SLOT_LEN,
        period: int | None = None,
        trigger_tag: str | None = None,
        sample_rate: float | None = None,
        vector_input: bool = False,
        reverse_elements: bool = False,
        conjugate: bool = False,
        **settings: Any,
    ) -> None:
        if (spacing is None) == (settings.get("pitch_m") is None):
            raise ValueError(f"spacing={spacing}: give either spacing in wavelengths, or pitch_m and frequency_hz")
        if period is None and not trigger_tag:
            period = max(PERIOD, checks.whole("slot_len", slot_len, 1))
        wiring = {"reverse_elements": reverse_elements, "conjugate": conjugate}
        from_file(settings.get("calibration"), load_calibration, **wiring)  # only this block can check the wiring
        framing: dict[str, Any] = {"period": period, "trigger_tag": trigger_tag, "sample_rate": sample_rate, **wiring}
        if spacing is not None:
            settings["spacing"] = spacing
        self._tracker = beam_tracker(num_elements, slot_len, num_channels=None, **settings)
        self._tracker._wiring = {name: bool(value) for name, value in wiring.items()}
        self._framer = slot_framer(num_elements, slot_len, vector_input=vector_input, **framing)
        self._combiner = beam_combiner(num_elements, slot_len, vector_input=vector_input, **framing)
        self._masks = blocks.null_sink(int(num_elements))

        ports = self._framer.num_ports
        inputs = gr.io_signature(ports, ports, gr.sizeof_gr_complex * int(num_elements) // ports)
        outputs = gr.io_signature.makev(2, 2, [gr.sizeof_gr_complex, gr.sizeof_float])
        gr.hier_block2.__init__(self, "tracking_beamformer", inputs, outputs)
        for port in range(ports):
            self.connect((self, port), (self._framer, port))
            self.connect((self, port), (self._combiner, port))
        self.connect(self._framer, self._tracker, (self._combiner, ports))
        self.connect((self._tracker, 1), self._masks)
        self.connect(self._combiner, (self, 0))
        self.connect((self._tracker, 2), (self, 1))
        self.message_port_register_hier_in("calibrate")
        self.msg_connect(self, "calibrate", self._tracker, "calibrate")
        for name in ("beam", "calibration"):
            self.message_port_register_hier_out(name)
            self.msg_connect(self._tracker, name, self, name)

    def calibrate(self, aoa_deg: float = 90.0, num_slots: int = NUM_SLOTS, output: str | Path | None = None) -> None:
        """As `beam_tracker.calibrate`."""
        self._tracker.calibrate(aoa_deg, num_slots, output)

    def set_aoa_step_deg(self, aoa_step_deg: float) -> None:
        """As `beam_tracker.set_aoa_step_deg`."""
        self._tracker.set_aoa_step_deg(aoa_step_deg)

    def set_adapt_beamwidth(self, adapt_beamwidth: bool) -> None:
        """As `beam_tracker.set_adapt_beamwidth`."""
        self._tracker.set_adapt_beamwidth(adapt_beamwidth)
