"""The live view's waterfall of the belief."""

from typing import Any

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QPainter
from PyQt5.QtWidgets import QWidget

# It keeps so many rows. Their shade runs over this range of the density per degree, on a log scale.
ROWS, FAINTEST, DARKEST = 120, 1e-4, 1.0
_COLOURS = [QColor(255 - 247 * k // 255, 255 - 207 * k // 255, 255 - 148 * k // 255).rgb() for k in range(256)]


class WaterfallWidget(QWidget):
    """The newest row is at the top. The angle grows to the left, as in the pattern above it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._rows, self._span_deg = np.zeros((ROWS, 0), np.uint8), (0.0, 180.0)

    def add(self, density: np.ndarray, span_deg: tuple[float, float]) -> None:
        """Take in the density in equal cells across this span."""
        if self._rows.shape[1] != len(density) or span_deg != self._span_deg:
            self._rows, self._span_deg = np.zeros((ROWS, len(density)), np.uint8), span_deg
        shades = np.log(np.clip(np.nan_to_num(density), FAINTEST, DARKEST) / FAINTEST) / np.log(DARKEST / FAINTEST)
        self._rows = np.vstack([(255 * shades[::-1]).astype(np.uint8), self._rows[:-1]])
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter, data, columns = QPainter(self), self._rows.tobytes(), self._rows.shape[1]
        image = QImage(data, columns, ROWS, columns, QImage.Format_Indexed8)
        image.setColorTable(_COLOURS)
        area = QRectF(70, 0, self.width() - 100, self.height() - 22)
        painter.setRenderHint(QPainter.SmoothPixmapTransform)
        painter.drawImage(area, image)
        painter.setPen(QColor("#ced4da"))
        painter.drawRect(area)
        painter.setPen(QColor("#343a40"))
        painter.drawText(QRectF(0, 0, 66, area.height()), Qt.AlignmentFlag.AlignCenter, "belief\n\ntime ↓")
        for share in np.linspace(0, 1, 7).tolist():
            label = f"{self._span_deg[1] - share * (self._span_deg[1] - self._span_deg[0]):.0f}°"
            box = QRectF(area.left() + share * area.width() - 25, area.bottom(), 50, 20)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label)
        painter.end()
