from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

import nfsource_gui as nf
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import Project
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.ui.dialogs.compare import CompareDialog
from nfsource_gui.ui.state.summary import summary_of
from tests.emc.boards import C1, filled, layout, rough_lines
from tests.emc.test_suspects import coarse, coarse_lines


def open_lines(user, origin=(0.0, 0.0)):
    rows = {"net": "CLK", "share": 0.7, "position": (0.03, 0.02, 0.0)}, {"share": 0.3}
    odds = {"CLK": 20.0, "DATA": -3.0}
    runs = tuple(filled(*rows, megahertz=own, origin=origin, odds=odds) for own in (150, 250))
    sweep = Sweep(tuple(own.scan for own in runs))
    notes = Notes(layout=layout())
    user.document.open(Project(sweep, settings={"ground": "yes"}, notes=notes, runs=runs, shown=0))
    return user.workspace.results, user.workspace.maps.field_plot


def test_the_suspects_lead_and_a_row_lights_its_net_or_part(user):
    results, plot = open_lines(user, origin=(0.0003, 0.0))
    assert user.workspace.answer.finding.text().startswith("Suspects over 2 lines: net CLK (70")
    assert results.currentWidget() is results.suspects
    assert plot.board_layout.origin == (0.0003, 0.0)
    results.suspects.choose_row(0)
    assert plot.lit.path().boundingRect().contains(QPointF(30, 20))
    results.sources.choose_row(1)
    assert (plot.lit.path().boundingRect().center() - QPointF(12.3, 30)).manhattanLength() < 0.01


def test_hovering_names_a_part_and_the_field_keeps_its_colours(user):
    plot = open_lines(user)[1]
    with user.qtbot.waitSignal(user.workspace.maps.read_out) as heard:
        plot.hovered.emit(*np.multiply(C1, 1e3))
    assert heard.args[0].startswith("C1: ")
    assert plot.raster.image[..., 3].min() == 255


def ask(user, name):
    editor = user.workspace.results.nets.net.lineEdit()
    editor.setText(name)
    user.qtbot.keyClick(editor, Qt.Key.Key_Return)


def test_a_net_is_typed_or_picked(user):
    results, plot = open_lines(user)
    results.show_page(nets := results.nets)
    ask(user, "data")
    assert "Is it net DATA? Probably not" in nets.answer.text()
    assert plot.lit.path().boundingRect().contains(QPointF(22, 8))
    nets.table.choose_row(0)
    assert "Is it net CLK? Yes" in nets.answer.text()
    ask(user, "nothing")
    assert "has no net 'nothing'" in nets.answer.text()


@pytest.mark.slow
def test_a_new_placement_makes_the_lines_stale_until_all_are_solved_again(user):
    document = user.document
    sweep = Sweep(tuple(rough_lines()))
    document.open(Project(sweep, settings={"ground": "yes"}, notes=Notes(layout=layout())))
    user.click(user.workspace.results.spectrum.buttons["all"])
    user.wait(lambda: not user.workspace.solver.busy)
    document.set_notes(replace(document.notes, layout=replace(layout(), opacity=0.4)))
    assert not document.is_stale
    document.set_notes(replace(document.notes, layout=replace(layout(), origin=(0.0002, 0.0))))
    assert "The layout or its place has changed" in user.workspace.answer.next_step.text()
    user.click(user.workspace.answer.cure)
    user.wait(lambda: not user.workspace.solver.busy)
    assert not document.is_stale
    assert [own.layout_fit.stated[0] for own in document.runs] == [0.0002] * 2


def test_the_flag_without_effect_is_not_offered(user):
    open_lines(user)
    setup = user.workspace.setup
    setup.everything.setChecked(True)
    user.document.set_text("share_places", "yes")
    assert not setup.editor("share_places").isVisible()


@pytest.mark.slow
def test_the_fit_of_two_units_can_be_cancelled_and_taken_up_again(user):
    units = {"a": rough_lines()[0], "b": rough_lines(second=0.2, seed=1)[0]}
    runs = tuple(nf.solve(replace(scan, name=name), ground=True) for name, scan in units.items())
    user.document.open(Project(Sweep((runs[0].scan,)), runs=runs, shown=0))
    panel = user.workspace.results.runs
    panel.open_comparison()
    dialog = panel.window().findChild(CompareDialog)
    user.click(dialog.fit_button)
    assert not panel.jobs.busy
    user.pick(dialog.what, "Whole sweep")
    assert "each unit has its own fit" in dialog.finding.text()
    user.click(dialog.fit_button)
    assert not dialog.export.isEnabled()
    user.wait(dialog.export.isEnabled)
    assert "both units are in one fit" in dialog.finding.text()
    dialog.close()


def test_the_picture_and_the_next_step_follow_a_ranking_from_the_map(user):
    shifted = filled({}, origin=(0.002, 0.0)).layout_fit
    runs = tuple(replace(coarse(scan), layout_fit=shifted) for scan in coarse_lines())
    sweep = Sweep(tuple(own.scan for own in runs))
    notes = Notes(layout=layout())
    user.document.open(Project(sweep, settings={"ground": "yes"}, notes=notes, runs=runs, shown=0))
    maps = user.workspace.maps
    first = maps.source_plot.sources.marks[0]
    assert first.label == "1. C1"
    assert abs(first.place - 1e3 * complex(*C1)) < 0.1
    assert maps.source_plot.board_layout.origin == (0.0, 0.0)
    assert "Probe or shield C1" in summary_of(user.document).next_step
    user.click(maps.fitted)
    assert [own.place for own in maps.source_plot.sources.marks] == [48 + 28j]
