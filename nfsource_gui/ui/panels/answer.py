"""The strip above the sources: what was found, how far to trust it, and the next thing to do."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.reports.answer import Answer, answer_of, is_unscreened
from nfsource_gui.reports.chamber import chamber_lead, chamber_remarks
from nfsource_gui.reports.sweep_answer import has_own_answer, sweep_trust, with_suspects
from nfsource_gui.reports.verdicts import chamber_verdicts
from nfsource_gui.reports.wording import counted, sentences
from nfsource_gui.scan.units import format_frequency
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets.labels import TONES, plain_label, show_text, tipped
from nfsource_gui.ui.widgets.prompts import for_window

_STALE = "The set-up has changed since this result."
_LAYOUT_STALE = "The layout or its place has changed since this result."
_LONGEST_DOUBT = 260


def _cure(result: Result, answer: Answer) -> tuple[str, str]:
    """A switch that is likely to mend the result, and its button's text."""
    if is_unscreened(result):
        return "screen", "Reject glitches and run"
    if any(own.code == "distance-mismatch" for own in answer.doubts):
        return ("", "") if result.settings.fit_distance else ("fit_distance", "Fit the distance")
    return "", ""


class AnswerStrip(QFrame):
    run_requested = Signal()
    warnings_requested = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._switch = document, ""
        self._answer: Answer | None = None
        self.finding, self.trust, self.doubt = plain_label(), plain_label(), plain_label()
        font = self.finding.font()
        font.setBold(True)
        self.finding.setFont(font)
        self.cure = tipped(QPushButton(), "Run again, with what this result lacks.")
        self.warnings = tipped(QPushButton(), "Read all the warnings.")
        lines, buttons, row = QVBoxLayout(), QVBoxLayout(), QHBoxLayout(self)
        lines.setSpacing(1)
        lines.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        for label in (self.finding, self.trust, self.doubt):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            lines.addWidget(label)
        buttons.setSpacing(2)
        buttons.addWidget(self.cure)
        buttons.addWidget(self.warnings)
        row.setContentsMargins(8, 3, 6, 3)
        row.addLayout(lines, 1)
        row.addLayout(buttons)
        # Room for three lines, so that the tabs seldom move.
        self.setMinimumHeight(3 * self.fontMetrics().height() + 10)
        self.setObjectName("answer")
        self.setAccessibleName("Answer")
        self.cure.clicked.connect(self._apply_cure)
        self.warnings.clicked.connect(self.warnings_requested)
        document.result_changed.connect(self._take_result)
        document.notes_changed.connect(self._take_result)
        document.runs_changed.connect(self._take_result)
        document.setup_changed.connect(self._show)

    def _take_result(self) -> None:
        """A sweep's suspects lead, and the line on display follows."""
        document = self._document
        result = document.result
        notes = document.named_notes
        answer = answer_of(result, notes) if result else None
        ranking = document.ranking() if len(document.current_results()) > 1 else None
        if ranking and not (result and has_own_answer(result)):
            answer = with_suspects(ranking, notes, result)
        elif result and answer and document.is_sweep:
            line = f"{format_frequency(result.scan.frequency)}: "
            answer = replace(answer, finding=line + answer.finding)
        self._answer = self._led_by_chamber(answer)
        self._show()

    def _led_by_chamber(self, answer: Answer | None) -> Answer | None:
        case = self._document.emc_case()
        if case is None or not (verdicts := chamber_verdicts(case)):
            return answer
        trust = sweep_trust(case.ranking) if case.results else "Press Run to solve these lines."
        return Answer(
            chamber_lead(case, verdicts),
            sentences(chamber_remarks(case, verdicts), trust),
            "",
            answer.doubts if answer else (),
            "alarming" if verdicts[0].is_over else "doubtful",
        )

    def _show(self) -> None:
        result, answer, is_stale = self._document.result, self._answer, self._document.is_stale
        self.setVisible(answer is not None)
        if answer is None:
            return
        self._switch, cure = _cure(result, answer) if result else ("", "")
        doubt = for_window(answer.doubts[0].message) if answer.doubts else ""
        if is_stale:
            self._switch, cure = "", "Run again"
            doubt = _LAYOUT_STALE if self._document.is_layout_stale else _STALE
        elif left_out := len(self._document.latest_results()) - len(
            self._document.current_results()
        ):
            is_stale = True
            self._switch, cure = "", "Run again"
            doubt = f"Left out, as solved with another set-up: {counted(left_out, 'line')}."
        if len(doubt) > _LONGEST_DOUBT:
            doubt = doubt[:_LONGEST_DOUBT].rpartition(" ")[0] + " …"
        self.finding.setText(answer.finding)
        show_text(self.trust, for_window(sentences(*answer.after_finding)))
        show_text(self.doubt, f"⚠ {doubt}" if doubt else "")
        count = len(result.warnings) if result else 0
        for button, text in (
            (self.cure, cure),
            (self.warnings, counted(count, "warning") if count else ""),
        ):
            button.setText(text)
            button.setVisible(bool(text))
        fill, edge, ink = TONES["doubtful" if is_stale and answer.tone == "sound" else answer.tone]
        self.setStyleSheet(
            f"#answer {{ background: {fill}; border-left: 4px solid {edge}; }}"
            f"QLabel {{ color: {ink}; }}"
            f"QPushButton {{ background: white; color: {ink}; border: 1px solid {edge}; "
            "border-radius: 3px; padding: 2px 8px; } QPushButton:focus { border-width: 2px; }"
        )

    def _apply_cure(self) -> None:
        if self._switch:
            self._document.set_text(self._switch, "yes")
        self.run_requested.emit()
