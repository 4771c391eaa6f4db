from PySide6.QtCore import Qt

from nfsource_gui.emc.cable import Cable
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.cable_entry import CableEntry


def test_a_cable_is_typed_opened_and_kept_after_a_mistake(qtbot, monkeypatch, tmp_path):
    (path := tmp_path / "clamp.csv").write_text("frequency_mhz,current_dbua\n120,40\n240,20\n")
    chosen, errors = [], []
    monkeypatch.setattr(prompts, "show_error", lambda _, error: errors.append(str(error)))
    monkeypatch.setattr(prompts, "ask_open", lambda *_: path)
    qtbot.addWidget(entry := CableEntry())
    entry.chosen.connect(chosen.append)
    for text in ("2m", "two"):
        entry.selectAll()
        qtbot.keyClicks(entry, text)
        qtbot.keyClick(entry, Qt.Key.Key_Return)
    assert (chosen, len(errors), entry.text()) == ([Cable(2.0)], 1, "2m")
    entry.open_spectrum.trigger()
    assert entry.text() == "2m:clamp.csv"
    assert chosen[-1].spectrum == ((120e6, 40.0), (240e6, 20.0))
