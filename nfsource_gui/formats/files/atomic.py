"""The one way to write a file, so that a failure, or a kill, leaves the old one whole."""

import errno
import io
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from nfsource_gui.errors import InputError, WriteError

_PAUSES = (0.02, 0.1, 0.4)


def refuse_overwriting(target: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        # A folder of spectra stands for each file in it.
        own = target.parent if source.is_dir() and target.is_file() else target
        if own.exists() and source.exists() and own.samefile(source):
            raise InputError(f"{target} is an input and would be overwritten. Choose another name.")


def _cure(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space, or choose another place."
    if isinstance(error, PermissionError):
        return "Close it in any other program, or choose another place."
    return "Check the folder, or choose another place."


def _swap(draft: Path, final: Path) -> None:
    """On Windows a virus scanner or an indexer may hold either file for a moment."""
    for pause in _PAUSES if os.name == "nt" else ():
        try:
            draft.replace(final)
            return
        except PermissionError:
            time.sleep(pause)
    draft.replace(final)


def write_file(
    target: Path, pieces: Iterable[bytes | memoryview], make_folder: bool = False
) -> None:
    """The pieces take the place of `target` only once all of them are on the disk."""
    try:
        final = target.resolve()
        draft = final.with_name(f".{final.stem[:80]}.{secrets.token_hex(4)}.part")
        if final.exists() and not final.is_file():
            raise WriteError(f"Cannot write {target}: it is not an ordinary file.")
        new_folders = [own for own in final.parents if make_folder and not own.exists()]
        try:
            for folder in reversed(new_folders):
                folder.mkdir(exist_ok=True)
            with draft.open("xb") as file:
                for piece in pieces:
                    file.write(piece)
                file.flush()
                os.fsync(file.fileno())
            if final.exists():
                # Some file systems keep no modes.
                with suppress(OSError):
                    shutil.copymode(final, draft)
            _swap(draft, final)
        except BaseException:
            for remove in (draft.unlink, *(folder.rmdir for folder in new_folders)):
                with suppress(OSError):
                    remove()
            raise
    except OSError as error:
        cause = error.strerror or error
        raise WriteError(f"Cannot write {target}: {cause}. {_cure(error)}") from None


def write_text(target: Path, text: str) -> None:
    write_file(target, [text.encode(errors="replace")])


@contextmanager
def new_hdf5(target: Path) -> Iterator[Any]:
    """An HDF5 file to fill. It is built in memory, since h5py crashes when a disk fills."""
    import h5py

    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        yield file
    write_file(target, [content.getbuffer()])
