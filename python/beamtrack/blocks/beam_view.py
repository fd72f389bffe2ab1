"""The live view, as a block."""

import dataclasses
from typing import Any

from gnuradio import gr

from .. import checks
from ..recording.calibration_file import load_calibration
from ..recording.geometry import Shape, array_for
from ..streams.follower import from_file
from .base import Block, guarded
from .beam_widget import BeamWidget
from .messages import BEAM, STATE_KEYS, from_dict


class beam_view(Block, gr.basic_block):
    """Shows the beam as a polar pattern, with the estimate and its spread, the elements that are on, and lock.

    Input:
        Message ``beam``.

    Parameters:
        num_elements, spacing, calibration, shape, frequency_hz: As for the tracker.
        compass: Put +x at the top, and count clockwise from there.
    """

    def __init__(
        self,
        num_elements: int,
        *,
        spacing: float = 0.5,
        calibration: Any = None,
        shape: Shape = None,
        frequency_hz: float | None = None,
        compass: bool = False,
    ) -> None:
        array = array_for(shape, num_elements, spacing, None, frequency_hz)[0]
        if (gains := from_file(calibration, load_calibration)) is not None:
            array = dataclasses.replace(array, calibration=gains)
        gr.basic_block.__init__(self, "beam_view", None, None)
        self.open_log("beam_view")
        self.message_port_register_in(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)
        self._newest: Any = None
        self._widget = BeamWidget(array, checks.flag("compass", compass))
        self._widget.timer.timeout.connect(self._refresh)

    def qwidget(self) -> Any:
        """The QWidget to put in a layout."""
        return self._widget

    def _on_beam(self, message: Any) -> None:
        """Only keep the message, so that no slot rate can outrun the view."""
        self._newest = message

    @guarded(None)
    def _refresh(self) -> None:
        if (message := self._newest) is not None:
            self._widget.show_state(from_dict(message, STATE_KEYS))
