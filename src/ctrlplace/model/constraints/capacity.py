"""Where there are rates and capacities, no controller is overloaded."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.mip import response
from ctrlplace.mip.siting import Siting
from ctrlplace.model.constraints.base import Constraint, Named, measure
from ctrlplace.runtime.arrays import Ints
from ctrlplace.units import TOLERANCE


class Capacity(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        if context.has_queue:
            yield CAPACITY

    def __str__(self) -> str:
        return self.name

    @property
    def words(self) -> str:
        return "each load below its capacity"

    @property
    def ceiling(self) -> float:
        return 1 - TOLERANCE

    def culprits(self, outcomes: Outcomes, case: int) -> Ints:
        used = queue.utilisations_in(outcomes)[case]
        return outcomes.homes.sites[np.argsort(-used, kind="stable")[: (used >= 1).sum()]]

    def excess(self, context: Context, placement: Placement) -> float:
        used = queue.utilisations(context, placement)
        over = ((used - 1) * queue.capacities(context, placement))[used >= 1]
        return float((1 + over / (context.rates.max() or 1.0)).sum())

    def binds(self, context: Context, candidates: Ints) -> bool:
        return bool(context.rates.sum() > queue.STABLE * context.capacities[candidates].min())

    def rows(self, model: Siting) -> None:
        if "max-response" not in model.limits:  # whose rows keep every queue stable
            response.keep_stable(model)


_UTILISATION = Definition(
    lambda context, placement: queue.utilisations(context, placement).max(),
    assignment="matters",
    in_cases=lambda outcomes: queue.utilisations_in(outcomes).max(axis=1),
    monotone="if-idle",
    needs="queue",
)
CAPACITY = Capacity(measure("capacity", "share", _UTILISATION), 1.0)
