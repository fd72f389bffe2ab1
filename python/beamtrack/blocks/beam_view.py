"""The live view, as a block."""

import dataclasses
import os
import statistics
import time
from collections import deque
from typing import Any

from gnuradio import gr

from ..formats.calibration import load_calibration
from ..formats.geometry import Shape, array_for
from ..parameters import P
from ..streams.setup import from_file
from .support.base import Block, guarded
from .support.beam_widget import BeamWidget
from .support.messages import BEAM, STATE_KEYS, state_of
from .support.publisher import Audience

# The data are stale after this long without a message, or after so many of the usual intervals if that is longer.
STALE_S, STALE_INTERVALS = 2.0, 3.0


class beam_view(Block, gr.basic_block):
    """Shows the beam as a polar pattern, with the estimate and its spread, the elements that are on, and lock.

    If the tracker steers both ends, the transmit beam is shown beside it. Below them is a waterfall of the belief.

    Input:
        Message ``beam``.

    Parameters:
        num_elements, spacing, calibration, shape, frequency_hz: For messages that carry no geometry. A tracker's do.
        compass: Show a direction finder's face, with north or else +x at the top.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        *,
        spacing: float = P.spacing.default,
        calibration: Any = None,
        shape: Shape = None,
        frequency_hz: float | None = None,
        compass: bool = False,
    ) -> None:
        array = array_for(shape, num_elements, spacing, None, frequency_hz)[0]
        is_missing = isinstance(calibration, str | os.PathLike) and not os.path.exists(calibration)  # on a first run
        if not is_missing and (gains := from_file(calibration, load_calibration)) is not None:
            array = dataclasses.replace(array, calibration=gains)
        gr.basic_block.__init__(self, "beam_view", None, None)
        self.open_log("beam_view")
        self.message_port_register_in(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)
        self._newest: tuple[Any, float] | None = None  # a message, and when it came
        self._shown: tuple[Any, float] | None = None
        self._intervals_s = deque([0.0], maxlen=5)
        self._widget = BeamWidget(array, P.compass.check(compass))
        self._widget.timer.timeout.connect(self._refresh)

    def qwidget(self) -> Any:
        """The QWidget to put in a layout."""
        return self._widget

    def _on_beam(self, message: Any) -> None:
        """Only keep the message, so that no slot rate can outrun the view."""
        self._newest = message, time.monotonic()

    @guarded(None)
    def _refresh(self) -> None:
        if self._widget.wants_belief():
            Audience.seen_at = time.monotonic()
        if (newest := self._newest) is None:
            return
        age_s = time.monotonic() - newest[1]
        is_stale = age_s > max(STALE_S, STALE_INTERVALS * statistics.median(self._intervals_s))
        self._widget.show_age(age_s if is_stale else None)
        if newest is not self._shown:
            self._intervals_s.append(newest[1] - (self._shown or newest)[1])
            self._shown = newest
            self._widget.show_state(
                state_of(
                    newest[0], (*STATE_KEYS, "positions", "gains", "pattern_db", "spectrum_db", "belief", "belief_deg")
                )
            )
