"""The allowed pairs: no switch has a controller or a backup at a site that it may not use."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ctrlplace.metrics.assignment import Placement, is_barred
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.mip.siting import Siting
from ctrlplace.model.constraints.base import Constraint, Named, measure
from ctrlplace.runtime.arrays import Bools, Floats, Ints


class Pairs(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        if context.barred(context.network.sites[:0]) is not None:
            yield cls(measure("pairs", "count", _ASTRAY), 0)

    def __str__(self) -> str:
        return "allow"

    @property
    def words(self) -> str:
        return "each switch on sites that it may use"

    def culprits(self, outcomes: Outcomes, case: int) -> Ints:
        context = outcomes.context
        return context.network.switches[_astray(context, outcomes.homes.placement)]

    def barred(self, context: Context, candidates: Ints) -> Bools | None:
        return context.barred(candidates)

    def rows(self, model: Siting) -> None:
        if (barred := self.barred(model.context, model.candidates)) is not None:
            model.mip.upper[model.assign[barred[model.site, model.switch]]] = 0


def _astray(context: Context, placement: Placement) -> Bools:
    further = () if placement.further is None else placement.further
    homes = (
        nodes for nodes in (placement.assignment, placement.backup, *further) if nodes is not None
    )
    return np.asarray(np.any([is_barred(context, nodes) for nodes in homes], axis=0))


def _in_cases(outcomes: Outcomes) -> Floats:
    """No failure sends a switch to a barred site, so only the plan itself can."""
    return np.full(len(outcomes), float(_astray(outcomes.context, outcomes.homes.placement).sum()))


_ASTRAY = Definition(
    lambda context, placement: _astray(context, placement).sum(),
    assignment="nearest-best",
    in_cases=_in_cases,
    monotone="always",
)
