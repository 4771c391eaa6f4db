"""The base of every plot: themed, titled, and exportable."""

import html
import math
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QImageWriter, QPainter
from PySide6.QtWidgets import QVBoxLayout, QWidget

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.atomic import write_file
from nfsource_gui.reports.wording import as_markup

CURVE_COLOURS = ("#2b83e0", "#f08c00", "#2fa84f", "#c64fd1", "#d9434e", "#9c7a4d")
# The legend's most entries in a row, and a row's height in pixels.
_COLUMNS, _LINE = 8, 20


def memory_file() -> QBuffer:
    """Qt's writers report no failed write, so they only ever write to memory."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    return buffer


def encoded(image: QImage, form: str) -> bytes:
    buffer = memory_file()
    writer = QImageWriter(buffer, form.encode())
    writer.setQuality(90 if form == "jpeg" else -1)
    writer.write(image)
    return bytes(buffer.data().data())


class Plot(QWidget):
    def __init__(self, name: str, box: Any = None) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.canvas: Any = pg.GraphicsLayoutWidget()
        self.canvas.ci.setContentsMargins(4, 2, 6, 2)
        self.canvas.ci.setSpacing(4)
        self.item: Any = self.canvas.addPlot(enableMenu=False, viewBox=box)
        self._axes: list[Any] = [self.item.getAxis(side) for side in ("left", "bottom")]
        for axis in self._axes:
            axis.enableAutoSIPrefix(False)
        self._title = ""
        self._curves: list[Any] = []
        self._shades: list[Any] = []
        self._mark: Any = None
        self._mark_text: Any = None
        self._legend_layout: object = None
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.canvas)
        self.setMinimumSize(160, 110)
        self._add_legend()
        self._apply_palette()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._apply_palette()
        super().changeEvent(event)

    def _apply_palette(self) -> None:
        text = self.palette().text().color()
        self.canvas.setBackground(self.palette().base().color())
        for axis in self._axes:
            axis.setPen(text)
            axis.setTextPen(text)
        if self.item.legend:
            self.item.legend.setLabelTextColor(text)
            for _, label in self.item.legend.items:
                label.setText(label.text, color=text)
        self.set_title(self._title)

    def set_title(self, title: str) -> None:
        self._title, self._legend_layout = title, None
        self.item.setTitle(
            as_markup(title) or None,
            color=self.palette().text().color(),
            size="10pt",
            justify="left",
        )
        # A long title must not push the plot out of its widget.
        self.item.titleLabel.setMinimumWidth(0)
        self.item.titleLabel._sizeHint = {}

    def set_labels(self, bottom: str, left: str) -> None:
        self.item.setLabel("bottom", html.escape(bottom))
        self.item.setLabel("left", html.escape(left))

    def _add_legend(self) -> None:
        """One row in the title's line, where it covers no data."""
        legend = self.item.addLegend(
            labelTextColor=self.palette().text().color(), colCount=_COLUMNS
        )
        legend.layout.setContentsMargins(0, 0, 0, 0)
        legend.setParentItem(self.item)
        legend.setZValue(20)
        self.canvas.scene().sigPrepareForPaint.connect(self._place_legend)

    def _place_legend(self) -> None:
        """Where the title leaves no room, the legend takes rows of its own below it."""
        legend, label, width = self.item.legend, self.item.titleLabel, self.item.width()
        widths = [sample.width() + text.minimumWidth() + 6 for sample, text in legend.items]
        title = (label.item.boundingRect().width() + 2 * _LINE) * bool(self._title.strip())
        is_crowded = sum(widths) + title > self.item.getViewBox().width()
        if (layout := (is_crowded, widths, width, bool(title))) == self._legend_layout:
            return
        self._legend_layout, columns, top = layout, _COLUMNS, 0
        if is_crowded and widths:
            fits = sum(widths) <= width
            columns = _COLUMNS if fits else max(int(width // max(widths)), 1)
            top = _LINE * bool(title)
        rows = max(math.ceil(len(widths) / columns), 1)
        legend.setColumnCount(columns)
        legend.anchor((1, 0), (1, 0), offset=(0, top + 2))
        if label.isVisible():
            self.item.layout.setRowFixedHeight(0, top + _LINE * rows + 10)
            self.item.layout.setAlignment(label, Qt.AlignmentFlag.AlignTop)

    def set_curves(self, curves: Sequence[tuple[str, Reals, Reals]], dots: bool = False) -> None:
        """Replace the named curves; names appear in the legend."""
        for curve in self._curves:
            self.item.removeItem(curve)
        self._curves = [
            self.item.plot(
                x,
                y,
                name=html.escape(name) or None,
                pen=pg.mkPen(colour, width=2),
                antialias=len(x) < 2000,
                connect="finite",
                symbol="o" if dots else None,
                symbolSize=5,
                symbolPen=None,
                symbolBrush=colour,
            )
            for (name, x, y), colour in zip(curves, cycle(CURVE_COLOURS))
        ]

    def add_curve(self, name: str, x: Reals, y: Reals, colour: str, style: Qt.PenStyle) -> None:
        """A thinner curve, which stays until the next `set_curves`."""
        pen = pg.mkPen(colour, width=1.3, style=style)
        self._curves.append(
            self.item.plot(
                x, y, name=html.escape(name) or None, pen=pen, antialias=True, connect="finite"
            )
        )

    def add_band(self, x: Reals, low: Reals, high: Reals, colour: str) -> None:
        """It stays until the next `set_curves`."""
        band = pg.FillBetweenItem(
            pg.PlotCurveItem(x, low), pg.PlotCurveItem(x, high), colour + "40"
        )
        self.item.addItem(band, ignoreBounds=True)
        self._curves.append(band)

    def add_intervals(self, x: Reals, y: Reals, low: Reals, high: Reals) -> None:
        """They stay until the next `set_curves`."""
        colour = CURVE_COLOURS[0]
        for item in (
            pg.ErrorBarItem(x=x, y=y, top=high - y, bottom=y - low, pen=colour),
            pg.ScatterPlotItem(x, y, size=7, pen=None, brush=colour),
        ):
            self.item.addItem(item)
            self._curves.append(item)

    def shade_beyond(self, inner: float | None, outer: float) -> None:
        """Grey out |x| from `inner` to `outer`; nothing if `inner` is None."""
        for shade in self._shades:
            self.item.removeItem(shade)
        self._shades = [
            pg.LinearRegionItem(span, brush="#80808040", pen=pg.mkPen(None), movable=False)
            for span in (() if inner is None else ((-outer, -inner), (inner, outer)))
        ]
        for shade in self._shades:
            self.item.addItem(shade, ignoreBounds=True)

    def mark_x(self, x: float, text: str) -> None:
        if self._mark is None:
            pen = pg.mkPen(CURVE_COLOURS[4], width=1.5, style=Qt.PenStyle.DashLine)
            self._mark, self._mark_text = pg.InfiniteLine(pen=pen), pg.TextItem()
            self.item.addItem(self._mark, ignoreBounds=True)
            self._mark_text.textItem.document().setDocumentMargin(2)
            self._mark_text.setParentItem(self.item.getViewBox())
            self.canvas.scene().sigPrepareForPaint.connect(self._place_mark_text)
        self._mark.setValue(x)
        self._mark_text.setText(text, CURVE_COLOURS[4])

    def _place_mark_text(self) -> None:
        """Beside its line, and whole within the axes."""
        box, width = self.item.getViewBox(), self._mark_text.textItem.boundingRect().width()
        line = box.mapFromView(QPointF(self._mark.value(), 0)).x()
        left = line if line + width <= box.width() else max(min(line, box.width()) - width, 0)
        self._mark_text.setVisible(0 <= line <= box.width())
        self._mark_text.setPos(left, 0)

    def _paint(self, painter: QPainter) -> None:
        self.canvas.scene().prepareForPaint()
        self.canvas.render(painter, QRectF(self.canvas.rect()), self.canvas.rect())

    def image(self, scale: int = 2) -> QImage:
        image = QImage(self.canvas.size() * scale, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(scale)
        image.fill(self.palette().base().color())
        with QPainter(image) as painter:
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing
            )
            self._paint(painter)
        return image

    def export(self, path: Path) -> None:
        """Save as PNG or SVG, by the extension."""
        if path.suffix.lower() not in (".png", ".svg"):
            raise InputError(f"Cannot save a plot as '{path.name}'. End the name in .png or .svg.")
        is_drawing = path.suffix.lower() == ".svg"
        write_file(path, [self._svg() if is_drawing else encoded(self.image(), "png")])

    def _svg(self) -> bytes:
        # pyqtgraph's own SVG exporter does not work with this Qt.
        from PySide6.QtSvg import QSvgGenerator

        generator, buffer = QSvgGenerator(), memory_file()
        generator.setOutputDevice(buffer)
        generator.setSize(self.canvas.size())
        generator.setViewBox(self.canvas.rect())
        generator.setResolution(self.logicalDpiX())
        generator.setTitle(self._title)
        with QPainter(generator) as painter:
            painter.fillRect(self.canvas.rect(), self.palette().base())
            self._paint(painter)
        return bytes(buffer.data().data())


class ObjectivePlot(Plot):
    """The solver's objective against iteration."""

    def __init__(self) -> None:
        super().__init__("Convergence")
        self.set_labels("Iteration", "Objective (dB re first)")
        self.item.showGrid(y=True, alpha=0.15)
        self.curve = self.item.plot(
            pen=pg.mkPen(CURVE_COLOURS[0], width=2),
            symbolSize=5,
            symbolPen=None,
            symbolBrush=CURVE_COLOURS[0],
        )

    def show_objectives(self, objectives: Sequence[float]) -> None:
        values = np.maximum(np.asarray(objectives, float), 1e-30)
        levels = 10 * np.log10(values / values[:1])
        self.curve.setData(
            np.arange(1, len(values) + 1), levels, symbol="o" if len(values) < 60 else None
        )
