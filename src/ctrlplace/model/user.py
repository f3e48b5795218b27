"""A user's own metrics and methods, and the guard that their code runs under."""

import contextlib
import ctypes
import dataclasses
import itertools
import math
import re
import reprlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ctrlplace.errors import InputError, NoPlanError
from ctrlplace.metrics import assignment, table
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.metric import Metric as TableMetric
from ctrlplace.model.problem import Problem
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.clock import CLOCK

T = TypeVar("T")

_RESERVED = {"all", "controllers", "capacity", "max-switches", "nearest"}
_MOST_ITEMS = 1_000_000


@dataclass(frozen=True, eq=False)
class Placement:
    """What a `Metric`'s function measures."""

    controllers: tuple[str, ...]
    """The ids of the controllers' sites, in file order."""
    assignment: Mapping[str, str]
    """Each switch's controller, in the order of `Problem.switches`."""
    latency: Floats
    """From each switch to its controller, in the same order."""


@dataclass(frozen=True)
class Metric:
    """A metric of your own, for `objective`, `criteria`, `metrics` and `require`.

    In a question that has one, each switch goes to its nearest controller, and only an enumeration
    of every placement makes a plan `optimal`. A saved result keeps its name and values, not code.

    Args:
        name: What results call it. No built-in metric may have this name.
        function: From a `Problem` and a `Placement` to a finite number, the same every time. It
            may be called from several threads at once.
        maximise: Whether more is better.
    """

    name: str
    function: Callable[[Problem, Placement], float]
    maximise: bool = False

    def __post_init__(self) -> None:
        name = self.name
        if not isinstance(name, str) or not re.fullmatch(r"[^\s,<>=]([^,<>=]*[^\s,<>=])?", name):
            raise InputError(f"a metric's name is a text without any of ,<>= and {name!r} is not.")
        if name.lower() in table.METRICS or name.lower() in _RESERVED:
            raise InputError(f"the name {name!r} is taken. Call your metric something else.")
        if not callable(self.function):
            raise InputError(f"the metric {name} needs a function of a problem and a placement.")


AnyMetric: TypeAlias = str | Metric
Metrics: TypeAlias = AnyMetric | Iterable[AnyMetric]
Limit: TypeAlias = str | tuple[AnyMetric, str, float | str]
"""`"max-latency<=10"`, or `(metric, "<=", 10)`."""


def _words(given: AnyMetric) -> list[AnyMetric]:
    return [w.strip() for w in given.split(",") if w.strip()] if isinstance(given, str) else [given]


class _Overrun(BaseException):
    """Raised inside a user's function to end it. `except Exception` does not catch it."""


class UserCode:
    """The user's code in one question. It makes their metrics ordinary, and guards each call."""

    def __init__(self) -> None:
        self.metrics: dict[str, TableMetric] = {}
        self.has_method = False
        self._sources: dict[str, Metric] = {}
        self._problems: dict[int, Problem] = {}
        self._running: dict[int, tuple[str, float]] = {}

    def metric(self, given: AnyMetric) -> TableMetric:
        if not isinstance(given, Metric):
            if callable(given):
                raise InputError("a function needs a name to be a metric: Metric(name, function).")
            return self.metrics.get(str(given)) or table.metric_named(given)
        if self._sources.setdefault(given.name, given) != given:
            raise InputError(f"two different metrics are called {given.name!r}. Rename one.")
        measure = partial(self._measure, given)
        load = partial(Definition, measure, assignment="matters", options=("traffic",))
        made = TableMetric(given.name, "your own", "number", bool(given.maximise), load)
        return self.metrics.setdefault(given.name, made)

    def listed(self, given: Metrics) -> list[TableMetric]:
        """The distinct metrics, in the order given."""
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        return list(dict.fromkeys(self.metric(word) for item in items for word in _words(item)))

    def bind(self, context: Context, rules: Rules, budget: Budget, seed: int) -> None:
        """Say which question the metrics' functions are told about."""
        average = table.METRICS["avg-latency"]
        self._problems = {0: Problem(context, rules, 0, average, seed, budget=budget)}

    def _measure(self, own: Metric, context: Context, placed: assignment.Placement) -> float:
        k, ids = len(placed.controllers), context.network.ids
        if k not in self._problems:
            self._problems[k] = dataclasses.replace(self._problems[0], k=k)
        problem = self._problems[k]
        placement = Placement(
            tuple([ids[node] for node in placed.controllers.tolist()]),
            dict(zip(problem.switches, [ids[v] for v in placed.assignment.tolist()], strict=True)),
            assignment.control_latency(context, placed),
        )
        value = self.call(f"the metric {own.name}", own.function, problem, placement)
        if not isinstance(value, str | bytes) and np.isrealobj(value) and np.ndim(value) == 0:
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                if math.isfinite(value):
                    return float(value)
        raise InputError(
            f"the metric {own.name} returned {reprlib.repr(value)} for the controllers "
            f"{reprlib.repr(list(placement.controllers))}. It must return one finite number."
        )

    def call(self, who: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's result, with a generator run to its end."""
        thread, entry = threading.get_ident(), (who, CLOCK.now())
        self._running.setdefault(thread, entry)
        try:
            found = function(*arguments)
            lazy = isinstance(found, Iterator)
            return list(itertools.islice(found, _MOST_ITEMS)) if lazy else found
        except NoPlanError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"{who} raised {type(error).__name__}: {str(error)!r}") from error
        finally:
            if self._running.get(thread) is entry:
                del self._running[thread]

    def guard(self, budget: Budget, work: Callable[[], T]) -> T:
        """Do `work`, and give it up where a user's function runs on past the end of `budget`."""
        outcome: Future[T] = Future()

        def target() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        worker = threading.Thread(target=target, daemon=True, name="ctrlplace-user")
        worker.start()
        ended = math.inf
        while not wait([outcome], 0.02).done:
            ended = min(ended, CLOCK.now()) if budget.expired else ended
            grace = 0.5 + (0.0 if budget.interrupted else 0.2 * budget.limit)
            running = dict(self._running)
            late = [
                who for who, since in running.values() if CLOCK.now() > max(since, ended) + grace
            ]
            if late:
                for thread in running:  # Python has no other way to end a loop in another thread
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(thread), ctypes.py_object(_Overrun)
                    )
                worker.join(0.1)
                raise NoPlanError(
                    f"{late[0]} ran past the time limit of {budget.limit:g} s, and was stopped. "
                    "Have it return when problem.seconds_left() is 0, or raise --time-limit."
                )
        return outcome.result()
