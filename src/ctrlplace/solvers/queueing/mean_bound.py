"""A Lagrangian bound on the mean response time, or the mean latency, of k controllers.

Two kinds of row are dualised: "each switch has one controller", and "a site's load is the sum of
its switches' rates". A site then picks, for the best count m, its m cheapest switches, and apart
from them a load that m switches can have. With equal rates the loads need no duals.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement, loads
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.adam import ascend

MOST_PAIRS = 20_000_000
_EFFORT = 3e8


class MeanBound(NamedTuple):
    bound: float
    by_count: Floats
    """The bound that the same duals give for 0, 1, 2... controllers."""
    share: Floats
    """How far each site is open in the relaxation."""
    pair_bounds: Floats
    """Sites by switches: the bound for the plans that use each pair."""


def lone_times(instance: Instance, rank: int = 0) -> Floats:
    """Each switch's least response time, with a controller all to itself.

    With a `rank` of 1 it is that at its second-best site.
    """
    least = np.full((2, len(instance.rates)), np.inf)
    for block in instance.blocks():
        spare = instance.capacity[block, None] - instance.rates
        wait = np.divide(instance.wait, spare, out=np.full(spare.shape, np.inf), where=spare > 0)
        times = np.concatenate([least, instance.trips * instance.latency[block] + wait])
        least = np.partition(times, 1, axis=0)[:2]
    return np.asarray(least[rank])


def mean_bound(
    instance: Instance,
    k: int,
    like: Placement,
    enough: float,
    budget: Budget,
    *,
    timed: bool = True,
) -> MeanBound:
    """Duals start from the plan `like`. The bound stops rising at `enough`."""
    context, fixed, unit = instance.context, instance.fixed, instance.rates.mean() or 1.0
    rates, capacity = instance.rates / unit, instance.capacity[:, None] / unit
    switches, wait = len(rates), instance.wait * timed / unit
    weights = instance.trips if timed else context.weights / context.weights.mean()
    cost = np.where(instance.usable, instance.latency * weights, np.inf)
    top = instance.plain.most_loads[:, None] / unit * (1 + 1e-12)
    lightest, heaviest = np.cumsum(np.sort(rates)), np.cumsum(np.sort(rates)[::-1])
    most = max(1, min(instance.most, int(np.searchsorted(lightest, top.max(), "right"))))
    m, lightest, heaviest = (
        np.arange(1, most + 1),
        lightest[:most],
        np.minimum(heaviest[:most], top),
    )
    fits, uneven = lightest <= top, rates.min() < rates.max()
    every = np.arange(len(fixed))

    def queues(load_dual: Floats) -> tuple[Floats, Floats]:
        """For each site and count: the best load, and its waits less the dual on that load."""
        free = capacity - np.sqrt(m * wait / np.maximum(load_dual, 1e-200))
        load = np.where(fits, np.clip(np.where(load_dual > 0, free, 0.0), lightest, heaviest), 0.0)
        return load, np.where(fits, m * wait / (capacity - load) - load_dual * load, np.inf)

    free_queues = queues(np.zeros((len(fixed), 1)))

    def relax(duals: Floats) -> tuple[float, Floats, Floats, tuple[Floats, Floats, Ints, Floats]]:
        dual, load_dual = duals[:switches], duals[switches:, None]
        reduced = cost - dual + load_dual * rates if uneven else cost - dual
        load, queued = queues(load_dual) if uneven else free_queues
        cheapest = np.partition(reduced, most - 1, axis=1)[:, :most] if most < switches else reduced
        sums = np.cumsum(np.sort(cheapest, axis=1), axis=1)
        count = (sums + queued).argmin(axis=1)
        value = np.minimum(sums[every, count] + queued[every, count], 0.0)
        chosen = np.lexsort((value, ~fixed))[:k]
        used = chosen[value[chosen] < 0]
        taken = np.argsort(reduced[used], axis=1)[:, :most]
        inside = m <= count[used, None] + 1
        subgradient = np.zeros(len(duals))
        subgradient[:switches] = 1 - np.bincount(taken[inside], minlength=switches)
        subgradient[switches + used] = uneven * (
            (rates[taken] * inside).sum(axis=1) - load[used, count[used]]
        )
        but_one = np.minimum(
            queued[:, 0], (sums[:, :-1] + queued[:, 1:]).min(axis=1, initial=np.inf)
        )
        opened = np.bincount(chosen, minlength=len(fixed)).astype(np.float64)
        return (
            dual.sum() + value[chosen].sum(),
            subgradient,
            opened,
            (duals, value, chosen, but_one),
        )

    rows = instance.rows(like.controllers)
    spare = capacity[rows, 0] - loads(like, rates)
    margin = float(np.median(np.bincount(like.domain, minlength=len(rows)) * wait / spare**2))
    own = (instance.latency * weights)[rows[like.domain], np.arange(switches)]
    paid = own + (wait / spare)[like.domain] + margin * rates
    typical = float(np.mean(paid)) or 1.0
    start = np.concatenate([paid, np.full(len(fixed), margin * uneven)])
    scale = np.concatenate([(paid + typical) / 2, np.full(len(fixed), margin + typical / 4)])
    rounds = int(min(20 * switches, 1500, max(60, _EFFORT / cost.size)))
    best = ascend(relax, start, scale, enough * switches, rounds, budget)
    duals, value, chosen, but_one = best.choice
    dearest = value[chosen][~fixed[chosen]].max(initial=-math.inf)
    forced = cost - duals[:switches] + duals[switches:, None] * rates + but_one[:, None]
    displaced = np.where(np.isin(every, chosen), value, dearest)
    pairs = best.bound + np.maximum(forced, value[:, None]) - displaced[:, None]
    sums = np.cumsum([duals[:switches].sum(), *value[np.lexsort((value, ~fixed))]])
    return MeanBound(best.bound / switches, sums / switches, best.share, pairs / switches)
