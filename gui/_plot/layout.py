"""Where the panels go, and the titles, labels and colour scales around them."""

import math
from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter

from engine._figures.description import Axis, Figure, Image, Panel
from engine._figures.legend import colour_scale, scale_ends
from engine._figures.ranges import Ends, grid_shape, labels_x, row_heights
from engine._figures.ticks import axis_ticks
from gui._plot.marks import scale_picture
from gui._plot.theme import Theme

_EDGE = 6
_GAP = 12
_SCALE_WIDTH = 12


@dataclass(frozen=True)
class Caption:
    text: str
    area: QRectF
    role: Literal["heading", "label", "upright", "credit"]


@dataclass(frozen=True)
class Arrangement:
    areas: list[QRectF]
    captions: list[Caption]
    scales: list[tuple[QRectF, Image]]
    tick_widths: list[float]  # For each column.


def arrange(
    figure: Figure, y_ranges: list[Ends], size: QSizeF, theme: Theme, least_tick_widths: list[float]
) -> Arrangement:
    """`least_tick_widths` keeps the panels still while their labels grow and shrink under a slider."""
    line, columns = math.ceil(theme.line), grid_shape(figure)[1]
    captions, top, bottom = [], float(_EDGE), size.height() - 2
    if figure.credit:
        bottom -= line
        captions.append(Caption(figure.credit, QRectF(10, bottom, size.width() - 20, line), "credit"))
    rows = _rows(figure, top, bottom, line)
    panels = list(figure.panels)
    heights = [rows[index // columns][1] for index in range(len(panels))]
    widths = [_tick_width(p.y, y, h, theme) for p, y, h in zip(panels, y_ranges, heights, strict=True)]
    tick_widths = [
        min(max(widths[column::columns], default=0), size.width() / columns / 2) for column in range(columns)
    ]
    if len(least_tick_widths) == columns:
        tick_widths = list(map(max, tick_widths, least_tick_widths))
    label_widths = [
        _label_width(panel.y, height, theme) for panel, height in zip(panels, heights, strict=True)
    ]
    lefts = [_EDGE + max(label_widths[c::columns], default=0) + tick_widths[c] for c in range(columns)]
    rights = [max((_right_margin(p, theme) for p in panels[c::columns]), default=0) for c in range(columns)]
    width = max((size.width() - sum(lefts) - sum(rights)) // columns, 10)
    areas, scales = [], []
    for index, panel in enumerate(panels):
        column, (y, height) = index % columns, rows[index // columns]
        x = round(sum(lefts[: column + 1]) + sum(rights[:column]) + column * width)
        areas.append(area := QRectF(x, y, width, height))
        ticks = tick_widths[column] if figure.share_x or columns == 1 else widths[index]
        captions += _panel_captions(panel, area, ticks, label_widths[index], labels_x(figure, index), line)
        if image := colour_scale(panel):
            scales.append((QRectF(area.right() + _GAP, y, _SCALE_WIDTH, height), image))
            numbers = _tick_width(Axis(), scale_ends(image), height, theme)
            beside = QRectF(area.right() + _GAP + _SCALE_WIDTH + numbers - 2, y, line, height)
            captions.append(Caption(image.label, beside, "upright"))
    return Arrangement(areas, captions, scales, tick_widths)


def _rows(figure: Figure, top: float, bottom: float, line: int) -> list[tuple[int, int]]:
    """The top and height of each row's panels."""
    shares, columns = row_heights(figure), grid_shape(figure)[1]
    above, below = [0.0] * len(shares), [float(_EDGE)] * len(shares)
    for index, panel in enumerate(figure.panels):
        row = index // columns
        above[row] = max(above[row], line + 8 if panel.title else _EDGE)
        if panel.x.visible and labels_x(figure, index):
            below[row] = max(below[row], line + 9 + (line + 2 if panel.x.label else 0))
    free, rows = bottom - top - sum(above) - sum(below), []
    for share, over, under in zip(shares, above, below, strict=True):
        height = max(int(free * share / sum(shares)), 10)
        rows.append((round(top + over), height))
        top += over + height + under
    return rows


def _tick_width(axis: Axis, ends: Ends, height: float, theme: Theme) -> float:
    if not axis.visible:
        return 0
    labels = axis_ticks(axis, ends, height / theme.em, horizontal=False).labels
    return math.ceil(max(map(theme.metrics.horizontalAdvance, [*labels, "000"]))) + 12


def _label_width(axis: Axis, height: float, theme: Theme) -> float:
    if not (axis.visible and axis.label):
        return 0
    return math.ceil(theme.line) * (1 if theme.metrics.horizontalAdvance(axis.label) <= height + _GAP else 2)


def _right_margin(panel: Panel, theme: Theme) -> float:
    if colour_scale(panel):
        return round(_GAP + _SCALE_WIDTH + 4.6 * theme.em + theme.line + _EDGE)
    return round(1.6 * theme.em) if panel.x.visible else _EDGE


def _panel_captions(
    panel: Panel, area: QRectF, tick_width: float, label_width: float, writes_x: bool, line: int
) -> list[Caption]:
    captions = [
        Caption(panel.title, QRectF(area.left(), area.top() - line - 7, area.width(), line), "heading")
    ]
    if writes_x and panel.x.visible:
        below = QRectF(area.left(), area.bottom() + line + 8, area.width(), line)
        captions.append(Caption(panel.x.label, below, "label"))
    if label_width:
        beside = QRectF(
            area.left() - tick_width - label_width, area.top() - _GAP / 2, label_width, area.height() + _GAP
        )
        captions.append(Caption(panel.y.label, beside, "upright"))
    return [caption for caption in captions if caption.text]


def paint_surroundings(painter: QPainter, arrangement: Arrangement, theme: Theme) -> None:
    for caption in arrangement.captions:
        painter.save()
        _paint_caption(painter, caption, theme)
        painter.restore()
    for area, image in arrangement.scales:
        painter.drawImage(area, scale_picture(image, theme))
        low, high = scale_ends(image)
        ticks = axis_ticks(Axis(), (low, high), area.height() / theme.em, horizontal=False)
        painter.setFont(theme.small)
        painter.setPen(theme.muted)
        for position, label in zip(ticks.positions, ticks.labels, strict=True):
            y = area.bottom() - (position - low) / (high - low) * area.height()
            painter.drawLine(QPointF(area.right(), y), QPointF(area.right() + 2, y))
            painter.drawText(QPointF(area.right() + 5, y + theme.metrics.capHeight() / 2), label)


def _paint_caption(painter: QPainter, caption: Caption, theme: Theme) -> None:
    area, role = caption.area, caption.role
    font = {"heading": theme.font, "credit": theme.tiny}.get(role, theme.small)
    painter.setFont(font)
    painter.setPen(theme.muted if role == "credit" else theme.ink)
    flags = Qt.AlignmentFlag.AlignCenter if role in ("label", "upright") else Qt.AlignmentFlag.AlignVCenter
    if role == "upright":
        painter.translate(area.bottomLeft())
        painter.rotate(-90)
        area = QRectF(0, 0, area.height(), area.width())
    lines = [" ".join(caption.text.split())]
    if area.height() >= 2 * theme.line and " " in lines[0]:
        spaces = [index for index, letter in enumerate(lines[0]) if letter == " "]
        middle = min(spaces, key=lambda index: abs(2 * index - len(lines[0])))
        lines = [lines[0][:middle], lines[0][middle + 1 :]]
    metrics = QFontMetricsF(font)
    text = "\n".join(metrics.elidedText(line, Qt.TextElideMode.ElideRight, area.width()) for line in lines)
    painter.drawText(area, int(flags) | int(Qt.TextFlag.TextDontClip), text)
