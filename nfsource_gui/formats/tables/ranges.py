"""Tables from a spherical, cylindrical or plane-polar range, in the range's own coordinates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions, metres_per_unit
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.tables.column_names import Column
from nfsource_gui.formats.tables.column_roles import FAR_FIELD_MESSAGE, IS_FAR_FIELD
from nfsource_gui.formats.tables.motions import Motions
from nfsource_gui.formats.tables.polarisations import along_range_axes, check_pole
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.formats.tables.title import title_length_scale, title_radius
from nfsource_gui.scan.scan import COMPONENTS
from nfsource_gui.scan.units import LENGTH_UNITS

_FAR_FIELD_NAME = re.compile(r"\brE(?![A-Za-z])|\brE[TtPp]|(?i:gain|dbi|directiv|\bdir\b|\brcs)")
_ROUNDING = 1e-3


@dataclass(eq=False)
class RangeFrame:
    """For each row of a table: the probe's place, and the unit vectors of the range there.

    `settings` are the positioner's own coordinates, which differ also where places coincide, as
    at a pole. `axes` are (rows, 3), under the names that components have, less their E or H.
    `tangents` name the two that lie in the scanned surface.
    """

    points: Reals
    metres_per_unit: float | None
    settings: Reals
    axes: dict[str, Reals]
    tangents: tuple[str, str]
    motions: Motions
    used: list[str]
    # Of a sphere, in radians.
    angles: tuple[Reals, Reals] | None = None

    @property
    def names(self) -> list[str]:
        return [self.motions.column(meaning).name for meaning in self.used]


def spherical_axes(theta: Reals, phi: Reals) -> dict[str, Reals]:
    """Also for a signed θ, where both tangents are those of the angles as they are written."""
    level = cylindrical_axes(phi)
    sine = np.sin(theta)[:, None]
    cosine = np.cos(theta)[:, None]
    return {
        "r": sine * level["rho"] + cosine * level["z"],
        "theta": cosine * level["rho"] - sine * level["z"],
        "phi": level["phi"],
    }


def cylindrical_axes(phi: Reals) -> dict[str, Reals]:
    zero = np.zeros(len(phi))
    return {
        "rho": np.column_stack([np.cos(phi), np.sin(phi), zero]),
        "phi": np.column_stack([-np.sin(phi), np.cos(phi), zero]),
        "z": np.column_stack([zero, zero, zero + 1]),
    }


def is_over_angles(columns: Sequence[Column]) -> bool:
    roles = {column.role for column in columns}
    return "angle" in roles and not roles & {"x", "y"}


def has_range_components(columns: Sequence[Column]) -> bool:
    """Whether its values are named only by a range's unit vectors, as Etheta is."""
    named = {column.component for column in columns if column.role == "value"}
    return any(column.is_along_range for column in columns) and not named & {"Ex", "Ey", "Hx", "Hy"}


def _length_scales(
    motions: Motions, meanings: list[str], options: ReadOptions, guesses: list[str]
) -> tuple[dict[str, float], float | None]:
    """Metres per unit of each column; and of the user's own unit, if that is what counts."""
    scales = {meaning: motions.column(meaning).scale for meaning in meanings}
    shared = next(filter(None, scales.values()), None)
    users = None
    if None in scales.values():
        if shared:
            guesses.append("Coordinates without a unit share that of the others.")
        elif options.length_unit:
            shared = users = metres_per_unit(options.length_unit)
        elif found := title_length_scale(motions.table.title):
            guesses.append(
                f"Coordinates are taken to be in {found[1]}, as the title block suggests."
            )
            shared = found[0]
        else:
            raise InputError(
                f"It does not give the unit of {motions.names(meanings)}. Name it with "
                f"--length-unit ({', '.join(LENGTH_UNITS)}).",
                "length_unit",
            )
    return {meaning: scale or shared or 1.0 for meaning, scale in scales.items()}, users


def _radius(motions: Motions, scale: float, options: ReadOptions, guesses: list[str]) -> Reals:
    if "radius" in motions:
        if options.radius:
            guesses.append("The file gives its own radius, which is used.")
        return motions.numbers("radius") * scale
    radius = options.radius or title_radius(motions.table.title)
    if radius is None and "z" in motions:
        raise InputError(
            "It is a scan on a cylinder, and gives no radius. Name it, as in --radius 300mm.",
            "radius",
        )
    if radius is None:
        has_both = len({"theta", "phi", "azimuth", "elevation"} & set(motions.indices)) > 1
        raise InputError(FAR_FIELD_MESSAGE, "radius" if has_both else "spectrum")
    if not options.radius:
        guesses.append(f"The radius is taken as {radius * 1e3:.6g} mm, from the title block.")
    return np.full(len(motions.table.numbers), radius)


def _angles(
    motions: Motions, meanings: list[str], options: ReadOptions, guesses: list[str]
) -> list[Reals]:
    if motions.may_be_radians(meanings):
        doubt = (
            f"The angles under {motions.names(meanings)} are headed as degrees, but reach only "
            f"{motions.largest(meanings):.3g}, as radians would."
        )
        # A narrow beam's window in azimuth and elevation may be this small.
        if not options.columns and "elevation" not in meanings:
            raise InputError(
                f"{doubt} Name the columns with --columns, ending those in _rad or _deg.", "columns"
            )
        guesses.append(f"{doubt} They are read as degrees.")
    return motions.radians(meanings, guesses)


def _from_the_top(name: str, elevation: Reals, guesses: list[str]) -> tuple[Reals, float]:
    """θ, and the sign of θ̂ along a rising elevation."""
    if np.nanmax(np.abs(elevation)) > np.pi / 2 + _ROUNDING:
        guesses.append(f"{name} passes 90°, so it is taken as θ, the angle from +z.")
        return elevation, 1.0
    guesses.append(
        f"{name} is taken as the angle above the plane z = 0, and the azimuth as running from +x "
        "to +y. If it counts from +z, name it theta with --columns."
    )
    return np.pi / 2 - elevation, -1.0


def _doubt_signed(name: str, theta: Reals, phi: Reals, guesses: list[str]) -> None:
    is_signed = np.nanmin(theta) < -_ROUNDING
    is_within_horizon = np.nanmax(np.abs(theta)) < np.pi / 2 + _ROUNDING
    if is_signed and is_within_horizon and np.nanmax(phi) - np.nanmin(phi) > 1.2 * np.pi:
        guesses.append(
            f"{name} is taken as the signed angle from +z, so the scan covers the upper half "
            "twice. If it counts from the horizon, name it elevation with --columns."
        )


def range_frame(
    table: Table, columns: Sequence[Column], options: ReadOptions, guesses: list[str]
) -> RangeFrame:
    """For a table that `is_over_angles`."""
    motions = Motions(table, columns)
    down = next((name for name in ("theta", "elevation") if name in motions), None)
    around = next((name for name in ("phi", "azimuth") if name in motions), None)
    if "radius" not in motions and any(map(_FAR_FIELD_NAME.search, table.names or ())):
        raise InputError(IS_FAR_FIELD, "spectrum")
    if not down and not around:
        raise InputError(
            "Its angles are not understood. Name them with --columns, as theta_deg and phi_deg.",
            "columns",
        )
    is_sphere = bool(down and around)
    lengths = [name for name in (("radius",) if is_sphere else ("radius", "z")) if name in motions]
    scales, users_unit = _length_scales(motions, lengths, options, guesses)
    radius = _radius(motions, scales.get("radius", 1.0), options, guesses)
    meanings = [name for name in (down, around) if name]
    angles = _angles(motions, meanings, options, guesses)
    if is_sphere:
        frame = _sphere(motions, meanings, angles, radius, guesses)
    else:
        height = motions.numbers("z") * scales["z"] if "z" in motions else np.zeros(len(radius))
        frame = _cylinder(motions, meanings[0], angles[0], radius, height, guesses)
    frame.used += lengths
    if users_unit:
        return replace(frame, points=frame.points / users_unit, metres_per_unit=None)
    return frame


def _sphere(
    motions: Motions, meanings: list[str], angles: list[Reals], radius: Reals, guesses: list[str]
) -> RangeFrame:
    theta, phi = angles
    rising = -1.0
    if meanings[0] == "elevation":
        theta, rising = _from_the_top(motions.names(meanings[:1]), theta, guesses)
    else:
        _doubt_signed(motions.names(meanings[:1]), theta, phi, guesses)
    if not (radius[np.isfinite(radius)] > 0).all():
        raise InputError("A sphere's radius must be above zero in every row.", "columns")
    axes = spherical_axes(theta, phi)
    axes |= {"el": rising * axes["theta"], "az": axes["phi"]}
    points = radius[:, None] * axes["r"]
    settings = np.column_stack([theta, phi, radius])
    tangents = ("theta", "phi")
    return RangeFrame(points, 1.0, settings, axes, tangents, motions, meanings, (theta, phi))


def _cylinder(
    motions: Motions, meaning: str, phi: Reals, radius: Reals, height: Reals, guesses: list[str]
) -> RangeFrame:
    is_polar = np.nanmax(radius) - np.nanmin(radius) > np.nanmax(height) - np.nanmin(height)
    if meaning == "elevation" or (meaning == "theta" and "z" not in motions and not is_polar):
        raise InputError(
            f"It is one cut along {motions.names([meaning])}. A scan on a sphere needs phi too.",
            "columns",
        )
    axes = cylindrical_axes(phi)
    axes |= {"r": axes["rho"], "az": axes["phi"]}
    if meaning == "theta":
        guesses.append(f"{motions.names([meaning])} is taken as the angle about z, from +x.")
        axes["theta"] = axes["phi"]
    points = radius[:, None] * axes["rho"] + height[:, None] * axes["z"]
    settings = np.column_stack([phi, radius, height])
    tangents = ("rho", "phi") if is_polar else ("phi", "z")
    return RangeFrame(points, 1.0, settings, axes, tangents, motions, [meaning])


def frame_of_points(
    points: Reals, scale: float | None, table: Table, columns: Sequence[Column], guesses: list[str]
) -> RangeFrame:
    """For places in x, y and z whose values are along a range's unit vectors all the same."""
    motions = Motions(table, columns)
    is_sphere = any(column.component.endswith("theta") for column in columns)
    theta = np.arctan2(np.hypot(points[:, 0], points[:, 1]), points[:, 2])
    phi = np.arctan2(points[:, 1], points[:, 0])
    used = ["theta", "phi"] if is_sphere else ["phi"]
    if all(meaning in motions for meaning in used):
        *given, phi = motions.radians(used, guesses)
        theta = given[0] if given else theta
    else:
        used = []
        guesses.append("θ and φ are taken about the origin, from +z and +x; on the z axis φ is 0.")
    axes = spherical_axes(theta, phi) if is_sphere else cylindrical_axes(phi)
    tangents = ("theta", "phi") if is_sphere else ("phi", "z")
    if not is_sphere and np.nanmin(points[:, 2]) == np.nanmax(points[:, 2]):
        tangents = ("rho", "phi")
    return RangeFrame(points, scale, np.column_stack([points, phi]), axes, tangents, motions, used)


def on_the_range(raw: RawScan, frame: RangeFrame, options: ReadOptions) -> RawScan:
    """`raw` holds the table's rows, or some of them, with the frame's settings for its places."""
    rows: Indices = np.arange(len(raw.coordinates)) if raw.rows is None else raw.rows
    placed = replace(raw, coordinates=frame.points[rows], metres_per_unit=frame.metres_per_unit)
    named = raw.components if any(raw.components) else list(options.components or ())
    is_fixed = set(named) <= {*COMPONENTS, "x", "y", "z"} and "twist" not in frame.motions
    if raw.directions is not None or (named and is_fixed):
        if raw.directions is None and {name[-1] for name in named} != {"z"}:
            # On a sphere, x and y may also be meant as Ludwig's third definition has them.
            is_doubtful = frame.angles is not None and len(named) < 3
            said = raw.guesses if is_doubtful else raw.notes
            said.append("The probe is taken not to turn: its components lie along fixed axes.")
        return placed
    axes = {name: axis[rows] for name, axis in frame.axes.items()}
    readings = along_range_axes(
        placed, axes, frame.tangents, frame.motions, raw.coordinates, options
    )
    if frame.angles and np.nanmin(frame.angles[0]) < -_ROUNDING:
        readings.notes.append(
            "θ is signed, so the probe is taken to keep its orientation as it passes the pole."
        )
    if frame.angles and "theta" in frame.used:
        check_pole(readings, *frame.angles, frame.motions.names(["theta"]))
    return readings
