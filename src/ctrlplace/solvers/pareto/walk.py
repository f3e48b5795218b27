"""The depth-first walk over placements, behind both enumeration and local search.

A task is a fixed prefix of sites and a pool from which to complete it in every way. The walk keeps
each prefix's nearest latencies and loads, so one more site costs a few passes over the switches.
It leaves a prefix whose best possible values break a limit or are dominated, and writes out the
placements that get through.
"""

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, inlined_kernel
from ctrlplace.solvers.pareto.domains import least_imbalance
from ctrlplace.solvers.pareto.front import Index, above, first_dominating
from ctrlplace.solvers.pareto.kinds import (
    COMPARE,
    LOAD_SHARE,
    LOAD_SPREAD,
    NEAR_COUNT,
    NEAR_MAX,
    NEAR_SUM,
    PAIR_MAX,
    PAIR_SUM,
    SECOND_MAX,
    SITE_MAX,
    SITE_SUM,
    STRANDED,
)
from ctrlplace.solvers.pareto.passes import (
    add_second,
    add_site,
    best_last,
    best_totals,
    count_within,
    fill_gains,
    least_spread,
    most_stranded,
    take_over,
    total_of,
    worst,
)
from ctrlplace.solvers.pareto.tables import Ahead, State, Tables, Tasks
from ctrlplace.units import TOLERANCE

# A mask that changes no index, and lets the compiler drop its test for a negative one.
_NOT_NEGATIVE = (1 << 30) - 1
# A sum that serves as a bound is lowered by this factor, so that rounding prunes nothing.
_JUST_UNDER = 1 - 1e-14


@bare_kernel
def walk(t: Tables, ahead: Ahead, tasks: Tasks, index: Index, s: State, quota: int) -> int:
    """Go on until the tasks end, the output is full or `quota` sites are tried.

    Returns the number of placements written to the state's `found_values` and `found_sites`.
    """
    task, depth, built = s.cursor[0], s.cursor[1], s.cursor[2]
    k, nothing, found, tried = len(s.sites), len(ahead.latency) - 1, 0, 0
    while task < len(tasks.spans) and found < len(s.found_sites) and tried < quota:
        length, pool = tasks.spans[task, 0], tasks.pools[min(task, len(tasks.pools) - 1)]
        if depth < 0:
            depth = 0
            while depth < min(length - 1, built) and s.sites[depth] == tasks.prefixes[task, depth]:
                depth += 1
            s.position[0], s.needed[0], built = tasks.spans[task, 1], -np.inf, length - 1
        depth &= _NOT_NEGATIVE
        left, position = k - depth - 1, s.position[depth] & _NOT_NEGATIVE
        if depth < length:
            site, following, row = tasks.prefixes[task, depth], tasks.spans[task, 1], 0
        elif position >= len(pool) - left or (depth == length and position >= tasks.spans[task, 2]):
            task, depth = (task + 1, -1) if depth == length else (task, depth - 1)
            continue
        else:
            site, following = pool[position], position + 1
            row, s.position[depth] = min(following, nothing - 1) if left else nothing, following
            if s.totals[depth, position] < s.needed[depth]:
                continue
            repeated = False
            for slot in range(depth):
                repeated |= s.sites[slot] == site
            if repeated:
                continue
        s.sites[depth], row, tried = site, row & _NOT_NEGATIVE, tried + 1
        # Before a prefix's last site there is nothing to decide, and only the state is built.
        fixed, value = depth < length - 1, s.value[depth + 1]
        taken, best, changed, going = -1, -1.0, True, True
        for column in range(len(value)):
            value[column] = s.value[depth, column]
        for column in t.schedule:
            if column > COMPARE:
                x, taken = _measure(t, ahead, s, column, (depth, row, fixed), taken)
                if not fixed:
                    x = t.offset[column] + x / t.divisor[column]
                    x = max(x, value[column] if left else t.floor[column])
                    changed |= x > value[column]
                    value[column], going = x, x <= t.limit[column]
            elif changed and not fixed:
                changed = False
                if left and t.kind[0] == NEAR_SUM:
                    if best < 0:
                        total = total_of(s.near[depth + 1], t.by_switch[0])
                        s.running[depth + 1, 0] = total * _JUST_UNDER
                    needed = _gain_needed(t, index, s, depth + 1)
                    if best < 0:
                        best = _best_gain(t, s, pool, following, depth + 1, depth >= max(length, 1))
                    going = best >= needed
                else:
                    going = first_dominating(index, value) < 0
            if not going:
                break
        if not going:
            if depth < length:
                task, depth = task + 1, -1
            continue
        if left:
            depth += 1
            s.position[depth] = following
            if not fixed and t.kind[0] == NEAR_SUM and index.tie < 0:
                _screen(t, ahead.latency_bits, index, s, pool, following, depth)
            continue
        _write_out(t, s, found)
        found += 1
    s.cursor[0], s.cursor[1], s.cursor[2] = task, depth, built
    s.cursor[3] += tried
    return found


@bare_kernel
def _write_out(t: Tables, s: State, row: int) -> None:
    k = len(s.sites)
    for j in range(len(t.kind)):
        s.found_values[row, j] = s.value[k, j]
        if t.kind[j] == NEAR_SUM:
            x = total_of(s.near[k], t.by_switch[j])
            s.found_values[row, j] = max(t.offset[j] + x / t.divisor[j], t.floor[j])
    for slot in range(k):
        s.found_sites[row, slot] = s.sites[slot]


@inlined_kernel
def _gain_needed(t: Tables, index: Index, s: State, d: int) -> float:
    """What the sites still to come must take off the first column, which is a sum.

    They must get below the first point of the front that is as good on the other columns.
    """
    value = s.value[d]
    bound, value[0] = value[0], 1e300
    rival = first_dominating(index, value)
    value[0], target = bound, t.limit[0]
    if rival >= 0:
        level = index.values[rival, 0]
        target = min(target, above(level) if index.tie >= 0 else -above(-level))
    needed = s.running[d, 0] - (target - t.offset[0]) * t.divisor[0]
    s.needed[d] = np.inf if bound > target else max(needed, 0.0)
    return float(s.needed[d])


@inlined_kernel
def _best_gain(t: Tables, s: State, pool: Ints, start: int, d: int, inherit: bool) -> float:
    """The most that they can take off. The gains from one site earlier often settle it."""
    left, best = len(s.sites) - d, np.inf
    if inherit:
        best = best_totals(s.gains[d - 1], start, left, s.locked, s.totals[d])
    if best >= s.needed[d]:
        fill_gains(s.near[d], t.latency, t.by_switch[0], pool, start, s.gains[d])
        s.cursor[3] += (len(pool) - start) // 6
        best = best_totals(s.gains[d], start, left, s.locked, s.totals[d])
    return best


@bare_kernel
def _screen(t: Tables, ahead: Ints, index: Index, s: State, pool: Ints, start: int, d: int) -> None:
    """Strike out, in one tight loop, the next sites that the four commonest columns rule out."""
    left, pair, far = len(s.sites) - d - 1, t.pair_max, t.near_max
    value, probe, totals, rival = s.value[d], s.value[d + 1], s.totals[d], -1
    spread = t.spread if left <= 1 else -1
    for column in range(len(value)):
        probe[column] = value[column]
    for position in range(start, len(pool) - left):
        if totals[position] < s.needed[d]:
            continue
        s.sites[d] = site = pool[position] & _NOT_NEGATIVE
        rest = pool[position + 1 :]
        probe[0] = t.offset[0] + (s.running[d, 0] - totals[position]) / t.divisor[0]
        if pair >= 0:
            probe[pair] = value[pair]
            for slot in range(d):
                probe[pair] = max(probe[pair], t.between[site, s.sites[slot]])
        if far >= 0:
            at_best = ahead[min(position, len(ahead) - 2)] if left else t.latency_bits[site]
            s.bits[0] = worst(s.near_bits[d], at_best)
            probe[far] = max(value[far], s.number[0])
        if spread >= 0:
            probe[spread] = value[spread]
        found = _rival(index, probe, rival)
        if found < 0 and left == 1:
            near, weights = s.near[d + 1], t.by_switch[0]
            add_site(s.near[d], t.latency[site], s.near[d], near, weights)
            total, s.bits[0] = best_last(
                near, s.near_bits[d + 1], t.latency, t.latency_bits, weights, rest
            )
            s.cursor[3] += 1 + len(rest) // 6
            probe[0] = t.offset[0] + total * _JUST_UNDER / t.divisor[0]
            if far >= 0:
                probe[far] = max(value[far], s.number[0])
            found = _rival(index, probe, rival)
        if found < 0 and spread >= 0:
            least = least_imbalance(t.stays, s.sites, d, s.domains, rest, s.near.shape[1])
            probe[spread] = max(value[spread], least)
            found = _rival(index, probe, rival)
        if found >= 0:
            totals[position], rival = -1.0, found


@inlined_kernel
def _rival(index: Index, value: Floats, last: int) -> int:
    """A point that dominates `value`, or -1. The one that dominated the `last` often does."""
    again = last >= 0
    if again:
        for goal in range(len(index.rows)):
            again &= index.values[last & _NOT_NEGATIVE, goal] <= value[goal]
    return last if again else first_dominating(index, value)


@inlined_kernel
def _measure(
    t: Tables, ahead: Ahead, s: State, j: int, at: tuple[int, int, bool], taken: int
) -> tuple[float, int]:
    """Column `j` with site `d` added: its `x`, or a bound on it, and its row `d + 1` of the state.

    `at` is `d`, the row of `ahead`, and whether only the state is wanted. `taken` counts the
    switches that move to the site, and is -1 until a column needs to know.
    """
    d, row, fixed = at
    site, left = s.sites[d] & _NOT_NEGATIVE, len(s.sites) - d - 1
    kind, x = t.kind[j], s.running[d, j]
    if kind == NEAR_SUM:
        x = add_site(s.near[d], t.latency[site], ahead.latency[row], s.near[d + 1], t.by_switch[j])
    elif kind == NEAR_MAX:
        s.bits[0] = worst(s.near_bits[d + 1], ahead.latency_bits[row])
        x = s.number[0]
    elif kind == PAIR_MAX:
        for slot in range(d):
            x = max(x, t.between[site, s.sites[slot]])
        s.running[d + 1, j] = x
    elif kind not in (LOAD_SPREAD, LOAD_SHARE):
        x = _measure_rarer(t, ahead, s, j, d, row, fixed)
    else:
        before, owner, weights = s.owner[d], s.owner[d + 1], t.by_switch[j]
        if taken < 0:
            taken = take_over(s.near[d], t.latency[site], before, s.sites, d, t.host, s.taken)
            if left:
                for v in range(len(owner)):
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
        if left and not fixed:
            for v in range(len(owner)):
                stays = s.near[d + 1, v] < ahead.latency[row, v] - TOLERANCE
                s.locked[owner[v]] += weights[v] * stays
        if kind == LOAD_SPREAD:
            x = least_spread(loads, s.locked, d + 1, left, t.whole[j])
        else:
            for slot in range(d + 1):
                x = max(x, s.locked[slot] / t.by_site[j, s.sites[slot]])
    return x, taken


@bare_kernel
def _measure_rarer(
    t: Tables, ahead: Ahead, s: State, j: int, d: int, row: int, fixed: bool
) -> float:
    """These are not inlined: the walk would work out their addresses for every site it adds."""
    site, left, kind, x = s.sites[d], len(s.sites) - d - 1, t.kind[j], s.running[d, j]
    if kind == PAIR_SUM:
        for slot in range(d):
            x += t.between[site, s.sites[slot]]
        s.running[d + 1, j] = x
        if t.triangle and d:
            x += left * x / d  # a further site is, from each pair, at least the pair's length
    elif kind == SITE_SUM:
        s.running[d + 1, j] = x = x + t.by_site[j, site]
        x += left * ahead.by_site[row, j]
    elif kind == SITE_MAX:
        s.running[d + 1, j] = x = max(x, t.by_site[j, site])
    elif kind == NEAR_COUNT:
        x = float(count_within(s.near[d + 1], ahead.latency[row], t.radius))
    elif kind == SECOND_MAX:
        new, to_come, out = t.latency_bits[site], ahead.latency_bits[row], s.second_bits[d + 1]
        s.bits[0] = add_second(s.near_bits[d], s.second_bits[d], new, to_come, left, out)
        x = s.number[0]
    elif kind == STRANDED:
        served = s.served[d + 1]
        for word in range(len(served)):
            served[word] = s.served[d, word] | t.serves[site, word]
        if not fixed:
            low, high = t.first_case[j], t.first_case[j + 1]
            cases = t.case_total[low:high], t.case_first[low:], t.case_piece, t.piece_switches
            x = float(most_stranded(served, ahead.serves[row], *cases))
    return float(x)
