"""A robot's turns of the probe, whose components then lie along the probe's own axes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import TURN_ORDERS, ReadOptions
from nfsource_gui.formats.raw import RawScan, named_components
from nfsource_gui.formats.tables.column_names import TURNS, Column
from nfsource_gui.formats.tables.motions import Motions
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.scan.scan import COMPONENTS

_QUATERNION = ("qx", "qy", "qz", "qw")
# A probe within this angle of the scan's axes, in radians, counts as lying along them.
_SQUARE = 0.01
# The sine of the angle within which a probe looks at one spot; and beyond which it does not.
_AIMED = 0.02
_ASTRAY = 0.025
_MOST_JUDGED = 500


def pose_columns(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Those that give the probe's turns. Alone, a bare rx may be anything, such as a receiver."""
    motions = Motions(table, columns)
    if all(meaning in motions for meaning in _QUATERNION):
        return [motions.column(meaning) for meaning in _QUATERNION]
    turns = [motions.column(meaning) for meaning in TURNS if meaning in motions]
    is_named = any(column.component in COMPONENTS for column in columns)
    return turns if len(turns) > 1 or (turns and turns[0].scale and is_named) else []


def _matrices(turns: Reals, order: str) -> Reals:
    """(n, 3, 3), whose columns are the probe's axes. `turns` are (n, 3) in radians, about the
    fixed x, y and z in the given order; or a rotation vector; or (n, 4), a quaternion."""
    from scipy.spatial.transform import Rotation

    is_whole = np.isfinite(turns).all(axis=1)
    if order == "quaternion":
        is_whole &= turns.any(axis=1)
    matrices = np.full((len(turns), 3, 3), np.nan)
    if not is_whole.any():
        return matrices
    if order == "quaternion":
        rotation = Rotation.from_quat(turns[is_whole])
    elif order == "vector":
        rotation = Rotation.from_rotvec(turns[is_whole])
    else:
        rotation = Rotation.from_euler(order, turns[is_whole][:, ["xyz".index(a) for a in order]])
    matrices[is_whole] = rotation.as_matrix()
    return matrices


def _miss(points: Reals, looks: Reals) -> float:
    """The median sine of the angle by which the lines of sight miss their nearest common spot."""
    across = np.eye(3) - looks[:, :, None] * looks[:, None]
    pull = np.einsum("nij,nj->i", across, points)
    spot = np.linalg.lstsq(across.sum(axis=0), pull, rcond=None)[0]
    offsets = points - spot
    misses = np.linalg.norm(np.cross(offsets, looks), axis=1)
    return float(np.median(misses / np.maximum(np.linalg.norm(offsets, axis=1), 1e-30)))


def _check_order(points: Reals, turns: Reals, names: str) -> None:
    """A robot mostly aims the probe's z at the device, which then tells the order of its turns."""
    whole = np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(turns).all(axis=1))
    some = whole[:: len(whole) // _MOST_JUDGED + 1]
    if len(some) < 10:
        return
    misses = {
        order: _miss(points[some], _matrices(turns[some], order)[:, :, 2]) for order in TURN_ORDERS
    }
    best = min(misses, key=lambda order: misses[order])
    if misses[best] < _AIMED and misses["xyz"] > max(_ASTRAY, 5 * misses[best]):
        raise InputError(
            f"With {names} as turns about x, then y, then z, the probe looks astray; with "
            f"--turns {best} it looks at one spot. Say which is meant with --turns.",
            "turns",
            TURN_ORDERS,
        )


def _probe_axes(raw: RawScan, motions: Motions, own: list[Column], options: ReadOptions) -> Reals:
    rows = slice(None) if raw.rows is None else raw.rows
    meanings = [column.motion for column in own]
    names = motions.names(meanings)
    if len(own) == len(_QUATERNION):
        if own[3].name[-1:].isdigit():
            raw.guesses.append(f"{motions.names(['qw'])} is taken as the quaternion's scalar part.")
        parts = np.column_stack([motions.numbers(meaning) for meaning in meanings])
        return _matrices(parts[rows], "quaternion")
    turns = np.zeros((len(motions.table.numbers), 3))
    if motions.largest(meanings) == 0:
        return _matrices(turns[rows], "xyz")
    for meaning, angle in zip(meanings, motions.radians(meanings, raw.guesses), strict=True):
        turns[:, TURNS.index(meaning)] = angle
    if motions.may_be_radians(meanings):
        raw.guesses.append(f"{names} are read as degrees, though they are as small as radians.")
    if options.turns != "auto":
        return _matrices(turns[rows], options.turns)
    _check_order(raw.coordinates, turns[rows], names)
    raw.guesses.append(
        f"The components are taken along the probe's own axes, turned by {names} about the fixed "
        "x, then y, then z. --turns gives another order, or a rotation vector. If they are along "
        "the scan's axes, skip the turns with --columns."
    )
    return _matrices(turns[rows], "xyz")


def with_poses(
    raw: RawScan, table: Table, columns: Sequence[Column], options: ReadOptions
) -> RawScan:
    """Readings with a direction each; or fixed components, where the probe stays square."""
    try:
        chosen, names = named_components(raw, options.components)
    except InputError:
        # The question is asked later, together with any others.
        return raw
    if not set(names) <= set(COMPONENTS):
        return raw
    matrices = _probe_axes(raw, Motions(table, columns), pose_columns(table, columns), options)
    directions = matrices.transpose(0, 2, 1)[:, ["xyz".index(name[1]) for name in names]]
    square = np.round(directions[0])
    if (np.abs(directions - square) < _SQUARE).all():
        signs = square.sum(axis=1) if np.iscomplexobj(raw.values) else 1.0
        axes = np.abs(square).argmax(axis=1)
        fixed = [name[0] + "xyz"[axis] for name, axis in zip(names, axes, strict=True)]
        order = np.argsort(fixed)
        values = (raw.values[:, :, chosen] * signs)[:, :, order]
        return replace(raw, values=values, components=sorted(fixed), is_picked=True)
    if len({name[0] for name in names}) > 1:
        raise InputError(
            "A turning probe reads either E or H. Choose with --components.", "components"
        )
    in_file_order = np.argsort(chosen)
    return raw.as_readings(names[0][0], sorted(chosen), directions[:, in_file_order])
