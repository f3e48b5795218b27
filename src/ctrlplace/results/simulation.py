"""A simulation: the answer to `simulate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from ctrlplace.results.base import Result, frame
from ctrlplace.results.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

SERVICES = {"exponential": 1.0, "constant": 0.0, "lognormal": 2.0}
"""The laws of service times, each with its usual standard deviation over the mean."""


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """Measured times beside the model's. Nodes are given by id, and times in ms.

    An estimate is `{"model", "simulated", "low", "high"}`, the last two a 95% confidence interval.
    Each is None where the controller is overloaded, or was not simulated.
    """

    FORMAT: ClassVar[str] = "ctrlplace.simulation"

    plan: Plan
    question: Mapping[str, Any]
    switches: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Each switch's `controller` and `requests`, and an estimate for `mean`, `p95` and `p99`."""
    overall: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)
    """The plain mean over the switches of each estimate."""
    controllers: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)
    """Each working controller's `load` and `utilisation`."""
    promises: Sequence[Mapping[str, Any]] = ()
    """The plan's bounds: `guarantee`, `statistic`, `limit`, `simulated` and `verdict`."""
    packets: Mapping[str, Any] | None = None
    """The flow setup time by the `model` and `simulated`, with the `flows` and `requests`."""
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    stopped: str | None = None
    failure: Mapping[str, Any] | None = None
    """With `fail`: its `kind`, `name` and `words`, and the `stranded`, `moved` and `lost`."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each `switch`, with columns such as `mean.model` and `p99.simulated`.

        Where only first packets were replayed, the one row holds `packets`.
        """
        rows = [
            {"switch": switch, "controller": row["controller"], "requests": row["requests"]}
            | {f"{name}.{key}": value for name in self.overall for key, value in row[name].items()}
            for switch, row in self.switches.items()
        ]
        return frame(rows or [dict(self.packets or {})])

    def _body(self) -> dict[str, Any]:
        return self._plain() if self.failure else self._plain("failure")
