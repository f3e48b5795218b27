"""What a rule is: a limit on a measure of the placement."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition, Kind, Metric
from ctrlplace.mip.siting import Siting
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.units import show_limit

Named: TypeAlias = Callable[[Any], Metric]
"""Finds a metric by what the user wrote."""


def measure(name: str, kind: Kind, definition: Definition) -> Metric:
    """A measure that only a rule has."""
    return Metric(name, name, kind, False, lambda: definition)


@dataclass(frozen=True)
class Constraint:
    """`metric <= limit`, or `>=` for a metric that is maximised.

    The metric is the rule's check, and all that any solver needs of it. A subclass says where the
    rule comes from, in `parse`, and what to call it. `barred` and `rows` make it quicker.
    """

    metric: Metric
    limit: float
    intact: bool = False
    """Whether the user asks for it only while nothing is down."""

    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterable["Constraint"]:
        """The rules of this kind in a question's keyword arguments, or in a saved question."""
        raise NotImplementedError

    def save(self, question: dict[str, Any]) -> None:
        """Add what `parse` needs to find it again."""

    @property
    def name(self) -> str:
        """What a solver declares, to take it."""
        return self.metric.name

    @property
    def relation(self) -> str:
        return ">=" if self.metric.maximise else "<="

    def __str__(self) -> str:
        """What a verdict calls it."""
        return f"{self.metric.name}{self.relation}{repr(float(self.limit)).removesuffix('.0')}"

    @property
    def words(self) -> str:
        """What follows "keeps" in a refusal."""
        return self.option or str(self)

    @property
    def option(self) -> str | None:
        """What a user types to ask for it, where that is one option."""
        return None

    def loosened(self, value: float) -> Self | None:
        """With the limit, as a user would type it, that `value` keeps. None if it cannot give."""
        if self.option is None or not math.isfinite(value):
            return None
        return replace(self, limit=float(show_limit(value, up=not self.metric.maximise)))

    @property
    def outlasts(self) -> bool:
        """Whether it also holds in every case of `--survive`."""
        return not self.intact and self.metric.definition.in_cases is not None

    @property
    def ceiling(self) -> float:
        """The most that the value times the metric's sign may be."""
        return self.metric.ceiling(self.limit)

    def met_by(self, value: float | None) -> bool:
        return value is not None and self.metric.sign * value <= self.ceiling

    def in_cases(self, outcomes: Outcomes) -> tuple[Floats, Bools]:
        """For a rule that `outlasts`: its value in each case, and whether that breaks it."""
        assert self.metric.definition.in_cases is not None
        values = self.metric.definition.in_cases(outcomes)
        return values, ~(self.metric.sign * values <= self.ceiling)

    def culprits(self, outcomes: Outcomes, case: int) -> Ints:
        """The nodes to name where a case breaks it."""
        return np.empty(0, np.int64)

    def excess(self, context: Context, placement: Placement) -> float:
        """How far a placement is from keeping it, to guide a search: 0 if it does."""
        if self.met_by(value := self.metric(context, placement)):
            return 0.0
        return min(1e9, abs((value or 0) - self.limit) / (abs(self.limit) or 1) or 1.0)

    def binds(self, context: Context, candidates: Ints) -> bool:
        """False where it is plain that every placement keeps it."""
        return True

    def is_monotone(self, context: Context, *, may_idle: bool) -> bool:
        """Whether a plan that keeps it can always take one more controller."""
        return self.metric.definition.monotone in ("always", *["if-idle"] * may_idle)

    def fewest(self, context: Context, *, surviving: int) -> int:
        """No plan with fewer controllers keeps it while `surviving` of them are down."""
        return 1

    def barred(self, context: Context, candidates: Ints) -> Bools | None:
        """The pairs (candidates by switches) that no plan which keeps it uses."""
        return None

    @property
    def has_rows(self) -> bool:
        return type(self).rows is not Constraint.rows

    def rows(self, model: Siting) -> None:
        """Add rows that every plan which keeps it satisfies. Each solution is still checked."""
