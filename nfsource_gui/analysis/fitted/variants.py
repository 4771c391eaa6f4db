"""The fitted sources as dipoles, and other moments that the scan allows them.

Predictions are repeated for each variant, which gives their intervals.
"""

import numpy as np
from scipy.special import expit

from nfsource_gui.analysis.model.result import Variants
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.arrays import Indices, Phasors, Reals, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.evidence.posterior import Posterior
from nfsource_gui.estimator.model.path import Path
from nfsource_gui.estimator.model.source import Source
from nfsource_gui.estimator.search.doubt import DECISIVE, Standing
from nfsource_gui.physics.dipoles import Dipoles

VARIANTS = 64
# In nepers: drift hides the mean gain, and no source is quite its model.
_LEAST_ERROR = 0.025
# A doubtful source's strength is known to a factor of about 1.4, and its phase to 20°.
_DOUBTFUL_ERROR = 0.35
# A cable radiates from at most this length in metres, and this share of a wavelength.
_LONGEST_CABLE, _RESONANT = 1.0, 0.5


def _varied(source: Source, drawn: Reals) -> tuple[Reals, Phasors]:
    """Rows of parameters with only the amplitudes and the dielectric drawn, and a turn for each.

    The part of a draw that changes the phase is made a true rotation, or a phase that the scan
    leaves open would seem to strengthen the source.
    """
    values = np.tile(source.values, (len(drawn), 1))
    own = source.values[source.amplitudes].view(complex)
    steps = np.ascontiguousarray(drawn[:, source.amplitudes]).view(complex) - own
    angles = (steps @ own.conj()).imag / (power(own).sum() or 1.0)
    values[:, source.amplitudes] = (own + steps - 1j * angles[:, None] * own).view(float)
    if isinstance(source, Path):
        term = source.priors.named["dielectric"].indices
        values[:, term] = np.minimum(np.abs(drawn[:, term]), source.priors.high[term])
    return values, np.exp(1j * angles)


def _unseen_length(setup: Setup, path: Path, generator: np.random.Generator) -> Reals:
    """Factors on a cable that leaves the scan, from its scanned part alone to a resonant length."""
    length, (first, last) = path.legs.sum(), path.scanned
    longest = min(_LONGEST_CABLE, _RESONANT * setup.problem.scan.wavelength) / setup.frame.unit
    factors = np.geomspace((last - first) / length, max(longest / length, 1), VARIANTS)
    return generator.permutation(factors)


def radiator_of(
    setup: Setup,
    found: Fit,
    known: Posterior,
    standing: Standing,
    owners: Indices,
    other: Fit | None,
) -> tuple[Dipoles, Variants]:
    """In the layout's frame. `other` is the best fit with the clocks shared otherwise."""
    model, generator = found.model, np.random.default_rng(0)
    drawn, places, moments = known.draws(VARIANTS, generator), [], []
    common = _LEAST_ERROR * generator.standard_normal(VARIANTS)
    for index, (source, span) in enumerate(zip(model.sources, model.spans, strict=False)):
        values, factors = _varied(source, drawn[:, span])
        error = _DOUBTFUL_ERROR if standing.doubts[index] else standing.patterns[index]
        scatter = generator.standard_normal((VARIANTS, 2)).view(complex)[:, 0]
        factors *= np.exp(common + np.hypot(error, _LEAST_ERROR) * scatter)
        if isinstance(source, Path) and source.leaves_scan:
            factors *= _unseen_length(setup, source, generator)
        where, own = source.with_images(np.vstack([source.values, values]), known.wanted[span])
        places.append(where[0])
        moments.append(own * np.append(1, factors)[:, None, None])
    source_of = np.repeat(np.arange(len(places)), list(map(len, places)))
    every, clocks, varied_clocks = setup.in_si(np.hstack(moments)), None, None
    if not setup.samples.has_phase:
        clocks = np.array([source.clock for source in model.sources])[source_of]
        varied_clocks = np.tile(clocks, (VARIANTS, 1))
        margin = other.criterion - found.criterion if other else np.inf
        # Nats are discounted, so that only a decisive margin rules the other account out.
        swapped = round(VARIANTS * expit(-margin * 3 / DECISIVE))
        varied_clocks[:swapped] = 0 if model.clocks > 1 else source_of
        turns = np.exp(2j * np.pi * generator.random((swapped, len(places))))
        every[1 : swapped + 1] *= turns[:, source_of, None]
    positions = setup.frame.outward(np.vstack(places) - (0, 0, model.bench.lift))
    wavenumber = setup.problem.scan.wavenumber
    radiator = Dipoles(positions, every[0], wavenumber, False, clocks, owners[source_of])
    return radiator, Variants(every[1:].astype(np.complex64), varied_clocks)
