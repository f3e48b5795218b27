"""Raising a Lagrangian bound: the volume algorithm of Barahona and Anbil."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget

T = TypeVar("T")


class Top(NamedTuple, Generic[T]):
    bound: float
    choice: T
    """What the relaxation gave at the best prices."""
    average: Floats
    """The running mean of `shares`, which nears a solution of the linear relaxation."""


def ascend(
    relax: Callable[[Floats], tuple[float, Floats, T]],
    shares: Callable[[T], Floats],
    prices: Floats,
    target: float,
    enough: float,
    rounds: int,
    budget: Budget,
    least: float = -np.inf,
) -> Top[T]:
    """`relax` gives the bound at some prices, its slope, and what it chose.

    Steps aim at `target`, and end at `enough`, or when they have shrunk to nothing.
    """
    best, direction, choice = relax(prices)
    average, pace, misses, blend = shares(choice), 0.1, 0, 0.1
    for done in range(rounds):
        if best >= enough or pace < 1e-4 or budget.expired:
            break
        way = np.where((prices <= least) & (direction < 0), 0.0, direction)
        trial = np.maximum(prices + pace * (target - best) / max(way @ way, 1e-3) * way, least)
        value, slope, chosen = relax(trial)
        change = slope - direction
        mix = np.clip(-(direction @ change) / max(change @ change, 1e-12), blend / 10, blend)
        direction = direction + mix * change
        average = average + mix * (shares(chosen) - average)
        if value > best:
            best, prices, choice, misses = value, trial, chosen, 0
            pace = min(2.0, pace * 1.1) if slope @ direction >= 0 else pace
        elif (misses := misses + 1) >= max(5, min(20, rounds // 50)):
            pace, misses = pace * 0.66, 0
        blend = 0.1 if done < rounds // 3 else 0.03
    return Top(float(best), choice, average)
