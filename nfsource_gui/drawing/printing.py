"""The PDF and HTML reports, drawn with the window's own plots. No display is needed."""

import base64
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument
from PySide6.QtWidgets import QApplication

from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.analysis.derived.outliers import decisions
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.drawing.charts import draw_histogram, draw_pattern
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.overlays import draw_decisions, draw_sources
from nfsource_gui.drawing.plot import Plot, encoded, memory_file
from nfsource_gui.drawing.theme import palette_for
from nfsource_gui.formats.files.atomic import write_file, write_text
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.page import Figure, report_page, report_title
from nfsource_gui.reports.pictures import FieldView, field_picture
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.source_pictures import UNROLLED, SourceView, source_modes
from nfsource_gui.version import VERSION

_DOTS_PER_INCH = 96
_FOOT = 24
_MAP, _CURVE, _CHART = (470, 400), (940, 220), (470, 250)
_application: QApplication | None = None

Drawn = tuple[str, QImage, bool]


def _ensure_application() -> None:
    global _application
    if QApplication.instance() is None:
        # Elsewhere the system's own platform needs no display, and only it finds the fonts.
        on_linux = sys.platform.startswith("linux") and "QT_QPA_PLATFORM" not in os.environ
        _application = QApplication(["nfsource", *["-platform", "offscreen"] * on_linux])


def _drawn(plot: Plot, size: tuple[int, int], draw: Callable[[], object]) -> Drawn:
    plot.setPalette(palette_for("Light"))
    plot.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    plot.setFixedSize(*size)
    plot.show()
    draw()
    # Layouts settle only over a first painting.
    plot.image(1)
    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    if isinstance(plot, MapPlot):
        plot.fit()
    drawn = plot.accessibleName(), plot.image(), size == _CURVE
    plot.close()
    plot.deleteLater()
    QApplication.sendPostedEvents(plot, QEvent.Type.DeferredDelete)
    return drawn


def _source_views(result: Result) -> list[SourceView]:
    """The first is the answer; a shape needs more to be seen whole."""
    views = [SourceView()]
    if result.is_solid:
        views += [SourceView(side="From −z"), SourceView(mode="Phase"), SourceView(side="From +y")]
    elif result.source_map.grid is None:
        views += [SourceView(mode=mode, side=UNROLLED) for mode in ("Amplitude", "Phase")]
    return views + [SourceView(mode="Uncertainty")] * ("Uncertainty" in source_modes(result))


def _figures(result: Result, notes: Notes) -> Iterator[Drawn]:
    """The measured field and the sources, then the checks."""
    scan, raster = result.scan, ScanRaster(result.scan)
    is_line = raster.layout.is_line
    view = FieldView(layer=int(np.abs(raster.heights - result.source_height).argmin()))

    def field(name: str) -> Drawn:
        values = {"Measured": scan.values, "Modelled": result.fitted, "Residual": result.residual}
        plot = MapPlot(f"{name} field")

        def draw() -> None:
            plot.show_picture(
                field_picture(
                    name, scan, raster, values[name], view, result.used, name == "Residual"
                )
            )
            if name == "Measured":
                draw_decisions(plot, scan, raster, decisions(scan, result.edits, result), view)

        return _drawn(plot, _CURVE if is_line else _MAP, draw)

    yield field("Measured")
    for own in _source_views(result):
        plot = MapPlot(f"Sources {own.mode} {own.side}".strip())
        plot.set_underlay(notes.underlay)
        plot.set_board(notes.layout)
        size = _CURVE if result.layout.is_line or own.side == UNROLLED else _MAP
        yield _drawn(plot, size, partial(draw_sources, plot, result, own, notes))
    yield from map(field, ("Modelled", "Residual"))
    histogram = Plot("Histogram of residuals")
    yield _drawn(histogram, _CHART, lambda: draw_histogram(histogram, result))
    if scan.has_phase and result.sources:
        chart, pattern = Plot("Far field"), far_field(result, 1.0, 90.0)
        yield _drawn(chart, _CHART, lambda: draw_pattern(chart, pattern, result.calibrated))


def _pdf(document: QTextDocument, title: str) -> bytes:
    writer = QPdfWriter(buffer := memory_file())
    writer.setResolution(_DOTS_PER_INCH)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(15, 14, 15, 10), QPageLayout.Unit.Millimeter)
    writer.setTitle(title)
    writer.setCreator(f"NF Source {VERSION}")
    width, height = writer.width(), writer.height() - _FOOT
    document.documentLayout().setPaintDevice(writer)
    document.setDocumentMargin(0)
    document.setPageSize(QSizeF(width, height))
    painter = QPainter(writer)
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    font = painter.font()
    font.setPointSizeF(7.5)
    for page in range(count := document.pageCount()):
        if page:
            writer.newPage()
        painter.save()
        painter.translate(0, -page * height)
        document.drawContents(painter, QRectF(0, page * height, width, height))
        painter.restore()
        painter.setFont(font)
        painter.setPen("#59626e")
        foot, align = QRectF(0, height, width, _FOOT), Qt.AlignmentFlag
        short = painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, width - 120)
        painter.drawText(foot, align.AlignBottom, short)
        painter.drawText(foot, align.AlignBottom | align.AlignRight, f"Page {page + 1} of {count}")
    painter.end()
    return bytes(buffer.data().data())


def write_printed(path: Path, result: Result, notes: Notes) -> None:
    """PDF or HTML, by the extension."""
    _ensure_application()
    is_pdf, document, figures = path.suffix.lower() == ".pdf", QTextDocument(), []
    for index, (name, image, wide) in enumerate(_figures(result, notes)):
        if is_pdf:
            address = f"figure:{index}"
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(address), image)
        else:
            address = "data:image/png;base64," + base64.b64encode(encoded(image, "png")).decode()
        figures.append(Figure(name, address, wide))
    page = report_page(result, notes, figures[:2], figures[2:], is_pdf)
    if is_pdf:
        document.setHtml(page)
        write_file(path, [_pdf(document, report_title(result, notes))])
    else:
        write_text(path, page)
