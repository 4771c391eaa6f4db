import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.store import load_project
from nfsource_gui.reports.data import report_of
from nfsource_gui.ui.dialogs.parameter_map import ParameterDialog
from tests.sphere import mie_scan


@pytest.mark.slow
def test_a_cell_of_the_parameter_map_gives_its_values(user):
    user.example("line")
    user.menu("parameters")
    dialog = user.dialog(ParameterDialog)
    user.wait(lambda: "sources" in dialog.table.item(1, 4).text())
    cell = dialog.table.item(1, 4)
    assert cell.text().startswith("5 sources")
    QTest.mouseClick(
        dialog.table.viewport(),
        Qt.MouseButton.LeftButton,
        pos=dialog.table.visualItemRect(cell).center(),
    )
    dialog.close()
    assert user.document.setup.texts == {"alpha1": "0.1", "alpha2": "0.1", "gamma2": "0.1"}
    assert len(user.run().sources) == 5


@pytest.mark.slow
def test_the_lit_side_of_a_sphere_carries_its_current(user, tmp_path):
    write_scans(tmp_path / "sphere.csv", [mie_scan(3 * np.pi)])
    user.open(tmp_path / "sphere.csv")
    user.set("shape", "sphere:50mm")
    user.run()
    maps = user.workspace.maps
    assert maps.field_plot.picture.axis_names == ("φ", "θ")
    user.pick(maps.side, "From +x")
    assert maps.source_plot.picture.axis_names == ("y", "z")
    assert maps.source_plot.value_at(30, -35) > 1.5 * maps.source_plot.value_at(30, 35)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cylinder", "spectrum"])
def test_every_view_export_and_save_works_off_the_plane(user, tmp_path, name):
    user.example(name)
    result, maps, tabs = user.run(), user.workspace.maps, user.workspace.results
    for side in range(max(maps.side.count(), 1)):
        for mode in range(maps.source_mode.count()):
            maps.side.setCurrentIndex(side)
            user.pick(maps.source_mode, maps.source_mode.itemText(mode))
            assert np.isfinite(maps.source_plot.picture.image).any()
    for index in range(tabs.count()):
        tabs.setCurrentIndex(index)
        user.wait(lambda: not tabs.predictions.jobs.busy)
    assert tabs.predictions.predicted is not None
    for action, file in (
        ("report", "r.pdf"),
        ("report", "r.h5"),
        ("far field", "f.csv"),
        ("map", "m.csv"),
        ("save", "p.nfsource"),
    ):
        user.menu(action, tmp_path / file)
        assert (tmp_path / file).stat().st_size > 1000
    notes = user.document.notes
    assert report_of(load_project(tmp_path / "p.nfsource").result, notes) == report_of(
        result, notes
    )
