"""Progress of a long read, for whoever watches this thread. A watcher may raise to cancel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WATCHER: ContextVar[Callable[[str], object] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Callable[[str], object]) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report(stage: str) -> None:
    if watcher := _WATCHER.get():
        watcher(stage)
