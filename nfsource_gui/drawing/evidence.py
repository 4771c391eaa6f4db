"""The measured map of each line that a decision rests on, over the layout."""

from dataclasses import replace

from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.printing import CURVE, Printer
from nfsource_gui.drawing.theme import SELECTED
from nfsource_gui.emc.map_ranking import as_drawn
from nfsource_gui.reports.chamber import line_text, over_or_under
from nfsource_gui.reports.decision import Decision
from nfsource_gui.reports.pages.markup import Figure
from nfsource_gui.reports.pictures import FieldView, Picture, field_picture, spanning
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.source_pictures import SourceView, source_places
from nfsource_gui.reports.verdicts import EmcCase, Verdict

# Of each map, where the first page has one row of them and where it has two.
_LARGE = (470, 400)
_SMALL = (470, 270)
_MOST_MAPS = 24


def _picture(verdict: Verdict) -> Picture:
    """Its colours span the levels that the scan has."""
    result = verdict.result
    scan = result.scan if result else verdict.scan
    assert scan is not None
    raster = ScanRaster(scan)
    view = FieldView(layer=raster.layer_nearest(result.source_height) if result else 0)
    trusted = result.explained if result and verdict.is_reliable else None
    picture = field_picture("", scan, raster, scan.values, view, trusted)
    title = line_text(verdict.frequency)
    if verdict.is_over and not verdict.is_of_other_unit:
        title += f", {over_or_under(verdict.margin)}"
    if verdict.suspect and not verdict.is_unexplained:
        title += f": {verdict.suspect}"
    return replace(spanning(picture, picture), title=title)


def _map(printer: Printer, case: EmcCase, verdict: Verdict, size: tuple[int, int]) -> Figure:
    picture = _picture(verdict)
    layout = case.notes.layout
    plot = MapPlot(f"Measured at {line_text(verdict.frequency)}")
    plot.set_underlay(case.notes.underlay)
    plot.set_board(layout and as_drawn(layout, verdict.result))

    def draw() -> None:
        plot.show_picture(picture)
        if verdict.is_unexplained or verdict.naming is None:
            return
        if layout and verdict.naming.title:
            plot.light([verdict.naming])
        elif verdict.result and verdict.row is not None and picture.axis_units[0] == "mm":
            place = source_places(verdict.result, SourceView())[[verdict.row]]
            plot.set_marks("suspect", place, "o", SELECTED, 22)

    return printer.figure(plot, size if picture.line_axis is None else CURVE, draw)


def evidence_maps(printer: Printer, decision: Decision) -> list[Figure]:
    """Of the leading lines; of all, where the maps are all that the report has."""
    verdicts = decision.leading
    if not (decision.case.results or decision.case.notes.chamber):
        verdicts = decision.verdicts
    scanned = [own for own in verdicts if own.scan]
    size = _SMALL if len(scanned) > 2 else _LARGE
    return [_map(printer, decision.case, own, size) for own in scanned[:_MOST_MAPS]]
