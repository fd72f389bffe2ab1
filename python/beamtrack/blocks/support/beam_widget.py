"""The Qt widget of the live view."""

import functools
import math
import time
from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt, QTimer
from PyQt5.QtGui import QColor, QPainter, QPen, QPolygonF
from PyQt5.QtWidgets import QApplication, QSizePolicy, QWidget

from ... import checks
from ...arrays.array import Array
from ...hardware.wire import beam_from_fields
from .waterfall_widget import WaterfallWidget

RANGE_DB, SPECTRUM_DB = 30.0, 12.0
REFRESH_MS, WATERFALL_HEIGHT = 40, 120
_BEAM, _ESTIMATE, _GRID, _TEXT = QColor("#1f77b4"), QColor("#e8590c"), QColor("#ced4da"), QColor("#343a40")
_LOCKED, _SEARCHING = QColor("#2b8a3e"), QColor("#c92a2a")
_VEIL = QColor(233, 236, 239, 200)
_WRAPPED = int(Qt.AlignmentFlag.AlignHCenter) | int(Qt.TextFlag.TextWordWrap)


def _faint(colour: QColor) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), 70)


class BeamWidget(QWidget):
    """Seen from above, with 0° to the right and 90° up; or as a compass. The pattern is cut at the elevation."""

    def __init__(self, array: Array, compass: bool = False) -> None:
        if QApplication.instance() is None:  # Qt would abort the process
            raise RuntimeError("beam_view needs a QApplication; in GRC set Generate Options to QT GUI")
        super().__init__()
        self._is_compass, self._locked, self.warning = compass, False, ""
        self._stale_s: float | None = None
        self._range_db = RANGE_DB
        self._beam_text, self._is_finder = "", False
        self._held: tuple[float, float, float] | None = None  # a compass's last locked bearing, its spread, and when
        self._targets: list[tuple[str, float, bool]] = []
        self._paths: list[tuple[str, float, bool]] = []  # besides the one in use
        self._geometry: tuple[list[float], list[complex]] = [], []
        self.far: BeamWidget | None = None  # shows the transmit beam in the right half
        self._is_far = False
        self.waterfall: WaterfallWidget | None = None
        self.set_array(array)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.timer = QTimer(self)
        self.timer.start(REFRESH_MS)

    def set_array(self, array: Array) -> None:
        """Draw this array from now on."""
        self._array, self._is_round = array, self._is_compass or array.view.fov_deg != (0, 180)
        self._angles_deg = np.linspace(*array.view.fov_deg, 1441)
        self._responses = functools.lru_cache(1)(functools.partial(array.response, self._angles_deg))
        self._radii: np.ndarray | None = None
        self._mask = np.zeros(array.num_elements, np.uint8)
        self._numbers: dict[str, float] = {}
        self._make_room()

    def _make_room(self) -> None:
        height = (420 if self._is_round else 340) + WATERFALL_HEIGHT * bool(self.waterfall)
        self.setMinimumSize(520 * (2 if self.far else 1), height)
        self.resizeEvent(None)

    def show_age(self, stale_s: float | None) -> None:
        """Say for how long no data have come, or with None that they are fresh."""
        if self.far:
            self.far.show_age(stale_s)
        if stale_s != self._stale_s:
            self._stale_s = stale_s
            self.update()

    def _take_geometry(self, state: dict[str, Any]) -> None:
        geometry = [*state.get("positions", ())], [*state.get("gains", ())]
        if geometry[0] and geometry != self._geometry:
            places, self._geometry = np.reshape(geometry[0], (-1, 3)), geometry
            self.set_array(Array.at(places, calibration=geometry[1] or None) if len(places) > 1 else Array(1))

    def _show_far(self, state: dict[str, Any] | None) -> None:
        if state and not self.far:
            self.far = BeamWidget(Array(len(state["weights"])))
            self.far.setParent(self)
            self.far.show()
            self._make_room()
        if state and self.far:
            self.far.show_state(state | {"warning": ""})

    @property
    def _width(self) -> int:
        return self.width() // 2 if self.far else self.width()

    @property
    def _height(self) -> int:
        return self.height() - WATERFALL_HEIGHT * bool(self.waterfall)

    def resizeEvent(self, event: Any) -> None:
        if self.far:
            self.far.setGeometry(self._width, 0, self._width, self._height)
        if self.waterfall:
            self.waterfall.setGeometry(0, self._height, self._width, WATERFALL_HEIGHT)

    def wants_belief(self) -> bool:
        """Whether anyone could see a waterfall of it."""
        return self.isVisible() and not (self._is_compass or self.window().isMinimized())

    def _show_belief(self, state: dict[str, Any]) -> None:
        if "belief" not in state or self._is_compass:
            return
        if not self.waterfall:
            self.waterfall = WaterfallWidget(self)
            self.waterfall.show()
            self._make_room()
        self.waterfall.add(state["belief"], tuple(state["belief_deg"]))

    def show_state(self, state: dict[str, Any]) -> None:
        """Draw the fields of a beam message. Call this on the GUI thread."""
        self._take_geometry(state)
        self._show_far(state.get("transmit"))
        self._show_belief(state)
        beam, self._is_far = beam_from_fields(state, self._mask.size), state.get("end") == "transmit"
        numbers = {name: checks.real(name, state.get(name)) for name in ("aoa_deg", "aoa_std_deg", "snr_db")}
        numbers |= {
            name: checks.real(name, state.get(name, 0)) for name in ("fit", "elevation_deg", "elevation_std_deg")
        }
        outputs = np.einsum("am,m->a", self._responses(round(numbers["elevation_deg"])), beam.weights.conj())
        energy = beam.mask.size if self._is_far else np.vdot(beam.weights, beam.weights).real
        gain = np.abs(outputs) ** 2 / (energy * beam.mask.size)
        if "pattern_db" in state:
            table_deg = np.linspace(0, 180, len(state["pattern_db"]))
            gain = 10 ** (np.interp(self._angles_deg, table_deg, state["pattern_db"]) / 10)
        if self._is_compass:
            numbers |= {
                name: checks.real(name, state[name]) for name in ("heading_deg", "frequency_hz") if name in state
            }
            if len(spectrum_db := state.get("spectrum_db", ())) == 360:
                own_db = np.interp(self._angles_deg, np.arange(360), spectrum_db, period=360)
                gain = 10 ** (own_db * RANGE_DB / SPECTRUM_DB / 10)
            self._range_db = SPECTRUM_DB if len(spectrum_db) == 360 else RANGE_DB
            if state.get("locked"):
                self._held = (
                    numbers.get("heading_deg", 0.0) - numbers["aoa_deg"],
                    numbers["aoa_std_deg"],
                    time.monotonic(),
                )
        self._beam_text = (
            f"beam {beam.index}" if "pattern_db" in state else f"{beam.num_active} of {beam.mask.size} elements"
        )
        self._is_finder = "bandwidth_hz" in state  # a receiver's streams are all combined, whatever the spread
        self._beam_text += ", probing" * bool(state.get("probing"))
        numbers |= {name: checks.whole(name, state[name], 0) for name in ("cell_id", "ssb_index") if name in state}
        self._radii, self._numbers = np.clip(1 + 10 * np.log10(gain + 1e-12) / RANGE_DB, 0, 1), numbers
        self._mask, self._locked, self.warning = beam.mask, bool(state.get("locked")), str(state.get("warning", ""))
        self._targets = [
            (f"#{each['target']}", checks.real("aoa_deg", each["aoa_deg"]), bool(each["locked"]))
            for each in state.get("targets", ())
        ]
        self._paths = [
            (
                "blocked" if each["blocked"] else f"{each['snr_db']:.0f} dB",
                checks.real("aoa_deg", each["aoa_deg"]),
                not each["blocked"],
            )
            for each in state.get("paths", [])[1:]
        ]
        self.update()

    @property
    def _heading_deg(self) -> float:
        """By which a compass is turned, so that north is up."""
        return self._numbers.get("heading_deg", 0.0)

    def status(self) -> str:
        """The line of text at the top."""
        if not (numbers := self._numbers):
            return "waiting for a beam"
        angle, std_deg = f"{numbers['aoa_deg']:.1f}", numbers["aoa_std_deg"]
        if self._is_compass:
            bearing_deg, std_deg, _ = self._held or (self._heading_deg - numbers["aoa_deg"], std_deg, 0)
            angle = f"{'true ' * ('heading_deg' in numbers)}bearing {bearing_deg % 360:.1f}"
        frequency = [f"{numbers['frequency_hz'] / 1e6:.4f} MHz"] if "frequency_hz" in numbers else []
        frequency += [f"cell {numbers['cell_id']}, SSB {numbers.get('ssb_index', 0)}"] if "cell_id" in numbers else []
        estimate = f"{angle}° ± {std_deg:.{1 if std_deg >= 0.095 else 2}f}°"
        if self._held and (self._stale_s is not None or not self._locked):
            return "   ".join([f"HELD for {time.monotonic() - self._held[2]:.0f} s", estimate, *frequency])
        if self._stale_s is not None:
            return f"NO DATA for {self._stale_s:.0f} s   last at {angle}°"
        if self._is_far:
            return f"Transmit   {estimate}   {self._beam_text}"
        parts = ["LOCKED" if self._locked else "SEARCHING", estimate, *frequency]
        if numbers["elevation_std_deg"]:
            parts.append(f"up {numbers['elevation_deg']:.1f}° ± {numbers['elevation_std_deg']:.1f}°")
        parts += [f"SNR {numbers['snr_db']:.0f} dB", f"fit {numbers['fit']:.0%}"]
        if len(self._targets) > 1:
            parts.append(f"{len(self._targets)} targets")
        elif not self._is_compass and not self._is_finder:
            parts.append(self._beam_text)
        return "   ".join(parts)

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.Antialiasing)
        painter.fillRect(self.rect(), QColor("white"))
        painter.setPen(_LOCKED if self._locked and self._stale_s is None else _SEARCHING)
        painter.drawText(QRectF(0, 4, self._width, 24), Qt.AlignmentFlag.AlignCenter, self.status())
        painter.setPen(_SEARCHING)
        painter.drawText(QRectF(8, 26, self._width - 16, 36), _WRAPPED, self.warning)
        top, is_line = 92 if self.warning else 58, self._array.places is None and not self._is_round
        top += 14 * ("heading_deg" in self._numbers)  # for the letter of north
        if self._numbers.get("elevation_std_deg"):
            self._draw_elevation(painter, top)
        if not is_line:
            self._draw_places(painter, top)
        room = self._height - top - (30 if self._is_round else 50)
        radius = min(self._width / 2 - (50 if is_line else 90), room / 2 if self._is_round else room)
        painter.translate(self._width / 2, top + (room / 2 if self._is_round else room))
        self._draw_grid(painter, radius)
        if is_line:
            self._draw_elements(painter, radius)
        if self._radii is not None:
            self._draw_beam(painter, radius, self._radii)
        if "heading_deg" in self._numbers:
            self._label(painter, self._point(radius + 34, 0), "N")
            painter.setPen(QPen(_TEXT, 4))
            painter.drawLine(*(self._point(share * radius, -self._heading_deg) for share in (0.93, 1.0)))
        if self._stale_s is not None and not self._held:
            painter.resetTransform()
            painter.fillRect(QRectF(0, 28, self._width, self._height), _VEIL)
        painter.end()

    def _point(self, radius: float, angle_deg: float) -> QPointF:
        angle = math.radians(angle_deg + 90 * self._is_compass)
        return QPointF(radius * math.cos(angle), -radius * math.sin(angle))

    @staticmethod
    def _label(painter: QPainter, centre: QPointF, text: str) -> None:
        painter.setPen(_TEXT)
        painter.drawText(QRectF(centre.x() - 60, centre.y() - 10, 120, 20), Qt.AlignmentFlag.AlignCenter, text)

    def _draw_grid(self, painter: QPainter, radius: float) -> None:
        for level_db in (0, -round(self._range_db / 3), -round(2 * self._range_db / 3)):
            ring = radius * (1 + level_db / self._range_db)
            painter.setPen(_GRID)
            painter.drawArc(QRectF(-ring, -ring, 2 * ring, 2 * ring), 0, (360 if self._is_round else 180) * 16)
            self._label(painter, QPointF(-ring + 28, -10), f"{level_db} dB")
        for angle_deg in range(0, 360 if self._is_round else 181, 30):
            painter.setPen(_GRID)
            painter.drawLine(QPointF(), self._point(radius, angle_deg))
            shown_deg = -angle_deg % 360 if self._is_compass else angle_deg
            self._label(painter, self._point(radius + 18, angle_deg), f"{shown_deg}°")

    def _draw_elements(self, painter: QPainter, radius: float) -> None:
        pitch = min(2 * radius / self._mask.size, 36.0)
        left = -pitch * self._mask.size / 2
        for n, is_on in enumerate(self._mask):
            painter.fillRect(QRectF(left + (n + 0.1) * pitch, 10, 0.8 * pitch, 14), _BEAM if is_on else _GRID)
        self._label(painter, QPointF(left + pitch / 2, 36), "0")
        self._label(painter, QPointF(-left - pitch / 2, 36), str(self._mask.size - 1))

    def _draw_places(self, painter: QPainter, top: float) -> None:
        """A small map of the elements, from above or, if they stand upright, from behind. A few are numbered."""
        x, y, z = (self._array.positions - self._array.positions.mean(axis=0)).T
        points = x + 1j * y if np.ptp(z) < min(np.ptp(x), np.ptp(y)) else max(x, y, key=np.ptp) + 1j * z
        points *= (
            34
            / np.abs(points).max()
            * (1j * np.exp(-1j * np.radians(self._heading_deg)) if self._is_compass and not z.any() else 1)
        )
        for n, (point, is_on) in enumerate(zip(points, self._mask, strict=True)):
            centre = QPointF(52 + point.real, top + 30 - point.imag)
            painter.fillRect(QRectF(centre.x() - 2.5, centre.y() - 2.5, 5, 5), _BEAM if is_on else _GRID)
            if n == 0 or len(points) <= 8:
                self._label(painter, centre + QPointF(-10, 0), str(n))

    def _draw_elevation(self, painter: QPainter, top: float) -> None:
        (low, high), x = self._array.view.elevations_deg or (-90, 90), self._width - 24
        scale, found_deg = (self._height - top - 30) / (high - low), self._numbers["elevation_deg"]
        painter.fillRect(QRectF(x - 1, top, 2, scale * (high - low)), _GRID)
        for tick_deg in range(int(low), int(high) + 1, 30):
            self._label(painter, QPointF(x - 26, top + scale * (high - tick_deg)), f"{tick_deg}°")
        self._label(painter, QPointF(x - 16, self._height - 12), "elevation")
        for colour, half in ((_faint(_ESTIMATE), 2 * scale * self._numbers["elevation_std_deg"]), (_ESTIMATE, 1.5)):
            painter.fillRect(QRectF(x - 8, top + scale * (high - found_deg) - half, 16, 2 * half), colour)

    def _draw_beam(self, painter: QPainter, radius: float, radii: np.ndarray) -> None:
        aoa_deg, std_deg, turn_deg = self._numbers["aoa_deg"], self._numbers["aoa_std_deg"], self._heading_deg
        aoa_deg, std_deg = ((-self._held[0]) % 360, self._held[1]) if self._held else (aoa_deg - turn_deg, std_deg)
        half_deg = min(2 * std_deg, 180)
        ends_deg = np.clip([aoa_deg - half_deg, aoa_deg + half_deg], *((-720, 720) if self._is_round else (0, 180)))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(_faint(_ESTIMATE))
        painter.drawPolygon(
            QPolygonF([QPointF(), *(self._point(radius, end) for end in np.linspace(ends_deg[0], ends_deg[1], 60))])
        )
        painter.setPen(QPen(_BEAM, 1))
        painter.setBrush(_faint(_BEAM))
        outline = list(map(self._point, (radius * radii).tolist(), (self._angles_deg - turn_deg).tolist()))
        painter.drawPolygon(QPolygonF(outline if np.ptp(self._angles_deg) == 360 else [QPointF(), *outline]))
        for name, angle_deg, is_locked in self._targets + self._paths:
            painter.setPen(QPen(_TEXT, 1.5, Qt.PenStyle.DashLine if is_locked else Qt.PenStyle.DotLine))
            painter.drawLine(QPointF(), self._point(radius, angle_deg - turn_deg))
            self._label(painter, self._point(0.88 * radius, angle_deg - turn_deg + 5), name)
        painter.setPen(QPen(_ESTIMATE, 2))
        painter.drawLine(QPointF(), self._point(radius, aoa_deg))
