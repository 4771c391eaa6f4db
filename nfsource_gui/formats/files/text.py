"""Text files in any ordinary encoding, read a piece at a time."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import MOST_LINE_CHARACTERS
from nfsource_gui.formats.files.progress import report

HEAD_BYTES = 65536
_PIECE_CHARACTERS = 2_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = "It is a binary file of an unknown kind. Export the scan as a text table or HDF5."
_ORDINARY = bytes(set(range(32, 256)) | set(b"\t\n\r\f\v\x1a"))


def detect_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")) if b"\0" in head else ():
        if head[start::2].count(0) > 0.4 * len(head) and head[1 - start :: 2].count(0) < 3:
            return encoding
    # Some analysers end each cell with a NUL, as C strings end.
    odd = head.translate(None, _ORDINARY)
    if len(odd) - head.count(b"\0,") - head.count(b"\0\r") > len(head) / 200:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # µ, ° and ² are all that most tables hold beyond ASCII: too little for statistics.
        if set(head) & set(b"\xb5\xb0\xb2") or not re.search(rb"[\x80-\xff]{2}", head):
            return "cp1252"
        from charset_normalizer import from_bytes

        best = from_bytes(
            b"\n".join(line for line in head.splitlines() if not line.isascii())
        ).best()
        return best.encoding if best and not best.encoding.startswith("utf") else "cp1252"
    return "utf-8"


def head_text(head: bytes) -> str:
    """The start of a file as text; empty for a binary file."""
    encoding = detect_encoding(head)
    return head.decode(encoding, "replace") if encoding else ""


def whole_text(path: Path) -> str:
    """With every kind of line end as a line feed."""
    content = path.read_bytes()
    if (encoding := detect_encoding(content[:HEAD_BYTES])) is None:
        raise InputError(_BINARY)
    text = content.decode(encoding, "replace")
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\x1a", ""), ("\ufeff", "")):
        text = text.replace(odd, plain)
    return text


def read_lines(path: Path) -> Iterator[list[str]]:
    """The file's lines, without their ends, in pieces of a few megabytes."""
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(HEAD_BYTES))
    if encoding is None:
        raise InputError(_BINARY)
    with path.open(encoding=encoding, errors="replace") as file:
        rest = ""
        while piece := file.read(_PIECE_CHARACTERS):
            *lines, rest = (rest + piece.replace("\x1a", "").replace("\ufeff", "")).split("\n")
            if len(rest) > MOST_LINE_CHARACTERS:
                raise InputError(
                    f"It has a line of over {MOST_LINE_CHARACTERS:,} characters, which is the "
                    "limit. Export it with one point per line."
                )
            if lines:
                report("Reading the table")
                yield lines
        if rest:
            yield [rest]
