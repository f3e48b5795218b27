"""The kernels of the search for k sites that serve every switch within the bound.

The assignment always keeps the bound, and may leave switches unserved. A switch gets in by an
ejection chain: it displaces another, which displaces a third, until one finds room. A step moves
one controller, and is accepted if the unserved switches weigh no more than before. They gain
weight, so that what is hard to serve is served first.
"""

from typing import Any, NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.draws import uniform
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped
from ctrlplace.solvers.queueing.reach import Reach

_EVERY: Any = np.int64(-1)  # a plain -1 would compile `_unlink` a second time


class State(NamedTuple):
    most: int
    rate: Floats
    weight: Floats
    owner: Ints
    """Each switch's site, or -1."""
    room: Floats
    """The cap that each switch sets at its site."""
    following: Ints
    """The next switch of the same site, from `head`."""
    degree: Ints
    near: Ints
    """For each switch, the first `degree` entries are the open sites that can take it."""
    near_cap: Floats
    fixed: Bools
    is_open: Bools
    head: Ints
    size: Ints
    load: Floats
    lowest: Floats
    second: Floats
    """With `lowest`, the two least of `room` at each site."""


class Scratch(NamedTuple):
    pending: Bools
    queue: Ints
    parent: Ints
    parent_cap: Floats
    seen: Ints
    """The number of the last chain search that reached each switch."""
    spent: Ints
    """The number of the last one that reached all switches of each site."""
    owner: Ints
    room: Floats
    loss: Floats
    relief: Floats
    work: Ints
    """The entries looked at so far, and the number of the present chain search."""
    random: Ints


@kernel(_nrt=False, inline="always")
def _link(s: State, v: int, c: int, cap: float) -> None:
    s.owner[v], s.room[v], s.following[v], s.head[c] = c, cap, s.head[c], v
    s.load[c] += s.rate[v]
    s.size[c] += 1
    s.second[c] = min(s.second[c], max(s.lowest[c], cap))
    s.lowest[c] = min(s.lowest[c], cap)


@bare_kernel
def _unlink(s: State, c: int, leaver: int) -> None:
    """Take `leaver`, or with -1 every switch, from `c`. Sums start afresh, so they never drift."""
    v = s.head[c]
    s.head[c], s.size[c], s.load[c], s.lowest[c], s.second[c] = -1, 0, 0.0, np.inf, np.inf
    while v >= 0:
        after, s.owner[v] = s.following[v], -1
        if leaver >= 0 and v != leaver:
            _link(s, v, c, s.room[v])
        v = after


@bare_kernel
def toggle(reach: Reach, s: State, c: int) -> None:
    """Open a closed site, or close an open one and leave its switches unserved."""
    s.is_open[c] = not s.is_open[c]
    _unlink(s, c, _EVERY)
    for entry in range(reach.first[c], reach.first[c + 1]):
        v = reach.switch[entry]
        j = s.degree[v]
        if s.is_open[c]:
            s.near[v, j], s.near_cap[v, j], s.degree[v] = c, reach.cap[entry], j + 1
        else:
            i = 0
            while s.near[v, i] != c:
                i += 1
            s.near[v, i], s.near_cap[v, i] = s.near[v, j - 1], s.near_cap[v, j - 1]
            s.degree[v] = j - 1


@bare_kernel
def _insert(s: State, x: Scratch, start: int) -> int:
    """Serve `start` by a chain, and return -1; or else leave the lightest out, and return it."""
    x.work[1] += 1
    mark, lightest, front, back = x.work[1], start, 0, 1
    x.queue[0], x.parent[start], x.seen[start] = start, -1, mark
    last, site, cap = -1, -1, 0.0
    while front < back and last < 0:
        v = x.queue[front]
        front += 1
        x.work[0] += s.degree[v] + 1
        for displacing in range(2):
            if last >= 0:
                break
            for j in range(s.degree[v]):
                c, own = s.near[v, j], s.near_cap[v, j]
                load = s.load[c] + s.rate[v]
                fits = load <= min(own, s.lowest[c]) and s.size[c] < s.most
                if (x.spent[c] == mark) if displacing else (not fits or (last >= 0 and own <= cap)):
                    continue
                u = v
                while u >= 0 and s.owner[u] != c:  # a chain changes each site only once
                    u = x.parent[u]
                if u < 0 and not displacing:
                    last, site, cap = v, c, own
                elif u < 0:
                    u, x.spent[c] = s.head[c], mark
                    x.work[0] += s.size[c]
                    while u >= 0:
                        left = s.second[c] if s.room[u] == s.lowest[c] else s.lowest[c]
                        if x.seen[u] != mark and load - s.rate[u] <= min(own, left):
                            x.seen[u], x.parent[u], x.parent_cap[u] = mark, v, own
                            x.queue[back] = u
                            back += 1
                            lightest = u if s.weight[u] < s.weight[lightest] else lightest
                        elif x.seen[u] != mark:
                            x.spent[c] = 0
                        u = s.following[u]
    v = last if last >= 0 else lightest
    while v >= 0:
        former = s.owner[v]
        if former >= 0:
            _unlink(s, former, v)
        if site >= 0:
            _link(s, v, site, cap)
        v, site, cap = x.parent[v], former, x.parent_cap[v]
    return -1 if last >= 0 else lightest


@bare_kernel
def insert_all(s: State, x: Scratch, ceiling: float, flag: Ints) -> float:
    """Serve whoever can be served. The weight left out; the work ends once it passes `ceiling`."""
    left_out = 0.0
    for v in range(len(s.owner)):
        x.pending[v] = s.owner[v] < 0
        if s.degree[v] == 0:
            left_out += s.weight[v]
    for v in range(len(s.owner)):
        if x.pending[v] and s.degree[v] > 0:
            if left_out > ceiling or stopped(flag):
                return np.inf
            out = _insert(s, x, v)
            left_out += s.weight[out] if out >= 0 else 0.0
    return left_out


@bare_kernel
def restore(s: State, x: Scratch, sites: Ints) -> None:
    """Go back to the assignment in `x`. The open `sites` may have -1 among them."""
    for c in sites:
        if c >= 0:
            _unlink(s, c, _EVERY)
    for v in range(len(s.owner)):
        if x.owner[v] >= 0:
            _link(s, v, x.owner[v], x.room[v])


@bare_kernel
def _choose(reach: Reach, s: State, x: Scratch, sites: Ints, v: int) -> tuple[int, int]:
    """A site to close, and one to open that can take `v`; -1 where none was found."""
    choices, kind = reach.first_site[v + 1] - reach.first_site[v], uniform(x.random)
    informed = kind < 0.4
    for c in sites:
        x.loss[c], x.relief[c] = np.inf if s.fixed[c] else 0.0, 0.0
    if kind < 0.6:  # by the switches that have no other site, or else by all of them
        for u in range(len(s.owner)):
            if s.owner[u] >= 0:
                share = 1.0 if s.degree[u] == 1 else 0.3 * uniform(x.random)
                x.loss[s.owner[u]] += s.weight[u] * share
    cheapest = sites[int(uniform(x.random) * len(sites))]
    for c in sites:
        cheapest = c if x.loss[c] < x.loss[cheapest] else cheapest
    best, closing, opening = -np.inf, -1, -1
    tries = min(choices, 12) if informed else 1
    for _ in range(tries):
        b = reach.site[reach.first_site[v] + int(uniform(x.random) * choices)]
        if s.is_open[b]:
            continue
        first, end, gain, a = reach.first[b], reach.first[b + 1], 0.0, cheapest
        if kind >= 0.6:  # a neighbour moves over; the nearer, the likelier
            a = s.owner[reach.switch[first + int(uniform(x.random) ** 2 * (end - first))]]
            a = a if a >= 0 else cheapest
        if informed:
            for entry in range(first, end):
                u = reach.switch[entry]
                c = s.owner[u]
                if c < 0:
                    gain += s.weight[u]
                elif s.degree[u] == 1:
                    x.relief[c] += s.weight[u]
                    a = c if x.loss[c] - x.relief[c] < x.loss[a] - x.relief[a] else a
        x.work[0] += end - first
        if gain - x.loss[a] + x.relief[a] > best:
            best, closing, opening = gain - x.loss[a] + x.relief[a], a, b
        for c in sites:
            x.relief[c] = 0.0
    return closing, opening


@bare_kernel
def search(reach: Reach, s: State, x: Scratch, sites: Ints, effort: int, flag: Ints) -> bool:
    """Move the open `sites`, for about `effort` array entries. True once every switch is served."""
    switches, end = len(s.owner), x.work[0] + effort
    while not stopped(flag):
        before = insert_all(s, x, np.inf, flag)
        v, unserved = -1, 0
        for u in range(switches):
            x.owner[u], x.room[u] = s.owner[u], s.room[u]
            if s.owner[u] < 0:
                unserved += 1
                v = u if uniform(x.random) * unserved < 1 else v
        x.work[0] += switches + 20
        if unserved == 0 or x.work[0] > end:
            return unserved == 0
        wander = uniform(x.random) < 0.2  # room that is won elsewhere can be passed along
        a, b = _choose(reach, s, x, sites, int(uniform(x.random) * switches) if wander else v)
        if b >= 0:
            toggle(reach, s, a)
            toggle(reach, s, b)
            if insert_all(s, x, before, flag) <= before:
                for i in range(len(sites)):
                    sites[i] = b if sites[i] == a else sites[i]
            else:
                toggle(reach, s, b)
                toggle(reach, s, a)
                restore(s, x, sites)
        for u in range(switches):
            s.weight[u] += s.owner[u] < 0
    return False
