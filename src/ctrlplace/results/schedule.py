"""A schedule: the answer to `adapt`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ctrlplace.network.model import Network
from ctrlplace.results.base import Frozen, Result, frame, strict

if TYPE_CHECKING:
    import pandas as pd


def _hyphenated(part: Any) -> dict[str, Any]:
    """A dataclass as JSON, where a key is spelled as the metric is."""
    return {key.replace("_", "-"): strict(value) for key, value in vars(part).items()}


class Move(NamedTuple):
    """A controller leaves the site `source` for `target`."""

    source: str
    target: str


class Reassignment(NamedTuple):
    """A switch leaves the controller that was at `source` for another, now at `target`."""

    switch: str
    source: str
    target: str


@dataclass(frozen=True, eq=False)
class Step:
    """The plan for one step's traffic. Nodes are given by id, and times are None without flows."""

    time: str
    volume: float
    controllers: tuple[str, ...]
    """A controller has the same position in every step."""
    assignment: Mapping[str, str] = field(repr=False)
    flow_setup: float | None
    baseline: float | None
    """The flow setup time of this step's traffic under `Schedule.baseline`."""
    moves: tuple[Move, ...]
    reassignments: tuple[Reassignment, ...] = field(repr=False)
    cost: float
    """The cost of this step's changes."""
    status: str
    """`optimal` where no choice that the mode allows, given the last plan, is better."""
    bound: float | None
    """No such choice has a lower `flow_setup + cost`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "assignment", Frozen(self.assignment))

    @property
    def moved(self) -> int:
        return len(self.moves)

    @property
    def reassigned(self) -> int:
        return len(self.reassignments)

    def to_dict(self) -> dict[str, Any]:
        return _hyphenated(self) | {
            "moved": self.moved,
            "reassigned": self.reassigned,
            "moves": [move._asdict() for move in self.moves],
            "reassignments": [change._asdict() for change in self.reassignments],
        }


@dataclass(frozen=True, eq=False)
class Baseline:
    """The one plan that is best for the whole period's traffic, known in hindsight."""

    controllers: tuple[str, ...]
    assignment: Mapping[str, str] = field(repr=False)
    flow_setup: float | None
    status: str
    bound: float | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "assignment", Frozen(self.assignment))


@dataclass(frozen=True)
class Totals:
    """A period in figures. Means are over all its flows, so a step counts by its volume."""

    flow_setup: float | None
    moved: int
    reassigned: int
    cost: float
    """The sum of the steps' costs of change."""
    saved: float | None
    """The baseline's mean flow setup time less this one."""
    net_saved: float | None
    """`saved` less the mean cost of change."""
    status: str
    """`optimal` where every step is."""

    @classmethod
    def of(cls, steps: tuple[Step, ...]) -> "Totals":
        volume = sum(step.volume for step in steps)

        def mean(values: list[float]) -> float | None:
            shares = (step.volume / volume for step in steps)
            return sum(v * s for v, s in zip(values, shares, strict=True)) if volume else None

        gains = [(step.baseline or 0.0) - (step.flow_setup or 0.0) for step in steps]
        return cls(
            mean([step.flow_setup or 0.0 for step in steps]),
            sum(step.moved for step in steps),
            sum(step.reassigned for step in steps),
            sum(step.cost for step in steps),
            mean(gains),
            mean([gain - step.cost for gain, step in zip(gains, steps, strict=True)]),
            "optimal" if all(step.status == "optimal" for step in steps) else "feasible",
        )

    def to_dict(self) -> dict[str, Any]:
        return _hyphenated(self)


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
    """How the placement follows the traffic, step by step."""

    FORMAT: ClassVar[str] = "ctrlplace.schedule"

    network: Network
    question: Mapping[str, Any]
    """The command and its arguments, under their Python names."""
    mode: str
    steps: tuple[Step, ...]
    baseline: Baseline
    compare: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    """With `compare`, the steps of every mode, this one included."""
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    stopped: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "question", Frozen(strict(self.question)))
        object.__setattr__(self, "compare", Frozen(self.compare))

    @property
    def totals(self) -> Totals:
        return Totals.of(self.steps)

    @property
    def compared_totals(self) -> dict[str, Totals]:
        """The totals of each mode in `compare`."""
        return {mode: Totals.of(steps) for mode, steps in self.compare.items()}

    @property
    def status(self) -> str:
        """`optimal` where every step is, and otherwise `feasible`."""
        return self.totals.status

    def to_frame(self) -> "pd.DataFrame":
        """A row for each step, with the columns of its JSON but the lists by switch and change."""
        columns = "time volume controllers flow_setup baseline moved reassigned cost status bound"
        return frame(
            {name.replace("_", "-"): getattr(step, name) for name in columns.split()}
            for step in self.steps
        )

    def _body(self) -> dict[str, Any]:
        def period(steps: tuple[Step, ...]) -> dict[str, Any]:
            return {"totals": Totals.of(steps).to_dict(), "steps": [s.to_dict() for s in steps]}

        compare = {mode: period(steps) for mode, steps in self.compare.items()}
        baseline = _hyphenated(self.baseline)
        return self._plain(
            **period(self.steps), baseline=baseline, compare=compare, status=self.status
        )
