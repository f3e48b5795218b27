"""The kernels of the Lagrangian bound.

With a dual p(v) on "switch v has one controller", a site gains the most that any set of switches
brings: their duals, less their waits, which include those of the flows that enter the set. That
is a minimum cut. The sum of the duals less the k greatest gains is a bound, and at the best
duals it equals the linear relaxation of the compact program.

Each site keeps its flow. An old flow still caps the site's gain at new duals, so only the sites
that may be among the best are solved again, and those from where they were.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped
from ctrlplace.solvers.flow_setup.min_cut import best_set
from ctrlplace.solvers.flow_setup.task import Costs


class Columns(NamedTuple):
    """A column is a site or, where controllers are told apart, a site for one of them."""

    site: Ints
    moves: Floats
    """1 where opening it takes a move."""
    flow: Floats
    """For each column and each pair of arcs, the flow that leaves the lower end."""
    net: Floats
    """For each column and switch, the excess that is left at a dual of 0."""
    load_dual: Floats
    """The dual of a place at a controller that can hold only so many switches."""
    member: Floats
    """The best set, when the column was last solved."""


class Choice(NamedTuple):
    """Of the columns `active[begin[g]:begin[g + 1]]`, `quota[g]` open."""

    active: Ints
    begin: Ints
    quota: Ints


@bare_kernel
def _positive_sum(net: Floats, dual: Floats) -> float:
    """In four lanes for speed, and in a fixed order, so that every run rounds alike."""
    a = b = c = d = 0.0
    fours = len(net) // 4
    for i in range(fours):
        a += max(net[4 * i] + dual[4 * i], 0.0)
        b += max(net[4 * i + 1] + dual[4 * i + 1], 0.0)
        c += max(net[4 * i + 2] + dual[4 * i + 2], 0.0)
        d += max(net[4 * i + 3] + dual[4 * i + 3], 0.0)
    for v in range(4 * fours, len(net)):
        a += max(net[v] + dual[v], 0.0)
    return a + b + c + d


@kernel
def solve_column(costs: Costs, columns: Columns, j: int, dual: Floats) -> float:
    """The gain of column `j`. Under a limit on switches, the load dual that makes it least is found
    by intersecting the lines of a set that is too large and of one that is not."""
    (first, other, twin, _), inflow = costs.arcs, costs.inflow
    latency, flow, net = costs.latency[columns.site[j]], columns.flow[j], columns.net[j]
    count, most, member = len(net), costs.most_switches, columns.member[j]
    room, excess = np.empty(len(other)), np.empty(count)
    pair, large_worth = 0, 0.0
    for v in range(count):
        excess[v] = net[v] + dual[v]
        large_worth += excess[v] + columns.load_dual[j]
        for arc in range(first[v], first[v + 1]):
            u = other[arc]
            if u > v:
                room[arc] = inflow[arc] * latency[v] - flow[pair]
                room[twin[arc]] = inflow[twin[arc]] * latency[u] + flow[pair]
                pair += 1
    in_large, in_small = np.empty(count, np.bool_), np.empty(count, np.bool_)
    for v in range(count):
        in_large[v], in_small[v] = True, False
    large, small, small_worth, expected = count, 0, 0.0, -np.inf
    gain, blend = 0.0, 0.0
    for turn in range(32):
        inside = best_set(costs.arcs, room, excess)
        load_dual, size, gain = columns.load_dual[j], 0, 0.0
        for v in range(count):
            size += inside[v]
            gain += max(excess[v], 0.0)
        side = in_large if size > most else in_small
        for v in range(count):
            side[v] = inside[v]
        if size > most:
            large, large_worth = size, gain + load_dual * size
        else:
            small, small_worth = size, gain + load_dual * size
        gain += load_dual * most
        blend = 0.0
        if size == most or (size < most and load_dual == 0):
            break
        blend = (most - small) / (large - small)
        if gain <= expected * (1 + 1e-10) or turn == 31:
            break
        columns.load_dual[j] = max(0.0, (large_worth - small_worth) / (large - small))
        expected = small_worth + columns.load_dual[j] * (most - small)
        for v in range(count):
            excess[v] += load_dual - columns.load_dual[j]
    pair = 0
    for v in range(count):
        net[v] = excess[v] - dual[v]
        member[v] = blend * in_large[v] + (1 - blend) * in_small[v]
        for arc in range(first[v], first[v + 1]):
            if other[arc] > v:
                flow[pair] = inflow[arc] * latency[v] - room[arc]
                pair += 1
    return gain


@kernel
def evaluate(
    costs: Costs,
    columns: Columns,
    choice: Choice,
    dual: Floats,
    margin: float,
    out: tuple[Floats, Bools, Floats],
    flag: Ints,
) -> float:
    """The bound at `dual`, or minus infinity if stopped. The last dual is the moves', and <= 0.

    `out` gets a cap on each active column's gain, which is exact within `margin` of the chosen
    ones; whether the column is chosen; and the bound's subgradient.
    """
    (active, begin, quota), (gain, chosen, subgradient) = choice, out
    count, per_move = len(costs.start), costs.move_cost - dual[-1]
    exact = np.zeros(len(active), np.bool_)
    bound: float = dual[-1] * costs.most_moves
    subgradient[-1] = costs.most_moves
    for v in range(count):
        bound += dual[v]
        subgradient[v] = 1.0
    for i in range(len(active)):
        j = active[i]
        chosen[i] = False
        gain[i] = _positive_sum(columns.net[j], dual) - per_move * columns.moves[j]
        gain[i] += columns.load_dual[j] * costs.most_switches
    for g in range(len(quota)):
        wanted, least = quota[g], -np.inf
        while True:
            top, most = -1, least
            for i in range(begin[g], begin[g + 1]):
                if gain[i] > most and not chosen[i] and (wanted > 0 or not exact[i]):
                    top, most = i, gain[i]
            if top < 0:
                break
            j = active[top]
            if not exact[top]:
                if stopped(flag):
                    return -np.inf
                gain[top] = solve_column(costs, columns, j, dual) - per_move * columns.moves[j]
                exact[top] = True
                continue
            chosen[top], wanted = True, wanted - 1
            bound -= most
            subgradient[-1] -= columns.moves[j]
            for v in range(count):
                subgradient[v] -= columns.member[j, v]
            if wanted == 0:
                least = most - margin
    return bound
