"""The Lagrangian bound of the p-median problem.

With a Lagrange multiplier, or dual, p(v) on "switch v is served once", a site gains the sum over v
of max(0, p(v) - cost(c, v)). For any duals, their sum less the k greatest gains is a bound. They
climb by the volume algorithm, whose running average of the chosen sites also estimates the linear
program's solution.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped
from ctrlplace.solvers.common.ascent import Volume, volume_step
from ctrlplace.solvers.common.fixing import CLOSED, FREE, OPEN
from ctrlplace.solvers.pmedian.lists import Lists


class Ascent(NamedTuple):
    """The state of an ascent. All but `direction` and `share` describe the best duals."""

    dual: Floats
    scale: Floats
    """How far each dual moves in a step, against the others."""
    direction: Floats
    chosen: Ints
    """1 for the free sites of greatest gain."""
    reduced_cost: Floats
    """How much the bound rises if a site goes against `chosen`."""
    share: Floats
    """How often each site was chosen of late."""


class Schedule(NamedTuple):
    """How far and how fast the duals climb."""

    upper: float
    """The best known value."""
    cutoff: float
    """The bound at which to stop."""
    steps: int
    step_size: float
    """The share of the way to `upper` that a step aims for."""
    memory: float
    """The weight of the past in the averages."""


def new_ascent(dual: Floats, scale: Floats, sites: int) -> Ascent:
    chosen = np.zeros(sites, np.uint8)
    return Ascent(
        dual.copy(), scale.copy(), np.zeros(len(dual)), chosen, np.zeros(sites), np.zeros(sites)
    )


def step_scale(weights: Floats, dual: Floats) -> Floats:
    """Steps by weight, and longer for high duals: a switch that few sites may serve needs one."""
    relative = np.maximum(dual, 0) / (np.abs(dual).mean() or 1.0)
    return np.asarray(np.maximum(np.maximum(weights / weights.mean(), 0.05), relative**1.5))


@bare_kernel
def _greatest(gain: Floats, free: Ints, count: int, heap: Ints) -> None:
    """Fill `heap` with the `count` free sites of greatest gain, the least of them first."""
    for i in range(count):
        heap[i] = free[i]
    for i in range(-(count // 2), len(free) - count):
        # The first rounds order the heap; each later one offers it a site.
        at = max(-i - 1, 0)
        site = heap[at] if i < 0 else free[count + i]
        if i >= 0 and gain[site] <= gain[heap[0]]:
            continue
        while 2 * at + 1 < count:
            child = 2 * at + 1
            if child + 1 < count and gain[heap[child + 1]] < gain[heap[child]]:
                child += 1
            if gain[heap[child]] >= gain[site]:
                break
            heap[at], at = heap[child], child
        heap[at] = site


@bare_kernel
def choose(
    gain: Floats, free: Ints, heap: Ints, picked: Ints, bound: float, best: float, ascent: Ascent
) -> float:
    """Mark the `len(heap) - 1` free sites of greatest gain, and take their gains off `bound`.

    If the result beats `best`, the choice and its reduced costs go into `ascent`.
    """
    _greatest(gain, free, len(heap), heap)
    for c in free:
        picked[c] = 0
    last_in = np.inf
    for i in range(1, len(heap)):
        picked[heap[i]] = 1
        bound -= gain[heap[i]]
        last_in = min(last_in, gain[heap[i]])
    if bound > best:
        for c in free:
            ascent.chosen[c] = picked[c]
            ascent.reduced_cost[c] = gain[c] - gain[heap[0]] if picked[c] else last_in - gain[c]
    return bound


@kernel
def ascend(
    lists: Lists, free: Ints, k: int, ascent: Ascent, schedule: Schedule, flag: Ints
) -> tuple[float, float, int]:
    """Raise the bound for opening `k` of the more numerous `free` sites.

    Returns the bound, the step size, and the work.
    """
    upper, cutoff, steps, step_size, memory = schedule
    first, site, cost, cap = lists
    dual, scale, direction, _, _, share = ascent
    switches, volume = len(cap), Volume(dual, cap, scale, direction, memory, 1.1, 0.66)
    trial, subgradient, reach = (
        np.empty(switches),
        np.empty(switches),
        np.empty(switches, np.uint64),
    )
    gain, picked = np.empty(len(share)), np.empty(len(share), np.uint8)
    heap = np.empty(k + 1, np.int64)
    best, length, failed_since, work = -np.inf, 0.0, 0, 0
    for step in range(steps):
        for c in free:
            gain[c] = 0.0
        bound = 0.0
        for v in range(switches):
            entry, end = first[v], first[v + 1]
            floor = cost[entry] if entry < end else cap[v]
            p = min(max(dual[v] + length * scale[v] * direction[v], floor), cap[v])
            while entry < end and cost[entry] < p:
                gain[site[entry]] += p - cost[entry]
                entry += np.uint64(1)
            trial[v], reach[v] = p, entry
            bound += p
            work += int(np.int64(entry - first[v])) + 8
        bound = choose(gain, free, heap, picked, bound, best, ascent)
        if bound > best:
            best, failed_since = bound, step
            for v in range(switches):
                dual[v] = trial[v]
        if best >= cutoff or stopped(flag):
            break
        for c in free:
            share[c] = memory * share[c] + (1 - memory) * picked[c]
        for v in range(switches):
            served = np.int64(0)
            for entry in range(first[v], reach[v]):
                served += np.int64(picked[site[entry]])
            subgradient[v] = 1 - served
        step_size, unit = volume_step(volume, subgradient, step - failed_since, step_size)
        length = step_size * unit * (upper - best)
    return best, step_size, work


@bare_kernel
def fix_sites(state: Ints, free: Ints, ascent: Ascent, slack: float) -> None:
    """Fix each site whose reduced cost uses up `slack`. Afterwards only those of opening remain."""
    for c in free:
        if ascent.reduced_cost[c] >= slack:
            state[c] = OPEN if ascent.chosen[c] else CLOSED
        if ascent.chosen[c]:
            ascent.reduced_cost[c] = 0.0


@kernel
def free_sites(state: Ints, k: int) -> tuple[Ints, int]:
    """The free sites, and how many of them have still to open."""
    free, count = np.empty(len(state), np.int64), 0
    for c in range(len(state)):
        k -= state[c] == OPEN
        if state[c] == FREE:
            free[count] = c
            count += 1
    return free[:count], k
