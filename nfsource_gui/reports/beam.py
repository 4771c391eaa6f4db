"""A pattern's numbers as sentences and report keys, and its cuts as a table."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nfsource_gui.analysis.derived.beam import Beam, Estimate, beam_of, why_no_beam
from nfsource_gui.analysis.derived.unseen_echo import halo_echo, has_own_halo, is_gated, unseen_echo
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.declared import number
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_limit
from nfsource_gui.formats.readers.native import write_columns
from nfsource_gui.scan.units import format_si

# A few unrelated sources make lobes too, but none that stands this far above the rest.
_CLEAR_LOBE_DB = -6.0
# A few small sources in phase by chance reach about this.
_BEAM_DBI = 9.0
# A source with this share of the power is a small antenna, and the others are its mount.
_SOLE_SHARE = 0.9
_MOST_CUTS = 72
_MUCH_POWER, _MOST_OF_SPHERE = 0.1, 0.75
_VAGUE_TILT_DEG = 20.0
_NOTABLE_ECHO = 0.07
_CUT_LEVELS = "theta_deg", "co_db", "cross_db", "co_sigma_db", "cross_sigma_db"
_BEYOND = "beyond the valid angles"


def _is_product(result: Result, beam: Beam) -> bool:
    """Seen from all sides, a few compact sources that make no beam between them."""
    strongest = max(result.sources, key=lambda own: own.share)
    if not beam.is_all_around or strongest.share > _SOLE_SHARE or beam.gain_dbi:
        return False
    is_compact = strongest.form == "point" and len(result.sources) > 1
    is_directive = beam.directivity_dbi is not None and beam.directivity_dbi.value > _BEAM_DBI
    return is_compact and not is_directive


def is_antenna(result: Result) -> bool:
    """Whether the pattern belongs in a summary."""
    if (beam := beam_of(result)) is None or _is_product(result, beam):
        return False
    probe, lobe = result.settings.probe, beam.side_lobe_db
    has_beam = all(beam.widths_deg) and (lobe is None or lobe.value < _CLEAR_LOBE_DB)
    # A scan from all sides is made for its pattern.
    is_meant = result.settings.elements or (probe and probe.is_antenna)
    return bool(
        has_beam
        or is_meant
        or beam.gain_dbi
        or (beam.is_all_around and result.scan.directions is not None)
    )


def estimate_text(own: Estimate | None, unit: str) -> str:
    if own is None:
        return _BEYOND
    return f"{own.value:z.1f} ± {math.ceil(10 * own.sigma) / 10:.1f}{unit}"


def direction_text(beam: Beam) -> str:
    if beam.theta_deg is None or beam.phi_deg is None:
        return _BEYOND
    is_ahead = min(beam.theta_deg.value, 180 - beam.theta_deg.value) < 3 * beam.theta_deg.sigma
    side = "" if is_ahead else f", φ = {estimate_text(beam.phi_deg, '°')}"
    return f"θ = {estimate_text(beam.theta_deg, '°')}{side}"


def _purity_text(cross: Estimate | None) -> str:
    if cross is None:
        return "not measured: scan both components"
    # Where the error is as large as the field, only an upper bound is known.
    if cross.sigma > 3:
        return f"under {cross.value + cross.sigma:.0f} dB at the peak"
    return f"{estimate_text(cross, ' dB')} at the peak"


def _polarisation_text(beam: Beam) -> str:
    axes, angle = beam.axis_names, beam.polarisation_deg
    along = {0.0: axes[0], 90.0: axes[1]}.get(angle, f"{angle:.0f}° from {axes[0]}")
    if not beam.hand or not beam.tilt_deg:
        return f"co-polar along {along}"
    ratio = f"axial ratio {estimate_text(beam.axial_ratio_db, ' dB')}"
    if not beam.polarisation.is_circular:
        return f"{beam.hand}-hand elliptical, co-polar along {along}; {ratio}"
    text = f"{beam.hand}-hand circular; {ratio}"
    if beam.tilt_deg.sigma > _VAGUE_TILT_DEG:
        return text
    return f"{text}; tilt {estimate_text(beam.tilt_deg, '°')} from {axes[0]}"


def _support_text(beam: Beam) -> str:
    if beam.settled_share is None:
        return f"valid to {beam.valid_deg:.0f}° from the normal"
    if beam.settled_share == 1:
        return "settled in every direction"
    return (
        f"settled over {math.floor(100 * beam.settled_share)} % of the sphere, and everywhere "
        f"within {beam.valid_deg:.0f}° of the peak"
    )


def directivity_doubt(beam: Beam) -> str:
    """Empty unless the directions that the scan does not settle may carry much of the power."""
    share = beam.unsettled_power_share or 0.0
    if share > _MUCH_POWER:
        return f"unsure: unsettled directions may carry {100 * share:.0f} % of the power"
    if beam.settled_share is not None and beam.settled_share < _MOST_OF_SPHERE:
        return f"if no lobe hides in the unsettled {100 - 100 * beam.settled_share:.0f} %"
    return ""


def directivity_text(beam: Beam) -> str:
    """With its doubt, if it has one."""
    parts = estimate_text(beam.directivity_dbi, " dBi"), directivity_doubt(beam)
    return ", ".join(filter(None, parts))


def _side_lobe_text(beam: Beam) -> str:
    if beam.side_lobe_db is None or beam.side_lobe_at_deg is None:
        return "none within the valid angles"
    theta, phi = beam.side_lobe_at_deg
    return f"{estimate_text(beam.side_lobe_db, ' dB')} at θ = {theta:.0f}°, φ = {phi:z.0f}°"


def _width_text(beam: Beam, width: Estimate | None) -> str:
    is_even = width is None and beam.settled_share == 1
    return "never 3 dB down" if is_even else estimate_text(width, "°")


def _gain_text(gain: Estimate, directivity: Estimate) -> str:
    text = f"{estimate_text(gain, ' dBi')}, by comparison"
    if gain.value - directivity.value > 3 * math.hypot(gain.sigma, directivity.sigma):
        return f"{text}; above the directivity, so check the feed and the standard's gain"
    return text


def echo_doubt(result: Result) -> str:
    """Empty unless the map suggests an echo, or could not show one."""
    if result.is_planar and has_own_halo(result) and not is_gated(result):
        allowed = 20 * math.log10(unseen_echo(result))
        return f"this method cannot show one; the errors allow for {allowed:.0f} dB"
    if (share := halo_echo(result)) < _NOTABLE_ECHO:
        return ""
    return (
        f"currents around the antenna suggest one of about {20 * math.log10(share):.0f} dB, and "
        "the errors allow for it. A scan over a band lets a gate take it out"
    )


def _centre_text(centre: Sequence[Estimate]) -> str:
    in_mm = (Estimate(1e3 * own.value, 1e3 * own.sigma) for own in centre)
    parts = (f"{axis} = {estimate_text(own, '')}" for axis, own in zip("xyz", in_mm, strict=True))
    return ", ".join(parts) + " mm"


def power_facts(result: Result) -> list[tuple[str, str]]:
    """Only a scan from all sides gives the total."""
    beam = beam_of(result) if result.is_solid else None
    if not (beam and beam.is_all_around and (watts := beam.radiated_power_w)):
        return []
    dbm = 10 * math.log10(1e3 * watts.value)
    level = Estimate(dbm, 10 * math.log10(1 + watts.sigma / watts.value))
    return [("Radiated power", f"{format_si(watts.value, 'W')}, {estimate_text(level, ' dBm')}")]


def beam_facts(result: Result) -> list[tuple[str, str]]:
    if (beam := beam_of(result)) is None:
        return [("Pattern", why_no_beam(result))]
    facts = [
        ("Pattern", _support_text(beam)),
        ("Beam", direction_text(beam)),
        ("Polarisation", _polarisation_text(beam)),
    ]
    if beam.theta_deg is None:
        return facts
    widths = zip(beam.widths_deg, beam.axis_names, strict=False)
    half_space = "" if beam.is_all_around else ", if nothing goes backwards"
    facts += [
        ("Width, −3 dB", "; ".join(f"along {a} {_width_text(beam, own)}" for own, a in widths)),
        ("Side lobe", _side_lobe_text(beam)),
        ("Cross-polar", _purity_text(beam.cross_polar_db)),
        ("Directivity", directivity_text(beam) + half_space),
    ]
    if beam.gain_dbi and beam.directivity_dbi:
        facts.append(("Gain", _gain_text(beam.gain_dbi, beam.directivity_dbi)))
    facts += power_facts(result)
    if centre := beam.phase_centre_m:
        facts.append(("Phase centre", _centre_text(centre)))
    if doubt := echo_doubt(result):
        facts.append(("Echo", doubt))
    return facts


def beam_entry(result: Result) -> dict[str, Any] | None:
    if (beam := beam_of(result)) is None:
        return None
    first, second = (f"width_{axis}_deg" for axis in beam.axis_names[:2])
    centre = zip("xyz", beam.phase_centre_m or (None, None, None), strict=True)
    figures = {
        "theta_deg": beam.theta_deg,
        "phi_deg": beam.phi_deg,
        first: beam.widths_deg[0],
        second: beam.widths_deg[1],
        "side_lobe_db": beam.side_lobe_db,
        "cross_polar_db": beam.cross_polar_db,
        "directivity_dbi": beam.directivity_dbi,
        "gain_dbi": beam.gain_dbi,
        "radiated_power_w": beam.radiated_power_w,
        "axial_ratio_db": beam.axial_ratio_db,
        "tilt_deg": beam.tilt_deg,
        **{f"phase_centre_{axis}_m": own for axis, own in centre},
    }
    lobe_theta, lobe_phi = beam.side_lobe_at_deg or (None, None)
    entry: dict[str, Any] = {
        "valid_deg": beam.valid_deg,
        "polarisation_deg": beam.polarisation_deg,
        "hand": beam.hand,
        "side_lobe_theta_deg": lobe_theta,
        "side_lobe_phi_deg": lobe_phi,
        "settled_share": beam.settled_share,
        "unsettled_power_share": beam.unsettled_power_share,
        "directivity_doubt": directivity_doubt(beam) or None,
    }
    for key, own in figures.items():
        name, _, unit = key.rpartition("_")
        entry |= {
            key: own and own.value,
            f"{name}_sigma_{unit.removesuffix('i')}": own and own.sigma,
        }
    return entry


def required_beam(result: Result) -> Beam:
    if (beam := beam_of(result)) is None:
        raise InputError(why_no_beam(result))
    return beam


def parse_cuts(text: str) -> list[float]:
    """The φ of each cut, in degrees."""
    words = text.replace("°", "").split(",")
    check_limit(len(words), _MOST_CUTS, "cuts")
    return [number(-360, 360)(word.strip()) for word in words]


def write_cuts(path: Path, result: Result, phis_deg: Sequence[float]) -> None:
    cuts = [required_beam(result).cut(phi) for phi in phis_deg]
    columns = {"phi_deg": np.repeat(phis_deg, len(cuts[0].theta_deg)).astype(float)}
    for name in (*_CUT_LEVELS, "co_phase_deg", "cross_phase_deg"):
        columns[name] = np.concatenate([getattr(cut, name) for cut in cuts]).round(3)
    columns["settled"] = np.concatenate([cut.settled for cut in cuts]).astype(int)
    write_columns(path, columns)
