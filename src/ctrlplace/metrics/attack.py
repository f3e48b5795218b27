"""The nodes whose failure cuts the most switches off from some *safe* nodes, by branch and bound.

A set of nodes can be cut off by as many failures as there are disjoint paths from it to the safe
ones (Menger). Of the least cuts, the farthest is never worse than another (Marx's important
separators), so each branch takes that. One more node then joins the set, which costs a failure at
least, or else counts as safe. Nodes that touch no failed one need failures of their own, and add no
more than the best that so many achieve alone. So the optimum is found for each count in turn.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.deadline import STEPS_A_TURN
from ctrlplace.metrics.fault_tree import DOWN, OPEN, UP, Parts, suffice
from ctrlplace.network.model import Network
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.jit import bare_kernel

_FAILED, _BESIDE, _FAR, _LOST = range(4)


class Attack(NamedTuple):
    lost: int
    """The switches that it cuts off."""
    nodes: tuple[int, ...]
    links: tuple[int, ...] = ()


class _Search(NamedTuple):
    """Node `v` is entered at point `2v` and left at `2v + 1`. Arc `a ^ 1` is the reverse of `a`."""

    first: Ints
    arcs: Ints
    """Those from point `p` are `arcs[first[p]:first[p + 1]]`."""
    head: Ints
    weight: Ints
    safe: Ints
    """By node: the depth from which it is safe."""
    best: Ints
    """By the number of failures."""
    room: Ints
    """By depth and arc."""
    kind: Ints
    """By depth and node."""
    cursor: Ints
    """By depth, as are `failed` and `lost`."""
    failed: Ints
    lost: Ints
    via: Ints
    """Scratch space by point, as is `queue`."""
    queue: Ints


def attacks(network: Network, safe: Ints, failures: int) -> Iterator[Attack | None]:
    """Ever worse attacks, of which the last is the worst. None stands for a turn of work."""
    if len(safe) <= failures:
        yield Attack(len(np.setdiff1d(network.switches, safe)), tuple(safe.tolist()))
        return
    count, (one, other) = len(network), np.vstack([network.links, network.links[:, ::-1]]).T
    nodes, depths = np.arange(count), failures + 1
    ends = np.column_stack([np.append(2 * nodes, 2 * one + 1), np.append(2 * nodes + 1, 2 * other)])
    arcs = np.argsort(ends.ravel(), kind="stable")
    room = np.zeros((depths, ends.size), np.int32)
    room[0, ::2] = np.where(np.arange(len(ends)) < count, 1, depths + 1)
    search = _Search(
        np.searchsorted(ends.ravel()[arcs], np.arange(2 * count + 1)),
        arcs,
        ends[:, ::-1].ravel(),
        np.bincount(network.switches, minlength=count),
        np.empty(count, np.int64),
        np.zeros(depths, np.int64),
        room,
        np.full((depths, count), _FAR),
        *np.zeros((3, depths), np.int64),
        *np.full((2, 2 * count), -1),
    )
    for most in range(1, depths):
        search.safe[:], search.best[most], search.cursor[0] = depths, search.best[most - 1], 0
        search.safe[safe], depth = -1, 0
        while (depth := _advance(search, most, depth, STEPS_A_TURN)) >= 0:
            if search.lost[depth] <= search.best[most]:
                yield None
                continue
            search.best[most] = search.lost[depth]
            failed = np.flatnonzero(search.kind[depth] == _FAILED)
            yield Attack(int(search.lost[depth]), tuple(failed.tolist()))


@bare_kernel
def _advance(s: _Search, most: int, depth: int, steps: int) -> int:
    """Go on until a branch beats `s.best[most]` or the steps are spent. Gives its depth, or -1."""
    count = len(s.weight)
    while depth >= 0 and steps > 0 and s.lost[depth] <= s.best[most]:
        kind, node = divmod(s.cursor[depth], count)
        s.cursor[depth] += 1
        left = most - s.failed[depth]
        hopeless = depth and kind == _FAR and s.lost[depth] + s.best[left] <= s.best[most]
        if kind == _LOST or not left or hopeless:
            for node in range(count):
                if s.safe[node] == depth:
                    s.safe[node] = len(s.best)
            depth -= 1
            if depth >= 0:
                s.safe[(s.cursor[depth] - 1) % count] = depth
        elif s.kind[depth, node] == kind and s.safe[node] > depth:
            room, paths = s.room[depth + 1], 0
            for arc in range(len(room)):
                room[arc] = s.room[depth, arc]
            s.queue[0] = 2 * node + 1
            while paths <= left and _augment(s, room, depth):
                paths += 1
            steps -= 100 + len(room) // (16 if paths > left else 1)
            if paths > left:
                s.safe[node] = depth
            else:
                depth += 1
                s.cursor[depth], s.failed[depth] = 0, s.failed[depth - 1] + paths
                _cut_farthest(s, depth)
    return depth


@bare_kernel
def _augment(s: _Search, room: Ints, depth: int) -> bool:
    """Add a path from `s.queue[0]` to a safe node, if there is room for one."""
    done, size, end = 0, 1, -1
    s.via[s.queue[0]] = 0
    while done < size and end < 0:
        point = s.queue[done]
        done += 1
        if point & 1 and s.safe[point >> 1] <= depth:
            end = point
        for i in range(s.first[point], s.first[point + 1]):
            arc = s.arcs[i]
            if room[arc] and s.via[s.head[arc]] < 0:
                s.via[s.head[arc]], s.queue[size] = arc, s.head[arc]
                size += 1
    while end >= 0 and end != s.queue[0]:
        arc = s.via[end]
        room[arc] -= 1
        room[arc ^ 1] += 1
        end = s.head[arc ^ 1]
    for i in range(size):
        s.via[s.queue[i]] = -1
    return end >= 0


@bare_kernel
def _cut_farthest(s: _Search, depth: int) -> None:
    """Every node is lost from which there is no room for a path to a safe one."""
    kind, done, size = s.kind[depth], 0, 0
    for node in range(len(kind)):
        if s.safe[node] < depth:
            s.via[2 * node + 1], s.queue[size] = 0, 2 * node + 1
            size += 1
    while done < size:
        point = s.queue[done]
        done += 1
        for i in range(s.first[point], s.first[point + 1]):
            arc = s.arcs[i]
            if s.room[depth, arc ^ 1] and s.via[s.head[arc]] < 0:
                s.via[s.head[arc]], s.queue[size] = 0, s.head[arc]
                size += 1
    s.lost[depth] = 0
    for node in range(len(kind)):
        kind[node] = _LOST if s.via[2 * node + 1] else _FAILED if s.via[2 * node] else _FAR
        s.lost[depth] += s.weight[node] if kind[node] == _LOST else 0
        s.via[2 * node] = s.via[2 * node + 1] = -1
    for node in range(len(kind)):
        if kind[node] == _FAILED:
            for i in range(s.first[2 * node], s.first[2 * node + 1]):
                other = s.head[s.arcs[i]] >> 1
                kind[other] = _BESIDE if kind[other] == _FAR else kind[other]


def splits(network: Network, members: Ints, quorum: int, failures: int) -> Iterator[Attack | None]:
    """Likewise, of the attacks that leave no majority of a cluster together, and so lose all.

    Such an attack takes a part of any tree that joins a majority. It loses the more switches, the
    fewer of them it fails, so links count here.
    """
    parts, count = Parts.of(network, members), len(network)
    state, weight = parts.state, np.bincount(network.switches, minlength=len(parts.state))
    state[count : 2 * count], best, calls = UP, len(network.switches), itertools.count(1)
    tree, turn = np.empty(len(state), np.int64), STEPS_A_TURN // (2_000 + 10 * count) + 1

    def branch(down: tuple[int, ...], spared: int) -> Iterator[Attack | None]:
        nonlocal best
        if not next(calls) % turn:
            yield None
        roots = (root for root in members.tolist() if state[root] != DOWN)
        size = next((n for root in roots if (n := suffice(parts, root, quorum, tree)[0]) >= 0), -1)
        if size < 0:
            best, nodes = spared, tuple(sorted(part for part in down if part < count))
            links = tuple(sorted(part - 2 * count for part in down if part >= count))
            yield Attack(len(network.switches) - spared, nodes, links)
        elif len(down) < failures:
            for part in (own := tree[:size].tolist()):
                if spared + weight[part] < best:
                    state[part] = DOWN
                    yield from branch((*down, part), spared + int(weight[part]))
                state[part] = UP
            state[own] = OPEN

    return branch((), 0)
