"""The far field as the files of CST, HFSS, Feko and GRASP hold it."""

from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, decibels, power
from nfsource_gui.simulators.device import Device
from nfsource_gui.simulators.sphere import sampled_sphere
from nfsource_gui.simulators.text import NUMBER, Export, never_opened, real_and_imaginary, rows

_ANGLES, _PARTS = ["%.3f"] * 2, [NUMBER] * 4

# Readers match these comments and count these blank lines. A power of −1 lets CST work it out.
_FFS_HEADER = """\
// CST Farfield Source File
{comments}
// Version:
3.0

// Data Type
Farfield

// #Frequencies
1

// Position
0 0 0

// zAxis
0 0 1

// xAxis
1 0 0

// Radiated/Accepted/Stimulated Power , Frequency\x20
-1
-1
-1
{frequency:.12e}


// >> Total #phi samples, total #theta samples
{phis} {thetas}

// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\x20
"""
_FFE_HEADER = """\
##File Type: Far Field
##File Format: 8
{comments}
#Configuration Name: Sources
#Request Name: FarField1
#Frequency: {frequency:.12E}
#Coordinate System: Spherical
#No. of Theta Samples: {thetas}
#No. of Phi Samples: {phis}
#Result Type: Directivity
#No. of Header Lines: 1
# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" \
"Directivity(Theta)" "Directivity(Phi)" "Directivity(Total)"
"""


def _parts(field: Phasors) -> Reals:
    return real_and_imaginary(field.reshape(-1, 2))


def _header(template: str, comment_mark: str, device: Device, field: Phasors) -> str:
    return template.format(
        comments="".join(f"{comment_mark} {line}\n" for line in device.comments),
        frequency=device.frequency,
        phis=field.shape[0],
        thetas=field.shape[1],
    )


def cst_far_field(device: Device, _: Path) -> Export:
    sphere = sampled_sphere(device)
    table = np.hstack([sphere.angles[:, ::-1], _parts(sphere.field)])
    text = _header(_FFS_HEADER, "//", device, sphere.field) + rows(_ANGLES + _PARTS, table)
    use = "In CST, import it as a far-field source."
    return Export([text], [use, *sphere.remarks, never_opened("CST")])


def hfss_far_field(device: Device, _: Path) -> Export:
    sphere = sampled_sphere(device)
    text = (
        f"0 180 {len(sphere.theta_deg)}\n0 360 {len(sphere.phi_deg)}\n"
        f"Frequencies 1\nFrequency {float(device.frequency)}\n"
    ) + rows(_PARTS, _parts(sphere.field.transpose(1, 0, 2)))
    use = "In HFSS, choose it as the external data file of a far-field wave."
    return Export([text], [use, *sphere.remarks, never_opened("HFSS")])


def feko_far_field(device: Device, _: Path) -> Export:
    sphere = sampled_sphere(device)
    powers = power(sphere.field).reshape(-1, 2)
    directivities = np.column_stack([powers, powers.sum(axis=1)]) / sphere.mean_power
    table = np.hstack([sphere.angles, _parts(sphere.field), decibels(np.sqrt(directivities))])
    header = _header(_FFE_HEADER, "**", device, sphere.field)
    text = header + rows(_ANGLES + _PARTS + ["%.6f"] * 3, table) + "\n"
    use = "In Feko, import it as far-field data for a source."
    return Export([text], [use, *sphere.remarks, never_opened("Feko")])


def grasp_cuts(device: Device, _: Path) -> Export:
    sphere = sampled_sphere(device)
    scale, thetas = float(np.sqrt(sphere.mean_power)), sphere.theta_deg
    unit = "V" if device.result.calibrated else "rel."
    # Readers take a line of seven words for the start of a cut, and this one has more.
    heading = f"Field data in cuts at {device.frequency:.12g} Hz, over {scale:.8e} {unit}."
    title = " ".join([heading, *device.support, *device.caveats])
    # A φ that comes again would start another set.
    text = "".join(
        f"{title}\n0 {thetas[1]:g} {len(thetas)} {phi:g} 1 1 2\n{rows(_PARTS, _parts(cut / scale))}"
        for phi, cut in zip(sphere.phi_deg[:-1], sphere.field, strict=False)
    )
    use = (
        "In GRASP, use it as a tabulated pattern. Its square is the directivity; multiply by "
        f"{scale:.6g} {unit} for r·E."
    )
    return Export([text], [use, *sphere.remarks, never_opened("GRASP")])
