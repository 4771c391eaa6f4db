"""The correction of each element's feed, and the array as it would be with them."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.analysis.derived.predictions import side_of
from nfsource_gui.analysis.elements.coupling import coupling_of
from nfsource_gui.analysis.model.result import Result, Source, Variants
from nfsource_gui.arrays import Phasors, Reals, energy
from nfsource_gui.errors import InputError
from nfsource_gui.physics.dipoles import Dipoles

# An element that is meant to be off has a deviation with an error larger than this, in dB.
_UNKNOWN_DB = 3.0


def why_no_weights(result: Result) -> str:
    """Empty where there are some."""
    if not result.settings.elements or not result.sources:
        return "Weights need the array's elements. Give them with --elements."
    if not result.scan.has_phase:
        return "A scan without phase does not fix the weights. Measure with a phase reference."
    deviations = [source.deviation for source in result.sources]
    if not all(deviations):
        return "This run is from an earlier release. Run it again."
    if any(own and np.isnan(own.degrees) for own in deviations):
        return "The elements' phases are not known, so there are no weights. See the warnings."
    return ""


def can_be_corrected(source: Source) -> bool:
    is_known = source.deviation is not None and source.deviation.db_sigma < _UNKNOWN_DB
    return is_known and source.state != "dead" and not source.doubt


def weights_of(result: Result) -> Reals:
    """(elements, 2): the dB and the degrees to add to each feed. They are 0 where none can help."""
    if reason := why_no_weights(result):
        raise InputError(reason)
    weights = np.zeros((len(result.sources), 2))
    for row, source in zip(weights, result.sources, strict=True):
        if source.deviation and can_be_corrected(source):
            row -= source.deviation.db, source.deviation.degrees
    return weights


def _corrected_currents(result: Result, moments: Phasors, element: Dipoles) -> Phasors:
    """As multiples of the `element`. A feed's change reaches its neighbours too."""
    axes = result.layout.axes
    currents = np.tensordot(moments, element.moments.conj(), 2) / energy(element.moments)
    places = result.layout.local(np.array([source.position for source in result.sources]))
    coupling = coupling_of(element.in_axes(axes), side_of(result), places)
    factors = np.zeros(len(coupling.means), complex)
    factors[0] = result.parameters["coupling"]
    factors[0] *= np.exp(1j * np.radians(result.parameters["coupling_deg"]))
    matrix = coupling.matrix(factors)
    levels, degrees = weights_of(result).T
    gains = 10 ** (levels / 20) * np.exp(1j * np.radians(degrees))
    return np.asarray(np.linalg.solve(matrix, gains * (matrix @ currents)))


_CORRECTED: WeakKeyDictionary[Result, Result] = WeakKeyDictionary()


def with_weights(result: Result) -> Result:
    """For predictions only: the radiator is the corrected array's, and the rest is as found."""
    if reason := why_no_weights(result):
        raise InputError(reason)
    if result not in _CORRECTED:
        radiator = result.radiator
        assert isinstance(radiator, Dipoles)
        moments = radiator.moments.reshape(len(result.sources), -1, 6)
        strongest = int(np.argmax([source.level_db for source in result.sources]))
        element = radiator.only(np.asarray(radiator.owners == strongest))
        currents = _corrected_currents(result, moments, element)
        corrected = np.multiply.outer(currents, element.moments).reshape(-1, 6)
        variants = result.variants and Variants(
            result.variants.moments + (corrected - radiator.moments).astype(np.complex64)
        )
        radiator = replace(radiator, moments=corrected)
        _CORRECTED[result] = replace(result, radiator=radiator, variants=variants)
    return _CORRECTED[result]
