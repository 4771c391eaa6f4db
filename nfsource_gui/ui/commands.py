"""The menus and tool bar, and the one place that decides what is enabled."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from PySide6.QtCore import QObject, QSettings, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QMessageBox

from nfsource_gui.drawing.theme import THEMES, apply_theme
from nfsource_gui.examples import EXAMPLES
from nfsource_gui.ui.actions.exporting import Exporter
from nfsource_gui.ui.actions.following import Follower
from nfsource_gui.ui.actions.next_points import NextPoints
from nfsource_gui.ui.actions.opening import Opener
from nfsource_gui.ui.actions.saving import Saver
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection
from nfsource_gui.ui.widgets.welcome import recent_files
from nfsource_gui.version import VERSION

if TYPE_CHECKING:
    from nfsource_gui.ui.workspace import Workspace


class Parts(Protocol):
    """What the commands act on."""

    document: Document
    selection: Selection
    opener: Opener
    saver: Saver
    exporter: Exporter
    follower: Follower
    next_points: NextPoints

    @property
    def workspace(self) -> "Workspace": ...


class Commands(QObject):
    def __init__(self, window: QMainWindow, parts: Parts) -> None:
        super().__init__(window)
        self._window, self._parts = window, parts
        self.actions: dict[str, QAction] = {}
        self._needs: dict[str, str] = {}
        menus = window.menuBar()
        self._file_menu(menus.addMenu("&File"))
        self._edit_menu(menus.addMenu("&Edit"))
        self._samples_menu(menus.addMenu("S&amples"))
        self._solve_menu(menus.addMenu("&Solve"))
        self._view_menu(menus.addMenu("&View"))
        self._help_menu(menus.addMenu("&Help"))
        bar = window.addToolBar("Main")
        bar.setObjectName("main")
        bar.setMovable(False)
        bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        bar.addActions(
            [self.actions[name] for name in ("open", "next unit", "save", "report", "undo", "redo")]
        )
        bar.addActions([self.actions["follow"], self.actions["next points"]])

    def _add(
        self,
        menu: QMenu,
        name: str,
        text: str,
        act: Callable[[], object],
        keys: str = "",
        needs: str = "",
    ) -> None:
        action = self.actions[name] = menu.addAction(text)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: act())
        self._needs[name] = needs

    def _file_menu(self, menu: QMenu) -> None:
        parts, add = self._parts, partial(self._add, menu)
        add("open", "&Open…", parts.opener.ask, "Ctrl+O")
        add("folder", "Open a folder of s&pectra…", parts.opener.ask_folder)
        add("next unit", "Next uni&t…", parts.opener.ask_next_unit, "Ctrl+N", "idle")
        self.actions["next unit"].setToolTip("Solve another unit's scan with this set-up.")
        self._recent = menu.addMenu("Open &recent")
        self._recent.aboutToShow.connect(self._list_recent)
        examples = menu.addMenu("Open e&xample")
        for name, example in EXAMPLES.items():
            self._add(
                examples,
                f"example {name}",
                example.title,
                partial(parts.opener.open_example, name),
            )
        add("import", "&Import options…", parts.opener.import_again, "Ctrl+I", "file")
        add("follow", "Follow t&his scan", parts.follower.toggle, "F7", "follow")
        self.actions["follow"].setCheckable(True)
        waiting = menu.addMenu("Wait for a scan to &begin")
        self._add(waiting, "await file", "In a &file…", parts.follower.ask_file)
        self._add(waiting, "await folder", "In a f&older…", parts.follower.ask_folder)
        menu.addSeparator()
        add("save", "&Save project", parts.saver.save, "Ctrl+S", "scan")
        add("save as", "Save project &as…", parts.saver.save_as, "Ctrl+Shift+S", "scan")
        menu.addSeparator()
        add("report", "&Export report…", parts.exporter.report, "Ctrl+Shift+E", "scan")
        add(
            "line report",
            "Export this freque&ncy's report…",
            parts.exporter.line_report,
            "",
            "sweep",
        )
        with_rows = partial(parts.exporter.line_report, outlier_rows=True)
        add("long report", "Export report with the outliers' ro&ws…", with_rows, "", "result")
        add("map", "Export source &map…", parts.exporter.source_map, "", "result")
        add("far field", "Export &far field…", parts.exporter.far_field, "", "result")
        add("simulator", "Export for a sim&ulator…", parts.exporter.for_simulator, "", "result")
        self._plots = menu.addMenu("Export p&lot")
        self._plots.aboutToShow.connect(self._list_plots)
        menu.addSeparator()
        add("quit", "&Quit", self._window.close, "Ctrl+Q")

    def _edit_menu(self, menu: QMenu) -> None:
        document, add = self._parts.document, partial(self._add, menu)
        add("undo", "&Undo", document.undo, "Ctrl+Z", "undo")
        add("redo", "&Redo", document.redo, "Ctrl+Shift+Z", "redo")
        menu.addSeparator()
        parts = self._parts
        add(
            "name",
            "&Name the source…",
            lambda: parts.workspace.results.name_source(),
            "F2",
            "result",
        )
        add(
            "copy table",
            "Copy the &table",
            lambda: parts.workspace.results.copy_table(),
            "",
            "result",
        )
        add(
            "chamber",
            "&Paste the chamber's table",
            lambda: parts.workspace.paste_chamber(),
            "Ctrl+V",
            "scan",
        )
        add(
            "copy command",
            "Copy the &command line",
            partial(parts.exporter.copy_command, parts.saver.save),
            "",
            "scan",
        )

    def _samples_menu(self, menu: QMenu) -> None:
        parts, selection, add = self._parts, self._parts.selection, partial(self._add, menu)
        add("next", "&Next outlier", lambda: parts.workspace.results.step_outlier(1), "N", "result")
        add(
            "previous",
            "&Previous outlier",
            lambda: parts.workspace.results.step_outlier(-1),
            "P",
            "result",
        )
        add(
            "row",
            "Select its scan line a&cross",
            lambda: parts.workspace.maps.select_line(0),
            "L",
            "selection",
        )
        add(
            "column",
            "Select its scan line &up",
            lambda: parts.workspace.maps.select_line(1),
            "Shift+L",
            "selection",
        )
        menu.addSeparator()
        add("keep", "&Keep", selection.keep, "K", "selection")
        add("exclude", "E&xclude", selection.exclude, "X", "selection")
        add("automatic", "&Leave to the solver", selection.leave_to_solver, "U", "selection")
        menu.addSeparator()
        add("suspects", "Export points to measure &again…", parts.exporter.suspects, "", "result")
        add("next points", "&Where to measure next…", parts.next_points.ask, "", "result")
        add("merge", "&Merge new readings…", parts.opener.ask_new_readings, "", "scan")
        add("cleaned", "Export the cleaned &scan…", parts.exporter.cleaned, "", "result")

    def _solve_menu(self, menu: QMenu) -> None:
        parts, add = self._parts, partial(self._add, menu)
        add("run", "&Run", lambda: parts.workspace.run(), "F5", "idle")
        add("cancel", "&Cancel", self._cancel, "Esc", "busy")
        add("save probe", "&Save the probe…", lambda: parts.workspace.save_probe(), "", "scan")
        add(
            "parameters",
            "&Parameter map…",
            lambda: parts.workspace.open_parameter_map(),
            "",
            "phase",
        )
        menu.addSeparator()
        add(
            "compare",
            "Co&mpare runs…",
            lambda: parts.workspace.results.runs.open_comparison(),
            "Ctrl+D",
            "runs",
        )
        add(
            "other unit",
            "Compare with &another unit…",
            lambda: parts.workspace.results.runs.ask_other_unit(),
            "",
            "idle",
        )

    def _view_menu(self, menu: QMenu) -> None:
        parts, add = self._parts, partial(self._add, menu)
        add("fit", "&Fit the maps", self._fit_maps, "Ctrl+0", "scan")
        add("cuts", "&Cuts through the cursor", partial(self._show_page, "cuts"), "C", "scan")
        add("limit", "Margin against a lim&it", partial(self._show_page, "limit"), "", "scan")
        add("convergence", "Con&vergence", partial(self._show_page, "objective"), "", "result")
        menu.addSeparator()
        add(
            "picture",
            "Lay a &picture under the map…",
            lambda: parts.workspace.ask_underlay(),
            "",
            "map",
        )
        add("align", "&Align the picture…", lambda: parts.workspace.align_underlay(), "", "picture")
        add("no picture", "&Remove the picture", self._remove_picture, "", "picture")
        menu.addSeparator()
        add(
            "layout",
            "Lay a board's &layout under the map…",
            lambda: parts.workspace.ask_layout(),
            "Ctrl+L",
            "map",
        )
        add(
            "align layout",
            "Ali&gn the layout…",
            lambda: parts.workspace.align_layout(),
            "",
            "layout",
        )
        add("no layout", "Re&move the layout", self._remove_layout, "", "layout")
        menu.addSeparator()
        group, current = QActionGroup(self), QSettings().value("theme", THEMES[0])
        for name in THEMES:
            self._add(menu, name.lower(), f"{name} colours", partial(self._choose_theme, name))
            action = group.addAction(self.actions[name.lower()])
            action.setCheckable(True)
            action.setChecked(name == current)

    def _help_menu(self, menu: QMenu) -> None:
        self._add(menu, "manual", "&Manual", self._open_manual, "F1")
        about = f"NF Source {VERSION}\nFinds where a device radiates, from a near-field scan."
        self._add(
            menu, "about", "&About", lambda: QMessageBox.about(self._window, "NF Source", about)
        )

    def _cancel(self) -> None:
        self._parts.opener.cancel()
        if self._parts.document.scan:
            self._parts.workspace.cancel()

    def _open_manual(self) -> None:
        from nfsource_gui.ui.dialogs.manual import ManualDialog

        ManualDialog(self._window).show()

    def _show_page(self, name: str) -> None:
        results = self._parts.workspace.results
        results.show_page(getattr(results, name))

    def _fit_maps(self) -> None:
        for plot in self._parts.workspace.maps.plots:
            plot.fit()

    def _remove_picture(self) -> None:
        document = self._parts.document
        document.set_notes(replace(document.notes, underlay=None))

    def _remove_layout(self) -> None:
        document = self._parts.document
        document.set_notes(replace(document.notes, layout=None))

    def _choose_theme(self, name: str) -> None:
        QSettings().setValue("theme", name)
        apply_theme(name)

    def _list_recent(self) -> None:
        self._recent.clear()
        for name in recent_files():
            self._recent.addAction(
                name.replace("&", "&&"), partial(self._parts.opener.open_recent, Path(name))
            )

    def _list_plots(self) -> None:
        from nfsource_gui.drawing.plot import Plot

        self._plots.clear()
        for plot in self._window.findChildren(Plot):
            if plot.isVisible():
                self._plots.addAction(
                    f"{plot.accessibleName()}…", partial(self._parts.exporter.plot, plot)
                )

    def refresh(self) -> None:
        parts, document = self._parts, self._parts.document
        has_scan = document.scan is not None
        busy = has_scan and parts.workspace.solver.busy
        raster = parts.workspace.maps.raster if has_scan else None
        holds = {
            "": True,
            "scan": has_scan,
            "follow": document.scan_path is not None or parts.follower.is_on,
            "file": document.scan_path is not None,
            "phase": bool(
                document.scan and document.scan.has_phase and not document.scan.is_spectrum
            ),
            "map": bool(raster and not raster.layout.is_line and raster.axis_units[0] == "mm"),
            "picture": document.notes.underlay is not None,
            "layout": document.notes.layout is not None,
            "selection": len(parts.selection) > 0,
            "runs": len(document.runs) > 1,
            "result": document.result is not None,
            "sweep": document.result is not None and len(document.current_results()) > 1,
            "idle": has_scan and not busy,
            "busy": busy or parts.opener.jobs.busy,
            "undo": document.can_undo,
            "redo": document.can_redo,
        }
        for name, action in self.actions.items():
            action.setEnabled(holds[self._needs[name]])
        self.actions["follow"].setChecked(parts.follower.is_on)
        self._plots.setEnabled(has_scan)
