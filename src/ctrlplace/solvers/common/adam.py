"""Subgradient ascent with a step size for each dual, by Kingma and Ba's Adam.

It is for bounds in which many sites are nearly alike. They all open or close together, and the one
step size of `ascent` stalls.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel

T = TypeVar("T")

_FIRST_STEP, _LAST_STEP = 0.15, 0.0003


class Top(NamedTuple, Generic[T]):
    bound: float
    choice: T
    """What the relaxation gave at the best duals."""
    share: Floats
    """How often each site was open of late, which nears its value in the linear relaxation."""


@bare_kernel
def adam_step(
    duals: Floats, subgradient: Floats, moments: Floats, scale: Floats, done: float, least: float
) -> None:
    """`moments` holds the running mean and square. The step shrinks as `done` goes from 0 to 1."""
    step_size = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** done
    for i in range(len(duals)):
        if not done:
            moments[0, i], moments[1, i] = 0.0, subgradient[i] ** 2 + 1
        moments[0, i] += 0.2 * (subgradient[i] - moments[0, i])
        moments[1, i] += 0.05 * (subgradient[i] ** 2 - moments[1, i])
        step = step_size * scale[i] * moments[0, i] / np.sqrt(moments[1, i] + 1e-3)
        duals[i] = max(duals[i] + step, least)


def ascend(
    relax: Callable[[Floats], tuple[float, Floats, Floats, T]],
    duals: Floats,
    scale: Floats,
    enough: float,
    rounds: int,
    budget: Budget,
    least: float = -np.inf,
) -> Top[T]:
    """`relax` gives the bound at some duals, a subgradient, the open sites, and what else it chose.

    Steps are shares of `scale`. The work ends after so many `rounds`, or early at `enough`.
    """
    best, subgradient, share, choice = relax(duals)
    moments = np.empty((2, len(duals)))
    for done in range(rounds):
        if best >= enough or budget.expired:
            break
        adam_step(duals := duals.copy(), subgradient, moments, scale, done / rounds, least)
        value, subgradient, opened, chosen = relax(duals)
        share = share + min(1.0, 8 / rounds) * (opened - share)
        if value > best:
            best, choice = value, chosen
    return Top(float(best), choice, share)
