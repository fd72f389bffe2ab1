"""The Analog Devices Phaser (CN0566) as a front end, listening to a tone such as the HB100's."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .. import checks
from ..arrays.beam import Beam
from ..loop.front_end import Slot
from ..parameters import P
from ..throttled_log import ThrottledLog
from .phaser_board import SAMPLE_RATE, PhaserBoard, checked_uri
from .phaser_calibration import PhaserCalibration
from .tone import Tone, find_tone, narrow

NUM_ELEMENTS, NUM_CHANNELS = 8, 2
NOMINAL_HZ = 10.525e9
BAND_HZ = (10.0e9, 10.7e9)  # where ADI's own script looks for an HB100
# The tone is kept this far from the centre, clear of DC, and is retuned when it drifts by more than DRIFT_HZ.
OFFSET_HZ, DRIFT_HZ = 3e6, 2e6
# It is heard within this range to either side. The sweep's step leaves no frequency at DC or outside in every window.
NEAR_HZ, FAR_HZ, SWEEP_STEP_HZ = 2e5, 8e6, 7e6
# After this many slots without the tone the band is swept, this many steps per slot so that the source stays stoppable.
SILENT_SLOTS, STEPS_PER_SLOT = 100, 8
# One element on each channel hears every direction.
_LISTENING_MASK = np.array([0, 0, 0, 1, 1, 0, 0, 0])


class Phaser:
    """Applies beams to the board, and narrows each buffer to ``slot_len`` snapshots of the tone.

    Args:
        phaser_uri, sdr_uri: libiio URIs of the Raspberry Pi and the Pluto.
        slot_len: Snapshots per slot.
        warn: Takes the warnings.
        frequency_hz: Where to listen first. None: where ADI's file says, or 10.525 GHz.
        rx_gain_db: The Pluto's gain.
        calibration_folder: Holds ADI's ``*_val.pkl`` files.
        reverse_elements: The tracker's element 0 is the board's 8 instead of its 1.
        conjugate: Undo the mirroring of the high-side LO.
        gain_settling_s: The wait after an element is switched on or off.
    """

    def __init__(
        self,
        phaser_uri: str,
        sdr_uri: str,
        slot_len: int,
        warn: Callable[[str], None],
        *,
        frequency_hz: float | None = None,
        rx_gain_db: float = P.rx_gain_db.default,
        calibration_folder: str | Path | None = None,
        reverse_elements: bool = False,
        conjugate: bool = P.phaser_conjugate.default,
        gain_settling_s: float = P.gain_settling_s.default,
    ) -> None:
        self._uris = checked_uri("phaser_uri", phaser_uri), checked_uri("sdr_uri", sdr_uri)
        self._slot_len = P.phaser_slot_len.check(slot_len)
        self._rx_gain_db = P.rx_gain_db.check(rx_gain_db)
        self._gain_settling_s = P.gain_settling_s.check(gain_settling_s)
        self._order = slice(None, None, -1 if checks.flag("reverse_elements", reverse_elements) else 1)
        self._conjugate = checks.flag("conjugate", conjugate)
        self._calibration = PhaserCalibration.load(calibration_folder) if calibration_folder else PhaserCalibration()
        start_hz = (self._calibration.frequency_hz or NOMINAL_HZ) if frequency_hz is None else frequency_hz
        self._tone_hz = P.tone_hz.check(start_hz)
        self._log = ThrottledLog(warn)
        self._beam = Beam(np.ones(NUM_ELEMENTS, np.complex64), np.ones(NUM_ELEMENTS, np.uint8))
        self._centre_hz = self._tone_hz - OFFSET_HZ
        self._reported_hz: float | None = None
        self._silent_slots = 0
        self._sweep = deque([self._centre_hz])  # a first look where the tone should be
        self._found: list[Tone] = []  # during a sweep, with absolute frequencies
        self._has_swept = False
        self._board: PhaserBoard | None = None
        self._connected()

    def apply(self, beam: Beam) -> None:
        """Use ``beam`` for the next slot."""
        self._beam = beam

    def read(self) -> Slot:
        """Return the next slot; zeros while the band is swept."""
        try:
            board = self._connected()
            samples = self._search(board) if self._sweep else self._listen(board)
        except OSError as error:
            self.close()
            raise ConnectionError(
                f"lost the Phaser at {self._uris[0]} or its Pluto at {self._uris[1]}: {error}"
            ) from None
        return Slot(samples, self._beam.id, frequency_hz=self._reported_hz)

    def close(self) -> None:
        """Disconnect."""
        if self._board is not None:
            board, self._board = self._board, None
            board.close()

    def _connected(self) -> PhaserBoard:
        if self._board is None:
            self._board = PhaserBoard(*self._uris, self._rx_gain_db, self._calibration, self._gain_settling_s)
            self._board.tune(self._centre_hz)
        return self._board

    def _listen(self, board: PhaserBoard) -> np.ndarray:
        board.set_beam(self._beam.phases_deg[self._order], self._beam.mask[self._order])
        samples = board.capture().conj()  # frequencies now rise with the carrier's
        if max(np.abs(samples.real).max(), np.abs(samples.imag).max()) > 0.99:
            self._log.warn("clipping", "the Pluto is clipping; lower rx_gain_db")
        # The frequency is held while the tone is not heard: the strongest bin of noise would look like a signal.
        tone = find_tone(samples, SAMPLE_RATE, NEAR_HZ, FAR_HZ)
        self._silent_slots = 0 if tone else self._silent_slots + 1
        if tone:
            self._tone_hz = self._centre_hz + tone.offset_hz
        slot = narrow(samples, (self._tone_hz - self._centre_hz) / SAMPLE_RATE, self._slot_len)[:, self._order]
        if abs(self._tone_hz - self._centre_hz - OFFSET_HZ) > DRIFT_HZ:
            self._settle(board)
        if self._silent_slots >= SILENT_SLOTS:
            self._start_sweep()
        return slot if self._conjugate else slot.conj()

    def _start_sweep(self) -> None:
        self._log.warn("sweep", f"no tone near {self._tone_hz / 1e9:.4f} GHz; sweeping the band")
        self._sweep, self._has_swept = deque(np.arange(BAND_HZ[0], BAND_HZ[1] + SWEEP_STEP_HZ, SWEEP_STEP_HZ)), True

    def _search(self, board: PhaserBoard) -> np.ndarray:
        board.set_beam(np.zeros(NUM_ELEMENTS), _LISTENING_MASK)
        for _ in range(min(STEPS_PER_SLOT, len(self._sweep))):
            board.tune(centre_hz := float(self._sweep.popleft()))
            if tone := find_tone(board.capture().conj(), SAMPLE_RATE, NEAR_HZ, FAR_HZ):
                self._found.append(Tone(centre_hz + tone.offset_hz, tone.power))
        if not self._sweep and not self._found and not self._has_swept:
            self._start_sweep()
        if not self._sweep:
            if self._found:
                self._tone_hz = max(self._found, key=lambda tone: tone.power).offset_hz
                # Drift is no retune: only a change that matters to the spacing is passed on.
                if self._reported_hz is None or abs(self._tone_hz / self._reported_hz - 1) > 0.002:
                    self._reported_hz = self._tone_hz
            self._found, self._silent_slots = [], 0
            self._settle(board)
        return np.zeros((self._slot_len, NUM_CHANNELS), np.complex64)

    def _settle(self, board: PhaserBoard) -> None:
        self._centre_hz = self._tone_hz - OFFSET_HZ
        board.tune(self._centre_hz)
