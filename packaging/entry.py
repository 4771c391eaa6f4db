"""Where the stand-alone executables start."""

import multiprocessing
import sys

if __name__ == "__main__":
    # The workers of sweeps and experiments start as this same executable.
    multiprocessing.freeze_support()
    from nfsource_gui.cli.main import main

    sys.exit(main())
