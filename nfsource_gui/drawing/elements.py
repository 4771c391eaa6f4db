"""An array's elements as tiles, and its pattern with and without the weights."""

from dataclasses import replace
from functools import partial

from nfsource_gui.analysis.derived.beam import beam_of
from nfsource_gui.analysis.elements.pitch import pitch_of
from nfsource_gui.analysis.elements.weights import why_no_weights, with_weights
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.drawing.printing import MAP, Printer
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.elements import element_pictures, faulty_rows
from nfsource_gui.reports.pages.markup import Figure
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.reports.source_marks import source_marks
from nfsource_gui.reports.source_pictures import SourceView, source_places

_RANGE_DB = 50.0
# A beam nearer to the normal than this has no plane of its own.
_AHEAD_DEG = 2.0


def draw_elements(plot: MapPlot, picture: Picture, result: Result) -> None:
    """One of `element_pictures`, with the faults named."""
    plot.clear_marks()
    plot.show_picture(picture)
    if not result.layout.is_line:
        marks = source_marks(result, SourceView(), Notes())
        faults = [replace(marks[row], size=0.0, arrows=()) for row in faulty_rows(result)]
        plot.sources.set_marks(faults, pitch_of(source_places(result, SourceView())))


def weighted_planes(result: Result) -> list[float]:
    """The φ of the cuts that pass through the beam; none where there is no such pattern."""
    beam = None if why_no_weights(result) else beam_of(with_weights(result))
    if beam is None or beam_of(result) is None:
        return []
    if beam.theta_deg and beam.phi_deg and beam.theta_deg.value > _AHEAD_DEG:
        return [float(round(beam.phi_deg.value))]
    return [0.0, 90.0]


def draw_weighted_cut(plot: Plot, result: Result, phi_deg: float) -> None:
    """Each curve is in dB from its own peak."""
    beams = {"as found": beam_of(result), "with weights": beam_of(with_weights(result))}
    cuts = {name: beam.cut(phi_deg) for name, beam in beams.items() if beam}
    plot.set_curves([(name, cut.theta_deg, cut.co_db) for name, cut in cuts.items()])
    plot.set_title(f"Co-polar, φ = {phi_deg:g}°")
    plot.set_labels("θ (°)", "dB re peak")
    plot.item.showGrid(x=True, y=True, alpha=0.15)
    reach = max(float(cut.theta_deg[-1]) for cut in cuts.values())
    plot.item.setRange(xRange=(-reach, reach), yRange=(-_RANGE_DB, 3), padding=0)


def with_element_figures(
    printer: Printer, result: Result, first: list[Figure], further: list[Figure]
) -> tuple[list[Figure], list[Figure]]:
    """A report's leading and further figures. The elements' errors take the lead."""

    def tiles(of_deviations: bool) -> list[Figure]:
        figures = []
        for picture in element_pictures(result, of_deviations):
            plot = MapPlot(picture.title)
            figures.append(printer.figure(plot, MAP, partial(draw_elements, plot, picture, result)))
        return figures

    leading = [*tiles(True), *first]
    cuts = []
    for phi in weighted_planes(result):
        plot = Plot(f"Cut with weights at {phi:g}°")
        cuts.append(printer.figure(plot, MAP, partial(draw_weighted_cut, plot, result, phi)))
    return leading[:2], [*tiles(False), *cuts, *leading[2:], *further]
