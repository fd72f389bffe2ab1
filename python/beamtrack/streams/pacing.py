"""How often a stream's band and receiver are looked at: rarely while a signal is held, or while there is none."""

from ..tracking.results import Estimate
from .selection import SPECTRUM_SIZE, FramePlan
from .spectrum import RunningSpectrum

# The first stretch is looked at before it is tracked. Each later one is as long as all before, up to this many samples.
FIRST_STRETCH, LONGEST_STRETCH = 4 * SPECTRUM_SIZE, 32 * SPECTRUM_SIZE
# Once a signal is held, and the spectrum has had so many frames, the band is chosen anew only every so many stretches,
# or when the SNR or the fit has dropped by so much since the last choice.
SETTLED_FRAMES, SETTLED_STRETCHES, DROP_DB, DROP_FIT = 256, 8, 3.0, 0.05
# While it also stands out by so many standard deviations, the spectrum rests in all but the stretch before each choice.
CLEAR_DEVIATIONS, RESTING_STRETCH = 40.0, 4 * LONGEST_STRETCH
# On noise alone it sees every frame, but searches them for a band half as often.
SILENT_STRETCH = 2 * LONGEST_STRETCH


def _is_held(spectrum: RunningSpectrum, now: Estimate) -> bool:
    return spectrum.frames > SETTLED_FRAMES and now.locked


class Pacer:
    """Takes each stretch through `begin`, then `note_choice` if the band was chosen anew, then `length`.

    Attributes:
        is_resting: The spectrum is shown nothing of this stretch.
        power: That of the newest samples. The owner keeps it up to date.
    """

    def __init__(self, now: Estimate) -> None:
        self._stretch, self._is_clear, self._at_choice, self.is_resting = 0, False, now, False
        self._had_signal = True
        self.power = self._power_at_choice = 0.0

    def restart(self) -> None:
        """Have the next stretch begin with a choice, if the spectrum is awake."""
        self._stretch = -1

    def begin(self, spectrum: RunningSpectrum, now: Estimate) -> bool:
        """Count a new stretch, and tell whether the band is due to be chosen."""
        is_due = not (self.is_resting or self.is_settled(spectrum, now))
        self._stretch += 1
        return is_due

    def is_settled(self, spectrum: RunningSpectrum, now: Estimate) -> bool:
        """Tell whether the next stretch can do without a new look at the band and the receiver."""
        then = self._at_choice
        is_steady = _is_held(spectrum, now) and now.snr_db > then.snr_db - DROP_DB and now.fit > then.fit - DROP_FIT
        is_steady = is_steady and not self.power > 2 * self._power_at_choice  # a stronger signal may have come
        return is_steady and (self._stretch + 1) % SETTLED_STRETCHES != 0

    def is_idle(self, spectrum: RunningSpectrum, now: Estimate) -> bool:
        """Tell whether there has been only noise, so that the next stretch needs no more than a search for signals."""
        return self._is_silent(spectrum, now) and (self._stretch + 1) % SETTLED_STRETCHES != 0

    def _is_silent(self, spectrum: RunningSpectrum, now: Estimate) -> bool:
        return spectrum.frames > SETTLED_FRAMES and not (self._had_signal or now.locked)

    def note_choice(self, spectrum: RunningSpectrum, now: Estimate, plan: FramePlan, has_signal: bool) -> None:
        """Remember how the signal stood when this ``plan`` was made."""
        self._had_signal, self._power_at_choice = has_signal, self.power
        self._is_clear, self._at_choice = _is_held(spectrum, now) and len(plan.bins) > 0, now
        if self._is_clear:
            deviations = spectrum.deviations[spectrum.bins_at(plan.bins, plan.length)]
            self._is_clear = deviations.sum() > CLEAR_DEVIATIONS * len(deviations) ** 0.5

    def length(self, spectrum: RunningSpectrum, now: Estimate, plan: FramePlan) -> int:
        """Decide whether this stretch rests, and return its samples: a whole number of frames."""
        self.is_resting = self._is_clear and self.is_settled(spectrum, now)
        wanted = min(max(spectrum.frames * SPECTRUM_SIZE, FIRST_STRETCH), LONGEST_STRETCH)
        wanted = SILENT_STRETCH if self._is_silent(spectrum, now) else wanted
        return -(-(RESTING_STRETCH if self.is_resting else wanted) // plan.length) * plan.length
