"""The open nodes of a branch and bound that minimises."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Generic, Protocol, TypeVar


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


N = TypeVar("N", bound=Bounded)


class OpenNodes(Generic[N]):
    """Best first, and of equal bounds the oldest. Depth first while their `size` fills `room`."""

    def __init__(self, root: N, room: float = math.inf, size: Callable[[N], int] = lambda _: 1):
        self._room, self._size, self._age = room, size, itertools.count()
        self._heap = [(root.bound, next(self._age), root)]
        self._abandoned = math.inf

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def bound(self) -> float:
        """On the plans below the last cutoff, but for those of nodes that are being worked on."""
        return min(self._abandoned, self._heap[0][0] if self._heap else math.inf)

    def add(self, nodes: Iterable[N]) -> None:
        for node in nodes:
            heapq.heappush(self._heap, (node.bound, next(self._age), node))

    def abandon(self, node: N) -> None:
        """Leave a node that was taken unsolved. Its bound still counts."""
        self._abandoned = min(self._abandoned, node.bound)

    def take(self, count: int, cutoff: float) -> list[N]:
        """Remove the next `count` nodes whose bound is below `cutoff`, or as many as there are."""
        if self._room < math.inf:
            live = [entry for entry in self._heap if entry[0] < cutoff]
            full = sum(self._size(entry[2]) for entry in live) >= self._room
            live.sort(key=(lambda entry: -entry[1]) if full else None)
            self._heap = sorted(live[count:])
            return [entry[2] for entry in live[:count]]
        taken: list[N] = []
        while len(taken) < count and self._heap and self._heap[0][0] < cutoff:
            taken.append(heapq.heappop(self._heap)[2])
        return taken
