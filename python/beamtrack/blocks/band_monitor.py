"""A busy band as a block: a message and a row for each transmission, and a stream for each listed channel."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..parameters import P
from ..streams.monitor.channels import checked_channels
from .support.draining import DrainedBlock
from .support.monitor_core import MonitorCore
from .tracking_beamformer import given_spacing


class band_monitor(DrainedBlock):
    """Separates a receiver's signals by frequency, and follows each with a filter of its own.

    Input:
        One port per element, or one vector port. Messages ``pose`` and ``calibrate``.

    Output:
        Optionally one stream for each of ``channels_hz``, at the sample rate over ``decimation``, and 0 while its
        squelch is shut. Message ``transmission`` when one has ended, and ``beam`` about 8 times a second for each one
        that is on the air.

    Parameters:
        num_elements: The number of streams.
        spacing: In wavelengths; or give ``pitch_m`` and ``frequency_hz``, or a ``shape``.
        sample_rate: None: from the ``rx_rate`` tag.
        channels_hz: The frequencies to watch. None: find the signals.
        bandwidth_hz, squelch_db, decimation: Of a channel.
        log_file: A CSV file to which each transmission is added, with the ``station``'s name.
        remove_dc, vector_input, reverse_elements, conjugate: As for `tracking_beamformer`.
        settings: The keywords of `beam_tracker`, such as ``calibration``, ``heading_deg``, ``lat`` and ``lon``.
    """

    def __init__(
        self,
        num_elements: int,
        spacing: float | None = None,
        *,
        sample_rate: float | None = None,
        channels_hz: Sequence[float] | None = None,
        bandwidth_hz: float = P.channel_hz.default,
        squelch_db: float | None = None,
        decimation: int | None = None,
        log_file: str | Path | None = None,
        station: str | None = None,
        remove_dc: bool = True,
        vector_input: bool = False,
        reverse_elements: bool = False,
        conjugate: bool = False,
        **settings: Any,
    ) -> None:
        wiring = {
            "reverse_elements": P.reverse_elements.check(reverse_elements),
            "conjugate": P.conjugate.check(conjugate),
        }
        options = {
            "channels_hz": checked_channels(channels_hz),
            "bandwidth_hz": P.channel_hz.check(bandwidth_hz),
            "squelch_db": P.squelch_db.check(squelch_db),
            "decimation": P.decimation.check(decimation),
            "remove_dc": P.remove_dc.check(remove_dc),
            "conjugate": conjugate,
        }
        elements, settings = P.num_elements.check(num_elements), settings | given_spacing(spacing, settings)
        vector_input = P.vector_input.check(vector_input)
        self._core = core = MonitorCore(
            elements, sample_rate, options, log_file, station, vector_input, wiring=wiring, **settings
        )
        ports, item = (1, elements * gr.sizeof_gr_complex) if vector_input else (elements, gr.sizeof_gr_complex)
        messages, sizes = (
            (("pose", "calibrate"), ("transmission", "beam", "calibration")),
            [gr.sizeof_gr_complex] * len(core.outlets),
        )
        super().__init__(core, ports, item, sizes, messages, len(options["channels_hz"]))

    def calibrate(self, *arguments: Any, **keywords: Any) -> None:
        """As `tracking_beamformer.calibrate`, on the strongest signal."""
        self._core.calibrate(*arguments, **keywords)

    def set_channels_hz(self, channels_hz: Sequence[float] | None) -> None:
        """Watch other frequencies. The outputs carry the first ones, and their number stays."""
        self._core.set_channels_hz(channels_hz)

    def set_squelch_db(self, squelch_db: float | None) -> None:
        """Change the least SNR in a channel. This is safe from any thread."""
        self._core.set_squelch_db(squelch_db)
