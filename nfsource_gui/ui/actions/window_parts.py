"""The parts of the main window that following a scan and marking its next points act on."""

from typing import TYPE_CHECKING, Protocol

from nfsource_gui.ui.actions.opening import Opener
from nfsource_gui.ui.actions.saving import Saver
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs
from nfsource_gui.ui.state.selection import Selection

if TYPE_CHECKING:
    from nfsource_gui.ui.panels.maps import MapsPanel
    from nfsource_gui.ui.panels.results import ResultsPanel


class Body(Protocol):
    solver: Jobs
    maps: "MapsPanel"
    results: "ResultsPanel"


class WindowParts(Protocol):
    document: Document
    selection: Selection
    opener: Opener
    saver: Saver

    @property
    def workspace(self) -> Body: ...
