"""The strip above the tabs: the answer, how far to trust it, and the next thing to do."""

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from nfsource_gui.reports.wording import counted
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.summary import Summary, notices_of, summary_of, with_staleness
from nfsource_gui.ui.widgets.labels import paint_tone, tipped
from nfsource_gui.ui.widgets.passage import Passage
from nfsource_gui.ui.widgets.prompts import for_window

_CAPTIONS = ("Answer", "Trust", "Next")
_LINES = 4
_LEFT, _TOP, _GAP = 12, 4, 8


class AnswerStrip(QWidget):
    """Its height is fixed, so that the tabs never move. Details has whatever does not fit."""

    run_requested = Signal()
    warnings_requested = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._summary = Summary("")
        self.shown = self._summary
        self._following = ""
        self._passages = [Passage(name, self) for name in _CAPTIONS]
        self.finding, self.trust, self.next_step = self._passages
        self.cure = tipped(QPushButton(), "Run again, with what this result lacks.")
        self.warnings = tipped(QPushButton(), "Read the whole answer, its warnings and its notes.")
        self._buttons = QVBoxLayout()
        self._buttons.setSpacing(2)
        self._buttons.addWidget(self.cure)
        self._buttons.addWidget(self.warnings)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 6, 0)
        row.addStretch()
        row.addLayout(self._buttons)
        self.setFixedHeight(_LINES * self.fontMetrics().height() + 2 * _TOP)
        self.setAccessibleName("Answer")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction("Copy").triggered.connect(self._copy)
        self.cure.clicked.connect(self._apply_cure)
        self.warnings.clicked.connect(self.warnings_requested)
        document.result_changed.connect(self._summarise)
        document.notes_changed.connect(self._summarise)
        document.runs_changed.connect(self._summarise)
        document.case_changed.connect(self._summarise)
        document.judged.connect(self._summarise)
        document.setup_changed.connect(self._show)

    def show_following(self, judgement: str) -> None:
        """While a scan runs, the next step is to wait until it settles."""
        if judgement != self._following:
            self._following = judgement
            self._show()

    def _summarise(self) -> None:
        self._summary = summary_of(self._document)
        self._show()

    def _show(self) -> None:
        shown = self.shown = with_staleness(self._summary, self._document)
        self.finding.set_text(for_window(shown.level), shown.finding)
        self.trust.set_text(for_window(shown.trust))
        is_waiting = self._following and not shown.button
        step = f"The scan is being followed. {self._following}" if is_waiting else shown.next_step
        self.next_step.set_text(for_window(step))
        self.cure.setText(shown.button)
        self.cure.setVisible(bool(shown.button))
        warnings, notes = notices_of(self._document)
        if warnings:
            self.warnings.setText(f"⚠ {counted(len(warnings), 'warning')}")
        else:
            self.warnings.setText(counted(len(notes), "note") if notes else "Details")
        self.warnings.setVisible(bool(warnings or self._document.result))
        self._share_lines()

    def _share_lines(self) -> None:
        """Each passage has a line, and the spare ones go to the first that needs them."""
        metrics = self.fontMetrics()
        left = _LEFT + max(map(metrics.horizontalAdvance, _CAPTIONS)) + _GAP
        buttons = (own for own in (self.cure, self.warnings) if not own.isHidden())
        right = max((own.sizeHint().width() for own in buttons), default=0) + 2 * _GAP
        width = max(self.width() - left - right, 1)
        filled = [own for own in self._passages if own.text()]
        lines = dict.fromkeys(filled, 1)
        for own in (self.finding, self.next_step, self.trust):
            own.setVisible(own in lines)
            if own in lines:
                lines[own] += min(own.lines_needed(width) - 1, _LINES - sum(lines.values()))
        top = (self.height() - sum(lines.values()) * metrics.height()) // 2
        for own, count in lines.items():
            own.setGeometry(left, top, width, count * metrics.height())
            top += own.height()
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_lines()

    def paintEvent(self, event: QPaintEvent) -> None:
        paint_tone(self, self.shown.tone)
        with QPainter(self) as painter:
            painter.setPen(self.palette().placeholderText().color())
            for caption, own in zip(_CAPTIONS, self._passages, strict=True):
                if own.text():
                    painter.drawText(QRect(_LEFT, own.y(), own.x(), own.height()), caption)

    def _copy(self) -> None:
        QApplication.clipboard().setText("\n".join(own.text() for own in self._passages))

    def _apply_cure(self) -> None:
        if self.shown.switch:
            self._document.set_text(self.shown.switch, "yes")
        self.run_requested.emit()
