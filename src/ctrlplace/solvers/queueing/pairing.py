"""A controller and a backup for each switch, on given sites, by negotiated congestion.

Each switch in turn takes the pair that adds least to the overloads. An overload's penalty grows
the longer it lasts, so the switches that have another choice make way for those that have none.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.draws import seeded, uniform
from ctrlplace.runtime.jit import bare_kernel, stopped

_GROWTH, _DECAY = 0.7, 0.02
"""Of a penalty, in each sweep."""
_NOISE, _FAR, _ANY = 0.3, 0.15, 0.5
"""In switches of overload: of a choice, for each switch that it takes off a cap, and the least."""


class _Choices(NamedTuple):
    """The entries from `first[v]` to `first[v + 1]` are the controllers in reach of `v`."""

    first: Ints
    slot: Ints
    cap: Floats
    serves: Bools
    """Whether it may be the switch's own controller."""
    first_switch: Ints
    """Likewise for each controller, into `switch`."""
    switch: Ints
    rate: Floats
    room: Floats
    most: int
    unit: float
    """1 over the mean rate."""


class _State(NamedTuple):
    """A table holds at `[c, f]` what moves to `c` if `f` fails, and at `[c, c]` its own."""

    own: Ints
    """Each switch's entry, or -1."""
    backup: Ints
    size: Ints
    load: Floats
    cap: Floats
    penalty: Floats
    random: Ints


@bare_kernel
def _add(m: _Choices, s: _State, v: int, entry: int) -> None:
    c, f = m.slot[entry], m.slot[s.own[v]]
    s.size[c, f] += 1
    s.load[c, f] += m.rate[v]
    s.cap[c, f] = min(s.cap[c, f], m.cap[entry])


@bare_kernel
def _tally(m: _Choices, s: _State, c: int) -> None:
    for f in range(len(m.room)):
        s.size[c, f], s.load[c, f], s.cap[c, f] = 0, 0.0, m.room[c]
    for i in range(m.first_switch[c], m.first_switch[c + 1]):
        v = m.switch[i]
        if s.own[v] >= 0 and m.slot[s.own[v]] == c:
            _add(m, s, v, s.own[v])
        elif s.own[v] >= 0 and m.slot[s.backup[v]] == c:
            _add(m, s, v, s.backup[v])


@bare_kernel
def _over(m: _Choices, load: float, cap: float) -> float:
    return _ANY + (load - cap) * m.unit if load > cap else 0.0


@bare_kernel
def _rise(m: _Choices, s: _State, v: int, entry: int, f: int) -> float:
    """What `v` adds to the penalty for the failure of `f`, at the controller of `entry`."""
    c = m.slot[entry]
    load, cap = s.load[c, c] + s.load[c, f] * (f != c), min(s.cap[c, c], s.cap[c, f])
    before = _over(m, load, cap) if s.size[c, f] else 0.0
    rise = _over(m, load + m.rate[v], min(cap, m.cap[entry])) - before
    return float(s.penalty[c, f] * (rise + (s.size[c, c] + s.size[c, f] * (f != c) >= m.most)))


@bare_kernel
def _choose(m: _Choices, s: _State, v: int) -> None:
    former, s.own[v] = (s.own[v], s.backup[v]), -1
    for entry in former:
        c, f = m.slot[entry], m.slot[former[0]]
        if former[0] >= 0 and m.cap[entry] == s.cap[c, f] < m.room[c]:
            _tally(m, s, c)
        elif former[0] >= 0:
            s.size[c, f] -= 1
            s.load[c, f] -= m.rate[v]
    least = math.inf
    for own in range(m.first[v], m.first[v + 1]):
        c = m.slot[own]
        if not m.serves[own]:
            continue
        cost = _NOISE * uniform(s.random) + _FAR * (m.room[c] - m.cap[own]) * m.unit
        for f in range(len(m.room)):
            if (s.size[c, f] or f == c) and cost < least:
                cost += _rise(m, s, v, own, f)
        for backup in range(m.first[v], m.first[v + 1] if cost < least else 0):
            both = cost + _rise(m, s, v, backup, c) + _NOISE * uniform(s.random)
            both += _FAR * (m.room[m.slot[backup]] - m.cap[backup]) * m.unit
            if backup != own and both < least:
                least, s.own[v], s.backup[v] = both, own, backup
    _add(m, s, v, s.own[v])
    _add(m, s, v, s.backup[v])


@bare_kernel
def _negotiate(m: _Choices, s: _State, sweeps: int, flag: Ints) -> int:
    """Returns the fewest overloads that a sweep has left, and stops at 0."""
    k, fewest = len(m.room), len(m.room) ** 2
    for c in range(k):
        _tally(m, s, c)
    for _ in range(sweeps):
        for v in range(len(m.rate)):
            if s.own[v] < 0 or uniform(s.random) < 0.7:  # or the same one would always make way
                _choose(m, s, v)
        overloads = 0
        for c in range(k):
            _tally(m, s, c)  # afresh, so that the sums never drift
            for f in range(k):
                load = s.load[c, c] + s.load[c, f] * (f != c)
                over = s.size[c, f] > 0 and load > min(s.cap[c, c], s.cap[c, f])
                over |= s.size[c, f] > 0 and s.size[c, c] + s.size[c, f] * (f != c) > m.most
                s.penalty[c, f] += _GROWTH * over - _DECAY * (s.penalty[c, f] - 1)
                overloads += over
        fewest = min(fewest, overloads)
        if not overloads or stopped(flag):
            break
    return fewest


def paired(
    instance: Instance, nodes: Ints, sweeps: int, stream: int, budget: Budget
) -> tuple[Placement | None, int]:
    """A plan on `nodes` that outlasts a failure, if one is found, and the fewest overloads seen."""
    rows, after, k = instance.rows(nodes), instance.in_failure, len(nodes)
    usable, serves = after.usable[rows], instance.usable[rows]
    if (usable.sum(axis=0) < 2).any() or not serves.any(axis=0).all():
        return None, k * k
    switch, slot = np.nonzero(usable.T)
    choices = _Choices(
        first=np.append(0, np.cumsum(usable.sum(axis=0))),
        slot=slot.copy(),
        cap=after.caps(rows)[slot, switch],
        serves=serves[slot, switch],
        first_switch=np.append(0, np.cumsum(usable.sum(axis=1))),
        switch=np.nonzero(usable)[1].copy(),
        rate=instance.rates.copy(),
        room=instance.most_loads[rows],
        most=instance.most,
        unit=1 / (float(instance.rates.mean()) or 1.0),
    )
    own, backup = np.full((2, len(instance.rates)), -1)
    tables = np.zeros((k, k), np.int64), np.zeros((k, k)), np.zeros((k, k)), np.ones((k, k))
    state = _State(own, backup, *tables, seeded(instance.seed, stream, k))
    overloads = _negotiate(choices, state, sweeps, budget.flag)
    return None if overloads else Placement(nodes, nodes[slot[own]], nodes[slot[backup]]), overloads
