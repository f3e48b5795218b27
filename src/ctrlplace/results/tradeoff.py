"""A trade-off: the frontier of several criteria, and the choice from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from ctrlplace.network.model import Network
from ctrlplace.results.base import Frozen, Result, frame, strict
from ctrlplace.results.choice import Level, deciding, rank
from ctrlplace.results.own import describe
from ctrlplace.results.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

RUNNERS_UP = 4


@dataclass(frozen=True)
class Point:
    """A placement that no other beats on every criterion, with each switch on its nearest."""

    controllers: tuple[str, ...]
    values: Mapping[str, float]
    servers: Mapping[str, str] = field(default_factory=dict)
    """Each controller's kind of server, where there are kinds."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "servers", Frozen(self.servers))
        object.__setattr__(self, "values", Frozen(self.values))

    def to_dict(self) -> dict[str, Any]:
        point = {"controllers": list(self.controllers), "values": dict(self.values)}
        return point | ({"servers": dict(self.servers)} if self.servers else {})


@dataclass(frozen=True, eq=False, repr=False)
class Tradeoff(Result):
    """The best compromises, and the one to take."""

    FORMAT: ClassVar[str] = "ctrlplace.tradeoff"

    question: Mapping[str, Any]
    """The command and its arguments, under their Python names."""
    method: str
    """`enumerate`, `search`, or `given` for the user's own placements."""
    seconds: float
    criteria: tuple[str, ...]
    complete: bool
    """True only where no point of the frontier can be missing."""
    frontier: tuple[Point, ...]
    """One point for each distinct vector of values, best first on the first criterion."""
    levels: Mapping[str, Level]
    """Each criterion's reservation level, aspiration level and weight, as used for the choice."""
    choice: Plan
    worst: Mapping[str, float] | None = None
    """Each criterion's worst value over every placement, where that was worked out."""
    notes: tuple[str, ...] = ()
    stopped: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "question", Frozen(strict(self.question)))
        object.__setattr__(self, "levels", Frozen(self.levels))
        object.__setattr__(self, "worst", self.worst and Frozen(self.worst))

    @property
    def network(self) -> Network:
        return self.choice.network

    @cached_property
    def _ranked(self) -> tuple[list[int], int | None]:
        points = [[point.values[name] for name in self.criteria] for point in self.frontier]
        levels = [self.levels[name] for name in self.criteria]
        signs = [describe(name, self.choice).sign for name in self.criteria]
        ranked = rank(points, levels, signs, 1 + RUNNERS_UP)
        return ranked, deciding(points, levels, ranked)

    @property
    def ranking(self) -> tuple[int, ...]:
        """The positions in `frontier` of the choice and then of the runners-up."""
        return tuple(self._ranked[0])

    @property
    def decided_by(self) -> str | None:
        """The criterion that put the choice ahead of the runner-up. None if it had no rival."""
        return None if self._ranked[1] is None else self.criteria[self._ranked[1]]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point: its `controllers`, each criterion, and whether it is `chosen`."""
        return frame(
            {"controllers": point.controllers, **point.values, "chosen": row == self.ranking[0]}
            for row, point in enumerate(self.frontier)
        )

    def _body(self) -> dict[str, Any]:
        return self._plain(ranking=list(self.ranking), decided_by=self.decided_by)
