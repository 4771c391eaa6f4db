"""How many points a running scan will have, and whether following it may end."""

import numpy as np

from nfsource_gui.steering.coverage import stated_region
from nfsource_gui.steering.updating import Update
from nfsource_gui.steering.watcher import Watcher

# A scanner that has written nothing for this long is taken to have finished.
FINISHED_SECONDS = 20.0
# The same, if it stopped within a row or a trace.
_ABANDONED_SECONDS = 120.0
# After a pause this long, the time is used for a fresh search.
IDLE_SECONDS = 3.0


def raster_count(update: Update) -> int | None:
    """The points of a regular scan once it fills the stated region, if there is one."""
    if not update.results or not (result := update.results[0]).is_planar:
        return None
    layout, region = result.layout, stated_region(result)
    if region is None or not layout.regular or layout.is_line:
        return None
    before = np.floor((layout.low - region[0]) / layout.step + 1e-3).clip(0)
    after = np.floor((region[1] - layout.high) / layout.step + 1e-3).clip(0)
    within = np.round(np.subtract(layout.high, layout.low) / layout.step) + 1
    return int((before + within + after).prod())


def is_area_whole(watcher: Watcher, update: Update, planned: int | None) -> bool:
    """A raster's first lines can be settled while most of the device is still to come."""
    if update.results and update.results[0].settings.region:
        return True
    if planned:
        return watcher.is_filling_in or watcher.count >= planned
    pause = _ABANDONED_SECONDS if watcher.unfinished else FINISHED_SECONDS
    return watcher.is_filling_in or watcher.has_paused(pause)
