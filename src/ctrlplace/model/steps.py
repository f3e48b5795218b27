"""The steps from today's placement to a plan: open controllers, move switches, then close."""

import math

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context

Step = dict[str, str]


def steps_between(context: Context, old: Placement, new: Placement) -> tuple[list[Step], bool]:
    """The steps, and whether none of them overloads a controller.

    A server that grows does so before the moves, and one that shrinks after them.
    """
    network = context.network
    before, after = _kinds(old), _kinds(new)
    first: list[Step] = []
    last: list[Step] = []
    for node, kind in after.items():
        site, was = {"controller": network.ids[node]}, before.get(node)
        if node not in before:
            server = {} if kind is None else {"server": network.servers[kind].name}
            first.append({"action": "open", **site, **server})
        elif kind is not None and was is not None and kind != was:
            a, b = network.servers[was], network.servers[kind]
            step = {"action": "server", **site, "from": a.name, "to": b.name}
            (first if b.capacity >= a.capacity else last).append(step)
    last += ({"action": "close", "controller": network.ids[c]} for c in before if c not in after)
    moves, safe = _moves(context, old, new)
    moved = [
        {
            "action": "move",
            "switch": network.ids[network.switches[switch]],
            "from": network.ids[source],
            "to": network.ids[target],
        }
        for switch, source, target in moves
    ]
    return [*first, *moved, *last], safe


def _kinds(placement: Placement) -> dict[int, int | None]:
    sites, servers = placement.controllers.tolist(), placement.servers
    return dict.fromkeys(sites) if servers is None else dict(zip(sites, servers, strict=True))


def _moves(
    context: Context, old: Placement, new: Placement
) -> tuple[list[tuple[int, int, int]], bool]:
    """Each switch moves once its target has room. Where all wait, one steps aside to a third."""
    at, target = old.assignment.tolist(), new.assignment.tolist()
    rates = context.rates.tolist() if context.has_queue else [0.0] * len(at)
    room = dict.fromkeys(np.union1d(old.controllers, new.controllers).tolist(), 0.0)
    for placement in (old, new):
        sizes = queue.capacities(context, placement) if context.has_queue else math.inf
        for node, size in np.broadcast(placement.controllers, sizes):
            room[node] = max(room[node], size * queue.STABLE)
    for node, rate in zip(at, rates, strict=True):
        room[node] -= rate
    waiting = np.flatnonzero(old.assignment != new.assignment).tolist()
    waiting.sort(key=lambda v: (at[v], target[v]))
    moves: list[tuple[int, int, int]] = []

    def move(switch: int, node: int) -> bool:
        if fits := rates[switch] <= room[node]:
            moves.append((switch, at[switch], node))
            room[at[switch]] += rates[switch]
            room[node] -= rates[switch]
            at[switch] = node
        return fits

    def step_aside() -> bool:
        wanted = {target[v] for v in waiting}
        blocking = [v for v in waiting if at[v] in wanted and at[v] == old.assignment[v]]
        roomiest = sorted(room, key=lambda node: (node in wanted, -room[node]))
        barred = context.barred(np.array(roomiest))
        return any(
            move(v, node)
            for row, node in enumerate(roomiest)
            for v in blocking
            if node != at[v] and (barred is None or not barred[row, v])
        )

    while waiting:
        left = [switch for switch in waiting if not move(switch, target[switch])]
        if len(left) == len(waiting) and not step_aside():
            return moves + [(v, at[v], target[v]) for v in left], False
        waiting = left
    return moves, True
