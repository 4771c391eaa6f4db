"""Solvers are generators: they yield their steps and return their answer."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeVar

from nfsource_gui.arrays import Phasors

T = TypeVar("T")


@dataclass(frozen=True)
class Step:
    """One moment of a solve. Without an objective it is only a chance to cancel.

    `solution` is called only by a watcher that wants to draw it. `work` is a count of the
    arithmetic behind the step, for budgets that must not depend on the machine's speed.
    """

    stage: str
    objective: float | None = None
    solution: Callable[[], Phasors] | None = None
    work: float = 0.0


Steps = Generator[Step, None, T]


def finish(steps: Steps[T], watch: Callable[[Step], object] | None = None) -> T:
    """Run a solver to its end. `watch` sees each step, and may raise to cancel."""
    try:
        while True:
            step = next(steps)
            if watch:
                watch(step)
    except StopIteration as end:
        answer: T = end.value
        return answer
    finally:
        steps.close()


def quietly(steps: Steps[T], stage: str) -> Steps[T]:
    """Run a side calculation: it can be cancelled, but stays out of the plots."""
    try:
        while True:
            next(steps)
            yield Step(stage)
    except StopIteration as end:
        answer: T = end.value
        return answer


def attended(steps: Steps[T], attend: Callable[[Step], object]) -> Steps[T]:
    """Run a solver, showing each step to `attend` as well as to the caller."""
    try:
        while True:
            attend(step := next(steps))
            yield step
    except StopIteration as end:
        answer: T = end.value
        return answer
    finally:
        steps.close()


def recorded(steps: Steps[T], objectives: list[float]) -> Steps[T]:
    """Run a solver, adding each of its objectives to a list."""

    def record(step: Step) -> None:
        if step.objective is not None:
            objectives.append(step.objective)

    return attended(steps, record)
