"""The strip keeps its height, and each job shows its own controls and tabs."""

from dataclasses import replace

import pytest

from nfsource_gui.analysis.model.result import BenchFinding
from nfsource_gui.project.project import Project
from nfsource_gui.reports.advice import cause_and_cure
from nfsource_gui.reports.answer import answer_of
from nfsource_gui.reports.bench import bench_sentences
from nfsource_gui.reports.wording import as_markup
from tests.support import outside, sweep_of
from tests.ui.test_answer import fields, tabs


def choose(user, title):
    user.click(next(own for own in user.workspace.setup.cases.buttons() if own.text() == title))


def tabs_top(user):
    user.qtbot.wait(20)
    results = user.workspace.results
    return results.mapTo(user.window, results.rect().topLeft()).y()


def test_the_tabs_stay_where_they_are_whatever_the_strip_says(user):
    user.example("plane")
    strip, top = user.workspace.answer, tabs_top(user)
    assert "Choose Board or Antenna" in strip.next_step.text()
    user.run()
    assert tabs_top(user) == top
    strip.finding.set_text("very " * 300 + "long", "Found")
    user.window.resize(1200, 768)
    assert tabs_top(user) == top
    assert strip.finding.shown_text().endswith("very …")
    assert "very long" in strip.finding.toolTip()
    assert strip.rect().contains(strip.next_step.geometry())


@pytest.mark.slow
def test_the_measured_horn_has_notes_and_lands_on_its_pattern(user):
    texts = {"components": "Ex"}
    sweep = sweep_of(outside("lens-horn/X-band Plane 00.txt"), **texts)
    user.document.open(Project(sweep, 15, texts, {"distance": "50mm"}))
    choose(user, "Antenna")
    user.run()
    strip, results = user.workspace.answer, user.workspace.results
    assert strip.warnings.text() == "3 notes"
    assert "GHz: Beam at" in strip.finding.text()
    assert "the antenna's own" in strip.trust.text()
    assert "⚠" not in strip.next_step.text()
    assert results.currentWidget() is results.pattern
    user.qtbot.wait(20)
    assert results.height() > user.workspace.maps.height()
    assert not {"Limit", "Suspects", "Nets"} & set(tabs(user))
    assert not results.spectrum.table.isVisibleTo(results.spectrum)


def test_a_scan_from_all_sides_needs_no_set_up(user):
    user.open(outside("../failing/antennas/sph.csv"))
    assert user.document.case.title == "All sides"
    assert fields(user) == {"probe", "shape", "spacing", "method"}
    result = user.run()
    strip, results = user.workspace.answer, user.workspace.results
    assert "directivity 16.8" in strip.finding.text()
    assert results.currentWidget() is results.pattern
    user.click(strip.warnings)
    details = results.details.summary.toPlainText()
    assert "equivalent currents on a sphere" in details
    assert "Emission" not in details
    choose(user, "Antenna")
    assert "distance" not in fields(user)
    assert not user.document.is_stale
    # Many compact sources that make a beam are an antenna still.
    point = replace(result.sources[0], form="point", extent=0.0)
    answer = answer_of(replace(result, sources=(point, point)), user.document.notes)
    assert answer.finding.startswith("Beam at")


@pytest.mark.slow
def test_the_worst_line_leads_whichever_is_on_display(user):
    user.example("clock")
    sweep, strip = user.document.sweep, user.workspace.answer
    lines = [sweep.scans.index(sweep.nearest(own)) for own in (144e6, 450e6)]
    user.document.choose_frequency(lines[0])
    user.workspace.run_frequencies(lines)
    user.wait(lambda: "Worst at 450 MHz" in strip.finding.text())
    assert strip.next_step.text().startswith("Cut the emission of net CLK at 450 MHz")
    assert strip.shown.tone == "alarming"


def test_board_keeps_the_arrays_elements(user):
    user.example("array")
    choose(user, "Board")
    assert user.document.setup.texts == {"elements": "6x6:33.6mm", "ground": "yes"}
    assert "elements" in fields(user)


def test_the_published_examples_have_a_menu_of_their_own(user):
    actions = user.window.commands.actions
    assert actions["example cylinder"].parent().title() == "&Published experiments"
    assert actions["example horn"].parent().title() == "Open e&xample"


def test_the_strip_turns_dark(user):
    user.example("plane")
    user.menu("dark")
    user.qtbot.wait(20)
    assert user.workspace.answer.grab().toImage().pixelColor(8, 2).lightness() < 100


@pytest.mark.parametrize(
    ("cause", "cure"),
    [
        ("The step of 2.5 mm is too coarse.", "Scan with a step of 1 mm or less."),
        ("The sources leave 9 %.", "If the probe glitches, reject glitches first or use DMMSE."),
        ("It is open. Source 2: it is faint.", "A second, lower scan there would settle it."),
        ("Scan lines are missing. The rest is sound.", "A cable may radiate."),
        ("", "One sentence stays whole."),
    ],
)
def test_a_warning_parts_into_its_cause_and_its_cure(cause, cure):
    assert cause_and_cure(f"{cause} {cure}".strip()) == (cause, cure)


def test_a_ranges_faults_in_words():
    found = (
        BenchFinding("pass_gain", 0.98, 0.01, "dB", "second polarisation's"),
        BenchFinding("reflection", -30.0, 1.0, "dB", "θ 61°, φ 15°"),
        BenchFinding("reflection", -104.0, 20.0, "dB", "θ 127°, φ 172°"),
        BenchFinding("leak", 0.04, 0.01, "%", "the probe"),
    )
    assert bench_sentences(found) == [
        "the second polarisation reads 0.98 ± 0.01 dB high",
        "a reflection came from θ 61°, φ 15°, 30 ± 1 dB below the device's field",
    ]


def test_only_the_component_gets_a_subscript():
    assert as_markup("H_z at 5 Hz, <b> H_z.csv") == "H<sub>z</sub> at 5 Hz, &lt;b&gt; H_z.csv"
