"""`--max-switches`: no controller has more."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.mip.siting import Siting
from ctrlplace.model.constraints.base import Constraint, Named, measure
from ctrlplace.runtime.arrays import Ints
from ctrlplace.units import parse_count

MOST_SWITCHES = measure(
    "max-switches",
    "count",
    Definition(
        lambda _, placement: np.bincount(placement.domain).max(),
        assignment="matters",
        in_cases=lambda outcomes: outcomes.sizes.max(axis=1),
        monotone="if-idle",
    ),
)


class MaxSwitches(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        if "max_switches" in options:
            yield cls(MOST_SWITCHES, parse_count(options["max_switches"], "--max-switches", 1))

    def save(self, question: dict[str, Any]) -> None:
        question["max_switches"] = int(self.limit)

    @property
    def option(self) -> str:
        return f"--max-switches {int(self.limit)}"

    def culprits(self, outcomes: Outcomes, case: int) -> Ints:
        return outcomes.homes.sites[[outcomes.sizes[case].argmax()]]

    def excess(self, context: Context, placement: Placement) -> float:
        return float(np.maximum(np.bincount(placement.domain) / self.limit - 1, 0).sum())

    def binds(self, context: Context, candidates: Ints) -> bool:
        return self.limit < len(context.network.switches)

    def fewest(self, context: Context, *, surviving: int) -> int:
        return -(-len(context.network.switches) // int(self.limit)) + surviving

    def rows(self, model: Siting) -> None:
        ones = np.ones(len(model.context.network.switches))
        model.limit_loads(ones, np.full(len(model.open), float(self.limit)))
