"""One run of each experiment as a scan, for the window's examples."""

from nfsource_gui.experiments.cylinder import cylinder_scan
from nfsource_gui.experiments.line import line_scan
from nfsource_gui.experiments.spectrum import FIVE_PHASES, spectrum_scan
from nfsource_gui.experiments.tables import scene_samples
from nfsource_gui.scan.scan import Scan


def example_scan(name: str) -> Scan:
    if name == "cylinder":
        return cylinder_scan(0.1, 5, seed=0)
    if name == "spectrum":
        return spectrum_scan(FIVE_PHASES, seed=0)
    axis, samples = scene_samples(name, seed=0)
    return line_scan(samples, axis)
