"""Printing and progress. A terminal that has gone away does not stop the work."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from nfsource_gui.formats.files.progress import watching


def say(text: str, stream: TextIO | None = None) -> None:
    from tqdm import tqdm

    if (stream := stream or sys.stdout) is None:
        return
    try:
        tqdm.write(text, stream)
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            say(f"nfsource: Cannot print the result: {error.strerror}.", sys.stderr)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Shown only in a terminal, and after a second. Readers report to it by themselves."""
    from tqdm import tqdm

    is_off = None if sys.stderr else True
    with tqdm(bar_format="{desc} [{elapsed}]", delay=1.0, leave=False, disable=is_off) as bar:

        def show(text: str) -> None:
            bar.set_description_str(text, refresh=False)
            bar.update()

        with watching(show):
            yield show
