"""Two runs side by side, with their difference and the sources that changed."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.analysis.derived.comparison import paired_results, setup_differences
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.drawing.map_plot import MapPlot, link_plots
from nfsource_gui.drawing.overlays import mark_sources
from nfsource_gui.emc.map_ranking import as_drawn
from nfsource_gui.emc.one_fit import OneFit, fit_together, shareable_pairs
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import results_like
from nfsource_gui.reports.answer import switched_places_text
from nfsource_gui.reports.before_after import (
    before_after_table,
    before_and_after,
    chamber_after_fix,
    change_finding,
    comparison_trust,
    fit_text,
)
from nfsource_gui.reports.comparison import (
    can_be_pictured,
    change_table,
    compared_pictures,
    run_name,
)
from nfsource_gui.reports.emc import NO_PASS
from nfsource_gui.reports.source_pictures import SourceView
from nfsource_gui.reports.wording import sentences
from nfsource_gui.solvers.steps import finish
from nfsource_gui.ui.state.jobs import Jobs, Progress
from nfsource_gui.ui.widgets.labels import banner, plain_label, show_text, tipped
from nfsource_gui.ui.widgets.plot_menu import PlotMenu
from nfsource_gui.ui.widgets.table_view import EMPTY, TableView

_WHOLE = "Whole sweep"
_SEPARATE = "These changes are from separate fits, and are less sure."

Units = tuple[tuple[Result, ...], tuple[Result, ...]]


class CompareDialog(QDialog):
    export_requested = Signal(object, object, object)

    def __init__(
        self,
        parent: QWidget,
        runs: Sequence[Result],
        notes: Notes,
        first: int,
        second: int,
        jobs: Jobs,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare runs")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._runs, self._notes = runs, notes
        self._jobs = jobs
        self._fits: dict[Units, OneFit] = {}
        self._fitting: Units | None = None
        self.progress = plain_label()
        self.fit_button = tipped(
            QPushButton(), "In one fit, the errors that both scans share cancel."
        )
        self.fit_button.clicked.connect(self._fit_or_cancel)
        self.choices = [tipped(QComboBox(), f"The run shown as {name}.") for name in "AB"]
        self.what = tipped(QComboBox(), "Fields are shown with their outliers replaced.")
        self.what.addItems(["Sources", "Field", _WHOLE])
        self.plots = [MapPlot(name) for name in ("Run A", "Run B", "Difference")]
        self.table, self.doubt = TableView("Changes"), banner()
        top, self._maps, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        for name, combo, index in zip("AB", self.choices, (first, second), strict=True):
            combo.addItems([f"{n}: {run_name(run)}" for n, run in enumerate(runs, 1)])
            combo.setCurrentIndex(index)
            combo.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            top.addWidget(QLabel(name))
            top.addWidget(combo, 1)
        top.addWidget(self.what)
        self.export = tipped(
            QPushButton("Export…"), "Every line of both units, as a report or as data."
        )
        self.export.clicked.connect(self._export)
        top.addWidget(self.export)
        top.addWidget(close := QPushButton("Close"))
        close.clicked.connect(self.close)
        for plot in self.plots:
            plot.set_underlay(notes.underlay if plot is not self.plots[2] else None)
            self._maps.addWidget(plot, 1)
            PlotMenu(plot)
        link_plots(self.plots)
        column.addLayout(top)
        self._column, self.finding = column, plain_label()
        fitting = QHBoxLayout()
        fitting.addWidget(self.progress, 1)
        fitting.addWidget(self.fit_button)
        column.addLayout(fitting)
        column.addWidget(self.doubt)
        column.addWidget(self.finding)
        column.addLayout(self._maps, 5)
        column.addWidget(self.table, 3)
        for combo in self.choices:
            combo.activated.connect(self._fit)
        self.what.activated.connect(self._show)
        jobs.busy_changed.connect(self._note_end)
        jobs.progressed.connect(self._show_progress)
        self.finished.connect(self._cancel)
        self.resize(min(1280, parent.width() - 40), min(660, parent.height() - 40))
        self._fit()

    def _units(self) -> Units:
        first, second = (self._runs[combo.currentIndex()] for combo in self.choices)
        before, after = (results_like(run.scan, self._runs) for run in (first, second))
        return ((first,), (second,)) if before == after else (tuple(before), tuple(after))

    def _fit(self) -> None:
        """Until both units are in one fit, each is shown by its own."""
        self._cancel()
        units = self._units()
        layout = self._notes.layout
        if units not in self._fits and shareable_pairs(*units):

            def take(found: OneFit) -> None:
                self._fits[units] = found
                self._show()

            self._jobs.start(lambda watch: finish(fit_together(*units, layout), watch), take)
            self._fitting = units
        self._show()

    def _cancel(self) -> None:
        if self._fitting:
            self._jobs.cancel()

    def _fit_or_cancel(self) -> None:
        self._cancel() if self._fitting else self._fit()

    def _note_end(self) -> None:
        """Also when another comparison's fit takes this one's place."""
        self._fitting = None
        self._show_fitting()

    def _show_progress(self, progress: Progress) -> None:
        if self._fitting:
            self.progress.setText(f"{progress.stage}… {_SEPARATE}")

    def _show_fitting(self) -> None:
        units = self._units()
        is_open = units not in self._fits and bool(shareable_pairs(*units))
        text = f"Fitting both units together… {_SEPARATE}" if self._fitting else _SEPARATE
        show_text(self.progress, text if is_open else "")
        self.fit_button.setText("Cancel" if self._fitting else "Fit together")
        self.fit_button.setVisible(is_open)
        self.export.setEnabled(not self._fitting)

    def _export(self) -> None:
        units = self._units()
        self.export_requested.emit(*units, self._fits.get(units, {}))

    def _show(self) -> None:
        self._show_fitting()
        first, second = (self._runs[combo.currentIndex()] for combo in self.choices)
        one_fit = self._fits.get(self._units(), {})
        is_pair = paired_results(*self._units()).get(first) is second
        shared = one_fit.get(first.scan.frequency) if is_pair else None
        first, second = shared or (first, second)
        if not can_be_pictured(first, second):
            show_text(self.doubt, "These runs differ in their geometry, and cannot be compared.")
            self.table.set_table(EMPTY)
            for plot in self.plots:
                plot.clear_picture("")
            return
        differences, is_whole = setup_differences(first, second), self.what.currentText() == _WHOLE
        unlike = f"The runs differ in {', '.join(differences)}. What changes is not the device."
        trust = comparison_trust(*(self._units() if is_whole else ([first], [second])))
        caveat = NO_PASS if is_whole and self._notes.limit else ""
        show_text(self.doubt, sentences(trust, unlike if differences else caveat))
        self.finding.hide()
        self._column.setStretchFactor(self._maps, 0 if is_whole else 5)
        for plot in self.plots:
            plot.setVisible(not is_whole)
        if is_whole:
            before, after = ([*map(self._notes.radiating, unit)] for unit in self._units())
            rows = before_and_after(before, after, self._notes, one_fit)
            switched = switched_places_text(before, self._notes)
            predicted = chamber_after_fix(before, rows, self._notes)
            show_text(
                self.finding, sentences(change_finding(rows), predicted, switched, fit_text(rows))
            )
            self.table.set_table(before_after_table(rows))
            return
        direction = QHBoxLayout.Direction
        self._maps.setDirection(
            direction.TopToBottom if first.layout.is_line else direction.LeftToRight
        )
        layout = self._notes.layout
        for plot, run in zip(self.plots, (first, second), strict=False):
            plot.set_board(layout and as_drawn(layout, run))
        pictures = compared_pictures(first, second, self.what.currentText() == "Field")
        for plot, picture in zip(self.plots, pictures, strict=True):
            plot.show_picture(picture)
        for plot, run in zip(self.plots, (first, second), strict=False):
            mark_sources(plot, run, SourceView(), self._notes)
        self.table.set_table(change_table(first, second, self._notes, bool(shared)))
