"""The time to install a path's rules: Aziz, Protik, Hossen, Choudhury and Alam, "Controller
Placement in large-scale Software Defined Network", equation (17).

The source `s` asks its controller, which tells the controller of each switch `m` on the path,
which tells `m`. The slowest of these counts:

    mean over s != t of  cl(s) + max over m on the path of (d(a(s), a(m)) + cl(m))

The paths from one source form a tree, so one pass down it serves every target. A node that is no
switch is part of the wire.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement, control_latency
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.paths import need_time, trees
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import kernel
from ctrlplace.runtime.memory import need_memory

_CELLS_A_BATCH = 2_000_000
_MOST_CELLS_KEPT = 25_000_000


class Routes(NamedTuple):
    """A row is one source's tree over the switches, depth first from the source at place 0.

    Switches are positions in `network.switches`. All three arrays are uint16.
    """

    switch: Ints
    """The switch at each place."""
    up: Ints
    """The place of the switch before it on its path."""
    end: Ints
    """The first place past those whose paths lead through it."""


def install_latency(context: Context, placement: Placement) -> float | None:
    """None where there is one switch, and so no pair."""
    count = len(context.network.switches)
    if count < 2:
        return None
    if count * count <= _CELLS_A_BATCH:  # the next placement then needs no search for paths
        context.kept("install table", lambda: len(context.latency(context.network.switches)))
    whole = _kept(context) or count * count <= _MOST_CELLS_KEPT
    between = np.ascontiguousarray(context.between(placement.controllers))
    domain, reach = placement.domain, control_latency(context, placement)
    total = sum(
        total_time(part.switch, part.up, between, domain, reach, np.empty(count))
        for part in ([all_routes(context)] if whole else _batches(context, None))
    )
    return total / (count * (count - 1))


def _kept(context: Context) -> list[Routes]:
    return context.kept("install routes", list)


def all_routes(context: Context, budget: Budget | None = None) -> Routes:
    """The tree of every switch, worked out once. On a large network the budget can end this."""
    if not (kept := _kept(context)):
        count = len(context.network.switches)
        need_memory(6.0 * count**2, "the table of paths", "Plan fewer switches (--skip-transit).")
        routes, done = _empty(count, count), 0
        for part in _batches(context, budget):
            for whole, rows in zip(routes, part, strict=True):
                whole[done : done + len(rows)] = rows
            done += len(part.up)
        kept.append(routes)
    return kept[0]


def _empty(sources: int, switches: int) -> Routes:
    assert switches < 1 << 16
    return Routes(*(np.empty((sources, switches), np.uint16) for _ in Routes._fields))


def _batches(context: Context, budget: Budget | None) -> Iterator[Routes]:
    network = context.network
    count, size = len(network.switches), max(1, _CELLS_A_BATCH // len(network))
    for done in range(0, count, size):
        found = trees(network, network.switches[done : done + size], budget)
        part = _empty(len(found.order), count)
        _flatten(found.parent, found.order, context.switch_position, *part)
        yield part
        if budget is not None and done + size < count:
            need_time(budget)
            budget.report(f"following paths, {(done + size) / count:.0%}")


@kernel
def _flatten(
    parents: Ints, orders: Ints, position: Ints, switch: Ints, up: Ints, end: Ints
) -> None:
    """Lay out each tree depth first, without the nodes that are no switches."""
    nodes = len(position)
    below, place = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    vacant = np.empty(nodes, np.int64)
    for row in range(len(orders)):
        parent, order = parents[row], orders[row]
        for node in range(nodes):
            below[node] = position[node] >= 0
        for step in range(nodes - 1, 0, -1):
            below[parent[order[step]]] += below[order[step]]
        for step in range(nodes):
            node, above, here = order[step], 0, 0
            if step:
                above = place[parent[node]]
                if position[node] >= 0:
                    here = vacant[above]
                    vacant[above] += below[node]
            place[node] = above
            if position[node] >= 0:
                place[node], vacant[here] = here, here + 1
                switch[row, here], up[row, here] = position[node], above
                end[row, here] = here + below[node]


@kernel
def source_time(
    switch: Ints, up: Ints, between: Floats, domain: Ints, reach: Floats, slowest: Floats
) -> float:
    """The sum over one source's targets. `slowest` gets each path's maximum, by place.

    `between` is the row of the source's controller, `domain` each switch's column in it, and
    `reach` each switch's latency to its controller.
    """
    own = reach[switch[0]]
    slowest[0] = own
    total = (len(switch) - 1) * own
    for place in range(1, len(switch)):
        m = switch[place]
        slowest[place] = last = max(slowest[up[place]], between[domain[m]] + reach[m])
        total += last
    return float(total)


@kernel
def total_time(
    switch: Ints, up: Ints, between: Floats, domain: Ints, reach: Floats, scratch: Floats
) -> float:
    """`source_time`, summed over the rows of some `Routes`."""
    total = 0.0
    for row in range(len(switch)):
        own = between[domain[switch[row, 0]]]
        total += source_time(switch[row], up[row], own, domain, reach, scratch)
    return total


def _check_size(context: Context) -> None:
    context.need_paths_from(len(context.network.switches), "install-latency")


INSTALL_LATENCY = Definition(
    install_latency,
    assignment="matters",
    monotone="if-idle",
    prepare=all_routes,
    needs="links",
    check=_check_size,
)
