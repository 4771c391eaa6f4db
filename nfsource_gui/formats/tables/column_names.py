"""What a column's name says: `X (mm)`, `Re(Ey) [V/m]`, `Hx_dBµA/m`, `2.4 GHz`."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

from nfsource_gui.scan.scan import RANGE_AXES, Quantity
from nfsource_gui.scan.units import FREQUENCY_UNITS, length_scale, plain_unit

# Power is turned into the r.m.s. voltage across this load.
OHMS = 50.0
DIRECTION_ROLES = ("ux", "uy", "uz")
TURNS = ("rx", "ry", "rz")
_PREFIXES = {"": 1.0, "mega": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_PARTS = {
    "re": "re|real|realpart",
    "im": "im|img|imag|imaginary|imagpart",
    "mag": "mag|magnitude|abs|amp|ampl|amplitude|mod|modulus|betrag",
    "phase": "phase|pha|ph|arg|ang|angle",
    "value": "value|val|level|lvl|power|pwr|signal|voltage|field|data|a",
}
_PART = "|".join(f"(?P<{name}>{words})" for name, words in _PARTS.items())
_ANY_PART = "|".join(_PARTS.values())
_GLUED = re.compile(rf"({_ANY_PART})?([eh][xyz]|s[1-9][1-9])({_ANY_PART})?")
# A component along a range's unit vector: Etheta, E(Phi), E_ρ, NearEPhi, Eth; or only its axis.
_ALONG_RANGE = re.compile(
    rf"(?<![a-z])({_ANY_PART})?(?:(?:near)?([eh])(?:[ _.(]{{0,2}}(theta|phi|rho|az|el|th|r)|(ph))"
    rf"|(theta|phi|rho))({_ANY_PART})?(?![a-z])"
)
_GREEK = str.maketrans({"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "ρ": "rho", "χ": "chi"})
_RANGE_ANGLES = {
    "theta": "theta",
    "phi": "phi",
    "azimuth": "azimuth",
    "azim": "azimuth",
    "az": "azimuth",
    "elevation": "elevation",
    "elev": "elevation",
    "el": "elevation",
}
_MOTIONS = {
    **_RANGE_ANGLES,
    **dict.fromkeys(("r", "rho", "radius"), "radius"),
    **dict.fromkeys(("chi", "pol", "polarisation", "polarization", "component"), "twist"),
    **dict.fromkeys(("rx", "rotx", "xrot", "rotationx", "roll"), "rx"),
    **dict.fromkeys(("ry", "roty", "yrot", "rotationy", "pitch"), "ry"),
    **dict.fromkeys(("rz", "rotz", "zrot", "rotationz", "yaw"), "rz"),
    **{name: name for name in ("qw", "qx", "qy", "qz")},
}
_FILLER = {
    "part",
    "of",
    "in",
    "complex",
    "cplx",
    "measured",
    "measure",
    "peak",
    "rms",
    "lin",
    "linear",
}
_PLACE_WORDS = {
    "pos",
    "position",
    "coord",
    "coordinate",
    "axis",
    "probe",
    "in",
    "location",
    "grid",
    "cell",
}
_INDEX_WORDS = {"index", "idx", "no", "nr", "n", "i", "id", "point", "points", "row", "unnamed"}
_LEVEL = re.compile(
    r"(?<![a-z])db ?\(?(?:([kmun]?)([va])(?: ?(/|_per_|p) ?m)?|(mw?|u?w))?\)?(?![a-z/])"
)
_POWER = re.compile(r"(?<![a-z])([mun]?)w(?:atts?)?(?![a-z/])")
# Only its case tells mega from milli.
_MEGA = re.compile(r"(?<![A-Za-z])M(?=[VA] ?/ ?m)")
_TRACE = re.compile(r"(?<![a-z])(?:trace|trc|tr)[ _]?(\d{1,2}|[a-f])(?![a-z\d])")
# COMSOL's prefix of the physics, also within real(…), and its suffix of the solution.
_COMSOL = re.compile(
    r"(?:^|(?<=\())(?:[a-z]+\d?\.)+(?=[eh][xyz]\b)| ?@ (?:\d+: )?freq=(\S+)( [kmg]?hz)?$"
)
_LINEAR = re.compile(
    r"(?<![a-z])(mega|[kmun]?)(?:([va]) ?(?:/|_per_|_) ?m|(v)(?:olts?)?)(?![a-z/])"
)
_ANGLE = re.compile(r"(?<![a-z])(?:(deg(?:rees?)?|°|º)|rad(?:ians?)?)(?![a-z])")
# µ as another code page leaves it: no other prefix lies outside ASCII.
_GARBLED_MICRO = re.compile(r"(?<=db)[^ ->@-~]{1,2}(?=[va]\b)|(?<=[(\[])[^ ->@-~]{1,2}(?=m[)\]])")
_TOTAL = re.compile(r"(?<![a-z])(?:([eh])[ _.]?tot(?:al)?|total[ _.]?([eh]))(?![a-z])")
_MODULUS = re.compile(r"\| ?([eh]) ?\||abs\(([eh])\)")
_NUMBER = r"\d+(?:[.,]\d*)?(?:e[-+]?\d+)?"
_FREQUENCY = re.compile(rf"(?:f ?= ?|@ ?)?(?<![\d.])({_NUMBER})[ _]?([kmgt]?hz)(?![a-z])")


@dataclass(frozen=True)
class Column:
    """`role` is x, y, z, frequency, value, view, index, angle, u, skip or unknown; ux, uy or uz for
    the direction along which the probe senses, and look for that in which it looks.

    A value's `part` is re, im, mag, db, power, phase, or "" if the name does not say. `scale` takes
    the numbers to SI (for db: the amplitude of 0 dB), and is None where the name gives no unit.

    An angle or an unknown column may be a `motion` of the probe: theta, phi, azimuth, elevation or
    radius on a range; twist, its polarisation there; rx, ry, rz or qw to qz, a robot's turns.
    """

    role: str
    name: str = ""
    component: str = ""
    part: str = ""
    scale: float | None = None
    quantity: Quantity | None = None
    frequency: float | None = None
    field_kind: str = ""  # E or H, where the unit says so
    channel: str = ""  # such as S21 or Trace2
    amplitude: str = ""  # peak or rms, where the name says so
    modulus_of: str = ""  # E or H, for a name such as |H|, which may or may not be a total
    motion: str = ""

    @property
    def is_along_range(self) -> bool:
        return self.role == "value" and self.component.lstrip("EH") in RANGE_AXES


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _coordinate(name: str, text: str) -> Column | None:
    text = re.sub(r"\b(pos|position)([xyz])|\b([xyz])(pos|position|mm|cm)\b", r"\1 \2\3 \4", text)
    words = _words(text)
    axes = [word for word in words if word in ("x", "y", "z")]
    if len(axes) != 1:
        return None
    rest = [word for word in words if word != axes[0]]
    scale = length_scale(rest[-1]) if rest else None
    if set(rest[: -1 if scale else None]) <= _PLACE_WORDS:
        return Column(axes[0], name, scale=scale)
    return None


def _motion(name: str, text: str) -> Column | None:
    text = re.sub(r"\b(theta|phi|az|el)(deg|rad)\b|\b(r|rho)(mm|cm)\b", r"\1\3 \2\4", text)
    unit = _ANGLE.search(text)
    scale = None if unit is None else math.pi / 180 if unit[1] else 1.0
    words = [word for word in _words(_ANGLE.sub(" ", text)) if word not in _PLACE_WORDS | {"angle"}]
    if not unit and len(words) == 2 and _MOTIONS.get(words[0]) == "radius":
        scale = length_scale(words[1])
        words = words[: 1 if scale else 2]
    motion = _MOTIONS.get("".join(words))
    if motion is None or (motion == "radius" and unit):
        return None
    role = "angle" if motion in _RANGE_ANGLES else "unknown"
    return Column(role, name, scale=scale, motion=motion)


def _along_range(name: str, text: str) -> Column | None:
    found = _ALONG_RANGE.search(text)
    if found is None:
        return None
    before, letter, spelt, short, bare, after = found.groups("")
    # The name is read as that of any other component would be.
    rest = f"{text[: found.start()]} {before} {after} {text[found.end() :]}"
    column = _value(name, f"{rest} value")
    # Without a part of its own, Eph is the phase of E.
    is_phase = short and (column.part == "" or not re.search(_ANY_PART + "|db|deg|rad", rest))
    if column.role != "value" or column.component or is_phase:
        return None
    axis = {"th": "theta", "ph": "phi"}.get(spelt or short, spelt or bare)
    return replace(column, component=(letter.upper() or column.field_kind) + axis)


def _frequency_column(name: str, words: list[str]) -> Column | None:
    units = [word for word in words if word in FREQUENCY_UNITS]
    rest = set(words) - set(units) - {"in"}
    if rest <= {"f", "freq", "frequency", "frequenz"} and (rest or units):
        return Column("frequency", name, scale=FREQUENCY_UNITS[units[0]] if units else None)
    return None


def _value(name: str, text: str) -> Column:
    frequency, scale, part, kind = None, None, "", ""
    quantity: Quantity | None = None
    if found := _FREQUENCY.search(text):
        frequency = float(found[1].replace(",", ".")) * FREQUENCY_UNITS[found[2]]
        text = text.replace(found[0], " ")
    text = re.sub(r"(?<![a-z])([eh])[ _.]([xyz])(?![a-z])", r"\1\2", text)
    if found := _LEVEL.search(text):
        watts = {"m": 1e-3, "mw": 1e-3, "uw": 1e-6, "w": 1.0}.get(found[4])
        part, scale = "db", math.sqrt(OHMS * watts) if watts else _PREFIXES[found[1] or ""]
        quantity = "field" if found[3] else "volts" if found[4] or found[2] == "v" else "relative"
        kind = {"v": "E", "a": "H"}[found[2]] if found[3] else ""
    elif found := _LINEAR.search(text):
        scale, quantity = _PREFIXES[found[1]], "volts" if found[3] else "field"
        kind = {"v": "E", "a": "H", None: ""}[found[2]]
    elif found := _POWER.search(text):
        part, scale, quantity = "power", _PREFIXES[found[1]], "volts"
    elif found := _ANGLE.search(text):
        part, scale = "phase", math.pi / 180 if found[1] else 1.0
    has_unit, is_power = (
        found is not None,
        part == "power" or (part == "db" and bool(found and found[4])),
    )
    if found:
        text = text[: found.start()] + " " + text[found.end() :]
    if kind:
        # Older CST exports leave the field's letter to the unit: xRe [V/m].
        text = re.sub(r"^([xyz])(re|im)\b", rf"{kind.lower()}\1\2", text)
    component, parts, unknown = "", {"mag"} if "|" in text else set(), []
    modulus, channel = _MODULUS.search(text), ""
    if found := _TRACE.search(text):
        channel, text = f"Trace{found[1].upper()}", text.replace(found[0], " value ")
    if found := _TOTAL.search(text):
        component, text = (found[1] or found[2]).upper(), text.replace(found[0], " value ")
    for word in _words(text):
        glued = _GLUED.fullmatch(word)
        if glued:
            named_as = glued[2].capitalize()
            component, channel = (
                (component, named_as) if named_as[0] == "S" else (named_as, channel)
            )
            parts.add("value")
        for piece in filter(None, (glued[1], glued[3]) if glued else (word,)):
            if known := re.fullmatch(_PART, piece):
                parts.add(known.lastgroup or "")
            elif piece not in _FILLER | {"e", "h"}:
                unknown.append(piece)
    named = parts - {"value"}
    recognised = parts or frequency or (has_unit and not _words(text))
    if unknown or len(named) > 1 or not recognised:
        return Column("unknown", name, component)
    if named and not (part in ("db", "power") and named == {"mag"}):
        if part and {part} != named:
            return Column("unknown", name, component)
        part = named.pop()
    if part == "phase" and quantity:
        scale = quantity = None
    modulus_of = (modulus[1] or modulus[2]).upper() if modulus and not component else ""
    # Beside a level, "peak" names an analyser's detector, whose reading is r.m.s. all the same.
    said = {"rms", *["peak"] * (part != "db")} & set(_words(text))
    amplitude = "rms" if is_power else min(said, default="")
    return Column(
        "value",
        name,
        component,
        part,
        scale,
        quantity,
        frequency,
        kind,
        channel,
        amplitude,
        modulus_of,
    )


def lower_case(text: str) -> str:
    """With mega spelt out, and every micro as u."""
    return plain_unit(_MEGA.sub("mega", text))


def plain_name(name: str) -> str:
    """The same, also where another code page has garbled the micro."""
    return _GARBLED_MICRO.sub("u", lower_case(name))


def _stated_frequency(found: re.Match[str]) -> str:
    """COMSOL leaves out the study's unit, so only a number that must be in hertz counts."""
    is_hertz = (
        found[1] and re.fullmatch(_NUMBER, found[1]) and float(found[1].replace(",", ".")) >= 1e5
    )
    return f" {found[1]}{found[2] or ' hz'}" if found[2] or is_hertz else ""


@lru_cache(maxsize=4096)
def parse_column(name: str) -> Column:
    name = name.strip().strip("#%\"' ")
    if re.search(r"\bM[VA]/M\b", name):
        return Column("unknown", name, "?")
    text = _COMSOL.sub(_stated_frequency, plain_name(name[:200])).translate(_GREEK)
    words = _words(text)
    if name == "-" or words[:1] == ["replaced"]:
        return Column("skip", name)
    if re.fullmatch(_NUMBER, text):
        return Column("value", name, frequency=float(text.replace(",", ".")))
    if {word for word in words if not word.isdigit()} <= _INDEX_WORDS:
        return Column("index", name)
    if words in (["view"], ["illumination"]):
        return Column("view", name)
    if "".join(words) in DIRECTION_ROLES:
        return Column("".join(words), name)
    if "".join(words) in ("nx", "ny", "nz"):
        return Column("look", name)
    if words in (["u"], ["sin", "theta"]) or words[0] == "kx":
        return Column("u", name)
    if found := _motion(name, text) or _along_range(name, text):
        return found
    if words[0] in ("theta", "phi", "azimuth", "elevation"):
        return Column("angle", name)
    return _coordinate(name, text) or _frequency_column(name, words) or _value(name, text)
