"""The depth-first walk over placements, behind both enumeration and local search.

A task is a fixed prefix of sites and a pool from which to complete it in every way. The walk keeps
each prefix's nearest latencies and loads, so one more site costs a few passes over the switches.
It leaves a prefix whose best possible values break a limit or are beaten, and writes out the
placements that get through.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.frontier import passes
from ctrlplace.frontier.front import Index, bare_kernel, first_to_beat
from ctrlplace.frontier.passes import add_site
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import kernel
from ctrlplace.units import TOLERANCE

# The kinds of column, cheapest first.
CONSTANT = 0
SITE_SUM = 1
SITE_MAX = 2
PAIR_MAX = 3
PAIR_SUM = 4
NEAR_SUM = 5
NEAR_MAX = 6
NEAR_COUNT = 7
SECOND_MAX = 8
LOAD_SPREAD = 9
LOAD_SHARE = 10
STRANDED = 11

_BATCH = 2048

# A call would copy the description of every array in the tables, which costs more than a pass.
_inlined = kernel(inline="always")


class Tables(NamedTuple):
    """A question as arrays. Sites are positions among the candidates.

    Column `j` is `max(floor[j], offset[j] + x / divisor[j])`, where its kind says what `x` is.
    """

    latency: Floats
    latency_bits: Ints
    between: Floats
    host: Ints
    """Each site's own switch, or -1."""
    schedule: Ints
    """The columns, by rising kind."""
    kind: Ints
    by_switch: Floats
    """Each column's weights."""
    by_site: Floats
    """Each column's figure for each site."""
    offset: Floats
    divisor: Floats
    floor: Floats
    limit: Floats
    whole: Bools
    radius: float
    triangle: bool
    """Whether `between` keeps the triangle inequality."""
    serves: Ints
    """The bitset of the pieces that hold each site. The rest are the fields of `Pieces`."""
    case_total: Ints
    case_first: Ints
    case_piece: Ints
    piece_switches: Ints


class Ahead(NamedTuple):
    """Row `p` is the best that the sites from position `p` of the pool on can offer.

    Positions past the last row but one use that row. The last row stands for no sites at all.
    """

    latency: Floats
    latency_bits: Ints
    by_site: Floats
    serves: Ints


class Tasks(NamedTuple):
    prefixes: Ints
    spans: Ints
    """Each prefix's length, and the range of pool positions for the first site after it."""
    pools: Ints
    """A row for each task, or one for all."""


class State(NamedTuple):
    """Where a walk stands, so that it can go on. Row `d` describes the first `d` sites."""

    cursor: Ints
    """The task, the depth, the length of the last prefix, and the count of steps."""
    sites: Ints
    position: Ints
    near: Floats
    near_bits: Ints
    second_bits: Ints
    owner: Ints
    loads: Floats
    running: Floats
    served: Ints
    value: Floats
    taken: Ints
    locked: Floats
    bits: Ints
    number: Floats
    """The same memory as `bits`."""
    gains: Floats
    """For each pool position, the most that its site can take off the first column's sum."""
    totals: Floats
    needed: Floats
    """A position whose total falls short of this leads to nothing new."""
    found_values: Floats
    found_sites: Ints

    @classmethod
    def start(cls, tables: Tables, k: int, width: int) -> "State":
        columns, switches = tables.by_switch.shape
        near, number = np.full((k + 1, switches), np.inf), np.zeros(1)
        return cls(
            np.array([0, -1, 0, 0]),
            np.zeros(k, np.int64),
            np.zeros(k + 1, np.int64),
            near,
            near.view(np.int64),
            near.view(np.int64).copy(),
            np.zeros((k + 1, switches), np.int64),
            np.zeros((k + 1, columns, k)),
            np.zeros((k + 1, columns)),
            np.zeros((k + 1, tables.serves.shape[1]), np.int64),
            np.tile(tables.floor, (k + 1, 1)),
            np.zeros(switches + 1, np.int64),
            np.zeros(k),
            number.view(np.int64),
            number,
            np.zeros((k + 1, width)),
            np.zeros((k + 1, width)),
            np.full(k + 1, -np.inf),
            np.empty((_BATCH, columns)),
            np.empty((_BATCH, k), np.int64),
        )


@bare_kernel
def walk(t: Tables, ahead: Ahead, tasks: Tasks, index: Index, s: State, quota: int) -> int:
    """Go on until the tasks end, the output is full or `quota` sites are tried.

    Returns the number of placements written to the state's `found_values` and `found_sites`.
    """
    task, depth, built = s.cursor[0], s.cursor[1], s.cursor[2]
    k, nothing, found, tried = len(s.sites), len(ahead.latency) - 1, 0, 0
    while task < len(tasks.spans) and found < len(s.found_sites) and tried < quota:
        length = tasks.spans[task, 0]
        if depth < 0:
            depth = 0
            while depth < min(length, built) and s.sites[depth] == tasks.prefixes[task, depth]:
                depth += 1
            s.position[length], s.needed[length], built = tasks.spans[task, 1], -np.inf, length
        left, fixed, position = k - depth - 1, depth < length, s.position[depth]
        if fixed:
            site = tasks.prefixes[task, depth]
        elif depth == length and position >= min(tasks.spans[task, 2], tasks.pools.shape[1] - left):
            task, depth = task + 1, -1
            continue
        elif position >= tasks.pools.shape[1] - left:
            depth -= 1
            continue
        else:
            site = tasks.pools[min(task, len(tasks.pools) - 1), position]
            s.position[depth] += 1
            if s.totals[depth, position] < s.needed[depth]:
                continue
            repeated = False
            for slot in range(depth):
                repeated |= s.sites[slot] == site
            if repeated:
                continue
        s.sites[depth] = site
        tried += 1
        row = 0 if fixed else min(position + 1, nothing - 1) if left else nothing
        if not _extend(t, ahead, index, s, depth, row, fixed):
            continue
        if left and not fixed and t.kind[0] == NEAR_SUM:
            pool = tasks.pools[min(task, len(tasks.pools) - 1)]
            if not _worth_going_on(t, index, s, pool, position + 1, depth + 1, depth > length):
                continue
        if left:
            depth += 1
            if not fixed:
                s.position[depth] = position + 1
            continue
        for column in range(len(t.kind)):
            s.found_values[found, column] = s.value[k, column]
        for slot in range(k):
            s.found_sites[found, slot] = s.sites[slot]
        found += 1
    s.cursor[0], s.cursor[1], s.cursor[2] = task, depth, built
    s.cursor[3] += tried
    return found


@_inlined
def _worth_going_on(
    t: Tables, index: Index, s: State, pool: Ints, start: int, d: int, inherit: bool
) -> bool:
    """Whether the sites still to come can gain enough on the first column, which is a sum.

    They must get below the first point of the front that is as good on the other columns.
    """
    value, near, weights, left = s.value[d], s.near[d], t.by_switch[0], len(s.sites) - d
    bound, value[0] = value[0], 1e300
    rival = first_to_beat(index, value)
    value[0], target = bound, t.limit[0] if rival < 0 else min(t.limit[0], index.values[rival, 0])
    now = passes.total_of(near, weights)
    s.needed[d] = needed = now * (1 - 1e-12) - (target + TOLERANCE - t.offset[0]) * t.divisor[0]
    if inherit and passes.best_totals(s.gains[d - 1], start, left, s.locked, s.totals[d]) < needed:
        return False
    for position in range(start, len(pool)):
        s.gains[d, position] = passes.gain_of(near, t.latency[pool[position]], weights)
    s.cursor[3] += (len(pool) - start) // 4
    return passes.best_totals(s.gains[d], start, left, s.locked, s.totals[d]) >= needed


@_inlined
def _extend(t: Tables, ahead: Ahead, index: Index, s: State, d: int, row: int, fixed: bool) -> bool:
    """Fill row `d + 1` of the state, and say whether the prefix is still worth following."""
    site, left, value = s.sites[d], len(s.sites) - d - 1, s.value[d + 1]
    near, hope = s.near[d + 1], ahead.latency[row]
    for j in range(len(value)):
        value[j] = s.value[d, j]
    taken, changed = -1, False
    for j in t.schedule:
        kind, x = t.kind[j], s.running[d, j]
        if kind >= LOAD_SPREAD and changed and not fixed:
            if first_to_beat(index, value) >= 0:
                return False
            changed = False
        if kind == SITE_SUM:
            s.running[d + 1, j] = x = x + t.by_site[j, site]
            x += left * ahead.by_site[row, j]
        elif kind == SITE_MAX:
            s.running[d + 1, j] = x = max(x, t.by_site[j, site])
        elif kind in (PAIR_MAX, PAIR_SUM):
            for slot in range(d):
                apart = t.between[site, s.sites[slot]]
                x = max(x, apart) if kind == PAIR_MAX else x + apart
            s.running[d + 1, j] = x
            if kind == PAIR_SUM and t.triangle and d:
                x += left * x / d  # a further site is, from each pair, at least the pair's length
        elif kind == NEAR_SUM:
            x = add_site(s.near[d], t.latency[site], hope, near, t.by_switch[j])
        elif kind == NEAR_MAX:
            s.bits[0] = passes.worst(s.near_bits[d + 1], ahead.latency_bits[row])
            x = s.number[0]
        elif kind == NEAR_COUNT:
            x = passes.count_within(near, hope, t.radius)
        elif kind == SECOND_MAX:
            s.bits[0] = passes.add_second(
                s.near_bits[d],
                s.second_bits[d],
                t.latency_bits[site],
                ahead.latency_bits[row],
                left,
                s.second_bits[d + 1],
            )
            x = s.number[0]
        elif kind in (LOAD_SPREAD, LOAD_SHARE):
            before, owner, weights = s.owner[d], s.owner[d + 1], t.by_switch[j]
            if taken < 0:
                taken = passes.take_over(
                    s.near[d], t.latency[site], before, s.sites, d, t.host, s.taken
                )
                for v in range(len(owner) if left else 0):
                    owner[v] = before[v]
            loads, gained = s.loads[d + 1, j], 0.0
            for slot in range(d):
                loads[slot] = s.loads[d, j, slot]
            for i in range(taken):
                v = s.taken[i]
                loads[before[v]] -= weights[v]
                gained += weights[v]
                owner[v] = d
            loads[d] = gained
            for slot in range(d + 1):
                s.locked[slot] = 0.0 if left else loads[slot]
            for v in range(len(owner) if left and not fixed else 0):
                s.locked[owner[v]] += weights[v] * (near[v] < hope[v] - TOLERANCE)
            if kind == LOAD_SPREAD:
                x = passes.least_spread(loads, s.locked, d + 1, left, t.whole[j])
            else:
                for slot in range(d + 1):
                    x = max(x, s.locked[slot] / t.by_site[j, s.sites[slot]])
        elif kind == STRANDED:
            served = s.served[d + 1]
            for word in range(len(served)):
                served[word] = s.served[d, word] | t.serves[site, word]
            if not fixed:
                x = passes.most_stranded(
                    served,
                    ahead.serves[row],
                    t.case_total,
                    t.case_first,
                    t.case_piece,
                    t.piece_switches,
                )
        if fixed:
            continue
        x = max(t.offset[j] + x / t.divisor[j], value[j] if left else t.floor[j])
        if x > t.limit[j]:
            return False
        changed |= x > value[j] or kind < LOAD_SPREAD
        value[j] = x
    return fixed or not changed or first_to_beat(index, value) < 0
