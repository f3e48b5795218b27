"""`detour-latency`: the worst latency of a switch that still has a controller after failures.

The metric is that of POCO, the tool of Hock et al.

Only a failure on a switch's present path changes its latency, so the search branches on the parts
of that path, and again on the detour. A branch ends where more disjoint paths are left than
failures, none of them longer than the worst case so far.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.deadline import STEPS_A_TURN, before_deadline
from ctrlplace.metrics.failures import MOST_STEPS, failing, too_many_cases
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.paths import adjacency, distances
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel
from ctrlplace.units import TOLERANCE

# The state of a part: a node, or after the nodes a link. From _SPARED on, a part may not fail,
# because a branch at the depth `state - _SPARED` has tried that already.
_TAKEN, _DOWN, _FREE, _SPARED = -2, -1, 0, 1


class Detour(NamedTuple):
    """A worst case."""

    latency: float
    switch: int
    nodes: Ints
    links: Ints


class _Search(NamedTuple):
    """The graph, and where the search stands, so that it can go on after a turn."""

    first: Ints
    neighbour: Ints
    latency: Floats
    link: Ints
    is_site: Bools
    unharmed: Floats
    switches: Ints
    """The farthest first."""
    state: Ints
    paths: Ints
    """Each depth's path, and a spare: the number of its parts, and then those."""
    at: Ints
    """Each depth's position on its path."""
    failed: Ints
    """The parts that fail in the worst case so far, or -1."""
    cursor: Ints
    reached: Floats
    scratch: Ints


# The entries of `cursor`.
_DONE, _DEPTH, _VICTIM, _ROUTES, _STEPS = range(5)


def detour_latency(context: Context, placement: Placement) -> float:
    return worst_detour(context, placement.controllers).latency


def detour_latency_cause(context: Context, placement: Placement) -> str:
    network, worst = context.network, worst_detour(context, placement.controllers)
    return (
        f"{failing(network, worst.nodes, worst.links)}, and {network.label(worst.switch)} "
        "is the farthest from a controller"
    )


def worst_detour(context: Context, controllers: Ints, unharmed: Floats | None = None) -> Detour:
    """`unharmed` is each node's latency to its nearest controller while nothing fails."""

    def turns() -> Iterator[Detour | None]:
        search, count = _begin(context, controllers, unharmed), len(context.network)
        worst = _take_turn(search, 0.0, STEPS_A_TURN)
        while search.cursor[_DONE] < len(search.switches):
            if search.cursor[_STEPS] > MOST_STEPS:
                raise too_many_cases("detour-latency", "--failures", context.settings.failures)
            yield None
            worst = _take_turn(search, worst, STEPS_A_TURN)
        failed = np.sort(search.failed[search.failed >= 0])
        switch = int(search.switches[search.cursor[_VICTIM]])
        yield Detour(worst, switch, failed[failed < count], failed[failed >= count] - count)

    return before_deadline(context, "detour-latency", tuple(controllers.tolist()), turns())


def detour_steps(context: Context, controllers: Ints) -> float:
    """The work of one value, going by its first turn."""
    search = _begin(context, controllers, None)
    _take_turn(search, 0.0, STEPS_A_TURN)
    return float(search.cursor[_STEPS] * len(search.switches) / max(1, search.cursor[_DONE]))


def _begin(context: Context, controllers: Ints, unharmed: Floats | None) -> _Search:
    network = context.network
    count, parts = len(network), len(network) + len(network.links)
    most = min(context.settings.failures, parts)
    if unharmed is None:
        unharmed = distances(network, controllers).min(axis=0)
    return _Search(
        *adjacency(network),
        np.bincount(controllers, minlength=count) > 0,
        unharmed,
        network.switches[np.argsort(-unharmed[network.switches], kind="stable")],
        np.zeros(parts, np.int64),
        np.zeros((most + 2, 2 * count + 1), np.int64),
        np.zeros(most + 1, np.int64),
        np.full(most, -1),
        np.zeros(5, np.int64),
        np.empty(count),
        np.zeros((5, parts), np.int64),
    )


@bare_kernel
def _take_turn(search: _Search, worst: float, steps: int) -> float:
    """Go on for about so many steps, and return the worst latency so far."""
    state, paths, at, cursor = search.state, search.paths, search.at, search.cursor
    most, end = len(search.failed), cursor[_STEPS] + steps
    while cursor[_DONE] < len(search.switches) and cursor[_STEPS] < end:
        switch, depth = search.switches[cursor[_DONE]], cursor[_DEPTH]
        path = paths[depth]
        if at[depth]:
            state[path[at[depth]]] = _SPARED + depth
        else:
            length = _route(search, switch, np.inf, path)
            if worst + TOLERANCE < length < np.inf:
                worst, cursor[_VICTIM] = length, cursor[_DONE]
                for level in range(most):
                    search.failed[level] = paths[level, at[level]] if level < depth else -1
            if depth == most:
                path[0] = 0
        at[depth] += 1
        while at[depth] <= path[0] and state[path[at[depth]]] != _FREE:
            at[depth] += 1
        if at[depth] <= path[0] and not _is_safe(search, switch, depth, worst + TOLERANCE):
            state[path[at[depth]]] = _DOWN
            cursor[_DEPTH] += 1
            continue
        for i in range(1, path[0] + 1):
            if state[path[i]] == _SPARED + depth:
                state[path[i]] = _FREE
        at[depth] = 0
        cursor[_DONE] += depth == 0
        cursor[_DEPTH] = max(0, depth - 1)
    return worst


@bare_kernel
def _is_safe(search: _Search, switch: int, depth: int, longest: float) -> bool:
    """Whether each failure still to come has a disjoint path of its own, at most `longest`."""
    state, taken, most = search.state, search.scratch[4], len(search.failed)
    spare, last, size = 0, search.paths[depth], 0
    while spare < most - depth:
        for i in range(1, last[0] + 1):
            if state[last[i]] == _FREE:
                state[last[i]], taken[size] = _TAKEN, last[i]
                size += 1
        last = search.paths[most + 1]
        if _route(search, switch, longest, last) == np.inf:
            break
        spare += 1
    for i in range(size):
        state[taken[i]] = _FREE
    return spare == most - depth


@bare_kernel
def _route(s: _Search, start: int, longest: float, path: Ints) -> float:
    """A* from `start` to any controller: the latency, or infinity if it exceeds `longest`.

    `path` gets the number of parts on the way and then those parts, in order.
    """
    first, neighbour, latency, link, is_site = s.first, s.neighbour, s.latency, s.link, s.is_site
    unharmed, state, reached = s.unharmed, s.state, s.reached
    seen, before, by, waiting = s.scratch[0], s.scratch[1], s.scratch[2], s.scratch[3]
    s.cursor[_ROUTES] += 1
    count, search = len(is_site), s.cursor[_ROUTES]
    seen[start], reached[start], waiting[0], size, path[0] = search, 0.0, start, 1, 0
    while size:
        # The search keeps close to one path, so few nodes wait, and a scan beats a heap.
        pick, least = 0, np.inf
        for i in range(size):
            if reached[waiting[i]] + unharmed[waiting[i]] < least:
                pick, least = i, reached[waiting[i]] + unharmed[waiting[i]]
        node = waiting[pick]
        size -= 1
        waiting[pick] = waiting[size]
        s.cursor[_STEPS] += size + 4 * (first[node + 1] - first[node])
        if least > longest:
            break
        if is_site[node]:
            step = node
            while step != start:
                path[0], step = path[0] + 2, before[step]
            step = node
            for i in range(path[0], 0, -2):
                path[i], path[i - 1], step = step, count + by[step], before[step]
            return float(reached[node])
        seen[node] = -search
        for entry in range(first[node], first[node + 1]):
            other, through = neighbour[entry], reached[node] + latency[entry]
            if seen[other] == -search or min(state[other], state[count + link[entry]]) < _FREE:
                continue
            if seen[other] != search:
                seen[other], waiting[size] = search, other
                size += 1
            elif through >= reached[other]:
                continue
            reached[other], before[other], by[other] = through, node, link[entry]
    return np.inf


DETOUR_LATENCY = Definition(
    detour_latency,
    assignment="ignored",
    needs="links",
    options=("failures",),
    cause=detour_latency_cause,
)
