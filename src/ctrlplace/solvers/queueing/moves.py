"""The kernels of the annealing: switches and backups change controller, and controllers move.

An item is a switch `v` (at its controller), or with backups `v + switches` (at its backup). A slot
is one of the k controllers. The annealing either repairs, and lowers the excess: roughly, the
number of items that would have to go for the limits to hold. Or it lowers the total response time
while the excess stays 0.
"""

import math
from typing import NamedTuple

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.draws import uniform
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped


class Model(NamedTuple):
    latency: Floats
    rate: Floats
    weight: Floats
    """Of each switch's delay in the total."""
    capacity: Floats
    fixed: Bools
    near: Ints
    """For each switch, a sample of the sites that favours the close ones."""
    home: Ints
    """The switch nearest to each site."""
    trips: float
    wait: float
    counted_wait: float
    """`wait`, or 0 where the total is one of latencies alone."""
    limit: float
    limit_after: float
    """Once a controller has failed."""
    radius: float
    radius_after: float
    most: int
    stable: float
    typical_rate: float
    typical_latency: float
    worst_case: bool
    """Whether the total to lower is that after the worst failure."""
    backups_only: bool
    """Whether the sites and the switches' own controllers must stay."""


class Layout(NamedTuple):
    site: Ints
    slot_of_site: Ints
    at: Ints
    """Each item's slot."""
    head: Ints
    after: Ints
    before: Ints
    own: Floats
    """For each slot: its switches' COUNT, LOAD and DELAY; FAR is at least their worst latency."""
    moved: Floats
    """Scratch: the same for the backups in one slot, by the slot that they come from."""
    cost: Floats
    """Each slot's TOTAL, EXCESS, and SPAN (the latencies of all its items)."""
    extra: Floats
    """What each slot's total gains when another fails; in the last row, the sum over the slots."""
    dirty: Ints
    saved: Floats
    work: Ints
    random: Ints


COUNT, LOAD, DELAY, FAR = range(4)
TOTAL, EXCESS, SPAN = range(3)
_PULL = 0.3


@bare_kernel
def put(m: Model, s: Layout, item: int, slot: int) -> None:
    former, s.at[item] = s.at[item], slot
    if former >= 0:
        before, after = s.before[item], s.after[item]
        if before >= 0:
            s.after[before] = after
        else:
            s.head[former] = after
        if after >= 0:
            s.before[after] = before
    s.before[item], s.after[item] = -1, s.head[slot]
    if s.head[slot] >= 0:
        s.before[s.head[slot]] = item
    s.head[slot] = item
    if item < len(m.rate) and former >= 0:
        latency = m.latency[s.site[slot], item]
        s.own[former, COUNT] -= 1
        s.own[former, LOAD] -= m.rate[item]
        s.own[former, DELAY] -= m.weight[item] * m.latency[s.site[former], item]
        s.own[slot, COUNT] += 1
        s.own[slot, LOAD] += m.rate[item]
        s.own[slot, DELAY] += m.weight[item] * latency
        s.own[slot, FAR] = max(s.own[slot, FAR], latency)


@bare_kernel
def _total(m: Model, capacity: float, count: float, load: float, delay: float) -> float:
    return m.trips * delay + count * m.counted_wait / max(capacity - load, 1e-11 * capacity)


@bare_kernel
def _over(m: Model, limit: float, capacity: float, load: float, far: float) -> float:
    """By about how many switches a load passes the cap of one at the latency `far`."""
    cap = min(capacity - m.wait / max(limit - m.trips * far, 1e-100), capacity * m.stable)
    return 0.0 if load <= cap else 0.3 + (load - cap) / m.typical_rate


@bare_kernel
def evaluate(m: Model, s: Layout, slot: int) -> None:
    """Work out a slot's sums and costs from its items."""
    switches, site, slots = len(m.rate), s.site[slot], len(s.site)
    capacity, count, load, delay, far = m.capacity[site], 0.0, 0.0, 0.0, 0.0
    excess = span = 0.0
    item = s.head[slot]
    while item >= 0:
        s.work[0] += 1
        v = item if item < switches else item - switches
        latency = m.latency[site, v]
        span += latency
        counted = latency
        limit, radius = (m.limit, m.radius) if item == v else (m.limit_after, m.radius_after)
        if m.trips * latency >= limit or latency > radius:
            # Out of reach weighs more than too many, and the slope draws the controller near.
            excess, counted = excess + 2 + 2 * latency / m.typical_latency, 0.0
        if item == v:
            count, load, far = count + 1, load + m.rate[v], max(far, counted)
            delay += m.weight[v] * latency
        else:
            s.moved[s.at[v], COUNT] += 1
            s.moved[s.at[v], LOAD] += m.rate[v]
            s.moved[s.at[v], DELAY] += m.weight[v] * latency
            s.moved[s.at[v], FAR] = max(s.moved[s.at[v], FAR], counted)
        item = s.after[item]
    s.own[slot, COUNT], s.own[slot, LOAD], s.own[slot, DELAY], s.own[slot, FAR] = (
        count,
        load,
        delay,
        far,
    )
    total = _total(m, capacity, count, load, delay)
    over = _over(m, m.limit, capacity, load, far) if count else 0.0
    excess += max(0.0, count - m.most)
    if m.worst_case:
        for f in range(slots):
            s.extra[slots, f] -= s.extra[slot, f]
            s.extra[slot, f] = 0.0
    late, item = 0.0, s.head[slot] if over or len(s.at) > switches else -1
    while item >= 0:
        f = s.at[item - switches] if item >= switches else slot
        if item < switches:
            late += over > 0 and _over(m, m.limit, capacity, load, m.latency[site, item]) > 0
        elif s.moved[f, COUNT]:
            more, peak = s.moved[f, COUNT], load + s.moved[f, LOAD]
            after = _over(m, m.limit_after, capacity, peak, max(far, s.moved[f, FAR]))
            excess += min(more + 0.3, after) + min(more, max(0.0, count + more - m.most))
            if m.worst_case and not after:
                gain = _total(m, capacity, count + more, peak, delay + s.moved[f, DELAY]) - total
                s.extra[slot, f] = gain
                s.extra[slots, f] += gain
            for column in range(4):
                s.moved[f, column] = 0.0
        item = s.after[item]
    s.cost[slot, TOTAL], s.cost[slot, SPAN] = total, span
    s.cost[slot, EXCESS] = excess + min(late + 0.3, over)


@bare_kernel
def _worst_rise(m: Model, s: Layout) -> float:
    """What the worst failure adds to the total."""
    rise = 0.0
    if m.worst_case:
        for f in range(len(s.site)):
            rise = max(rise, s.extra[len(s.site), f] - s.cost[f, TOTAL])
    return rise


@bare_kernel
def _accepts(m: Model, s: Layout, dirty: int, repair: bool, allowed: float, scan: bool) -> bool:
    """Whether the change to the first `dirty` slots costs at most `allowed`. Sets their costs."""
    change = -_worst_rise(m, s)
    for i in range(dirty):
        for column in range(3):
            s.saved[i, column] = s.cost[s.dirty[i], column]
    if not (repair or m.worst_case or scan):  # the sums alone tell most moves apart
        for i in range(dirty):
            c = s.dirty[i]
            own = s.own[c, COUNT], s.own[c, LOAD], s.own[c, DELAY]
            s.cost[c, TOTAL] = _total(m, m.capacity[s.site[c]], own[0], own[1], own[2])
            change += s.cost[c, TOTAL] - s.saved[i, TOTAL]
        if change > allowed:
            return False
        change = 0.0
    for i in range(dirty):
        c = s.dirty[i]
        far, plain = s.own[c, FAR], len(s.at) == len(m.rate) and not (repair or scan)
        plain = plain and far <= m.radius and s.own[c, COUNT] <= m.most
        if not plain or _over(m, m.limit, m.capacity[s.site[c]], s.own[c, LOAD], far):
            evaluate(m, s, c)
        if repair:
            change += s.cost[c, EXCESS] - s.saved[i, EXCESS]
            change += _PULL * (s.cost[c, SPAN] - s.saved[i, SPAN]) / m.typical_latency
        elif s.cost[c, EXCESS]:
            return False
        else:
            change += s.cost[c, TOTAL] - s.saved[i, TOTAL]
    return change + _worst_rise(m, s) <= allowed


@kernel(_nrt=False, inline="always")
def _touch(s: Layout, dirty: int, slot: int) -> int:
    for i in range(dirty):
        if s.dirty[i] == slot:
            return dirty
    s.dirty[dirty] = slot
    return dirty + 1


@bare_kernel
def _step(m: Model, s: Layout, item: int, repair: bool, allowed: float) -> None:
    """Try one random change that involves `item`."""
    switches, items, slots = len(m.rate), len(s.at), len(s.site)
    v, a, kind = item % switches, s.at[item], uniform(s.random)
    site = m.near[v, int(uniform(s.random) * m.near.shape[1])]
    former, other, b = s.site[a], -1, a
    s.dirty[0], dirty = a, 1
    if kind < min(0.15, 1.5 * slots / switches):
        site = int(uniform(s.random) * len(m.fixed)) if uniform(s.random) < 0.1 else site
        if m.backups_only or m.fixed[former] or s.slot_of_site[site] >= 0:
            return
        s.site[a] = site
    else:
        u = m.home[site] if uniform(s.random) < 0.8 else int(uniform(s.random) * switches)
        other = u + item - v
        b = s.at[other]
        if kind < 0.55:
            other, b = -1, s.slot_of_site[site] if s.slot_of_site[site] >= 0 else b
        if b == a:
            return
        twin = (item + switches) % items
        if s.at[twin] == b:
            other = twin
        elif other >= 0 and items > switches and s.at[(other + switches) % items] == a:
            return
        if m.backups_only and (item == v or other == v):
            return
        dirty = _touch(s, dirty, b)
        if items > switches and item < switches:  # its backup now answers another failure
            dirty = _touch(s, dirty, s.at[twin])
            dirty = _touch(s, dirty, s.at[(other + switches) % items] if other >= 0 else a)
        put(m, s, item, b)
        if other >= 0:
            put(m, s, other, a)
    if _accepts(m, s, dirty, repair, allowed, b == a):
        s.slot_of_site[former] = -1
        s.slot_of_site[s.site[a]] = a
        return
    s.site[a] = former
    if b != a:
        put(m, s, item, a)
        if other >= 0:
            put(m, s, other, b)
    for i in range(dirty):
        if m.worst_case or b == a:
            evaluate(m, s, s.dirty[i])
        for column in range(3):
            s.cost[s.dirty[i], column] = s.saved[i, column]


@bare_kernel
def _in_excess(s: Layout) -> int:
    """One of the slots that have an excess, at random; or -1."""
    chosen, seen = -1, 0
    for c in range(len(s.site)):
        if s.cost[c, EXCESS]:
            seen += 1
            chosen = c if uniform(s.random) * seen < 1 else chosen
    return chosen


@bare_kernel
def anneal(
    m: Model,
    s: Layout,
    at: Ints,
    repair: bool,
    temperatures: tuple[float, float],
    effort: int,
    flag: Ints,
) -> None:
    """From the slots `at`, cool within `effort`. A repair ends once there is no excess."""
    slots, items, (hot, cold) = len(s.site), len(s.at), temperatures
    for item in range(items):
        put(m, s, item, at[item])
    for c in range(slots):
        evaluate(m, s, c)
    while s.work[0] < effort and not stopped(flag):
        temperature = hot * (cold / hot) ** (s.work[0] / effort)
        focus = _in_excess(s) if repair else -1
        if repair and focus < 0:
            return
        pointer = -1
        for turn in range(32):
            item = int(uniform(s.random) * items)
            if repair and turn % 2 and s.cost[focus, EXCESS]:
                pointer = s.after[pointer] if pointer >= 0 and s.at[pointer] == focus else -1
                pointer = item = pointer if pointer >= 0 else s.head[focus]
                item = item % len(m.rate) if uniform(s.random) < 0.2 else item
            s.work[0] += 10
            _step(m, s, item, repair, -temperature * math.log(1 - uniform(s.random)))
