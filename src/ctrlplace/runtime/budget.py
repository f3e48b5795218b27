"""The one time budget that every solver honours: the limit, Ctrl-C, threads and progress."""

import contextlib
import math
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar

import numpy as np

from ctrlplace.errors import NoPlanError
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.runtime.notices import PROGRESS
from ctrlplace.units import parse_count, parse_seconds, show

T = TypeVar("T")
U = TypeVar("U")

_TICK = 0.02
_PROGRESS_EVERY = 2.0
_SECONDS_ASIDE = 10.0


ONLY_CHECKING: ContextVar[bool] = ContextVar("only_checking", default=False)
"""A study sets this to have a question check its arguments, and go no further."""


class Checked(Exception):
    """Raised by `Budget.run` in place of the work, while `ONLY_CHECKING` is set."""


def relative_gap(value: float, bound: float) -> float:
    """The distance from a value to its bound, as a share of the larger of the two."""
    return 0.0 if value == bound else abs(value - bound) / max(abs(value), abs(bound))


def whole_bound(bound: float) -> float:
    """A bound on a count, rounded up with room for a solver's tolerance."""
    return math.ceil(bound - 1e-4) if math.isfinite(bound) else bound


def all_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Budget:
    """Time and cores for one question.

    Python code asks `expired`; a kernel takes `flag` and asks `jit.stopped(flag)`. The flag is
    raised by `run`, which watches the clock and the keyboard while the work is in another thread.
    Solvers divide their effort by counts, not by the clock, so that a run which ends early is
    repeatable. Where the clock did cut anything short, `stopped` says so.
    """

    def __init__(self, time_limit: float | str | None = None, jobs: int | None = None) -> None:
        unlimited = time_limit is None or time_limit == math.inf
        self.limit = math.inf if unlimited else parse_seconds(str(time_limit), "--time-limit")
        self.jobs = all_cores() if jobs is None else parse_count(jobs, "--jobs", 1)
        self.flag = np.zeros(1, np.int64)
        self.interrupted = False
        self._start = CLOCK.now()
        self._parts: list[Budget] = []
        self._parent: Budget | None = None
        self.quiet = False
        self._cut = False
        self._progress: tuple[str, float | None, float | None] = ("working", None, None)

    @property
    def elapsed(self) -> float:
        return CLOCK.now() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.flag[0] else max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        """Whether the work must stop now."""
        if not self.flag[0] and self.elapsed >= self.limit:
            self.expire()
        return bool(self.flag[0])

    @property
    def stopped(self) -> str | None:
        """What cut the work short: `interrupted`, `time-limit`, or None."""
        return "interrupted" if self.interrupted else "time-limit" if self._cut else None

    def expire(self, *, interrupted: bool = False) -> None:
        """End this budget and its parts."""
        self.interrupted |= interrupted
        self.flag[0] = 1
        for part in list(self._parts):
            part.expire(interrupted=interrupted)
        self.mark_cut()

    def mark_cut(self) -> None:
        """Record that the answer depends on the clock."""
        self._cut = True
        if self._parent is not None:
            self._parent.mark_cut()

    @contextlib.contextmanager
    def part(self, share: float = 1.0, *, quiet: bool = False) -> Iterator["Budget"]:
        """A budget of `share` of the time that is left.

        A quiet one serves a subproblem: it reports no progress, and its stages run only once.
        """
        part = Budget(self.remaining * share, self.jobs)
        part._parent, part.quiet = self, quiet or self.quiet
        self._parts.append(part)
        if self.expired:
            part.expire(interrupted=self.interrupted)
        try:
            yield part
        finally:
            self._parts.remove(part)

    def aside(self) -> contextlib.AbstractContextManager["Budget"]:
        """A quiet part of a few seconds at most, in which to explain why there is no plan."""
        return self.part(_SECONDS_ASIDE / max(self.remaining, _SECONDS_ASIDE), quiet=True)

    def report(self, label: str, value: float | None = None, bound: float | None = None) -> None:
        """Note the best value and bound so far. This is cheap; `run` shows the latest."""
        self._progress = label, value, bound
        if self._parent is not None and not self.quiet:
            self._parent.report(label, value, bound)

    def map(self, function: Callable[[T], U], items: Iterable[T]) -> list[U]:
        """`function` of each item, in order, on up to `jobs` threads."""
        tasks = list(items)
        if self.jobs == 1 or len(tasks) < 2:
            return [function(task) for task in tasks]
        with ThreadPoolExecutor(min(self.jobs, len(tasks))) as pool:
            return list(pool.map(function, tasks))

    def run(self, work: Callable[[], T]) -> T:
        """Do `work` under this budget. Ctrl-C asks it to stop; a second Ctrl-C abandons it."""
        if ONLY_CHECKING.get():
            raise Checked
        outcome: Future[T] = Future()
        done = threading.Event()

        def target() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)
            finally:
                done.set()

        with self._hearing_ctrl_c():
            threading.Thread(target=target, daemon=True, name="ctrlplace-work").start()
            self._watch(done)
        if self.interrupted and isinstance(outcome.exception(), NoPlanError):
            raise KeyboardInterrupt
        return outcome.result()

    @contextlib.contextmanager
    def _hearing_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C raises nothing: an exception inside a lock's code breaks the lock."""
        before = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(before):
            yield
            return

        def hear(number: int, frame: FrameType | None) -> None:
            try:
                before(number, frame)
            except KeyboardInterrupt:
                if self.interrupted:
                    raise
                self.expire(interrupted=True)

        signal.signal(signal.SIGINT, hear)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)

    def _watch(self, done: threading.Event) -> None:
        shown = self.elapsed
        while not done.wait(_TICK):
            self._check_deadlines()
            if self.elapsed >= shown + _PROGRESS_EVERY:
                shown = self.elapsed
                PROGRESS.info("%s", self._describe())

    def _check_deadlines(self) -> None:
        if not self.expired:
            for part in list(self._parts):
                part._check_deadlines()

    def _describe(self) -> str:
        label, value, bound = self._progress
        facts = [
            f"{name} {show(number, digits=5)}"
            for name, number in (("best", value), ("bound", bound))
            if number is not None and math.isfinite(number)
        ]
        if len(facts) == 2 and value is not None and bound is not None:
            facts.append(f"gap {relative_gap(value, bound):.2%}")
        return f"{self.elapsed:.0f} s  {label}  {', '.join(facts)}".rstrip()
