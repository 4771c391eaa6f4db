"""Where the user gives a cable's length, and a clamp's reading or its file."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QStyle

from nfsource_gui.emc.cable import Cable, parse_cable
from nfsource_gui.errors import InputError
from nfsource_gui.ui.widgets import prompts

_TIP = (
    "The cable's length, as in 1m. Add a clamp's largest r.m.s. reading along it, as in 1m:30uA, "
    "or open its spectrum. End with :lying or :hanging if you know how it is laid on the site."
)


class CableEntry(QLineEdit):
    """`chosen` carries a `Cable`, or None."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._cable: Cable | None = None
        self.setPlaceholderText("Cable: 1m:30uA")
        self.setAccessibleName("Cable")
        self.setToolTip(_TIP)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("1.5m:30uA:hanging") + 40)
        icon = self.style().standardIcon(QStyle.StandardPixmap.SP_DialogOpenButton)
        self.open_spectrum = self.addAction(icon, QLineEdit.ActionPosition.TrailingPosition)
        self.open_spectrum.setToolTip("Open a clamp's spectrum")
        self.open_spectrum.triggered.connect(self._open)
        self.editingFinished.connect(self._finish)

    @property
    def cable(self) -> Cable | None:
        return self._cable

    def show_cable(self, cable: Cable | None) -> None:
        if cable != self._cable:
            self._cable = cable
            self.setText(str(cable or ""))

    def _finish(self) -> None:
        if self.isModified():
            # Before any message, whose box takes the focus and so ends the editing again.
            self.setModified(False)
            self._take(self.text())

    def _open(self) -> None:
        self._finish()
        if self._cable is None:
            prompts.show_error(self, InputError("Type the cable's length first, as in 1m."))
        elif path := prompts.ask_open(self, "Open a clamp's spectrum", "All files (*)"):
            self._take(
                ":".join(filter(None, (f"{self._cable.length}m", str(path), self._cable.lay)))
            )

    def _take(self, text: str) -> None:
        try:
            self._cable = parse_cable(text, self._cable)
        except InputError as error:
            prompts.show_error(self, error)
        else:
            self.chosen.emit(self._cable)
        self.setText(str(self._cable or ""))
