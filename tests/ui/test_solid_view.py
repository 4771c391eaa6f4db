"""The view of a solid that turns with the mouse."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from nfsource_gui.analysis.model.result import Source, SourceMap
from nfsource_gui.drawing.solid_view import SolidPlot
from nfsource_gui.formats.shape_files import parse_shape
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.shapes import cut_up
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.shape_surfaces import outline_of, triangles_of
from nfsource_gui.reports.solid_scene import Eye, SolidScene, cell_levels
from nfsource_gui.reports.source_pictures import SourceView
from nfsource_gui.scan.shape import Shape
from tests.all_around import aperture, result_of, sphere

SPOT = (0.5, 0.2, 0.1)


def hot_spot(shape="box:1m,0.8m,0.6m", cells=None):
    """The currents gather around one spot, which is on the box's +x face."""
    shape = parse_shape(shape)
    cells = cut_up(shape, 0.1).centres if cells is None else cells
    level = np.exp(-8 * np.linalg.norm(cells - SPOT, axis=1))
    return replace(
        result_of(aperture(2), sphere(4, 20)),
        shape=shape,
        radiator=Dipoles(cells, np.outer(level, np.eye(6)[1]) + 0j, 2 * np.pi),
        source_map=SourceMap(cells, level[:, None] + 0j, ("Jy",), level, "A/m"),
        sources=(Source("electric", SPOT, (0, 1, 0)),),
    )


def seen(result, eye):
    return SolidScene(result).seen_by(eye, cell_levels(result, SourceView(mode="dB")))


def brightest(picture):
    across, up = np.nonzero(picture.image > np.nanmax(picture.image) - 1e-6)
    return picture.centres[0][across].mean(), picture.centres[1][up].mean()


def test_a_spot_shows_unmirrored_from_its_own_side_and_is_hidden_from_the_other():
    front = seen(hot_spot(), Eye(90, 0))
    assert brightest(front.picture) == pytest.approx((200, 100), abs=15)
    assert front.sources[0] == pytest.approx((200, 100), abs=1)
    assert front.picture.position_text((240, 140)) == "x = 500 mm, y = 250 mm, z = 150 mm"
    back = seen(hot_spot(), Eye(90, 0).opposite)
    assert back.sources[0] == pytest.approx((-200, 100), abs=1)
    assert (front.is_source_hidden[0], back.is_source_hidden[0]) == (False, True)
    assert np.nanmax(back.picture.image[100:300, 130:270]) < -40


def test_cells_that_fill_the_shape_are_seen_through():
    cells = np.mgrid[-0.5:0.5:11j, -0.4:0.4:9j, -0.3:0.3:7j].reshape(3, -1).T
    back = seen(hot_spot(cells=cells), Eye(90, 180))
    assert brightest(back.picture) == pytest.approx((-200, 100), abs=15)


@pytest.mark.parametrize("shape", ["box:1m,0.8m,0.6m", "sphere:0.5m", "cylinder:0.4m,1m@1m,0,2m"])
def test_a_closed_shape_has_no_gaps_from_any_side(shape):
    result = hot_spot(shape)
    scene, levels = SolidScene(result), cell_levels(result, SourceView())
    for eye in (Eye(0, 0), Eye(55, 45), Eye(140, 200)):
        assert np.isfinite(scene.seen_by(eye, levels).picture.image[140:260, 140:260]).all()


def test_a_meshs_outline_is_its_creases():
    corners = triangles_of(parse_shape("box:1m,2m,3m"))
    segments = outline_of(Shape("mesh", corner_bytes=corners.tobytes()), 0.3)
    assert np.linalg.norm(np.diff(segments, axis=1), axis=2).sum() == pytest.approx(24)


def test_dragging_turns_the_shape_with_its_sources_and_their_rings(qtbot):
    plot, result = SolidPlot("Sources"), hot_spot()
    qtbot.addWidget(plot)
    plot.resize(500, 400)
    plot.show()
    plot.show_sources(result, SourceView(), Notes())
    plot.set_marks("selected", plot.source_places(result, SourceView()), "o", "red")
    before, area, view = plot.eye, plot.box.viewRect(), plot.canvas.viewport()
    assert plot.sources.marks[0].label == "1"
    QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=QPoint(80, 200))
    for across in (200, 440):
        # pyqtgraph drops moves that come too fast.
        qtbot.wait(30)
        QTest.mouseMove(view, QPoint(across, 200))
    QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=QPoint(440, 200))
    assert (plot.eye.theta, (before.phi - plot.eye.phi) % 360) == pytest.approx((before.theta, 180))
    assert plot.box.viewRect().center().x() == pytest.approx(area.center().x(), abs=1)
    assert plot.sources.marks[0].label == "1 (behind)"
    assert np.allclose(np.ravel(plot._layers["selected"].getData()), plot.sight.sources[0])
    plot.show_sources(result, SourceView(side="From +x"), Notes())
    assert plot.sight is None
