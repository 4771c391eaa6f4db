"""The delay profile and its gate, as a user works them."""

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from nfsource_gui.project.project import Project
from nfsource_gui.ui.panels.echoes import EchoesPanel
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets import prompts
from tests.ranges import sweep_with


@pytest.fixture
def panel(qtbot):
    document = Document()
    own = EchoesPanel(document)
    qtbot.addWidget(own)
    document.open(Project(sweep_with(((0, 0, -0.3), 0.3, 0), count=2)))
    own.resize(1000, 240)
    own.show()
    qtbot.waitExposed(own)
    return own


def test_the_echo_is_listed_and_the_gate_can_be_dragged(panel, qtbot):
    assert panel.applies
    assert "Echo: -14 dB" in panel.findings.toPlainText()
    qtbot.wait(30)
    canvas, box = panel.plot.canvas, panel.plot.item.getViewBox()
    start, end = (
        canvas.mapFromScene(box.mapViewToScene(QPointF(nanoseconds, -40)))
        for nanoseconds in (panel.plot.gate.value(), 2.0)
    )
    with qtbot.waitSignal(panel.gate_chosen) as chosen:
        for place in (end, start):
            QTest.mouseMove(canvas.viewport(), place)
            qtbot.wait(30)
        QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
        for place in ((start + end) / 2, end):
            qtbot.wait(30)
            QTest.mouseMove(canvas.viewport(), place)
        QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)
    assert float(chosen.args[0].removesuffix("ns")) == pytest.approx(2.0, abs=0.05)


def test_a_gate_that_the_band_does_not_allow_is_refused(panel, qtbot, monkeypatch):
    errors = []
    monkeypatch.setattr(prompts, "show_error", lambda _, error: errors.append(str(error)))
    panel.gate.setText("40ns")
    with qtbot.assertNotEmitted(panel.gate_chosen):
        QTest.keyClick(panel.gate, Qt.Key.Key_Return)
    assert "allow a gate from" in errors[0]
    assert panel.gate.text() == ""
