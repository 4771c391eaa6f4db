import pytest

from nfsource_gui.ui.panels.elements import EXCITATION, PATTERN, ElementsPanel


@pytest.mark.slow
def test_the_elements_panel(user):
    user.example("array")
    user.run()
    panel = ElementsPanel(user.document)
    panel.resize(1000, 300)
    panel.show()
    states = [row[1] for row in panel.table.table.rows()]
    assert states.count("dead") == 2
    assert panel.table.selected_rows() == [states.index("dead")]
    assert [mark.label for mark in panel.maps[0].sources.marks] == ["8 dead", "20 dead"]
    panel.maps[0].clicked.emit(80.0, 80.0)
    assert panel.table.selected_rows() == [35]
    user.pick(panel.view, EXCITATION)
    assert [plot.picture.title for plot in panel.maps] == ["Amplitude", "Phase"]
    user.pick(panel.view, PATTERN)
    assert panel.cuts[0].isVisible()
    assert "cannot correct 8 and 20" in panel.remark.text()
    with user.qtbot.waitSignal(panel.weights_requested):
        user.click(panel.export)
    panel.close()
