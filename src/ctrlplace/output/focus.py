"""Which part of a result a report shows first."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ctrlplace.errors import InputError, one_of
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.table import metric_named
from ctrlplace.results.base import Result
from ctrlplace.results.schedule import Schedule
from ctrlplace.results.sweep import Sweep
from ctrlplace.results.tradeoff import Tradeoff


@dataclass(frozen=True)
class Focus:
    position: int = 0
    """Among the plans of a sweep, the points of a frontier, or the steps of a schedule."""
    axes: tuple[int, int] = (0, 0)
    """Two positions among the criteria of a trade-off."""


def focus_on(result: Result, criteria: str | Iterable[str] | None, step: str | None) -> Focus:
    if criteria is not None and not isinstance(result, Tradeoff):
        raise InputError("--criteria names the axes of a trade-off, and this result is none.")
    if step is not None and not isinstance(result, Schedule):
        raise InputError("--step names a time of a schedule, and this result is none.")
    if isinstance(result, Tradeoff):
        return Focus(result.ranking[0], _axes(result.criteria, criteria))
    if isinstance(result, Schedule) and step is not None:
        times = [each.time for each in result.steps]
        return Focus(times.index(one_of("step", str(step), times)))
    if isinstance(result, Sweep):
        return Focus(result.plans.index(result._named))
    return Focus()


def context_of_schedule(schedule: Schedule) -> Context:
    """A schedule follows its traffic, so the nodes' fixed rates and capacities are left out."""
    unknown = np.full(len(schedule.network), np.nan)
    return Context(
        replace(schedule.network, rate=unknown, capacity=unknown, servers=(), scenarios=())
    )


def _axes(known: tuple[str, ...], asked: str | Iterable[str] | None) -> tuple[int, int]:
    if asked is None:
        return 0, min(1, len(known) - 1)
    texts = [asked] if isinstance(asked, str) else [getattr(c, "name", c) for c in asked]
    words = [word.strip() for text in texts for word in str(text).split(",") if word.strip()]
    names = list(dict.fromkeys(w if w in known else metric_named(w).name for w in words))
    if len(names) != 2 or not set(names) <= set(known):
        raise InputError(f"--criteria must name two of this trade-off's: {', '.join(known)}.")
    return known.index(names[0]), known.index(names[1])
