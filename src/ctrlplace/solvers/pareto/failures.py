"""`--survive 1` for many sets of sites, each switch on its nearest and the backups free.

A bound in bulk rules most of them out. `solvers/backups.py` decides on the others.
"""

import math

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import first_nearest, nearest
from ctrlplace.metrics.bulk import Candidates
from ctrlplace.model.instance import Instance
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.backups import backed_up
from ctrlplace.units import loose

_NEARLY = 1e-6
"""The shortfall of sites that only the exact check rules out."""


def members(candidates: Candidates, batch: Ints) -> Bools:
    """By row of ascending positions, controller and switch: whether it is that switch's nearest."""
    owner, host = first_nearest(candidates.latency[batch.T]), candidates.host[batch]
    row, slot = np.nonzero(host >= 0)
    owner[row, host[row, slot]] = slot
    return np.asarray(owner[:, None] == np.arange(batch.shape[1])[:, None])


def shortfall(rules: Rules, candidates: Candidates, batch: Ints, capacity: Floats | None) -> Floats:
    """Above 0 where no backups can keep the rules. `capacity` is by row and controller.

    A switch that moves needs a controller with room for it alone, and the switches of a failed
    one need room for them all.
    """
    if not rules.survive:
        return np.zeros(len(batch))
    after, member = Instance(candidates.context, rules.in_failure), members(candidates, batch)
    latency, rates = candidates.latency[batch], after.rates
    capacity = after.capacity[batch] if capacity is None else capacity
    load, size = member @ rates, member.sum(axis=2)
    caps = queue.load_limits(capacity[..., None], after.trips * latency, after.wait, after.limit)
    own = caps.min(axis=2, where=member, initial=math.inf)
    room = np.minimum(own[..., None], caps) * (1 + 1e-12) - load[..., None]
    takes = (room >= rates) & ~member & (latency <= loose(after.radius))
    takes &= (size < after.most)[..., None]
    short = (~takes.any(axis=1)).mean(axis=1)
    for failed in range(batch.shape[1]):
        hosts = takes & member[:, failed, None]
        carried = room.max(axis=2, where=hosts, initial=0.0).sum(axis=1)
        seated = (hosts.any(axis=2) * (after.most - size)).sum(axis=1)
        short += (load[:, failed] - carried).clip(min=0) / (rates.sum() or 1.0)
        short += (size[:, failed] - seated).clip(min=0) / len(rates)
    waits = after.wait / np.maximum(capacity - load, 1e-100)
    weights = after.context.weights / after.context.weights.sum()
    for name, times, shares in (
        ("avg-latency", latency, weights),
        ("avg-response", after.trips * latency + waits[..., None], 1 / len(rates)),
    ):
        if (limit := after.rules.most(name)) < math.inf:  # each moves to its best other
            now = (times * member).sum(axis=1) * shares
            rise = times.min(axis=1, where=~member, initial=1e100) * shares - now
            worst = now.sum(axis=1) + (member * rise[:, None]).sum(axis=2).max(axis=1)
            short += (worst / loose(loose(limit)) - 1).clip(0, 1e9)
    return np.asarray(short)


def screened(rules: Rules, candidates: Candidates, batch: Ints, _: Budget) -> Floats:
    return shortfall(rules, candidates, batch, None)


def decided(rules: Rules, candidates: Candidates, batch: Ints, budget: Budget) -> Floats:
    """0 exactly where some backups keep the rules."""
    context, short = candidates.context, shortfall(rules, candidates, batch, None)
    for row in np.flatnonzero(short == 0):
        placement = nearest(context, candidates.nodes[batch[row]])
        short[row] = _NEARLY * (backed_up(context, rules, placement, budget) is None)
    return short
