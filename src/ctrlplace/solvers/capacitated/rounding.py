"""From the cheapest flow to an assignment that splits no switch: annealing on the near ties.

Overload is allowed at a penalty, which each site raises while it is overloaded and lowers while it
is not. So the search runs along the limits, where the good assignments lie.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.draws import uniform
from ctrlplace.runtime.jit import bare_kernel, stopped

_CHOICES = 3
"""The pairs that the annealing may use: so many for each switch, on average."""


class _Choices(NamedTuple):
    """Site `c` may take the switches from `first[c]` to `first[c + 1]`."""

    first: Ints
    site: Ints
    switch: Ints
    cost: Floats
    """Sites by switches."""
    demand: Floats
    room: Floats


class _State(NamedTuple):
    owner: Ints
    load: Floats
    penalty: Floats
    best: Ints
    random: Ints


def whole_assignment(
    cost: Floats,
    demand: Floats,
    room: Floats,
    load_dual: Floats,
    sweeps: int,
    random: Ints,
    flag: Ints,
) -> Ints | None:
    """Each switch's row of `cost`, with no site overloaded; None if none was found."""
    reduced = cost + load_dual[:, None] * demand
    owner = reduced.argmin(axis=0)
    reduced -= reduced.min(axis=0)
    per_unit = reduced / (demand + demand.mean())
    rank = min(per_unit.size - 1, len(demand) + min(_CHOICES * len(demand), 40 * len(room)))
    site, switch = np.nonzero(per_unit <= np.partition(per_unit.ravel(), rank)[rank])
    dearer = reduced[site, switch][reduced[site, switch] > 0]
    temperature = 0.15 * (float(np.median(dearer)) if len(dearer) else 1.0)
    first = np.searchsorted(site, np.arange(len(room) + 1))
    choices = _Choices(first, site.copy(), switch.copy(), cost, demand, room)
    load, penalty = (
        np.bincount(owner, demand, len(room)),
        load_dual + 2 * temperature / demand.mean(),
    )
    state = _State(owner, load.astype(np.float64), penalty, np.full(len(owner), -1), random)
    _anneal(choices, state, temperature, sweeps, flag)
    return state.best if state.best[0] >= 0 else None


@bare_kernel
def _move(choices: _Choices, state: _State, v: int, b: int) -> tuple[float, float, int]:
    """Give `v` to `b`. Returns the rise in cost, in penalties, and in overloaded sites."""
    a, demand = state.owner[v], choices.demand[v]
    over_a, over_b = state.load[a] - choices.room[a], state.load[b] - choices.room[b]
    state.owner[v], state.load[a], state.load[b] = b, state.load[a] - demand, state.load[b] + demand
    now_a, now_b = state.load[a] - choices.room[a], state.load[b] - choices.room[b]
    penalties = state.penalty[a] * (max(now_a, 0.0) - max(over_a, 0.0))
    penalties += state.penalty[b] * (max(now_b, 0.0) - max(over_b, 0.0))
    overloaded = int(now_a > 0) + int(now_b > 0) - int(over_a > 0) - int(over_b > 0)
    return choices.cost[b, v] - choices.cost[a, v], penalties, overloaded


@bare_kernel
def _anneal(choices: _Choices, state: _State, hot: float, sweeps: int, flag: Ints) -> None:
    owner, pairs, total, best = state.owner, len(choices.site), 0.0, np.inf
    for sweep in range(sweeps):
        temperature, overloaded = hot * 0.1 ** (sweep / sweeps), 0
        for c in range(len(choices.room)):
            overloaded += state.load[c] > choices.room[c]
            state.penalty[c] *= 1.1 if state.load[c] > choices.room[c] else 0.99
        for pair in range(pairs):
            if not overloaded and total < best:
                best = total
                for v in range(len(owner)):
                    state.best[v] = owner[v]
            v, b = choices.switch[pair], choices.site[pair]
            a = owner[v]
            if a == b:
                continue
            allowed = -temperature * math.log(1 - uniform(state.random))
            rise, penalties, more = _move(choices, state, v, b)
            others = choices.first[a + 1] - choices.first[a]
            for _ in range(8):  # another switch may take its place
                u = choices.switch[choices.first[a] + int(uniform(state.random) * others)]
                if rise + penalties <= allowed:
                    break
                if u != v and owner[u] == b:
                    second = _move(choices, state, u, a)
                    if rise + penalties + second[0] + second[1] <= allowed:
                        rise, penalties, more = (
                            rise + second[0],
                            penalties + second[1],
                            more + second[2],
                        )
                    else:
                        _move(choices, state, u, b)
            if rise + penalties <= allowed:
                total, overloaded = total + rise, overloaded + more
            else:
                _move(choices, state, v, a)
        if stopped(flag):
            return
