"""A search with a cable, held against the best one without. The lower F wins."""

import logging
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from nfsource_gui.analysis.plane.contest import Outcome, watched
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.model.emitters.cable import Cable, allows_cables
from nfsource_gui.estimator.model.emitters.emitter import distance_to
from nfsource_gui.estimator.model.emitters.path import Path
from nfsource_gui.estimator.search.cables import is_seen_leaving, with_cable
from nfsource_gui.estimator.search.search import Search
from nfsource_gui.solvers.steps import Steps

log = logging.getLogger(__name__)

_MOST_CABLES = 3


def _cables(found: Fit) -> list[Cable]:
    return [own for own in found.model.emitters if isinstance(own, Cable)]


def _bare_wires(found: Fit) -> int:
    """Without a ground, a path's current that leaves the scan is a net current too."""
    paths = (own for own in found.model.of_form(Path) if not own.is_mirrored)
    return sum(own.leaves_scan and own.carriers == ["current"] for own in paths)


def _returns(one: Cable, other: Cable, reach: float) -> bool:
    """Whether the `other` takes over where `one` leaves, with a like current. The first is then a
    trace that runs to the edge of a small board, and the second its return through the ground."""
    if distance_to(one.outline[-1:], other.outline[:1])[0] > reach:
        return False
    leaving = np.linalg.norm(one.current_at(one.row, np.array([one.length])))
    return bool(np.linalg.norm(other.current_at(other.row, np.zeros(1))) > leaving / 4)


def _share_a_connector(cables: list[Cable], reach: float) -> bool:
    pairs = combinations(cables, 2)
    return any(np.linalg.norm(one.outline[0] - other.outline[0]) < reach for one, other in pairs)


def _with_one_more(best: Outcome) -> Steps[Outcome]:
    setup, options = best.setup, best.setup.options
    first = yield from with_cable(best.found, setup.space, options)
    if first is None:
        return best
    search = Search(best.search.finder, setup.conductors)
    search.found = first
    most_work = options.most_work
    if first.criterion > best.criterion:
        most_work = min(2 * best.work + 10 * options.patience, most_work)
    work = yield from watched(setup, search, search.rounds(), most_work)
    other = replace(best, search=search, work=best.work + work, sheet=None, lead=0.0)
    cables = _cables(other.found)
    gain = best.criterion - other.criterion
    # A bare wire is no rival: it says the same, and only draws the board more freely.
    is_restated = _bare_wires(other.found) < _bare_wires(best.found)
    is_better = (
        gain > options.emitter_cost * (-4 if is_restated else 1)
        and len(cables) > len(_cables(best.found))
        and not _share_a_connector(cables, options.close * setup.space.resolution)
        and all(is_seen_leaving(other.found, own) for own in cables)
    )
    log.debug("%s: a cable, %+.1f nats", "Taken" if is_better else "Refused", gain)
    return other if is_better else best


def with_cables(given: Outcome) -> Steps[Outcome]:
    """The same outcome, unless the scan is far likelier with net currents that leave it."""
    best, space = given, given.setup.space
    if not allows_cables(space):
        return given
    while len(_cables(best.found)) < _MOST_CABLES:
        if (other := (yield from _with_one_more(best))) is best:
            break
        best = other
        pairs = permutations(_cables(best.found), 2)
        if any(_returns(*pair, best.setup.options.close * space.resolution) for pair in pairs):
            log.debug("Refused after all: a cable that another returns")
            return given
        # What an unfinished search leaves would pass for a further cable.
        if not best.search.is_done:
            break
    return best
