"""The samples that the engineer has picked, and the decisions on them."""

import numpy as np
from PySide6.QtCore import QObject, Signal

from nfsource_gui.arrays import Indices
from nfsource_gui.scan.edits import Sample
from nfsource_gui.ui.state.document import Document

_NONE: Indices = np.empty(0, np.intp)


class Selection(QObject):
    """`points` and `components` are parallel, one entry for each sample."""

    changed = Signal()
    status = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.points, self.components = _NONE, _NONE
        document.scan_changed.connect(self.clear)

    def __len__(self) -> int:
        return len(self.points)

    def set(self, points: Indices, components: Indices) -> None:
        self.points, self.components = points, components
        self.changed.emit()

    def set_all(self, points: Indices, components: list[int]) -> None:
        """Each of these components at each of these points."""
        self.set(np.repeat(points, len(components)), np.tile(components, len(points)))
        self.status.emit(f"{len(self):,} selected: K keeps, X excludes, U leaves it to the solver.")

    def clear(self) -> None:
        self.set(_NONE, _NONE)

    def _samples(self) -> list[Sample]:
        scan = self._document.scan
        names = np.array(scan.components if scan else ())[self.components]
        return list(zip(self.points.tolist(), names.tolist(), strict=True))

    def keep(self) -> None:
        self._document.set_edits(self._document.setup.edits.keeping(self._samples()))

    def exclude(self) -> None:
        self._document.set_edits(self._document.setup.edits.excluding(self._samples()))

    def leave_to_solver(self) -> None:
        self._document.set_edits(self._document.setup.edits.forgetting(self._samples()))
