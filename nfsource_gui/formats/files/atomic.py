"""Writing files so that a failure, or a kill, leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nfsource_gui.errors import InputError


def refuse_overwriting(target: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        # A folder of spectra stands for each file in it.
        own = target.parent if source.is_dir() and target.is_file() else target
        if own.exists() and source.exists() and own.samefile(source):
            raise InputError(f"{target} is an input and would be overwritten. Choose another name.")


@contextmanager
def replacing(target: Path, make_folder: bool = False) -> Iterator[Path]:
    """Yield a path to write; it takes the place of `target` only once it is complete."""
    final = target.resolve()
    draft = final.with_name(f".{final.stem[:80]}.{secrets.token_hex(4)}.part")
    try:
        if final.exists() and not final.is_file():
            raise InputError(f"Cannot write {target}: it is not an ordinary file.")
        if make_folder:
            final.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Check the folder and its space."
        ) from None
