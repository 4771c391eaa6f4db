"""Results of a scan from all sides, made from known currents without a solve."""

import numpy as np

from nfsource_gui.analysis.model.result import Result, Source, SourceMap
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.shape import Shape
from tests.antennas import IMPEDANCE, Antenna, unit_vectors

# A wavelength of 1 m.
FREQUENCY = 299_792_458.0


def sphere(radius, step=6.0, last=180.0):
    theta, phi = np.radians(np.mgrid[0 : last + 0.1 : step, 0:360:step]).reshape(2, -1)
    return radius * unit_vectors(theta, phi)[0]


def aperture(count, turn=None, polarisation=(1, 0), centre=(0, 0, 0)):
    """Huygens sources, half a wavelength apart, that look along the last row of `turn`."""
    turn = np.eye(3) if turn is None else np.asarray(turn, float)
    places = (np.mgrid[:count, :count].reshape(2, -1).T - (count - 1) / 2) / 2 @ turn[:2] + centre
    currents = np.tile(np.array(polarisation, complex) @ turn[:2], (len(places), 1))
    return Antenna(places, currents, IMPEDANCE * np.cross(turn[2], currents), FREQUENCY)


def result_of(antenna, points):
    k = 2 * np.pi / antenna.wavelength
    moments = np.hstack([antenna.currents, antenna.magnetic / (1j * k * IMPEDANCE)])
    values = np.ones((len(points), 3), complex)
    places = antenna.places
    return Result(
        scan=Scan(points, values, ("Ex", "Ey", "Ez"), antenna.frequency),
        settings=Settings(),
        edits=Edits(),
        distance=1.0,
        source_height=0.0,
        model="mixed",
        parameters={"spacing_m": 0.5, "description": "surface"},
        sources=(Source("electric", tuple(places.mean(axis=0)), (1, 0, 0), extent=1.0),),
        source_map=SourceMap(places, antenna.currents, ("Jx", "Jy", "Jz"), places[:, 0], "A/m"),
        radiator=Dipoles(places, moments, k),
        fitted=values,
        rejected=np.zeros(values.shape, bool),
        limit=np.ones(values.shape),
        noise_sigma=np.ones(3),
        shape=Shape("box", tuple(np.ptp(places, axis=0) + 0.1)),
    )
