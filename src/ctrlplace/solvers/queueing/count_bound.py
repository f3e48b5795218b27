"""Lower bounds on the number of controllers.

The strongest is Lagrangian, and dualises "each switch has a controller". A site then opens if the
duals of the best domain that it could hold are worth more than 1, and for any duals

    controllers >= sum of the duals + sum over sites of min(0, 1 - worth of the best domain).

The best domain is a knapsack for each radius, solved in fractions; that is exact for equal rates.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel, kernel
from ctrlplace.solvers.common.adam import ascend
from ctrlplace.solvers.queueing.reach import Reach

_EFFORT = 3e8


def full_enough(instance: Instance, count: float) -> Bools:
    """The pairs whose cap leaves no more load than the other `count` - 1 controllers can carry."""
    others = np.sort(instance.most_loads)[::-1][: int(min(count, instance.site_count)) - 1].sum()
    least = (instance.rates.sum() - others) - 1e-10 * instance.rates.sum()
    return np.concatenate([instance.caps(block) >= least for block in instance.blocks()])


@bare_kernel
def _fill(
    reach: Reach, first: int, end: int, dual: Floats, rate: Floats, heap: Ints, density: Floats
) -> tuple[float, int, int, float]:
    """The best domain among the entries from `first` to `end`, over every radius.

    Returns its worth and where its radius ends; then, for the last radius, the size of `heap`,
    which holds its switches, and the share of the top one that is left out.
    """
    best, best_end, size, load, worth, out = 0.0, first, 0, 0.0, 0.0, 0.0
    for entry in range(first, end):
        v, cap = reach.switch[entry], reach.cap[entry]
        if dual[v] <= 0 or (load >= cap and size > 0 and density[v] <= density[heap[0]]):
            continue
        i, size, load, worth = size, size + 1, load + rate[v], worth + dual[v]
        while i > 0 and density[heap[(i - 1) // 2]] > density[v]:
            heap[i], i = heap[(i - 1) // 2], (i - 1) // 2
        heap[i] = v
        # Caps only fall, so a switch that has lost its place never wins it back.
        while size > 1 and load - rate[heap[0]] >= cap and rate[heap[0]] > 0:
            size, load, worth = size - 1, load - rate[heap[0]], worth - dual[heap[0]]
            i, u = 0, heap[size]
            while 2 * i + 1 < size:
                child = 2 * i + 1
                child += child + 1 < size and density[heap[child + 1]] < density[heap[child]]
                if density[heap[child]] >= density[u]:
                    break
                heap[i], i = heap[child], child
            heap[i] = u
        out = min(1.0, (load - cap) / rate[heap[0]]) if load > cap and rate[heap[0]] > 0 else 0.0
        if worth - out * dual[heap[0]] > best:
            best, best_end = worth - out * dual[heap[0]], entry + 1
    return best, best_end, size, out


@kernel
def best_domains(
    reach: Reach, dual: Floats, rate: Floats, density: Floats, floor: Floats
) -> tuple[Floats, Floats]:
    """Each site's worth, and how often each switch is served by those worth over `floor`."""
    worth, served, heap = np.empty(len(floor)), np.zeros(len(rate)), np.empty(len(rate), np.int64)
    for c in range(len(worth)):
        first = reach.first[c]
        worth[c], end, size, out = _fill(
            reach, first, reach.first[c + 1], dual, rate, heap, density
        )
        if worth[c] > floor[c]:
            _, _, size, out = _fill(reach, first, end, dual, rate, heap, density)
            for i in range(size):
                served[heap[i]] += 1 - out if i == 0 else 1.0
    return worth, served


class Lagrangian(NamedTuple):
    bound: float
    """Not rounded."""
    reduced_cost: Floats
    """What opening each site adds to the bound."""
    share: Floats
    """How far each site is open, roughly, in the linear relaxation."""

    def useful(self, count: float) -> Bools:
        """The sites that a plan with at most `count` controllers can have."""
        return self.bound + self.reduced_cost <= count + 1e-4


def _fullest_domains(reach: Reach, rates: Floats) -> Floats:
    """For each switch, at least the load of any domain that holds it."""
    fullest = np.full(len(rates), 1e-200)
    for first, end in itertools.pairwise(reach.first.tolist()):
        switches = reach.switch[first:end]
        load = np.minimum(reach.cap[first:end], np.cumsum(rates[switches]))
        fullest[switches] = np.maximum(fullest[switches], np.maximum.accumulate(load[::-1])[::-1])
    return fullest


def lagrangian_bound(instance: Instance, reach: Reach, known: float, budget: Budget) -> Lagrangian:
    """The bound, which stops rising once it proves the count `known`."""
    rates, fixed = instance.rates.copy(), instance.fixed
    floor = np.where(fixed, -np.inf, 1.0)
    per_rate = 1 / np.maximum(rates, 1e-200)

    def relax(dual: Floats) -> tuple[float, Floats, Floats, Floats]:
        worth, served = best_domains(reach, dual, rates, dual * per_rate, floor)
        opened = (worth > floor).astype(np.float64)
        return dual.sum() + (1 - worth) @ opened, 1 - served, opened, worth

    start = rates / _fullest_domains(reach, rates)
    scale = (start + max(start.mean(), 1 / len(rates))) / 2
    rounds = int(min(10 * len(rates), 2000, max(100, _EFFORT / len(reach.switch))))
    enough = min(known - 1, len(fixed)) + 2e-4
    top = ascend(relax, start, scale, enough, rounds, budget, least=0.0)
    return Lagrangian(top.bound, np.where(fixed, 0.0, np.maximum(0, 1 - top.choice)), top.share)
