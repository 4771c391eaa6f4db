"""NF Source finds where a device radiates, from a near-field scan.

The names below are the public interface. Every submodule is private.
"""

from nfsource_gui.analysis.far_field import FarField
from nfsource_gui.analysis.result import Result, Source
from nfsource_gui.api import (
    predict_far_field,
    predict_field,
    read_scan,
    read_scans,
    solve,
    write_report,
    write_scan,
)
from nfsource_gui.errors import InputError
from nfsource_gui.scan.scan import Scan
from nfsource_gui.version import VERSION

__version__ = VERSION
__all__ = [
    "FarField", "InputError", "Result", "Scan", "Source", "predict_far_field", "predict_field",
    "read_scan", "read_scans", "solve", "write_report", "write_scan",
]  # fmt: skip
