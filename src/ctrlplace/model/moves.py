"""Switches on their way to other homes, in an order that keeps the controllers' limits."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ctrlplace.metrics.context import Context

Homes: TypeAlias = tuple[int, ...]
"""A switch's controller and, under `--homes`, its others."""
_EFFORT = 300_000
"""The switches, times those that may step aside. Each of those costs a look at all."""


class Move(NamedTuple):
    """The switch changes all its homes at once."""

    switch: int
    before: Homes
    after: Homes


class Mover:
    """`capacity` is by node, for every controller of today and of the plan."""

    def __init__(
        self,
        context: Context,
        old: Sequence[Homes],
        new: Sequence[Homes],
        capacity: Mapping[int, float],
        most_sessions: float = math.inf,
    ) -> None:
        self._new, self._at = new, list(old)
        self._rates = context.rates.tolist() if context.has_queue else [0.0] * len(old)
        self._room = dict(capacity)
        for homes, rate in zip(old, self._rates, strict=True):
            self._room[homes[0]] -= rate
        self._sessions = Counter(node for homes in old for node in homes)
        self._context, self._row = context, {node: row for row, node in enumerate(capacity)}
        self._barred = context.barred(np.array(list(capacity)))
        self._moves: list[Move] = []
        self._aside: set[int] = set()
        self._most = max(most_sessions, *Counter(node for homes in new for node in homes).values())
        """Sessions. It is raised where no order keeps it."""
        self.overloads = False

    def taken(self) -> list[Move]:
        """The moves since the last call."""
        moves, self._moves = self._moves, []
        return moves

    def _may_use(self, switch: int, node: int) -> bool:
        return self._barred is None or not self._barred[self._row[node], switch]

    def _takes_load(self, switch: int, node: int) -> bool:
        return node == self._at[switch][0] or self._rates[switch] <= self._room[node]

    def _takes_session(self, switch: int, node: int) -> bool:
        return node in self._at[switch] or self._sessions[node] < self._most

    def _move(self, switch: int, homes: Homes) -> None:
        self._moves.append(Move(switch, before := self._at[switch], homes))
        self._room[before[0]] += self._rates[switch]
        self._room[homes[0]] -= self._rates[switch]
        self._sessions.subtract(before)
        self._sessions.update(homes)
        self._at[switch] = homes

    def advance(self, members: Collection[int]) -> list[int]:
        """Send home each switch whose new homes run, once they have room. Gives those that wait."""
        groups = defaultdict(list)
        for switch, (at, new) in enumerate(zip(self._at, self._new, strict=True)):
            if at != new and all(node in members for node in new):
                groups[switch in self._aside, at, new].append(switch)
        queues = {key: groups[key][::-1] for key in sorted(groups)}
        done = -1
        while done < (done := len(self._moves)):
            for (aside, *_), queue in queues.items():
                # Those that stepped aside go last, or they would take back the room that they made.
                if not aside or done == len(self._moves):
                    self._drain(queue)
        return [switch for queue in queues.values() for switch in reversed(queue)]

    def _drain(self, queue: list[int]) -> None:
        """From its end. All have the same homes, so where one gets no session, none does."""
        heavy = []
        while queue and all(self._takes_session(queue[-1], c) for c in self._new[queue[-1]]):
            if self._takes_load(switch := queue.pop(), self._new[switch][0]):
                self._move(switch, self._new[switch])
            else:
                heavy.append(switch)
        queue += reversed(heavy)

    def finish(self, members: Collection[int]) -> None:
        """Send all home. Where all wait, one steps aside to a third, or else a limit gives."""
        tries, more = _EFFORT // len(self._at) + 10, 1
        while waiting := self.advance(members):
            if (tries := tries - 1) >= 0 and self._step_aside(waiting, members):
                continue
            if light := [v for v in waiting if self._takes_load(v, self._new[v][0])]:
                gained = ({*self._new[v]} - {*self._at[v]} for v in light)
                self._most = more + min(max(self._sessions[c] for c in own) for own in gained)
                more *= 1 if tries > 0 else 2
            else:
                self.overloads = True
                self._room = dict.fromkeys(self._room, math.inf)

    def _step_aside(self, waiting: list[int], members: Collection[int]) -> bool:
        """Each switch does so once at most."""
        wanted = {self._new[v][0] for v in waiting if not self._takes_load(v, self._new[v][0])}
        full = {c for v in waiting for c in self._new[v] if not self._takes_session(v, c)}
        for node in sorted(members, key=lambda node: (node in wanted, -self._room[node], node)):
            for switch in waiting:
                if switch in self._aside or not self._may_use(switch, node):
                    continue
                at = self._at[switch]
                leaving = [c for c in at if c in full and c not in self._new[switch]]
                if at[0] in wanted and at[0] not in (node, self._new[switch][0]):
                    homes = (node, *(at[0] if c == node else c for c in at[1:]))
                elif leaving and node not in at:
                    homes = tuple(node if c == leaving[0] else c for c in at)
                else:
                    continue
                if self._takes_session(switch, node) and self._takes_load(switch, homes[0]):
                    self._move(switch, homes)
                    self._aside.add(switch)
                    return True
        return False

    def vacate(self, gone: int, members: Collection[int]) -> bool:
        """Move every switch of `gone` to other `members` for now; or, if one finds none, none."""
        start, others = len(self._moves), np.array(sorted({*members} - {gone}))
        nearest = others[np.argsort(self._context.reach(others), axis=0, kind="stable")]
        leaving = (switch for switch, homes in enumerate(self._at) if gone in homes)
        for switch in sorted(leaving, key=lambda switch: -self._rates[switch]):
            if (homes := self._stopover(switch, nearest[:, switch].tolist())) is None:
                for move in self._moves[start:][::-1]:
                    self._move(move.switch, move.before)
                del self._moves[start:]
                return False
            self._move(switch, homes)
        return True

    def _stopover(self, switch: int, nearest: Iterable[int]) -> Homes | None:
        """As many homes as it has, and of those that it will have as many as can be."""
        at, new = self._at[switch], self._new[switch]
        usable = [c for c in nearest if self._may_use(switch, c) and self._takes_session(switch, c)]
        ranked = [c for c in dict.fromkeys([new[0], at[0], *new, *at, *usable]) if c in usable]
        first = next((node for node in ranked if self._takes_load(switch, node)), None)
        if first is None or len(ranked) < (count := min(len(at), len(new))):
            return None
        return (first, *(node for node in ranked if node != first))[:count]
