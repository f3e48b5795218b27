"""A Lagrangian bound on the cost of sites that outlast the failure of any one.

Call two sites neighbours if some switch can use both. These rows are dualised:

    each switch has a controller,
    two open sites whose loads are within its caps, and one of them with room for it as well,
    a site's load <= the room that its neighbours have to spare.

A site then opens if it is worth more than it costs. It picks a level for its load, which says whom
it can back up, and one for its farthest switch, which says how much room is left. Its domain is a
knapsack, solved in fractions. The last rows tell most where prices differ, since a site that is
half open has only half a load to hand over.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel
from ctrlplace.solvers.common.adam import ascend
from ctrlplace.solvers.queueing.count_bound import Lagrangian
from ctrlplace.solvers.queueing.reach import Reach, joined

_EFFORT = 4e8
_LEVELS, _STEPS = 12, 40
"""The levels lie a step apart, from an offer's highest cap down. The last reaches to 0."""


class _Lists(NamedTuple):
    """An *offer* is a site with a kind of server. Loads are in mean rates."""

    rate: Floats
    first_offer: Ints
    offer: Ints
    """Those in reach of the switch `v` lie from `first_offer[v]` to `first_offer[v + 1]`."""
    level: Ints
    """Of the pair's cap, and of that less the switch's rate."""
    serves: Bools
    """Whether the pair may be used while nothing has failed."""
    top: Floats
    step: Floats
    first: Ints
    end: Ints
    switch: Ints
    """Each offer's, from `first` to `end`: the most dual for its rate first."""
    switch_level: Ints
    backing: Floats
    """By offer and level of load: the duals of those that it can back up."""
    levels: Ints
    """Each offer's best: of its farthest switch, and of its load."""


@bare_kernel
def _worths(
    s: _Lists, order: Ints, duals: Floats, toll: Floats, bonus: Floats, worth: Floats
) -> None:
    """Of each offer, which pays a `toll` on its load and has a `bonus` on its cap."""
    for v in order:
        for entry in range(s.first_offer[v], s.first_offer[v + 1]):
            c = s.offer[entry]
            s.backing[c, s.level[entry, 0]] += duals[1, v]
            s.backing[c, s.level[entry, 1]] += duals[2, v]
            s.switch[s.end[c]], s.switch_level[s.end[c]] = v, s.level[entry, 0]
            s.end[c] += s.serves[entry] and duals[0, v] > toll[c] * s.rate[v]
    for c in range(len(worth)):
        worth[c], present = -math.inf, 1
        for level in range(1, _LEVELS):
            s.backing[c, level] += s.backing[c, level - 1]
        for entry in range(s.first[c], s.end[c]):
            present |= 1 << s.switch_level[entry]
        for far in range(_LEVELS):
            entry, load, gain = s.first[c], 0.0, bonus[c] * (s.top[c] - far * s.step[c])
            for level in range(_LEVELS - 1, far - 1 if present >> far & 1 else _LEVELS, -1):
                cap, part = s.top[c] - level * s.step[c], 0.0
                while entry < s.end[c]:
                    if s.switch_level[entry] <= far:
                        rate = s.rate[s.switch[entry]]
                        net = duals[0, s.switch[entry]] - toll[c] * rate
                        if load + rate > cap:
                            part = net * (cap - load) / rate if cap > load else 0.0
                            break
                        load, gain = load + rate, gain + net
                    entry += 1
                if cap >= 0 and gain + part + s.backing[c, level] > worth[c]:
                    worth[c] = gain + part + s.backing[c, level]
                    s.levels[c, 0], s.levels[c, 1] = far, level


@bare_kernel
def _served(s: _Lists, reach: Reach, level: Ints, c: int, met: Floats) -> tuple[float, float]:
    """Add what an offer meets of each switch's rows. Returns its load, and its room to spare."""
    far, own = s.levels[c, 0], s.levels[c, 1]
    cap, load = s.top[c] - own * s.step[c], 0.0
    for entry in range(s.first[c], s.end[c]):
        v = s.switch[entry]
        if s.switch_level[entry] <= far:
            share = 1.0 if load + s.rate[v] <= cap else max(0.0, cap - load) / (s.rate[v] + 1e-200)
            met[0, v], load = met[0, v] + share, load + share * s.rate[v]
    for entry in range(reach.first[c], reach.first[c + 1]):
        met[1, reach.switch[entry]] += level[entry, 0] <= own
        met[2, reach.switch[entry]] += level[entry, 1] <= own
    return load, s.top[c] - far * s.step[c] - load


@bare_kernel
def _serve_all(
    s: _Lists, reach: Reach, level: Ints, taken: Ints, met: Floats, sums: Floats
) -> None:
    for i, c in enumerate(taken):
        sums[0, i], sums[1, i] = _served(s, reach, level, c, met)


def _lists(instance: Instance, reach: Reach, site: Ints, unit: float) -> tuple[_Lists, Ints]:
    """Also the levels, in the order of `reach`."""
    sizes, grain = np.diff(reach.first), instance.grain
    top = np.where(sizes > 0, np.append(reach.cap, 0.0)[reach.first[:-1]], 0.0)
    step = np.ceil(top / _STEPS / grain) * grain if grain else top / _STEPS
    fall = top.repeat(sizes) - reach.cap
    falls = np.column_stack([fall, fall + instance.rates[reach.switch]])
    steps = (falls + grain / 2) / np.maximum(step.repeat(sizes), 1e-200)[:, None]
    level = steps.clip(0, _LEVELS - 1).astype(np.uint8)
    first = reach.first[:-1].copy()
    return _Lists(
        rate=instance.rates / unit,
        first_offer=reach.first_site,
        offer=reach.site,
        level=level[np.argsort(reach.switch, kind="stable")],
        serves=instance.usable[site[reach.site], np.sort(reach.switch)],
        top=top / unit,
        step=step / unit,
        first=first,
        end=first.copy(),
        switch=np.empty(len(level), np.int32),
        switch_level=np.empty(len(level), np.uint8),
        backing=np.zeros((len(top), _LEVELS)),
        levels=np.zeros((len(top), 2), np.int64),
    ), level


def spare_bound(
    instance: Instance, reaches: Sequence[Reach], cost: Floats, budget: Budget
) -> Lagrangian:
    """`reaches` has each kind's pairs after a failure. Costs are by site and kind, or infinite."""
    usable, fixed, unit = instance.in_failure.usable, instance.fixed, instance.rates.mean() or 1.0
    (sites, switches), (site, kind) = usable.shape, np.nonzero(np.isfinite(cost))
    lists, level = _lists(instance, reach := joined(reaches, site, kind), site, unit)
    by_switch, every = np.ascontiguousarray(usable.T), np.arange(sites)
    neighbours, known = np.zeros((sites, sites), bool), np.zeros(sites, bool)
    offers = np.cumsum(np.isfinite(cost)).reshape(cost.shape) - 1

    def around(values: Floats) -> Floats:
        """For each site, the sum over its neighbours."""
        for c in np.flatnonzero((values != 0) & ~known).tolist():
            neighbours[c], known[c] = by_switch[usable[c]].any(axis=0), True
            neighbours[c, c] = False
        return np.asarray(np.einsum("i,ij->j", values[values != 0], neighbours[values != 0]))

    def relax(duals: Floats) -> tuple[float, Floats, Floats, Floats]:
        own, handover = duals[:-sites].reshape(3, switches), duals[-sites:]
        bonus, worth, value = around(handover), np.empty(len(site)), cost.copy()
        order = np.argsort(-own[0] / np.maximum(lists.rate, 1e-200))
        lists.end[:], lists.backing[:] = lists.first, 0.0
        _worths(lists, order, own, (bonus + handover)[site], bonus[site], worth)
        value[site, kind] -= worth
        best = value.argmin(axis=1)
        opened = (value[every, best] < 0) | fixed
        least = np.where(opened, value[every, best], 0.0)
        met, sums, loads = np.zeros(own.shape), np.empty((2, opened.sum())), np.zeros((2, sites))
        _serve_all(lists, reach, level, offers[every, best][opened], met, sums)
        loads[:, opened], asked = sums, np.array([[1], [2], [1]])
        lacks = np.append(asked - met, loads[0] - around(loads[1]))
        return (asked * own).sum() + least.sum(), lacks, 1.0 * opened, value - least[:, None]

    sizes, prices = np.diff(reach.first).clip(min=1), cost[site, kind]
    held = np.minimum(sizes, lists.top).clip(1, instance.most)
    share, reached = (np.quantile(prices / n, 0.1) or (prices / n).mean() for n in (held, sizes))
    start = np.append(0.7 * share * lists.rate, np.zeros(2 * switches + sites))
    scale = [
        share * (lists.rate + 1) / 2,
        np.full(2 * switches, 8 * reached),
        np.full(sites, reached / 2),
    ]
    rounds = int(np.clip(_EFFORT / len(level), 100, 600))
    top = ascend(relax, start, np.concatenate(scale), math.inf, rounds, budget, least=0.0)
    return Lagrangian(top.bound * (1 - 1e-9), top.choice, top.share)
