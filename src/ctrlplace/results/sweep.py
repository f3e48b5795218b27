"""A sweep: one plan for each number of controllers."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

from ctrlplace.results.base import Result, frame
from ctrlplace.results.own import describe
from ctrlplace.results.plan import Plan
from ctrlplace.units import MANY_NODES

if TYPE_CHECKING:
    import pandas as pd

USUAL_GAIN = 0.05


def k_of(plan: Plan) -> int:
    """The number of controllers that was asked for. A user's method may have used fewer."""
    k = plan.question.get("k")
    return k if isinstance(k, int) else len(plan.controllers)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """What each further controller buys."""

    FORMAT: ClassVar[str] = "ctrlplace.sweep"

    plans: tuple[Plan, ...]
    """By rising k. A k that has no plan is left out, and `notes` says why."""
    min_gain: float | None = None
    notes: tuple[str, ...] = ()
    stopped: str | None = None

    @property
    def gains(self) -> tuple[float | None, ...]:
        """Each plan's gain on the one before, per controller, as a share of the first value."""
        values = [plan.objective.value if plan.objective else None for plan in self.plans]
        first = next((value for value in values if value is not None), None)
        gains: list[float | None] = [None]
        for (before, old), (plan, new) in pairwise(zip(self.plans, values, strict=True)):
            if plan.objective is None or not first or old is None or new is None:
                gains.append(None)
                continue
            added = k_of(plan) - k_of(before)
            gains.append(
                describe(plan.objective.name, plan).sign * (old - new) / abs(first) / added + 0.0
            )
        return tuple(gains)

    @property
    def suggested_k(self) -> int | None:
        """The last k whose step gains `min_gain`, or the first k where no step does."""
        return None if self.min_gain is None else k_of(self._named)

    @property
    def _named(self) -> Plan:
        """The plan that the verdict names. Without `min_gain`, a step must gain `USUAL_GAIN`."""
        enough = (USUAL_GAIN if self.min_gain is None else self.min_gain) - 1e-12
        steps = zip(self.plans, self.gains, strict=True)
        worthwhile = [plan for plan, gain in steps if gain is not None and gain >= enough]
        return (worthwhile or list(self.plans[:1]))[-1]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each `k`: the objective's `value`, `bound`, `gap` and `gain`; the metrics."""
        return frame(
            {
                "k": k_of(plan),
                **{key: getattr(plan.objective, key) for key in ("value", "bound", "gap")},
                "gain": gain,
                **{key: getattr(plan, key) for key in ("status", "seconds", "controllers")},
                **plan.metrics,
            }
            for plan, gain in zip(self.plans, self.gains, strict=True)
        )

    def _body(self) -> dict[str, Any]:
        # Hundreds of plans hold one network, and its document takes longer than a plan does.
        networks = {network: network.to_dict() for network in {p.network for p in self.plans}}
        head = {"format": Plan.FORMAT, "version": Plan.VERSION}
        plans = [head | plan._body(networks[plan.network]) for plan in self.plans]
        if len(networks) == 1 and len(self.plans[0].network) > MANY_NODES:
            plans[1:] = [plan | {"network": None} for plan in plans[1:]]
        return self._plain(plans=plans, suggested_k=self.suggested_k)
