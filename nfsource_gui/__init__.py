"""NF Source finds where a device radiates, from a near-field scan.

The names below are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nfsource_gui.version import VERSION as __version__

__all__ = [
    "Beam",
    "FarField",
    "InputError",
    "Result",
    "Scan",
    "Source",
    "__version__",
    "check_plane",
    "export_sources",
    "list_suspects",
    "predict_beam",
    "predict_far_field",
    "predict_field",
    "read_scan",
    "read_scans",
    "solve",
    "solve_sweep",
    "switch_off",
    "write_comparison",
    "write_report",
    "write_scan",
]

if TYPE_CHECKING:
    from nfsource_gui.api import (
        Beam,
        FarField,
        InputError,
        Result,
        Scan,
        Source,
        check_plane,
        export_sources,
        list_suspects,
        predict_beam,
        predict_far_field,
        predict_field,
        read_scan,
        read_scans,
        solve,
        solve_sweep,
        switch_off,
        write_comparison,
        write_report,
        write_scan,
    )
else:

    def __getattr__(name: str) -> object:
        """Loaded on first use, so that the window and --help do not wait for SciPy."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("nfsource_gui.api"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
