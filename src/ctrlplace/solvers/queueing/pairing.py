"""The kernels that give each switch a controller and a backup, by negotiated congestion.

A *slot* holds an open site. An *item* is a switch `v` at its controller, or `v + switches` at its
backup. The *case* `[c, f]` is the slot `c` once `f` has failed. A switch in an overloaded case
takes the pair that adds least to the overloads. An overload's penalty grows the longer it lasts, so
the switches that have another choice make way for those that have none.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.draws import uniform
from ctrlplace.runtime.jit import bare_kernel, inlined_kernel

_ANY, _LACK, _NOISE, _FAR = 0.5, 4.0, 0.3, 0.15
"""In switches of overload: the least; of a missing backup; of a choice; for each off a cap."""
_LOOKS = 16
"""The most switches of a case, and the most controllers of a switch, that one step looks at."""
WORK, LACKING, BUMPS, COUNT = range(4)


class Pairs(NamedTuple):
    """Loads are in mean rates. A table of cases has at `[c, c]` the slot's own switches."""

    rate: Floats
    most: int
    room: Floats
    """By slot."""
    degree: Ints
    near: Ints
    """For each switch, the first `degree` entries are the slots in its reach."""
    near_cap: Floats
    near_serves: Bools
    """Whether the slot may be the switch's own controller."""
    at: Ints
    """Each item's slot, or -1."""
    item_cap: Floats
    head: Ints
    after: Ints
    before: Ints
    size: Ints
    load: Floats
    cap: Floats
    penalty: Floats
    failures: Ints
    """For each slot, the first `cases` entries are those whose switches it takes over."""
    cases: Ints
    excess: Floats
    """Each slot's overloads times their penalties, or -1 where that is out of date."""
    changed: Ints
    """The WORK at which that was last worked out."""
    need: Floats
    """The penalty of each switch while it has no backup."""
    chosen: Ints
    tally: Ints
    """The WORK done, the switches LACKING a backup, the recent BUMPS, and the COUNT of sites."""
    random: Ints


def unpaired(rate: Floats, most: int, slots: int, width: int, random: Ints) -> Pairs:
    """With empty slots, of which at most `width` can come to reach one switch."""
    switches, near, cases = len(rate), (len(rate), width), (slots, slots)
    return Pairs(
        rate=rate,
        most=most,
        room=np.zeros(slots),
        degree=np.zeros(switches, np.int64),
        near=np.zeros(near, np.int32),
        near_cap=np.zeros(near),
        near_serves=np.zeros(near, bool),
        **{name: np.full(2 * switches, -1) for name in ("at", "after", "before")},
        item_cap=np.zeros(2 * switches),
        head=np.full(slots, -1),
        size=np.zeros(cases, np.int32),
        load=np.zeros(cases),
        cap=np.zeros(cases),
        penalty=np.ones(cases, np.float32),
        failures=np.zeros(cases, np.int32),
        cases=np.zeros(slots, np.int64),
        excess=np.zeros(slots),
        changed=np.zeros(slots, np.int64),
        need=np.full(switches, _LACK),
        chosen=np.zeros(switches, np.int64),
        tally=np.array([0, switches, 0, 0]),
        random=random,
    )


@inlined_kernel
def below(s: Pairs, count: int) -> int:
    """A random whole number."""
    return int(uniform(s.random) * count)


@inlined_kernel
def _link(s: Pairs, v: int, item: int, entry: int) -> None:
    c = s.at[item] = s.near[v, entry]
    f, s.item_cap[item] = s.at[v], s.near_cap[v, entry]
    s.before[item], s.after[item] = -1, s.head[c]
    if s.head[c] >= 0:
        s.before[s.head[c]] = item
    if not s.size[c, f]:
        s.load[c, f], s.cap[c, f] = 0.0, s.room[c]
        s.failures[c, s.cases[c]] = f
        s.cases[c] += f != c
    s.head[c], s.excess[c], s.cap[c, f] = item, -1.0, min(s.cap[c, f], s.item_cap[item])
    s.size[c, f] += 1
    s.load[c, f] += s.rate[v]


@inlined_kernel
def _unlink(s: Pairs, v: int, item: int) -> None:
    c, f, before, after = s.at[item], s.at[v], s.before[item], s.after[item]
    if before >= 0:
        s.after[before] = after
    else:
        s.head[c] = after
    if after >= 0:
        s.before[after] = before
    s.at[item], s.excess[c] = -1, -1.0
    s.size[c, f] -= 1
    s.load[c, f] -= s.rate[v]
    if not s.size[c, f]:
        s.load[c, f], s.cap[c, f] = 0.0, s.room[c]
        for i in range(s.cases[c]):
            if s.failures[c, i] == f:
                s.cases[c] -= 1
                s.failures[c, i] = s.failures[c, s.cases[c]]
                break
    elif s.item_cap[item] == s.cap[c, f] < s.room[c]:
        other, s.cap[c, f] = s.head[c], s.room[c]
        while other >= 0:
            if s.at[other - len(s.rate) * (other >= len(s.rate))] == f:
                s.cap[c, f] = min(s.cap[c, f], s.item_cap[other])
            other = s.after[other]
            s.tally[WORK] += 1


@inlined_kernel
def unpair(s: Pairs, v: int) -> None:
    s.tally[LACKING] += s.at[v + len(s.rate)] >= 0
    for item in (v + len(s.rate), v):
        if s.at[item] >= 0:
            _unlink(s, v, item)


@inlined_kernel
def _pair(s: Pairs, v: int, own: int, backup: int) -> None:
    """By entries of `near`, or -1."""
    s.tally[LACKING] -= backup >= 0
    for item, entry in ((v, own), (v + len(s.rate), backup)):
        if entry >= 0:
            _link(s, v, item, entry)


@bare_kernel
def pair_with(s: Pairs, v: int, own: int, backup: int) -> None:
    """Give a switch that has none these slots, as far as they are in its reach."""
    first = second = -1
    for entry in range(s.degree[v]):
        first = entry if s.near[v, entry] == own and s.near_serves[v, entry] else first
        second = entry if s.near[v, entry] == backup else second
    _pair(s, v, first, second if first >= 0 else -1)


@inlined_kernel
def _overload(s: Pairs, c: int, f: int, size: int, load: float, cap: float) -> float:
    """Of a case, with `size` more switches that have this `load` and `cap`."""
    size, load, cap = size + s.size[c, c], load + s.load[c, c], min(cap, s.cap[c, c])
    if f != c and s.size[c, f]:
        size, load, cap = size + s.size[c, f], load + s.load[c, f], min(cap, s.cap[c, f])
    over = max(load - cap, size - s.most)
    return _ANY + over if over > 0 else 0.0


@inlined_kernel
def _rise(s: Pairs, v: int, entry: int, f: int) -> float:
    c = s.near[v, entry]
    after = _overload(s, c, f, 1, s.rate[v], s.near_cap[v, entry])
    if not after:
        return 0.0
    before = _overload(s, c, f, 0, 0.0, math.inf) if s.size[c, f] else 0.0
    return float(s.penalty[c, f] * (after - before))


@bare_kernel
def choose(s: Pairs, v: int) -> None:
    """The best pair for a switch, with some noise, and a slight bias against far controllers."""
    former = s.at[v]
    unpair(s, v)
    degree, least, own, backup = s.degree[v], math.inf, -1, -1
    start, looked = below(s, degree), 0
    for turn in range(degree):
        i = start + turn - degree * (start + turn >= degree)
        c = s.near[v, i]
        if not s.near_serves[v, i] or (looked >= _LOOKS and c != former):
            continue
        looked += 1
        cost = _NOISE * uniform(s.random) + _FAR * (s.room[c] - s.near_cap[v, i])
        cost += _rise(s, v, i, c)
        for case in range(s.cases[c]):
            if cost >= least:
                break
            cost += _rise(s, v, i, s.failures[c, case])
            s.tally[WORK] += 1
        own, first = i if degree == 1 else own, below(s, degree)
        for step in range(degree):
            if cost >= least:
                break
            j = first + step - degree * (first + step >= degree)
            both = cost + _FAR * (s.room[s.near[v, j]] - s.near_cap[v, j]) + _rise(s, v, j, c)
            s.tally[WORK] += 1
            if j != i and both < least:
                least, own, backup = both, i, j
    s.tally[WORK] += 10 + degree
    _pair(s, v, own, backup)


@inlined_kernel
def overloads(s: Pairs, since: int) -> tuple[float, int]:
    """Their sum with penalties, and at random one of their slots that changed `since`; or -1."""
    total, found, seen = 0.0, -1, 0
    for c in range(len(s.excess)):
        if s.excess[c] < 0:
            s.changed[c] = s.tally[WORK]
            s.excess[c] = s.penalty[c, c] * _overload(s, c, c, 0, 0.0, math.inf)
            for f in s.failures[c, : s.cases[c]]:
                s.excess[c] += s.penalty[c, f] * _overload(s, c, f, 0, 0.0, math.inf)
        if s.excess[c]:
            total += s.excess[c]
            if s.changed[c] < since:
                continue
            seen += 1
            found = c if uniform(s.random) * seen < 1 else found
    s.tally[WORK] += len(s.excess) // 8
    return total, found


@bare_kernel
def lacks(s: Pairs, bump: float) -> tuple[float, int]:
    """Likewise for the switches with no backup, whose penalties first rise by `bump`."""
    total, found, seen, switches = 0.0, -1, 0, len(s.rate)
    for v in range(switches if s.tally[LACKING] else 0):
        if s.at[v + switches] < 0:
            s.need[v] += bump
            total, seen = total + s.need[v] * (1 + (s.at[v] < 0)), seen + 1
            found = v if uniform(s.random) * seen < 1 else found
    s.tally[WORK] += switches // 8 * (seen > 0)
    return total, found


@inlined_kernel
def crowd(s: Pairs, c: int) -> tuple[int, int]:
    """One overloaded case of `c`, and how many of its switches are now `chosen`, shuffled."""
    f, seen, switches = c, 0, len(s.rate)
    for other in s.failures[c, : s.cases[c]]:
        if _overload(s, c, other, 0, 0.0, math.inf):
            seen += 1
            f = other if uniform(s.random) * seen < 1 else f
    item, count = s.head[c], 0
    while item >= 0:
        v = item - switches * (item >= switches)
        if s.at[v] in (c, f):
            place = below(s, count + 1)
            s.chosen[count], count = s.chosen[place], count + 1
            s.chosen[place] = v
        item = s.after[item]
    s.tally[WORK] += count
    return f, min(count, _LOOKS)


@bare_kernel
def negotiate(s: Pairs, steps: int, bump: float) -> float:
    """Relieve so many overloaded cases, or raise their penalties. The overloads that are left.

    With no `bump` it keeps to the slots that have changed since the last look.
    """
    since = 0 if bump else s.tally[WORK]
    total, c = overloads(s, since)
    while steps > 0 and c >= 0:
        f, count = crowd(s, c)
        for i in range(count):
            choose(s, s.chosen[i])
            if not _overload(s, c, f, 0, 0.0, math.inf):
                break
        else:
            if bump:
                s.penalty[c, f], s.excess[c] = s.penalty[c, f] + bump, -1.0
                count_bump(s)
        steps, (total, c) = steps - 1, overloads(s, since)
    return total


@bare_kernel
def count_bump(s: Pairs) -> None:
    """After so many, all penalties fall back towards their first values."""
    s.tally[BUMPS] += 1
    if s.tally[BUMPS] <= len(s.room) // 2:
        return
    s.tally[BUMPS] = 0
    for c in range(len(s.room)):
        s.excess[c] = -1.0
        for f in range(len(s.room)):
            s.penalty[c, f] += 0.2 * (1 - s.penalty[c, f])
    for v in range(len(s.need)):
        s.need[v] += 0.2 * (_LACK - s.need[v])
    s.tally[WORK] += len(s.room) ** 2 // 8
