"""Holding the linear algebra library to one thread.

Its threads wait for each other by spinning. Over many small products they gain nothing on an idle
machine, and make a solve about seven times slower on a busy one.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import RLock

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


class _Limit:
    """The limit is the whole process's, so the last of overlapping solves lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._undo = RLock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._undo.close()


one_blas_thread = _Limit().held
