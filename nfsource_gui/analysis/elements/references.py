"""What the user gave to judge an array against: a design, a golden unit, or only the places."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.elements.fitting import ArrayFit
from nfsource_gui.analysis.elements.intent import Intent, first_factors, intent_of
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.arrays import Flags, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.scan.edits import Edits

# Fewer elements do not tell a taper from a fault by their sizes alone.
_FEWEST_FOR_TAPER = 16


def design_column(settings: Settings, column: int) -> Reals | None:
    """The elements' levels in dB (column 2) or phases in degrees (3), if they were given."""
    rows = settings.elements or ()
    if not rows or len(rows[0]) <= column or rows[0][column] is None:
        return None
    return np.array([row[column] for row in rows], float)


def stated_intent(settings: Settings, places: Reals) -> Intent:
    """The design, as far as it was given. The rest is inferred."""
    levels = design_column(settings, 2)
    phases = design_column(settings, 3)
    values = np.ones(len(places), complex)
    if levels is not None:
        values *= 10 ** ((levels - levels.max()) / 20)
    if phases is not None:
        values *= np.exp(1j * np.radians(phases))
    is_inferred = levels is None and phases is None
    intent = intent_of("inferred" if is_inferred else "design", values, places, levels is not None)
    return replace(intent, has_steering=phases is not None)


def intended_sizes(settings: Settings, places: Reals, sizes: Reals) -> Reals:
    """The design's amplitudes, or else a smooth taper through the `sizes` that were found."""
    intent = stated_intent(settings, places)
    if design_column(settings, 2) is not None or len(places) < _FEWEST_FOR_TAPER:
        return np.abs(intent.values)
    return np.abs(intent.at(first_factors(intent, sizes / (sizes.max() or 1.0), places)))


def golden_intent(golden: ArrayFit, places: Reals, is_faulty: Flags) -> Intent:
    """Its currents, as they would be without its own faults."""
    feeds = golden.feeds
    mended = np.where(is_faulty, feeds.intended, feeds.found)
    return intent_of("golden", np.linalg.solve(feeds.matrix, mended), places, True)


def golden_problem(problem: Problem) -> Problem | None:
    settings = problem.settings
    if settings.golden is None:
        return None
    scan = settings.golden.like(problem.scan)
    scan = settings.probe_factor.applied_to(scan) if settings.probe_factor else scan
    try:
        own = Problem.of(scan, replace(settings, golden=None), Edits())
    except InputError as error:
        raise InputError(f"The golden unit: {error}", "golden") from None
    if own.geometry.layout.axes != problem.geometry.layout.axes:
        raise InputError("The golden unit was scanned in another plane than this one.", "golden")
    # Without a stated distance, both lie at the files' z = 0.
    return own.at_distance(problem.geometry.distance) if settings.distance else own
