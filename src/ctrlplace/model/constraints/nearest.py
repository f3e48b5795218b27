"""`--assign nearest`: while nothing is down, each switch is on the nearest that it may use."""

from collections.abc import Iterator, Mapping
from typing import Any

from ctrlplace.errors import one_of
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.mip.siting import Siting
from ctrlplace.model.constraints.base import Constraint, Named, measure


class Nearest(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        if one_of("--assign mode", options.get("assign", "free"), ("free", "nearest")) != "free":
            yield NEAREST

    def save(self, question: dict[str, Any]) -> None:
        question["assign"] = "nearest"

    def __str__(self) -> str:
        return "--assign nearest"

    def rows(self, model: Siting) -> None:
        model.force_nearest()


def _passing(context: Context, placement: Placement) -> float:
    return float((nearest(context, placement.controllers).assignment != placement.assignment).sum())


_PASSING = Definition(_passing, assignment="matters", monotone="always")
NEAREST = Nearest(measure("nearest", "count", _PASSING), 0)
