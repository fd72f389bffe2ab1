"""From a receiver's streams to an angle and a beamformed stream, in one block; or to a stream for each target."""

from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import checks
from ..streams.schedule import SLOT_LEN
from ..streams.selection import FRAMED
from ..streams.setup import from_file
from ..streams.supervisor import NUM_SLOTS
from .support.beamformer_core import BeamformerCore
from .support.draining import DrainedBlock
from .support.sample_input import Framing

# At 1 MS/s this is a thousand updates a second, for a small part of a core.
PERIOD = 1024
MESSAGES = ("calibrate", "freq", "pose"), ("beam", "calibration")


def given_spacing(spacing: float | None, settings: dict[str, Any]) -> dict[str, float]:
    """A receiver's array has no default size, so it must be given in exactly one way."""
    if (spacing is None) == (settings.get("pitch_m") is None) and not (spacing is None and settings.get("shape")):
        raise ValueError(f"spacing={spacing}: give spacing in wavelengths, pitch_m and frequency_hz, or a shape")
    return {} if spacing is None else {"spacing": spacing}


class tracking_beamformer(DrainedBlock):
    """Follows a transmitter across a multichannel receiver's streams, and gives the beamformed stream.

    Input:
        One port per element, or one vector port. Messages ``calibrate``, ``freq`` and ``pose``.

    Output:
        0 the beamformed stream; 1 ``aoa_deg``, once per period. Either is optional.
        Messages ``beam`` and ``calibration``.

    Parameters:
        num_elements: The number of streams.
        spacing: In wavelengths; or give ``pitch_m`` and ``frequency_hz``, or a ``shape``.
        offset_hz, bandwidth_hz: The signal's band. None: find the strongest signal's.
        remove_dc: Whether a steady value at 0 Hz is the receiver's offset.
        slot_len: None: the streams are cleaned and narrowed, and every sample counts. Otherwise, and with a pilot or a
            trigger, slots are cut as by `slot_framer` and used as they are.
        period, trigger_tag, sample_rate, vector_input, reverse_elements, conjugate: As for `slot_framer`, but without a
            trigger the period is at least 1024 unless it is given.
        settings: The keywords of `beam_tracker`.
    """

    def __init__(
        self,
        num_elements: int,
        spacing: float | None = None,
        *,
        slot_len: int | None = None,
        period: int | None = None,
        trigger_tag: str | None = None,
        sample_rate: float | None = None,
        vector_input: bool = False,
        reverse_elements: bool = False,
        conjugate: bool = False,
        offset_hz: float | None = None,
        bandwidth_hz: float | None = None,
        remove_dc: bool = True,
        **settings: Any,
    ) -> None:
        settings |= given_spacing(spacing, settings)
        is_framed = slot_len is not None or bool(trigger_tag) or from_file(settings.get("pilot"), str) is not None
        if is_framed and (offset_hz, bandwidth_hz) != (None, None):
            raise ValueError(FRAMED)
        slot_len = SLOT_LEN if slot_len is None else slot_len
        if period is None and not trigger_tag:
            period = max(PERIOD, checks.whole("slot_len", slot_len, 1))
        self._tracker = core = BeamformerCore(
            type(self).__name__,
            checks.whole("num_elements", num_elements, 2, checks.MAX_ELEMENTS),
            Framing.of(locals()),
            None if is_framed else {"offset_hz": offset_hz, "bandwidth_hz": bandwidth_hz, "remove_dc": remove_dc},
            wiring={"reverse_elements": bool(reverse_elements), "conjugate": bool(conjugate)},
            **settings,
        )
        sizes = [gr.sizeof_gr_complex] * core.num_streams + [gr.sizeof_float]
        super().__init__(
            core, core.num_ports, gr.sizeof_gr_complex * core.num_channels // core.num_ports, sizes, MESSAGES
        )

    def calibrate(
        self,
        aoa_deg: float = 90.0,
        num_slots: int = NUM_SLOTS,
        output: str | Path | None = None,
        elevation_deg: float = 0.0,
    ) -> None:
        """As `beam_tracker.calibrate`."""
        self._tracker.calibrate(aoa_deg, num_slots, output, elevation_deg)

    def set_aoa_step_deg(self, aoa_step_deg: float) -> None:
        """As `beam_tracker.set_aoa_step_deg`."""
        self._tracker.set_aoa_step_deg(aoa_step_deg)

    def set_adapt_beamwidth(self, adapt_beamwidth: bool) -> None:
        """As `beam_tracker.set_adapt_beamwidth`."""
        self._tracker.set_adapt_beamwidth(adapt_beamwidth)

    def set_offset_hz(self, offset_hz: float | None) -> None:
        """Listen at this offset from the centre. None: find the strongest signal again."""
        self._tracker.select(offset_hz=offset_hz)

    def set_bandwidth_hz(self, bandwidth_hz: float | None) -> None:
        """Listen this wide. None: as wide as the signal."""
        self._tracker.select(bandwidth_hz=bandwidth_hz)


class multi_beamformer(tracking_beamformer):
    """Follows several transmitters, and gives each a stream with nulls on the others.

    Output:
        ``max_targets`` streams. A target keeps its port for as long as it lives, and a free port gives zeros. After
        those, one target's ``aoa_deg``. The ``beam`` message lists all under ``targets``.

    Parameters:
        max_targets: Fewer than the elements.
        num_elements, spacing, settings: As for `tracking_beamformer`, but the whole band counts unless one is given.
    """

    def __init__(
        self, num_elements: int, spacing: float | None = None, *, max_targets: int = 2, **settings: Any
    ) -> None:
        super().__init__(num_elements, spacing, max_targets=checks.whole("max_targets", max_targets, 1), **settings)
