"""The chance that a switch reaches no serving controller, between two proven bounds.

Find parts that suffice to serve the switch: paths to a quorum of controllers, one of which it may
use. Either all of them work, or one is the first that does not. So the states fall into disjoint
events, and in each of the latter the search starts again (Dotson and Gobien). An event in which
nothing can serve the switch is a *cut*, and counts for both bounds. One that is too unlikely to
follow counts for the upper bound alone. So failures far from the paths cost no work.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.network.model import Network
from ctrlplace.network.paths import adjacency
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import bare_kernel

DOWN, OPEN, UP, REACHED = -1, 0, 1, 2
"""What an event says of a part. Only the record of a cut has `REACHED`, for the switch's piece."""
MEMBER, USABLE = 1, 2
"""What a controller is to a switch."""


class Parts(NamedTuple):
    """All that can fail, numbered: the nodes, then a controller for each node, then the links.

    On a latency matrix, one more node joins all others, and one link stands for all.
    """

    first: Ints
    """Node `v` is left by the arcs `first[v]` to `first[v + 1]`."""
    tail: Ints
    head: Ints
    link: Ints
    state: Ints
    """By part."""
    role: Ints
    """By node: 0 where it has no controller."""
    via: Ints
    """Scratch space, like the rest: 4 times the arc to a node, 2 more if its controller is needed,
    and 1 more if the node is."""
    order: Ints
    queue: Ints

    @classmethod
    def of(cls, network: Network, controllers: Ints) -> "Parts":
        count, links = len(network), len(network.links)
        first, head, _, link = adjacency(network)
        if network.matrix is not None:
            head = np.append(np.full(count, count), controllers)
            first, link = np.append(np.arange(count + 1), len(head)), np.zeros_like(head)
            count, links = count + 1, 1
        tail = np.repeat(np.arange(count), np.diff(first))
        state, role = np.zeros(2 * count + links, np.int64), np.zeros(count, np.int64)
        role[controllers] = USABLE
        scratch = (np.full(size, -1) for size in (count, count, 2 * len(head) + 1))
        return cls(first, tail, head, 2 * count + link, state, role, *scratch)


@bare_kernel
def suffice(parts: Parts, switch: int, quorum: int, out: Ints) -> tuple[int, int]:
    """Write to `out` few open parts that serve `switch` if they work, the nearest first.

    Returns their number, or -1 if none do, and that of the nodes reached, in `parts.order`.
    """
    first, tail, head, link, state, role, via, order, queue = parts
    count, reached, found, others = len(role), 0, 0, 0
    front = back = len(head)
    node, arc = switch, len(head)
    while True:  # breadth first, where what is known to work costs nothing
        if via[node] == -1:
            order[reached], via[node] = node, 4 * arc
            reached += 1
            helps = role[node] == USABLE or (role[node] == MEMBER and others < quorum - 1)
            if helps and state[count + node] != DOWN:
                found, others = found + 1, others + (role[node] == MEMBER)
                via[node] |= 3
            if found == quorum:
                break
            for arc in range(first[node], first[node + 1]):
                worse = min(state[link[arc]], state[head[arc]])
                if via[head[arc]] == -1 and worse == UP:
                    front -= 1
                    queue[front] = arc
                elif via[head[arc]] == -1 and worse == OPEN:
                    queue[back] = arc
                    back += 1
        if front == back:
            break
        arc = queue[front]
        node, front = head[arc], front + 1
    for i in range(reached - 1, 0, -1):
        via[tail[via[order[i]] >> 2]] |= via[order[i]] & 1
    size = 0
    for i in range(reached):
        node = order[i]
        mark, via[node] = via[node], -1
        if mark & 1 and found == quorum:
            last = count + node if mark & 2 else -1
            for part in (link[mark >> 2] if i else -1, node, last):
                if part >= 0 and state[part] == OPEN:
                    out[size] = part
                    size += 1
    return size if found == quorum else -1, reached


class Tree(NamedTuple):
    """What `explore` reads and writes beside the parts."""

    chance: Floats
    """That each part is down."""
    first: Ints
    """Case `c` takes `down[first[c]:first[c + 1]]`. One case is in force at a time."""
    down: Ints
    case_chance: Floats
    switches: Ints
    sites: Ints
    roles: Ints
    """By switch and site."""
    quorum: int
    least: Floats
    """By switch, as are the `totals`: the least chance of an event that is followed."""
    totals: Floats
    cuts: Ints
    """While there is room, the state of each part in each cut."""
    cut_facts: Floats
    """Its chance and its case."""
    trail: Ints
    """Scratch space by part, as is `weight`."""
    weight: Floats


CUT, LEFT, NEXT, STEPS, GIVEN = range(5)
"""A switch's totals: the chance of its cuts, of the events not followed, and of the likeliest of
those; the work; and the chance of the cases that leave its node up."""


@bare_kernel
def explore(parts: Parts, tree: Tree, switches: Ints, most: float) -> int:
    """Fill in the totals of some `switches`, in about `most` steps each. Counts the `cuts`."""
    state, trail, weight, recorded = parts.state, tree.trail, tree.weight, 0
    for switch in switches:
        node, totals = tree.switches[switch], tree.totals[switch]
        for column in range(len(totals)):
            totals[column] = 0.0
        for slot in range(len(tree.sites)):
            parts.role[tree.sites[slot]] = tree.roles[switch, slot]
        for case in range(len(tree.case_chance)):
            chance, down = (
                tree.case_chance[case],
                tree.down[tree.first[case] : tree.first[case + 1]],
            )
            for part in down:
                state[part] = DOWN
            top = -1 if state[node] == DOWN else 0
            state[node] = UP
            totals[GIVEN] += 0.0 if top else chance
            while top >= 0:
                size, reached = 0, 0
                if chance >= tree.least[switch] and totals[STEPS] < most:
                    size, reached = suffice(parts, node, tree.quorum, trail[top:])
                else:
                    totals[LEFT] += chance
                    totals[NEXT] = max(totals[NEXT], chance)
                totals[STEPS] += reached + 1
                totals[CUT] += chance if size < 0 else 0.0
                if size < 0 and recorded < len(tree.cuts):
                    for part in range(len(state)):
                        tree.cuts[recorded, part] = state[part]
                    for i in range(reached):
                        tree.cuts[recorded, parts.order[i]] = REACHED
                    tree.cut_facts[recorded, 0], tree.cut_facts[recorded, 1] = chance, case
                    recorded += 1
                for _ in range(size):
                    weight[top] = chance * tree.chance[trail[top]]
                    chance -= weight[top]
                    state[trail[top]] = UP
                    top += 1
                top -= 1
                while top >= 0 and state[trail[top]] == DOWN:
                    state[trail[top]] = OPEN
                    top -= 1
                if top >= 0:
                    state[trail[top]], chance = DOWN, weight[top]
                    top += 1
            for part in down:
                state[part] = OPEN if tree.chance[part] else UP
            state[node] = OPEN if tree.chance[node] else UP
    return recorded
