"""The kernels for a mean over very many switches: a site's best domain, and an assignment."""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import inlined_kernel, kernel

_BINS = 512
_FAR = 1e6
"""In ms: what a pair costs that may not be used."""
VALUE, CUT, LOAD = range(3)


class Model(NamedTuple):
    """Loads are in mean rates."""

    latency: Floats
    usable: Bools
    rate: Floats
    capacity: Floats
    top: Floats
    """The most load."""
    lightest: Floats
    """The least load of 1, 2... switches, up to the most that a controller may have."""
    heaviest: Floats
    trips: float
    wait: float


@inlined_kernel
def _reduced(m: Model, c: int, v: int, dual: Floats, load_dual: float) -> float:
    return float(m.trips * m.latency[c, v] - dual[v] + load_dual * (m.rate[v] - 1))


@kernel
def domains(m: Model, sites: Ints, dual: Floats, load_dual: Floats, found: Floats) -> None:
    """At most each site's VALUE, the reduced cost at which its domain is CUT off, and its LOAD.

    The switches are sorted into bins only, and those of the last bin count as its cheapest.
    """
    gains, bins = np.empty(len(dual) + 1), np.empty((_BINS + 1, 3))
    for c in sites:
        size, price, widest = 0, load_dual[c], 1e-200
        for v in range(len(dual)):
            gains[size] = gain = -_reduced(m, c, v, dual, price)
            size += (gain > 0) & m.usable[c, v]
        for gain in gains[:size]:
            widest = max(widest, gain)
        bins[:] = 0.0
        for gain in gains[:size]:
            i = int((1 - gain / widest) * (_BINS - 1))
            bins[i, 0] += 1
            bins[i, 1] += gain
            bins[i, 2] = max(bins[i, 2], gain)
        bins[_BINS, 0] = len(dual)  # all the others, which gain nothing
        found[c, VALUE], found[c, CUT], found[c, LOAD] = 0.0, -math.inf, 0.0
        count, gained = 0, 0.0
        for i in range(_BINS + 1):
            for within in range(1, min(int(bins[i, 0]), len(m.lightest) - count) + 1):
                n = count + within
                if m.lightest[n - 1] > m.top[c]:
                    break
                load = m.capacity[c] - math.sqrt(n * m.wait / price) if price > 0 else 0.0
                load = max(m.lightest[n - 1], min(load, m.heaviest[n - 1], m.top[c]))
                value = n * m.wait / (m.capacity[c] - load) - price * (load - n)
                value -= gained + min(within * bins[i, 2], bins[i, 1])
                if value < found[c, VALUE]:
                    cut = widest * ((i + within / bins[i, 0]) / (_BINS - 1) - 1)
                    found[c, VALUE], found[c, CUT], found[c, LOAD] = value, min(cut, 0.0), load - n
            count, gained = count + int(bins[i, 0]), gained + bins[i, 1]


@kernel
def lacks(
    m: Model, share: Floats, dual: Floats, load_dual: Floats, found: Floats, subgradient: Floats
) -> None:
    """How far each switch is unserved; then each domain's load over that of its queue."""
    subgradient[: len(dual)] = 1.0
    for c in range(len(share)):
        over, cut, price = -found[c, LOAD], found[c, CUT], load_dual[c]
        for v in range(len(dual) if share[c] > 0.002 else 0):
            taken = (_reduced(m, c, v, dual, price) <= cut) & m.usable[c, v]
            subgradient[v] -= share[c] * taken
            over += taken * (m.rate[v] - 1)
        subgradient[len(dual) + c] = share[c] * over * (share[c] > 0.002)


@inlined_kernel
def _waits(m: Model, c: int, count: float, load: float, soft: float) -> float:
    """Of all the switches of a controller. Within `soft` of its limits they rise as a parabola."""
    spare = max(m.capacity[c] - load, soft)
    past, over = 1 - (m.capacity[c] - load) / spare, max(load - m.top[c], count - len(m.lightest))
    return float(
        count * m.wait / spare * (1 + past + past**2) + (max(0.0, over) / soft) ** 2 * m.trips
    )


@kernel
def serve(m: Model, sites: Ints, slot: Ints, soft: float) -> float:
    """The sum of the responses, once each switch has gone where it adds least, again and again.

    The queues start `soft` and harden, so that those who lose least by it leave a full one first.
    """
    k, switches, total = len(sites), len(slot), 0.0
    cost, count, load = np.empty((switches, k)), np.zeros(k), np.zeros(k)
    for i, c in enumerate(sites):
        for v in range(switches):
            cost[v, i] = m.trips * m.latency[c, v] + _FAR * (not m.usable[c, v])
    for v in range(switches):
        slot[v] = slot[v] if slot[v] >= 0 else cost[v].argmin()
        count[slot[v]] += 1
        load[slot[v]] += m.rate[v]
    moves = 0
    while soft > (0.001 if moves else 0.5):
        soft, moves = 0.7 * soft, 0
        for v in range(switches):
            own = best = slot[v]
            count[own], load[own] = count[own] - 1, load[own] - m.rate[v]
            least = math.inf
            for turn in range(-1, k):
                i = own if turn < 0 else turn
                if cost[v, i] < least and turn != own:
                    added = cost[v, i] - _waits(m, sites[i], count[i], load[i], soft)
                    added += _waits(m, sites[i], count[i] + 1, load[i] + m.rate[v], soft)
                    least, best = (added, i) if added < least else (least, best)
            slot[v], count[best], load[best] = best, count[best] + 1, load[best] + m.rate[v]
            moves += best != own or count[best] > len(m.lightest)
    for v in range(switches):
        total += cost[v, slot[v]]
    for i, c in enumerate(sites):
        total += _waits(m, c, count[i], load[i], 0.001)
    return total


@kernel
def domain_costs(m: Model, slot: Ints, k: int) -> Floats:
    """Of each controller's switches (a column) at each site."""
    sums = np.zeros((len(m.capacity), k))
    for c in range(len(sums)):
        for v in range(len(slot)):
            sums[c, slot[v]] += m.trips * m.latency[c, v] + _FAR * (not m.usable[c, v])
    return sums
