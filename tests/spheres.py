"""Small devices in closed form, scanned from all sides, and the measured reflector."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.derived.far_field import pattern_of
from nfsource_gui.scan.scan import Scan
from tests.support import outside

# The wavelength is 1 m.
FREQUENCY, K, IMPEDANCE = 299_792_458.0, 2 * np.pi, 376.730313412


def unit_vectors(theta, phi):
    """Along r, θ and φ."""
    sin, cos = np.sin(theta), np.cos(theta)
    return (
        np.stack([sin * np.cos(phi), sin * np.sin(phi), cos], -1),
        np.stack([cos * np.cos(phi), cos * np.sin(phi), -sin], -1),
        np.stack([-np.sin(phi), np.cos(phi), 0 * phi], -1),
    )


def sphere(step, radius, last=180):
    """A point and a direction for each reading. θ runs fastest."""
    phi, theta = np.radians(np.mgrid[0:360:step, 0 : last + step / 2 : step]).reshape(2, -1)
    out, down, around = unit_vectors(theta, phi)
    return radius * out.repeat(2, axis=0), np.stack([down, around], axis=1).reshape(-1, 3)


class Device:
    """Hertzian dipoles, after Balanis."""

    def __init__(self, places, moments):
        self.places, self.moments = np.array(places, float), np.array(moments, complex)

    def plus(self, other):
        return Device([*self.places, *other.places], [*self.moments, *other.moments])

    def mirrored(self, normal, distance, reflection):
        flip = np.eye(3) - 2 * np.outer(normal, normal)
        places = self.places @ flip + 2 * distance * np.array(normal)
        return Device(places, -reflection * self.moments @ flip)

    def field(self, points, letter="E"):
        total = np.zeros(points.shape, complex)
        for place, moment in zip(self.places, self.moments, strict=True):
            r = np.linalg.norm(points - place, axis=1, keepdims=True)
            ray, wave = (points - place) / r, np.exp(-1j * K * r) / (4 * np.pi * r)
            along = ray * (ray @ moment)[:, None]
            if letter == "H":
                total += wave * (1j * K + 1 / r) * np.cross(moment, ray)
            else:
                shape = K * K * (moment - along) + (3 * along - moment) * (1 / r**2 + 1j * K / r)
                total += wave * shape * IMPEDANCE / (1j * K)
        return total

    def pattern(self, theta, phi):
        out, down, around = unit_vectors(theta, phi)
        summed = (
            np.exp(1j * K * out @ self.places.T) @ self.moments * -1j * K * IMPEDANCE / 4 / np.pi
        )
        return np.column_stack([(summed * down).sum(axis=1), (summed * around).sum(axis=1)])

    def scan(self, points, directions, noise=1e-3, seed=0):
        values = (self.field(points) * directions).sum(axis=1)
        wobble = np.random.default_rng(seed).normal(size=(len(values), 2)) @ (1, 1j)
        values += noise * np.abs(values).max() * wobble
        rows = np.arange(len(values)) // 2
        return Scan(points, values, ("Eu",), FREQUENCY, directions=directions, rows=rows)


def aperture(count, z=0.0, centre=(0, 0)):
    """Tapered pairs of currents a quarter wave apart, which look up."""
    x, y = (np.mgrid[:count, :count].reshape(2, -1) - (count - 1) / 2) * 0.45
    weights = np.cos(4 * x / count) * np.cos(4 * y / count)
    top = np.column_stack([x + centre[0], y + centre[1], 0 * x + z])
    moments = np.outer(weights, (1e-3, 0, 0))
    return Device([*top, *(top - (0, 0, 0.25))], [*moments, *(1j * moments)])


def with_spikes(scan, share, seed=1):
    """And which readings they hit."""
    generator, values = np.random.default_rng(seed), scan.values[:, 0]
    is_hit = generator.random(len(values)) < share
    spikes = generator.uniform(0.1, 1, len(values)) * np.exp(
        2j * np.pi * generator.random(len(values))
    )
    return replace(scan, values=values + is_hit * np.abs(values).max() * spikes), is_hit


def error_db(found, true):
    """The largest, below the peak."""
    return 20 * np.log10(
        np.linalg.norm(found - true, axis=1).max() / np.linalg.norm(true, axis=1).max()
    )


def pattern_error_db(result, device, last=180):
    theta, phi = np.radians(np.mgrid[0 : last + 1 : 5, 0:360:15]).reshape(2, -1)
    return error_db(pattern_of(result, theta, phi), device.pattern(theta, phi))


def reflector(sampling):
    """One group's own layout, which the product has no reader for."""
    from scipy.io import loadmat

    stored = loadmat(outside(f"reflector/SR40_SH4000_8d000GHz_{sampling}.mat"))
    places, values = stored["dataCoords"], np.ascontiguousarray(stored["dataMeas"][:, :4])
    return Scan(
        places[:, 1:4].repeat(2, axis=0),
        values.view(complex).ravel(),
        ("Eu",),
        stored["freq"].item(),
        "relative",
        directions=places[:, 4:10].reshape(-1, 3),
        rows=np.arange(2 * len(places)) // 2,
    )


def reflector_meshes():
    names = "reflector_8GHz_l2.obj", "box_arm_8GHz_l2.obj"
    return "+".join(str(outside(f"reflector/{name}")) for name in names) + ":m"


def reflector_error_db(result, last=180):
    """Against a plain transform of the whole sphere, but for a common factor."""
    table = np.loadtxt(outside("reflector/far-field.csv"), delimiter=",", skiprows=1)
    table = table[table[:, 0] <= last]
    true = np.ascontiguousarray(table[:, 2:]).view(complex)
    found = pattern_of(result, *np.radians(table[:, :2].T))
    return error_db(found * np.vdot(found, true) / np.vdot(found, found), true)
