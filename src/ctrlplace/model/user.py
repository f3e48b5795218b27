"""A user's own metrics and methods, and the guard that their code runs under."""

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
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ctrlplace.errors import InputError, NoPlanError
from ctrlplace.metrics import assignment, table
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.metric import Metric as TableMetric
from ctrlplace.metrics.site_table import SiteTable
from ctrlplace.model.problem import Problem
from ctrlplace.model.rules import Rules
from ctrlplace.model.user_files import UserFiles, names_file
from ctrlplace.runtime.arrays import Floats, Ints, blocks
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.units import plural

T = TypeVar("T")

_RESERVED = {"all", "controllers", "capacity", "max-switches", "nearest"}
_MOST_ITEMS = 1_000_000
_SECONDS_A_CALL, _CELLS_A_CALL = 0.02, 300_000
"""Of a batch. The cells are its sites times the switches, so that a broadcast fits the cache."""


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
        batch: Whether the function takes many placements at once: an integer array with a row of
            ascending indices into `problem.sites` for each. It then returns a number for each row.
    """

    name: str
    function: Callable[[Problem, Placement], float] | Callable[[Problem, Ints], ArrayLike]
    maximise: bool = False
    batch: bool = False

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


class MetricFiles:
    """The metrics that are named as `FILE.py:FUNCTION`. Never give it a text of a saved result."""

    def __init__(self, folder: Path = Path()) -> None:
        self._files = UserFiles(folder)

    def read(self, given: AnyMetric) -> AnyMetric:
        """Any other metric stays as it is."""
        if not isinstance(given, str) or not names_file(given):
            return given
        found = self._files.get(given, "metric", Metric)
        return found if isinstance(found, Metric) else Metric(given.split(":")[-1].strip(), found)


class _Overrun(BaseException):
    """Raised inside a user's function to end it. `except Exception` does not catch it."""


def _is_number(value: Any) -> bool:
    return not isinstance(value, str | bytes) and np.isrealobj(value) and np.ndim(value) == 0


def _no_number(own: Metric, value: Any, sites: list[str]) -> InputError:
    return InputError(
        f"the metric {own.name} returned {reprlib.repr(value)} for the controllers "
        f"{reprlib.repr(sites)}. It must return one finite number."
    )


class UserCode:
    """The user's code in one question. It makes their metrics ordinary, and guards each call."""

    def __init__(self) -> None:
        self.metrics: dict[str, TableMetric] = {}
        self.has_method = False
        self._sources: dict[str, Metric] = {}
        self._problems: dict[int, Problem] = {}
        self._running: dict[int, tuple[str, float]] = {}
        self._files = MetricFiles()
        self._batch_sizes: dict[str, int] = {}

    def metric(self, given: AnyMetric) -> TableMetric:
        if isinstance(given, str) and given in self.metrics:
            return self.metrics[given]
        if not isinstance(given := self._files.read(given), Metric):
            if callable(given):
                raise InputError("a function needs a name to be a metric: Metric(name, function).")
            return table.metric_named(given)
        if self._sources.setdefault(given.name, given) != given:
            raise InputError(f"two different metrics are called {given.name!r}. Rename one.")
        load = partial(
            Definition,
            partial(self._measure, given),
            assignment="matters",
            options=("traffic",),
            in_bulk=partial(self._in_batches if given.batch else self._one_by_one, given),
        )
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

    def _problem(self, k: int) -> Problem:
        if k not in self._problems:
            self._problems[k] = dataclasses.replace(self._problems[0], k=k)
        return self._problems[k]

    def _measure(self, own: Metric, context: Context, placed: assignment.Placement) -> float:
        if own.batch:
            return float(self._of_batch(own, placed.controllers[None])[0])
        ids = context.network.ids
        return self._of_one(
            own,
            [ids[node] for node in placed.controllers.tolist()],
            [ids[node] for node in placed.assignment.tolist()],
            assignment.control_latency(context, placed),
        )

    def _one_by_one(self, own: Metric, sites: SiteTable, batch: Ints, budget: Budget) -> Floats:
        context, values = sites.context, np.full(len(batch), np.nan)
        ids = context.kept("ids", lambda: np.array(context.network.ids, object))[sites.nodes]
        latency = sites.latency if context.horizon == math.inf else context.latency(sites.nodes)
        for part in blocks(len(batch), batch.shape[1] * latency.shape[1]):
            if part.start and budget.expired:
                break
            owners = sites.owners(lot := np.sort(batch[part]))
            latencies = latency[owners, np.arange(latency.shape[1])]
            placements = zip(ids[lot].tolist(), ids[owners].tolist(), latencies, strict=True)
            for row, placement in enumerate(placements, part.start):
                if row and budget.flag[0]:  # quicker than a look at the clock
                    return values
                values[row] = self._of_one(own, *placement)
        return values

    def _of_one(self, own: Metric, sites: list[str], owners: list[str], latency: Floats) -> float:
        problem = self._problem(len(sites))
        owned = dict(zip(problem.switches, owners, strict=True))
        placement = Placement(tuple(sites), owned, latency)
        value = self.call(f"the metric {own.name}", own.function, problem, placement)
        if isinstance(value, float) or _is_number(value):
            try:
                if math.isfinite(value):
                    return float(value)
            except (TypeError, ValueError, OverflowError):
                pass
        raise _no_number(own, value, sites)

    def _in_batches(self, own: Metric, sites: SiteTable, batch: Ints, budget: Budget) -> Floats:
        """The batches grow while a call is quick, so that a slow function heeds the time limit."""
        values, done = np.full(len(batch), np.nan), 0
        most = _CELLS_A_CALL // (batch.shape[1] * sites.latency.shape[1]) + 1
        while done < len(batch) and not (done and budget.expired):
            size, began = min(most, self._batch_sizes.get(own.name, 4)), CLOCK.now()
            part = slice(done, done := done + size)
            values[part] = self._of_batch(own, sites.nodes[batch[part]])
            pace = (CLOCK.now() - began) / len(values[part]) + 1e-9
            self._batch_sizes[own.name] = int(min(16 * size, _SECONDS_A_CALL / pace + 1))
        return values

    def _of_batch(self, own: Metric, nodes: Ints) -> Floats:
        problem = self._problem(nodes.shape[1])
        network, candidates = problem.network, problem.rules.candidates
        position = np.full(len(network), -1)
        position[candidates] = np.arange(len(candidates))
        if (batch := np.sort(position[nodes])).min() < 0:
            stray = network.label(np.setdiff1d(nodes, candidates)[0])
            raise InputError(f"the metric {own.name} takes candidate sites, and {stray} is none.")
        answer = self.call(f"the metric {own.name}", own.function, problem, batch)
        try:
            values = np.asarray(answer)
        except (TypeError, ValueError):
            values = np.asarray(None)
        if values.shape != (len(nodes),) or values.dtype.kind not in "biuf":
            shown = f"an array of shape {values.shape}" if values.ndim > 1 else reprlib.repr(answer)
            raise InputError(
                f"the metric {own.name} returned {shown} for {plural(len(nodes), 'placement')}. "
                "With batch=True it must return one finite number for each."
            )
        for row in np.flatnonzero(~np.isfinite(values)):
            raise _no_number(own, values[row].item(), [network.ids[v] for v in sorted(nodes[row])])
        return values.astype(np.float64)

    def call(self, who: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's result, with a generator run to its end."""
        thread, entry = threading.get_ident(), (who, CLOCK.now())
        self._running.setdefault(thread, entry)
        try:
            found = function(*arguments)
            lazy = not isinstance(found, float) and isinstance(found, Iterator)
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
