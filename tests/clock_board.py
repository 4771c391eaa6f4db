"""Makes the example board, and its sweeps before and after a fix: python -m tests.clock_board

A 50 MHz clock runs on a trace and through C1, and a 72 MHz one through C4. The fix cuts the
trace's current by 12 dB. The fields share no code with NF Source.
"""

from itertools import pairwise

import numpy as np

from tests import benches
from tests.support import ROOT

# Name: centre in mm from the lower left corner, size, and the nets of its first and last pad.
PARTS = {
    "U1": ((12, 12), (9, 9), ("VDD", "CLK")),
    "U2": ((48, 28), (8, 6), ("CLK", "GND")),
    "U3": ((48, 9), (5, 4), ("VUSB", "GND")),
    "C1": ((12, 30), (2.4, 1.2), ("VDD", "GND")),
    "C2": ((22, 33), (2.4, 1.2), ("VDD", "GND")),
    "C4": ((39, 6), (2.4, 1.2), ("VUSB", "GND")),
    "R1": ((28, 6), (2.4, 1.2), ("DATA", "VDD")),
}
TRACKS = {
    "CLK": [(16, 12), (30, 12), (30, 28), (44.5, 28)],
    "DATA": [(16, 9), (22, 9), (25, 6), (27, 6)],
    "VDD": [(8, 12), (5, 12), (5, 30), (11, 30), (11, 33), (21, 33)],
    "VUSB": [(38, 6), (38, 9), (46, 9)],
}
MEGAHERTZ = np.arange(120, 462, 2.0)


def kicad_text():
    lines = [
        "(kicad_pcb (version 20240108)",
        '(gr_rect (start 100 60) (end 160 100) (layer "Edge.Cuts"))',
    ]
    nets = {name: number for number, name in enumerate(["GND", *TRACKS], 1)}
    lines += [f'(net {number} "{name}")' for name, number in nets.items()]
    for name, ((x, y), (wide, high), ends) in PARTS.items():
        lines.append(
            f'(footprint "" (layer "F.Cu") (at {100 + x} {100 - y}) (property "Reference" "{name}")'
        )
        for sign, net in zip((-1, 1), ends, strict=True):
            place = f"(at {sign * (wide / 2 - 0.4):g} 0) (size 0.8 {high})"
            lines.append(f'  (pad "" smd rect {place} (net {nets[net]} "{net}"))')
        lines[-1] += ")"
    for net, track in TRACKS.items():
        for (x, y), (u, v) in pairwise(track):
            ends = f"(start {100 + x} {100 - y}) (end {100 + u} {100 - v})"
            lines.append(f'(segment {ends} (width 0.3) (layer "F.Cu") (net {nets[net]}))')
    return "\n".join([*lines, ")\n"])


def sweep(trace_gain, seed):
    x, y = np.arange(-6, 67, 3.0), np.arange(-6, 47, 3.0)
    points = (
        np.stack([*np.meshgrid(x, y, indexing="ij"), np.full((len(x), len(y)), 7)], -1).reshape(
            -1, 3
        )
        / 1e3
    )
    generator, levels = np.random.default_rng(seed), []
    for megahertz in MEGAHERTZ:
        k = 2 * np.pi * megahertz * 1e6 / 299_792_458
        amperes = {}
        if megahertz % 100 == 50:
            amperes[benches.trace(np.divide(TRACKS["CLK"], 1e3), k, 0.0015)] = 0.6 * trace_gain
            amperes[benches.loop(np.divide(PARTS["C1"][0], 1e3), 0)] = 6j
        if megahertz % 72 == 0:
            amperes[benches.loop(np.divide(PARTS["C4"][0], 1e3), 0)] = 3
        field = 30e-6 * generator.normal(size=(len(points), 4)).view(complex)
        for part, current in amperes.items():
            field += current / megahertz * benches.magnetic_field(part, points, k)[:, :2]
        levels.append(
            20 * np.log10(np.hypot(np.abs(field), 100e-6) * 1e6).reshape(len(x), len(y), 2)
        )
    hx, hy = np.moveaxis(np.round(levels), (0, 3), (3, 0)).astype(np.uint8)
    return {
        "x_mm": x,
        "y_mm": y,
        "z_mm": 7,
        "frequency_mhz": MEGAHERTZ,
        "Hx_dBuA_per_m": hx,
        "Hy_dBuA_per_m": hy,
    }


if __name__ == "__main__":
    folder = ROOT / "resources" / "examples"
    (folder / "clock.kicad_pcb").write_text(kicad_text())
    np.savez_compressed(folder / "clock-before.npz", **sweep(1, 0))
    np.savez_compressed(folder / "clock-after.npz", **sweep(0.25, 1))
