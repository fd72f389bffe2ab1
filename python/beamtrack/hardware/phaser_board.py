"""The Phaser's registers and buffers, through pyadi-iio. All in the board's own order: elements 1 to 8."""

import re
import time
import weakref
from typing import Any

import numpy as np

from .. import checks
from .phaser_calibration import PhaserCalibration

PHASE_STEP_DEG = 2.8125
FULL_GAIN = 127
# ADI calibrates at this IF. It gives way where the LO would leave the range that the synthesiser is specified for.
IF_HZ, LO_RANGE_HZ = 2.2e9, (10.5e9, 12.7e9)
# ADI's calibration leaves a tone on beside the IF. Its examples silence that with this gain and this frequency.
TX_GAIN_DB, TX_LO_HZ = -88, 1_000_000_000
SAMPLE_RATE = 30_000_000
BANDWIDTH_HZ = 18_000_000
BUFFER_SAMPLES = 4096
TIMEOUT_MS = 2000


def checked_uri(name: str, uri: object) -> str:
    """Refuse a URI without an address: libiio would scan the network for one."""
    if not isinstance(uri, str) or not re.fullmatch(r"(ip|usb|serial):[^:\s]\S*|local:", uri.strip()):
        raise checks.refuse(name, repr(uri), "must be a libiio URI with an address, such as ip:phaser.local")
    return uri.strip()


class PhaserBoard:
    """A connection to the CN0566 and its Pluto. Each attribute is a round trip, so only changes are written."""

    def __init__(
        self, phaser_uri: str, sdr_uri: str, rx_gain_db: float, calibration: PhaserCalibration, gain_settling_s: float
    ) -> None:
        try:
            import adi
        except (ImportError, OSError, AttributeError, TypeError) as error:  # the last three: no libiio, or another one
            raise ImportError(
                f"the Phaser needs libiio 0.x and pyadi-iio: `pip install '.[phaser]'` ({error})"
            ) from None
        self._calibration = calibration
        self._written: dict[tuple[int, str], Any] = {}
        self._is_stale, self._if_hz = True, 0
        self._gain_settling_s, self._settled_at = gain_settling_s, 0.0
        self._phaser = _connect(adi.CN0566, "phaser_uri", phaser_uri)
        self._sdr = _connect(adi.ad9361, "sdr_uri", sdr_uri)
        # libiio 0.x crashes if a context is freed before its buffer, and the garbage collector takes them in any order.
        self._free_buffer = weakref.finalize(self, self._sdr.rx_destroy_buffer)
        self._phaser.configure("rx")
        self._elements = self._phaser.elements

        sdr = self._sdr
        # As in ADI's set-up: frequency division duplex, with its states under the driver's control and not the pins'.
        sdr._ctrl.debug_attrs["adi,frequency-division-duplex-mode-enable"].value = "1"
        sdr._ctrl.debug_attrs["adi,ensm-enable-txnrx-control-enable"].value = "0"
        sdr._ctrl.debug_attrs["initialize"].value = "1"  # this resets the chip, so it comes before all else
        sdr._ctrl.find_channel("voltage0").attrs["quadrature_tracking_en"].value = "1"
        sdr.rx_enabled_channels = [0, 1]
        sdr._rxadc.set_kernel_buffers_count(1)  # pyadi-iio has no public names for these
        sdr.tx_hardwaregain_chan0 = sdr.tx_hardwaregain_chan1 = TX_GAIN_DB
        sdr.tx_lo = TX_LO_HZ
        sdr.sample_rate, sdr.rx_rf_bandwidth = SAMPLE_RATE, BANDWIDTH_HZ
        sdr.rx_buffer_size = BUFFER_SAMPLES
        sdr.gain_control_mode_chan0 = sdr.gain_control_mode_chan1 = "manual"
        # ADI truncates to whole dB before it measures the elements, so its other files make up for the fraction.
        gains_db = np.clip(np.trunc(rx_gain_db + calibration.channel_gains_db), -3, 70)
        sdr.rx_hardwaregain_chan0, sdr.rx_hardwaregain_chan1 = gains_db.tolist()

    def tune(self, frequency_hz: float) -> None:
        """Put ``frequency_hz`` at the centre of the baseband. The LO lies above it, which mirrors the spectrum."""
        if_hz = round(min(max(IF_HZ, LO_RANGE_HZ[0] - frequency_hz), LO_RANGE_HZ[1] - frequency_hz))
        if if_hz != self._if_hz:
            self._sdr.rx_lo = self._if_hz = if_hz
        self._phaser.lo = min(max(frequency_hz + if_hz, LO_RANGE_HZ[0]), LO_RANGE_HZ[1])
        self._is_stale = True

    def set_beam(self, phases_deg: np.ndarray, mask: np.ndarray) -> None:
        """Write and latch the eight phases and gains. An element is off at gain 0 with its attenuator in."""
        # The kernel driver mis-rounds above the last step, so the phase is rounded here and then wrapped.
        steps = np.round((phases_deg + self._calibration.phases_deg) / PHASE_STEP_DEG)
        codes = np.round(FULL_GAIN * self._calibration.gains * mask)
        chips, has_new_gain = [], False
        for n, is_on in enumerate(mask):
            wanted: dict[str, Any] = {"rx_gain": int(codes[n]), "rx_attenuator": not is_on}
            if is_on:
                wanted["rx_phase"] = float(steps[n] * PHASE_STEP_DEG % 360)
            for name, value in wanted.items():
                if self._written.get((n, name)) != value:
                    setattr(self._elements[n + 1], name, value)
                    self._written[n, name], has_new_gain = value, has_new_gain or name != "rx_phase"
                    chips.append(self._elements[n + 1].adar1000_parent)
        for chip in dict.fromkeys(chips):
            chip.latch_rx_settings()
            self._is_stale = True
        if has_new_gain:
            self._settled_at = time.monotonic() + self._gain_settling_s

    def capture(self) -> np.ndarray:
        """Return (N, 2) samples from after the last change: elements 1 to 4, then 5 to 8, with full scale at 1."""
        if self._is_stale:
            time.sleep(max(self._settled_at - time.monotonic(), 0))
            self._sdr.rx()
            self._is_stale = False
        return np.column_stack(self._sdr.rx()[::-1]) / 2048

    def close(self) -> None:
        """Free the buffer. The connections close when the board is collected."""
        self._free_buffer()


def _connect(driver: Any, name: str, uri: str) -> Any:
    try:
        device = driver(uri=uri)
    except Exception as error:  # pyadi-iio raises the base class
        raise ConnectionError(
            f"no {driver.__name__} answers at {name}={uri} ({error}); check power and address"
        ) from None
    device.ctx.set_timeout(TIMEOUT_MS)
    return device
