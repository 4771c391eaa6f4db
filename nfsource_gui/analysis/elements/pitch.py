"""How far apart an array's elements lie."""

import numpy as np

from nfsource_gui.arrays import Reals


def pitch_of(places: Reals) -> float:
    """The usual gap to the nearest neighbour; infinite for one element."""
    from scipy.spatial import KDTree

    return float(np.median(KDTree(places).query(places, 2)[0][:, 1]))
