"""From value columns to phasors: real and imaginary, magnitude or level, with or without phase."""

from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import VALUE_UNITS, ReadOptions
from nfsource_gui.formats.tables.column_names import OHMS, Column

Named = tuple[Column, Phasors]

_FORMS = {
    "re-im": ("re", "im"),
    "mag-deg": ("mag", "phase"),
    "db-deg": ("db", "phase"),
    "mag": ("mag",),
    "db": ("db",),
}


def _guess_form(group: list[Named]) -> str:
    first = group[0][1]
    if len(group) == 2:
        second = group[1][1]
        signed = np.nanmin(first, initial=0) < 0 < np.nanmax(first, initial=0)
        sizes = [np.nanmax(np.abs(part), initial=0) for part in (first, second)]
        if signed and sizes[1] < 20 * sizes[0] and not 170 < sizes[1] <= 360:
            return "re-im"
    elif group[0][0].channel.startswith("Trace") and not group[0][0].quantity:
        raise InputError(
            "Its traces do not give their unit. Name it, as in --unit dBm.", "unit", VALUE_UNITS
        )
    elif np.nanmax(first, initial=-1) < 0:
        return "db"
    elif np.nanmin(first, initial=0) >= 0 and (group[0][0].quantity or group[0][0].component):
        return "mag"
    raise InputError(
        f"It does not say what the values under '{group[0][0].name or 'no name'}' are. Say so with "
        "--values "
        f"({', '.join(form for form, parts in _FORMS.items() if len(parts) == len(group))}), or "
        "give their --unit.",
        "values",
    )


def with_parts(group: list[Named], form: str, guesses: list[str]) -> list[Named]:
    """Settle the part of each column whose name does not say it."""
    open_ones = [entry for entry in group if not entry[0].part and not np.iscomplexobj(entry[1])]
    if not open_ones or len(open_ones) > 2:
        return group
    if form == "auto":
        form = _guess_form(open_ones)
        meaning = {"re-im": "real and imaginary parts", "db": "levels in dB", "mag": "magnitudes"}
        guess = f"The values are taken as {meaning[form]}."
        guesses += [guess] * (guess not in guesses)
    parts = _FORMS[form][: len(open_ones)] if len(group) > len(open_ones) else _FORMS[form]
    if len(parts) != len(open_ones):
        raise InputError(
            f"'{form}' needs {len(parts)} columns for each value, but there are {len(open_ones)}.",
            "values",
        )
    settled = [
        (
            replace(column, part=part, scale=np.pi / 180 if part == "phase" else column.scale),
            numbers,
        )
        for (column, numbers), part in zip(open_ones, parts, strict=True)
    ]
    return settled + [entry for entry in group if entry[0].part]


def _radians(column: Column, numbers: Reals, guesses: list[str]) -> Reals:
    scale, largest = column.scale, np.nanmax(np.abs(numbers), initial=0)
    if scale and scale < 1 and 3 < largest < 3.15 and np.nanmin(numbers) < -3:
        guesses.append(f"'{column.name}' is read as degrees, though it spans only ±π.")
    if scale is None:
        if 0 < largest < 2.5:
            raise InputError(
                f"'{column.name}' could be in degrees or radians. Name it with --columns, "
                "ending in _deg or _rad.",
                "columns",
            )
        scale = np.pi / 180 if largest > 6.3 else 1.0
        guesses.append(
            f"'{column.name}' is taken to be in {'radians' if scale == 1 else 'degrees'}."
        )
    return numbers * scale


def _is_bare(column: Column) -> bool:
    return not (column.quantity or column.component)


def _looks_like_levels(numbers: Reals) -> bool:
    """In dB most of a scan lies near its peak, and in a linear unit far below it."""
    some = numbers[:: len(numbers) // 5000 + 1]
    some = some[np.isfinite(some)]
    return len(some) >= 20 and 10 < some.max() < 200 and bool(np.median(some) > some.max() / 3)


def _without_repeats(group: list[Named]) -> list[Named]:
    """One level may be given in two units, as in dBm and dBµV."""
    levels = (
        [(c, n + 20 * np.log10(c.scale or 1)) for c, n in group if c.part == "db"]
        if len(group) > 1
        else []
    )
    if len(levels) > 1 and all(np.allclose(n, levels[0][1], 0, 0.05, True) for _, n in levels):
        return [entry for entry in group if entry[0].part != "db" or entry[0] is levels[0][0]]
    return group


def combine(group: list[Named], options: ReadOptions, guesses: list[str]) -> Phasors:
    """One component at one frequency, from its columns."""
    group = _without_repeats(with_parts(group, options.values, guesses))
    parts = {column.part: (column, numbers) for column, numbers in group}
    names = ", ".join(f"'{column.name}'" for column, _ in group[:6])
    if len(parts) < len(group):
        raise InputError(
            f"The columns {names} name the same thing twice. Name them with --columns.", "columns"
        )

    def scaled(part: str) -> Phasors:
        column, numbers = parts[part]
        return numbers * column.scale if column.scale else numbers

    if "" in parts:
        return scaled("")
    if any(np.iscomplexobj(numbers) for _, numbers in group):
        raise InputError(
            f"The columns {names} hold complex numbers, against their names.", "columns"
        )
    if "re" in parts and "im" in parts:
        values = np.empty(len(group[0][1]), complex)
        values.real, values.imag = scaled("re"), scaled("im")
        return values
    if "mag" in parts:
        magnitude = scaled("mag")
        if np.nanmin(magnitude, initial=0) < 0:
            if options.values not in ("db", "db-deg"):
                raise InputError(
                    f"'{parts['mag'][0].name}' holds negative numbers, so it is no magnitude. "
                    "If it is in dB, add --values db, or give its --unit.",
                    "values",
                )
            magnitude = 10 ** (magnitude / 20)
        elif options.values in ("db", "db-deg") and not parts["mag"][0].quantity:
            magnitude = 10 ** (magnitude / 20)
        elif (
            options.values == "auto" and _is_bare(parts["mag"][0]) and _looks_like_levels(magnitude)
        ):
            raise InputError(
                f"'{parts['mag'][0].name}' gives no unit, and its numbers look like levels in dB. "
                "Give the unit, as in --unit dBuV, or add --values mag if they are linear.",
                "unit",
                VALUE_UNITS,
            )
    elif "db" in parts:
        # In place, since a folder's stack of traces is large.
        magnitude = parts["db"][1] * (np.log(10) / 20)
        np.exp(magnitude, out=magnitude)
        magnitude *= parts["db"][0].scale or 1.0
    elif "power" in parts:
        magnitude = np.sqrt(OHMS * np.maximum(scaled("power"), 0))
    else:
        raise InputError(
            f"The columns {names} are only part of a value. Add the file with the rest (--with), "
            "or name the columns with --columns.",
            "columns",
        )
    if "phase" not in parts:
        return magnitude
    phasors: Phasors = magnitude * np.exp(1j * _radians(*parts["phase"], guesses))
    return phasors
