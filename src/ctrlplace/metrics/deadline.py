"""Keeping the time limit inside a metric of which one value can take minutes."""

from collections.abc import Hashable, Iterable
from typing import Any, TypeVar

from ctrlplace.metrics.context import Context
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.clock import CLOCK

T = TypeVar("T")

STEPS_A_TURN = 4_000_000
"""The steps of a search through a graph between two looks at the clock: some 30 ms."""


def before_deadline(context: Context, metric: str, key: Hashable, turns: Iterable[T | None]) -> T:
    """The result of `turns`, which yields None after each turn of work but the last.

    A value of one turn is never cut short, and a slower one is remembered under `key`. So whatever
    a solver has measured can be scored again after the limit.
    """
    slow: dict[Hashable, Any] = context.kept(("slow values", metric), dict)
    for turn, result in enumerate([slow[key]] if key in slow else turns):
        if result is not None:
            if turn:
                slow[key] = result
            return result
        if CLOCK.now() > context.deadline:
            break
    fewer = ", or lower --failures" * (metric in ("stranded", "detour-latency"))
    raise OutOfTimeError(f"time ran out while measuring {metric}. Raise --time-limit{fewer}.")
