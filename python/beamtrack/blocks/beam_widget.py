"""The Qt widget of the live view."""

import math
from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt, QTimer
from PyQt5.QtGui import QColor, QPainter, QPen, QPolygonF
from PyQt5.QtWidgets import QApplication, QSizePolicy, QWidget

from .. import checks
from ..arrays.array import Array
from ..hardware.wire import beam_from_fields

RANGE_DB = 30.0
REFRESH_MS = 40
_ANGLES_DEG = np.linspace(0, 180, 1441)
_BEAM, _ESTIMATE, _GRID, _TEXT = QColor("#1f77b4"), QColor("#e8590c"), QColor("#ced4da"), QColor("#343a40")
_LOCKED, _SEARCHING = QColor("#2b8a3e"), QColor("#c92a2a")
_WRAPPED = int(Qt.AlignmentFlag.AlignHCenter) | int(Qt.TextFlag.TextWordWrap)


def _faint(colour: QColor) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), 70)


class BeamWidget(QWidget):
    """The array lies along the bottom with element 0 on the left, so 0° is to the right and 90° up."""

    def __init__(self, array: Array) -> None:
        if QApplication.instance() is None:  # Qt would abort the process
            raise RuntimeError("beam_view needs a QApplication; in GRC set Generate Options to QT GUI")
        super().__init__()
        self._responses = array.response(_ANGLES_DEG)
        self._radii: np.ndarray | None = None
        self._mask = np.zeros(array.num_elements, np.uint8)
        self._aoa_deg = self._aoa_std_deg = self._snr_db = self._fit = 0.0
        self._locked, self.warning = False, ""
        self.setMinimumSize(520, 340)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.timer = QTimer(self)
        self.timer.start(REFRESH_MS)

    def show_state(self, state: dict[str, Any]) -> None:
        """Draw the fields of a beam message. Call this on the GUI thread."""
        beam = beam_from_fields(state, self._mask.size)
        numbers = [checks.real(name, state.get(name)) for name in ("aoa_deg", "aoa_std_deg", "snr_db")]
        self._aoa_deg, self._aoa_std_deg, self._snr_db = numbers
        gain = np.abs(np.einsum("am,m->a", self._responses, beam.weights.conj())) ** 2 / (
            beam.num_active * beam.mask.size
        )
        self._radii = np.clip(1 + 10 * np.log10(gain + 1e-12) / RANGE_DB, 0, 1)
        self._mask, self._locked = beam.mask, bool(state.get("locked"))
        self._fit, self.warning = checks.real("fit", state.get("fit", 0.0)), str(state.get("warning", ""))
        self.update()

    def status(self) -> str:
        """The line of text at the top."""
        if self._radii is None:
            return "waiting for a beam"
        return (
            f"{'LOCKED' if self._locked else 'SEARCHING'}    {self._aoa_deg:.1f}° ± {self._aoa_std_deg:.1f}°    "
            f"SNR {self._snr_db:.0f} dB    fit {self._fit:.0%}    {self._mask.sum()} of {self._mask.size} elements"
        )

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.Antialiasing)
        painter.fillRect(self.rect(), QColor("white"))
        painter.setPen(_LOCKED if self._locked else _SEARCHING)
        painter.drawText(QRectF(0, 4, self.width(), 24), Qt.AlignmentFlag.AlignCenter, self.status())
        painter.setPen(_SEARCHING)
        painter.drawText(QRectF(8, 26, self.width() - 16, 36), _WRAPPED, self.warning)
        radius = min(self.width() / 2 - 50, self.height() - (142 if self.warning else 108))
        painter.translate(self.width() / 2, self.height() - 50)
        self._draw_grid(painter, radius)
        self._draw_elements(painter, radius)
        if self._radii is not None:
            self._draw_beam(painter, radius, self._radii)
        painter.end()

    @staticmethod
    def _point(radius: float, angle_deg: float) -> QPointF:
        return QPointF(radius * math.cos(math.radians(angle_deg)), -radius * math.sin(math.radians(angle_deg)))

    @staticmethod
    def _label(painter: QPainter, centre: QPointF, text: str) -> None:
        painter.setPen(_TEXT)
        painter.drawText(QRectF(centre.x() - 60, centre.y() - 10, 120, 20), Qt.AlignmentFlag.AlignCenter, text)

    def _draw_grid(self, painter: QPainter, radius: float) -> None:
        for level_db in (0, -10, -20):
            ring = radius * (1 + level_db / RANGE_DB)
            painter.setPen(_GRID)
            painter.drawArc(QRectF(-ring, -ring, 2 * ring, 2 * ring), 0, 180 * 16)
            self._label(painter, QPointF(-ring + 28, -10), f"{level_db} dB")
        for angle_deg in range(0, 181, 30):
            painter.setPen(_GRID)
            painter.drawLine(QPointF(), self._point(radius, angle_deg))
            self._label(painter, self._point(radius + 18, angle_deg), f"{angle_deg}°")

    def _draw_elements(self, painter: QPainter, radius: float) -> None:
        pitch = min(2 * radius / self._mask.size, 36.0)
        left = -pitch * self._mask.size / 2
        for n, is_on in enumerate(self._mask):
            painter.fillRect(QRectF(left + (n + 0.1) * pitch, 10, 0.8 * pitch, 14), _BEAM if is_on else _GRID)
        self._label(painter, QPointF(left + pitch / 2, 36), "0")
        self._label(painter, QPointF(-left - pitch / 2, 36), str(self._mask.size - 1))

    def _draw_beam(self, painter: QPainter, radius: float, radii: np.ndarray) -> None:
        low, high = np.clip(self._aoa_deg + np.array([-2, 2]) * self._aoa_std_deg, 0, 180)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(_faint(_ESTIMATE))
        painter.drawPie(QRectF(-radius, -radius, 2 * radius, 2 * radius), round(16 * low), round(16 * (high - low)))
        painter.setPen(QPen(_BEAM, 1))
        painter.setBrush(_faint(_BEAM))
        painter.drawPolygon(QPolygonF([QPointF(), *map(self._point, (radius * radii).tolist(), _ANGLES_DEG.tolist())]))
        painter.setPen(QPen(_ESTIMATE, 2))
        painter.drawLine(QPointF(), self._point(radius, self._aoa_deg))
