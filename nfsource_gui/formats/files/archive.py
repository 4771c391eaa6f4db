"""Safe access to ZIP archives, which workbooks and IEC bundles are."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import MOST_UNPACKED_BYTES, check_limit

SIGNATURE = b"PK\x03\x04"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
)


@contextmanager
def open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """A member is never unpacked past its declared size, and those sizes are checked here."""
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            check_limit(unpacked, MOST_UNPACKED_BYTES, "bytes once unpacked")
            yield archive
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"It is a damaged, locked or cut-off archive ({str(error)[:120]}). Save it again."
        ) from None


def member_names(path: Path, head: bytes) -> list[str]:
    if not head.startswith(SIGNATURE):
        return []
    with open_archive(path) as archive:
        return archive.namelist()
