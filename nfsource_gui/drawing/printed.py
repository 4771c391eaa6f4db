"""The pictures of each printed report, drawn with the window's own plots."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from nfsource_gui.analysis.derived.comparison import paired_results, setup_differences
from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.analysis.derived.outliers import decisions
from nfsource_gui.analysis.derived.predictions import PlaneCheck
from nfsource_gui.analysis.derived.sweeps import follow_sources
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.drawing import charts
from nfsource_gui.drawing.elements import with_element_figures
from nfsource_gui.drawing.evidence import evidence_maps
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.overlays import draw_decisions, mark_sources
from nfsource_gui.drawing.pattern import draw_cuts, draw_uv_map, uv_pictures
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.drawing.printing import CURVE, MAP, Printer
from nfsource_gui.drawing.solid_view import SolidPlot
from nfsource_gui.emc.map_ranking import as_drawn
from nfsource_gui.emc.one_fit import OneFit
from nfsource_gui.emc.site import site_readings
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.beam import is_antenna, required_beam
from nfsource_gui.reports.comparison import can_be_pictured, checked_pictures, compared_pictures
from nfsource_gui.reports.decision import decision_of, needs_decision
from nfsource_gui.reports.elements import is_array
from nfsource_gui.reports.pages.comparison import comparison_page
from nfsource_gui.reports.pages.decision import unsolved_page, with_decision
from nfsource_gui.reports.pages.markup import Figure, Page
from nfsource_gui.reports.pages.one_scan import result_page
from nfsource_gui.reports.pages.second_plane import check_page
from nfsource_gui.reports.pages.sweep import sweep_page
from nfsource_gui.reports.pictures import FieldView, Picture, field_picture
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.solid_scene import OPPOSITE
from nfsource_gui.reports.source_pictures import UNROLLED, SourceView, source_modes
from nfsource_gui.reports.sweep_answer import leading_result
from nfsource_gui.reports.unrolled import polarisations_by_strength
from nfsource_gui.reports.verdicts import EmcCase
from nfsource_gui.scan.units import format_frequency


def _source_views(result: Result, notes: Notes) -> list[SourceView]:
    """The first is the answer; a shape needs more to be seen whole."""
    views = [SourceView(suspects=rank_suspects([result], notes.layout).from_map)]
    if result.is_solid:
        views += [SourceView(side=OPPOSITE), SourceView(mode="Phase"), SourceView(side="From +y")]
    elif result.source_map.grid is None:
        views += [SourceView(mode=mode, side=UNROLLED) for mode in ("Amplitude", "Phase")]
    return views + [SourceView(mode="Uncertainty")] * ("Uncertainty" in source_modes(result))


def _over_device(name: str, notes: Notes, result: Result) -> SolidPlot:
    plot = SolidPlot(name)
    plot.set_underlay(notes.underlay)
    plot.set_board(notes.layout and as_drawn(notes.layout, result))
    return plot


def _size_of(picture: Picture) -> tuple[int, int]:
    return MAP if picture.line_axis is None else CURVE


def _sources(
    printer: Printer, result: Result, notes: Notes, view: SourceView, title: str = ""
) -> Figure:
    plot = _over_device(f"Sources {view.mode} {view.side}".strip(), notes, result)

    def draw() -> None:
        plot.show_sources(result, view, notes)
        if title and plot.picture:
            plot.set_title(plot.picture.title.replace("Sources", title))

    return printer.figure(
        plot, CURVE if result.layout.is_line or view.side == UNROLLED else MAP, draw
    )


def _field(printer: Printer, result: Result, name: str, polarisation: int = 0) -> Figure:
    scan, raster, plot = result.scan, ScanRaster(result.scan), MapPlot(f"{name} field")
    nearest = raster.layer_nearest(result.source_height)
    layers = polarisations_by_strength(scan, raster.layer, raster.heights, nearest)
    view = FieldView(layer=layers[min(polarisation, len(layers) - 1)])
    values = {"Measured": scan.values, "Modelled": result.fitted, "Residual": result.residual}
    picture = field_picture(
        name, scan, raster, values[name], view, result.explained, name == "Residual"
    )

    def draw() -> None:
        plot.show_picture(picture)
        if name != "Modelled":
            draw_decisions(plot, scan, raster, decisions(scan, result.edits, result), view)

    return printer.figure(plot, _size_of(picture), draw)


def _write(printer: Printer, case: EmcCase, page: Page) -> None:
    if needs_decision(case):
        decision = decision_of(case)
        page = with_decision(page, decision, evidence_maps(printer, decision))
    printer.write(page)


def print_unsolved(path: Path, case: EmcCase) -> None:
    printer = Printer(path)
    figures = []
    if len(case.sweep.scans) > 1:
        plot = Plot("Spectrum")
        figures.append(printer.figure(plot, CURVE, partial(charts.draw_spectrum, plot, case.sweep)))
    _write(printer, case, unsolved_page(case, figures))


def print_result(path: Path, case: EmcCase, outlier_rows: bool) -> None:
    notes = case.notes
    result = notes.radiating(case.results[0])
    printer, histogram = Printer(path), Plot("Histogram of residuals")
    answer, *views = (
        _sources(printer, result, notes, view) for view in _source_views(result, notes)
    )
    measured, modelled, residual = (
        _field(printer, result, name) for name in ("Measured", "Modelled", "Residual")
    )
    size = CURVE if residual.wide else MAP
    of_outliers = [
        residual,
        printer.figure(histogram, size, partial(charts.draw_histogram, histogram, result)),
    ]
    first, further = [answer, measured], [modelled, *views]
    if result.scan.directions is not None and len(ScanRaster(result.scan).heights) > 1:
        further.insert(0, _field(printer, result, "Measured", 1))
    if is_antenna(result):
        beam, chart = required_beam(result), Plot("Cuts of the pattern")
        first[1] = printer.figure(chart, MAP, partial(draw_cuts, chart, [*map(beam.cut, (0, 90))]))
        further.insert(0, measured)
        for picture in uv_pictures(beam):
            plot = MapPlot(picture.title)
            further.append(printer.figure(plot, MAP, partial(draw_uv_map, plot, picture)))
    elif result.scan.has_phase and result.sources_on:
        chart = Plot("Far field")
        draw = partial(charts.draw_pattern, chart, far_field(result, 1, 90), result.calibrated)
        further.append(printer.figure(chart, size, draw))
    if is_array(result):
        first, further = with_element_figures(printer, result, first, further)
    _write(printer, case, result_page(result, notes, first, of_outliers, further, outlier_rows))


def print_sweep(path: Path, case: EmcCase) -> None:
    notes = case.notes
    results = [notes.radiating(result) for result in case.results]
    sweep = case.sweep if case.is_whole_sweep else None
    printer = Printer(path)
    tracks = follow_sources(results)
    ranking = rank_suspects(results, notes.layout, sweep)
    worst = leading_result(ranking.voters or results, notes)
    figures = []
    if not ranking.is_from_map:
        title = format_frequency(worst.scan.frequency)
        figures.append(_sources(printer, worst, notes, SourceView(), title))
    if notes.limit and (readings := site_readings(results, notes.limit)):
        plot = Plot("Margins")
        draw = partial(charts.draw_margins, plot, readings, notes.limit)
        figures.append(printer.figure(plot, MAP, draw))
    if tracks and not ranking.is_from_map:
        plot = Plot("Places over frequency")
        size = MAP if len(figures) == 1 else CURVE
        figures.append(printer.figure(plot, size, partial(charts.draw_tracks, plot, tracks, notes)))
    if sweep:
        plot = Plot("Spectrum")
        figures.append(printer.figure(plot, CURVE, partial(charts.draw_spectrum, plot, sweep)))
    _write(printer, case, sweep_page(results, tracks, ranking, notes, sweep, figures))


def _marked(printer: Printer, picture: Picture, result: Result, notes: Notes) -> Figure:
    plot = _over_device(picture.title, notes, result)

    def draw() -> None:
        plot.show_picture(picture)
        mark_sources(plot, result, SourceView(), notes)

    return printer.figure(plot, _size_of(picture), draw)


def print_comparison(
    path: Path, before: Sequence[Result], after: Sequence[Result], notes: Notes, one_fit: OneFit
) -> None:
    printer, pairs, figures = Printer(path), paired_results(before, after), []
    if pairs:
        first = leading_result(list(pairs), notes)
        pair = one_fit.get(first.scan.frequency, (first, pairs[first]))
        at = format_frequency(first.scan.frequency)
        if can_be_pictured(*pair):
            # Two scans differ most plainly in their fields, two set-ups only in their sources.
            pictures = compared_pictures(*pair, of_field=not setup_differences(*pair))
            figures = [
                _marked(printer, replace(picture, title=f"{picture.title}, {at}"), result, notes)
                for picture, result in zip(pictures, pair, strict=False)
            ]
    printer.write(comparison_page((before, after), list(pairs.items()), notes, figures, one_fit))


def print_check(path: Path, result: Result, check: PlaneCheck, notes: Notes) -> None:
    printer, figures = Printer(path), []
    for picture in checked_pictures(check):
        plot = MapPlot(picture.title)
        figures.append(printer.figure(plot, _size_of(picture), partial(plot.show_picture, picture)))
    figures.append(_sources(printer, result, notes, SourceView()))
    printer.write(check_page(result, check, notes, figures))
