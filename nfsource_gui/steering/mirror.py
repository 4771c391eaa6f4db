"""A private copy of what a scanner has finished writing. Its own files are only ever read."""

import codecs
import re
import shutil
import tempfile
import weakref
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import MOST_FILE_BYTES, check_limit
from nfsource_gui.formats.files.progress import report
from nfsource_gui.formats.files.text import HEAD_BYTES, detect_encoding, head_text
from nfsource_gui.formats.folders.places import tables_in
from nfsource_gui.formats.folders.traces import TraceReader

# A file's size, and when it was last written, in nanoseconds.
Stamp = tuple[int, int]


@dataclass(frozen=True)
class _Trace:
    """`shape` is that of its numbers, and empty if it cannot be read yet."""

    stamp: Stamp
    shape: tuple[int, ...]
    ends_its_line: bool


def whole_lines(content: bytes) -> bytes:
    """Text without a last row that has no end yet. What is not made of rows stays as it is."""
    head = content[:HEAD_BYTES]
    encoding = detect_encoding(head)
    if encoding is None or head_text(head).lstrip()[:1] in ("{", "[", "<"):
        return content
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if head.startswith(codecs.BOM_UTF16_LE) else "-be"
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    marks = [own.encode(encoding if is_wide else "ascii") for own in "\n\r"]
    ends = [content.rfind(mark) + len(mark) for mark in marks if mark in content]
    return content[: max(ends, default=0)]


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class Mirror:
    """`copy` has the name of the `original` file or folder. `unfinished` says what it lacks."""

    def __init__(self, original: Path) -> None:
        self.original = original
        self.unfinished = ""
        self.stamps: dict[Path, Stamp] = {}
        self._home = Path(tempfile.mkdtemp(prefix="nfsource-"))
        weakref.finalize(self, shutil.rmtree, self._home, ignore_errors=True)
        self.copy = self._home / "copy" / original.resolve().name
        self.copy.parent.mkdir()
        self._traces: dict[Path, _Trace] = {}
        self._copied: dict[Path, Stamp] = {}
        self._read_trace = TraceReader()

    def refresh(self) -> dict[Path, Stamp]:
        """Returns the files that the copy now holds, as they were when they were copied."""
        is_folder = self.original.is_dir()
        earlier = self.stamps
        files = tables_in(self.original) if is_folder else [self.original]
        self.stamps = {path: _stamp(path) for path in files}
        if is_folder:
            self._refresh_folder(earlier)
        elif self._copied != self.stamps:
            check_limit(self.stamps[self.original][0], MOST_FILE_BYTES, "bytes")
            content = self.original.read_bytes()
            is_cut = self.copy.write_bytes(whole_lines(content)) < len(content)
            self.unfinished = "the end of the last row" if is_cut else ""
            self._copied = self.stamps
        return dict(self._copied)

    def _examined(self, path: Path) -> _Trace:
        stamp = self.stamps[path]
        if (known := self._traces.get(path)) and known.stamp == stamp:
            return known
        report(f"Reading {path.name}")
        content = path.read_bytes()
        (draft := self._home / f"trace{path.suffix}").write_bytes(content)
        try:
            shape = self._read_trace(draft).numbers.shape
        except InputError:
            shape = ()
        return _Trace(stamp, shape, not content[len(whole_lines(content)) :].strip(b" \t\0\x1a"))

    def _unfinished_traces(self, earlier: dict[Path, Stamp]) -> list[Path]:
        """A finished trace has as many numbers as most, and ends as they do. Where they have no
        line end, the last number may be cut, so a file must also have stopped growing."""
        readable = [own for own in self._traces.values() if own.shape]
        shapes = Counter(own.shape for own in readable)
        usual = max(shapes, key=lambda shape: (shapes[shape], shape), default=None)
        lines_end = 2 * sum(own.ends_its_line for own in readable) >= len(readable)

        def is_finished(path: Path, trace: _Trace) -> bool:
            is_still = not lines_end and earlier.get(path) == trace.stamp
            return trace.shape == usual and (trace.ends_its_line or is_still)

        return [path for path, own in self._traces.items() if not is_finished(path, own)]

    def _refresh_folder(self, earlier: dict[Path, Stamp]) -> None:
        # A file without a number in its name is no trace, but may list their places.
        numbered = [path for path in self.stamps if re.search(r"\d", path.stem)]
        self._traces = {path: self._examined(path) for path in numbered}
        unfinished = self._unfinished_traces(earlier)
        newest = max(unfinished, key=lambda path: self.stamps[path][1], default=None)
        self.unfinished = f"the rest of {newest.name}" if newest else ""
        if unfinished[1:]:
            self.unfinished += f", and of {len(unfinished) - 1} more"
        wanted = self.stamps.keys() - unfinished
        self.copy.mkdir(exist_ok=True)
        for path in self._copied.keys() - wanted:
            (self.copy / path.name).unlink()
            del self._copied[path]
        for path in wanted:
            if self._copied.get(path) != self.stamps[path]:
                content = path.read_bytes()
                is_trace = path in self._traces
                (self.copy / path.name).write_bytes(content if is_trace else whole_lines(content))
                self._copied[path] = self.stamps[path]
