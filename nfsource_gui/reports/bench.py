"""What was found of the bench, in an engineer's words."""

import math

from nfsource_gui.analysis.model.result import BenchFinding
from nfsource_gui.reports.echoes import RANGE_SENTENCES
from nfsource_gui.reports.wording import component_name

_SENTENCES = {
    **RANGE_SENTENCES,
    "height": "the probe was {size} {more:higher|lower} than stated",
    "tilt": "the gap to the device {more:grows|shrinks} along {of} by {size}",
    "lag": "alternate lines are {size} apart along {of}",
    "turn": "the probe was turned by {size} {more:anticlockwise|clockwise}",
    "leak": "{of} picks up {size} of the field across it",
    "probe_size": "the field is blurred as by a probe {size} across",
    "pass_height": "the {of} pass was {size} {more:higher|lower} than the first",
    "pass_gain": "the {of} pass reads {size} {more:high|low}",
    "pass_phase": "the {of} pass {more:leads|lags} by {size}",
    "reflection": "a reflection came from {of}, {size} {more:above|below} the device's field",
    "reversed": "the {of} channel is reversed, which was corrected",
    "dead": "the {of} channel is dead, and was left out",
    "drift_gain": "the gain drifted over {size}",
    "drift_phase": "the phase drifted over {size}",
} | {
    f"pass_shift_{axis}": f"the {{of}} pass was {{size}} off along {{more:+|−}}{axis}"
    for axis in "xyz"
}
_SHOWN_UNITS = {
    "s": (1e9, " ns"),
    "m": (1e3, " mm"),
    "deg": (1.0, "°"),
    "dB": (1.0, " dB"),
    "%": (1.0, " %"),
}
# A part of a fault is named if it is this many standard errors from zero.
_NOTABLE = 2.0
# A reflection or a leak below this changes nothing that a user reads.
_FAINTEST_DB = -55.0


class _Either:
    def __init__(self, is_first: bool) -> None:
        self._is_first = is_first

    def __format__(self, words: str) -> str:
        return words.split("|")[not self._is_first]


def with_error(value: float, sigma: float) -> str:
    """Both to the place of the error's first digit."""
    places = min(max(math.ceil(-math.log10(sigma or 1e-3)), 0), 3)
    return f"{value:.{places}f} ± {max(sigma, 10.0**-places):.{places}f}"


def bench_sentence(finding: BenchFinding) -> str:
    factor, unit = _SHOWN_UNITS[finding.unit]
    size = with_error(abs(finding.value) * factor, finding.sigma * factor) + unit
    of = finding.of if finding.name in RANGE_SENTENCES else component_name(finding.of)
    sentence = _SENTENCES[finding.name].format(size=size, of=of, more=_Either(finding.value > 0))
    # An arch reads both polarisations at once.
    sentence = sentence.replace("polarisation's pass", "polarisation")
    return (
        f"on the {finding.of}, {sentence}" if finding.name == "height" and finding.of else sentence
    )


def _is_notable(finding: BenchFinding) -> bool:
    if finding.name == "reflection":
        # Its value is a level, for which 0 dB is not nothing.
        return finding.value > _FAINTEST_DB
    if finding.name == "leak" and abs(finding.value) < 100 * 10 ** (_FAINTEST_DB / 20):
        return False
    return abs(finding.value) > _NOTABLE * finding.sigma


def bench_sentences(findings: tuple[BenchFinding, ...]) -> list[str]:
    return [bench_sentence(own) for own in findings if _is_notable(own)]
