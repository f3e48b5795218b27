"""The steps from today's placement to a plan: open controllers, move switches, then close.

A cluster replaces one member at a time, so it has at most one more than today or in the plan. The
newcomer joins first, and the leader hands over before it leaves. Where the members on the way could
not take the switches, all newcomers join, one by one, before any member leaves.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement, homes_of
from ctrlplace.metrics.consensus import pinned
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.today import homes_today
from ctrlplace.model.moves import Homes, Mover

Step = dict[str, Any]


class Way(NamedTuple):
    steps: list[Step]
    broken: dict[str, int | None]
    """`capacity` if a step overloads a controller; `max-sessions` with the most, if too many."""


def steps_between(context: Context, old: Placement, new: Placement, most_sessions: float) -> Way:
    """A server that grows does so before the moves, and one that shrinks after them."""
    in_turns = (True, False) if context.settings.consensus else (False,)
    ways = (_Walk(context, old, new, most_sessions).take(each) for each in in_turns)
    return min(
        filter(None, ways),
        key=lambda way: ("capacity" in way.broken, way.broken.get("max-sessions", 0)),
    )


class _Walk:
    def __init__(self, context: Context, old: Placement, new: Placement, most: float) -> None:
        self._context, self._ids, self._most = context, context.network.ids, most
        self._before, self._after = _kinds(old), _kinds(new)
        self._members, self._steps = list(self._before), list[Step]()
        self._leader = pinned(context, new) if context.settings.consensus else None
        if context.settings.homes is None:
            homes = [_tuples(each.assignment[:, None].tolist()) for each in (old, new)]
        else:
            homes = [_tuples(homes_today(context)), _tuples(homes_of(context, new).T.tolist())]
        self._mover = Mover(context, homes[0], homes[1], _capacities(context, old, new), most)
        self._sessions, self._peak = Counter(node for own in homes[0] for node in own), 0
        self._flows = np.array([(a[0], b[0]) for a, b in zip(*homes, strict=True)])

    def take(self, in_turns: bool) -> Way | None:
        """None where a member cannot leave before the next one joins."""
        joining = [node for node in self._after if node not in self._before]
        joining.sort(key=lambda node: node != self._leader)
        leaving = [node for node in self._before if node not in self._after]
        first = max(1, len(joining) - len(leaving) + 1) if in_turns else len(joining)
        for node in joining[:first]:
            self._open(node)
        self._hand_over()
        self._change_servers(growing=True)
        for node in joining[first:]:
            if (gone := self._vacated(leaving)) is None:
                return None
            leaving.remove(gone)
            self._close(gone)
            self._open(node)
        self._mover.finish(self._members)
        self._add_moves()
        self._change_servers(growing=False)
        for node in leaving:
            self._close(node)
        broken: dict[str, int | None] = {"capacity": None} if self._mover.overloads else {}
        return Way(
            self._steps, broken | ({"max-sessions": self._peak} if self._peak > self._most else {})
        )

    def _vacated(self, leaving: list[int]) -> int | None:
        """The member whose switches can go straight to their new controllers, as far as any can."""
        self._mover.advance(self._members)
        homeless = self._flows[~np.isin(self._flows[:, 1], self._members), 0]
        for node in sorted(leaving, key=lambda node: np.count_nonzero(homeless == node)):
            if self._mover.vacate(node, self._members):
                self._add_moves()
                return node
        return None

    def _add(self, action: str, node: int, **facts: Any) -> None:
        self._steps.append({"action": action, "controller": self._ids[node], **facts})

    def _size(self) -> dict[str, int]:
        return {"members": len(self._members)} if self._context.settings.consensus else {}

    def _open(self, node: int) -> None:
        self._members.append(node)
        kind, servers = self._after[node], self._context.network.servers
        self._add(
            "open", node, **{} if kind is None else {"server": servers[kind].name}, **self._size()
        )

    def _close(self, node: int) -> None:
        """Where elections choose, any member may be the leader."""
        self._members.remove(node)
        heir = next(each for each in self._members if each in self._after)
        elected = self._context.settings.consensus and self._leader is None
        self._add("close", node, **self._size(), **{"heir": self._ids[heir]} if elected else {})

    def _hand_over(self) -> None:
        today = self._context.settings.today
        leads = today.get("leader") if isinstance(today, Mapping) else None
        alone = list(self._before) == [self._leader]
        if self._leader in self._after and self._ids[self._leader] != leads and not alone:
            self._add("lead", self._leader)

    def _change_servers(self, *, growing: bool) -> None:
        servers = self._context.network.servers
        for node, kind in self._after.items():
            if kind is not None and (was := self._before.get(node)) not in (None, kind):
                a, b = servers[was], servers[kind]
                if (b.capacity >= a.capacity) == growing:
                    self._add("server", node, **{"from": a.name, "to": b.name})

    def _add_moves(self) -> None:
        ids, switches = self._ids, self._context.network.switches
        for switch, before, after in self._mover.taken():
            step: Step = {"action": "homes", "switch": ids[switches[switch]]}
            if before[0] != after[0]:
                step |= {"action": "move", "from": ids[before[0]], "to": ids[after[0]]}
            if self._context.settings.homes is not None:
                step["homes"] = [ids[node] for node in after]
            self._steps.append(step)
            self._sessions.subtract(before)
            self._sessions.update(after)
            self._peak = max([self._peak, *(self._sessions[c] for c in after if c not in before)])


def _tuples(rows: Iterable[Iterable[int]]) -> list[Homes]:
    return [tuple(dict.fromkeys(row)) for row in rows]


def _kinds(placement: Placement) -> dict[int, int | None]:
    sites, servers = placement.controllers.tolist(), placement.servers
    return dict.fromkeys(sites) if servers is None else dict(zip(sites, servers, strict=True))


def _capacities(context: Context, old: Placement, new: Placement) -> dict[int, float]:
    room = dict.fromkeys(np.union1d(old.controllers, new.controllers).tolist(), 0.0)
    for placement in (old, new):
        sizes = queue.capacities(context, placement) if context.has_queue else math.inf
        for node, size in np.broadcast(placement.controllers, sizes):
            room[node] = max(room[node], size * queue.STABLE)
    return room
