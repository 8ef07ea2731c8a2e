"""The plot's colours and fonts, taken from the widget's palette."""

from functools import lru_cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPalette, QPen
from PySide6.QtWidgets import QWidget

from engine._figures.description import Dash
from engine._figures.palette import INK, MUTED

_DASHES = {"dashed": [4.0, 2.5], "dotted": [1.0, 1.8]}


class Theme:
    def __init__(self, widget: QWidget) -> None:
        palette = widget.palette()
        self.paper = palette.color(QPalette.ColorGroup.Active, QPalette.ColorRole.Base)
        self.ink = palette.color(QPalette.ColorGroup.Active, QPalette.ColorRole.Text)
        self.dark = self.paper.lightness() < self.ink.lightness()
        self.muted = _mixed(self.paper, self.ink, 0.62)
        self.frame = _mixed(self.paper, self.ink, 0.35)
        self.grid = _mixed(self.paper, self.ink, 0.08)
        self.font = widget.font()
        self.small = _resized(self.font, 0.92)
        self.tiny = _resized(self.font, 0.82)
        self.metrics = QFontMetricsF(self.small)
        self.line = self.metrics.height()
        self.em = self.metrics.horizontalAdvance("0") / 0.6
        # Shared between callers, who must copy one to change it.
        self.colour, self.pen = lru_cache(256)(self._colour), lru_cache(256)(self._pen)

    def _colour(self, name: str, opacity: float = 1.0) -> QColor:
        colour = QColor({INK: self.ink, MUTED: self.muted}.get(name, name))
        if self.dark and name not in (INK, MUTED) and colour.lightnessF() < 0.45:
            colour = _mixed(colour, QColor("white"), 0.18)
        colour.setAlphaF(opacity)
        return colour

    def _pen(self, name: str, width: float, dash: Dash = "solid", opacity: float = 1.0) -> QPen:
        pen = QPen(self.colour(name, opacity), width)
        if dash in _DASHES:
            pen.setCapStyle(Qt.PenCapStyle.FlatCap)
            pen.setDashPattern(_DASHES[dash])
        return pen


def _mixed(first: QColor, second: QColor, share: float) -> QColor:
    return QColor.fromRgbF(
        first.redF() + (second.redF() - first.redF()) * share,
        first.greenF() + (second.greenF() - first.greenF()) * share,
        first.blueF() + (second.blueF() - first.blueF()) * share,
    )


def _resized(font: QFont, factor: float) -> QFont:
    resized = QFont(font)
    if font.pointSizeF() > 0:
        resized.setPointSizeF(font.pointSizeF() * factor)
    else:
        resized.setPixelSize(round(font.pixelSize() * factor))
    return resized
