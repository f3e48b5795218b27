"""The best plan and the best bound of a question, and the loop of stages that brings them together.

A solver is a generator of `effort`: it offers plans and raises the bound, from cheap stages to
dear ones, and yields wherever the gap may have closed. `Incumbent.run` does the rest.
"""

import contextlib
import math
from collections.abc import Callable, Iterable
from typing import Generic, Literal, TypeAlias, TypeVar

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget, whole_bound
from ctrlplace.units import PROVEN_GAP

P = TypeVar("P")
Stages: TypeAlias = Callable[[int], Iterable[None]]
Goal: TypeAlias = Literal["proof", "round", "plan"]
"""What ends a search before the time does: a closed gap, one round of stages, or any plan."""
Best: TypeAlias = "Incumbent[Placement]"

_GROWTH, _MOST_EFFORT = 4, 4**10


class Incumbent(Generic[P]):
    """`value` and `bound` carry the objective's `sign`, so that lower is always better.

    `value` is infinite while there is no plan, and `bound` once there is proven to be none.
    `complete` makes the choices that a plan leaves open.
    `measure` gives a plan's signed value, `holds` whether it keeps the rules, and `tighten` the
    least value that a plan can have above a bound.
    """

    def __init__(
        self,
        name: str,
        budget: Budget,
        measure: Callable[[P], float],
        holds: Callable[[P], bool] = lambda _: True,
        *,
        sign: int = 1,
        bound: float = 0.0,
        tighten: Callable[[float], float] = float,
        complete: Callable[[P], P] = lambda plan: plan,
    ) -> None:
        self._name, self._budget, self._sign = name, budget, sign
        self.measure, self.holds, self._tighten = measure, holds, tighten
        self._complete = complete
        self.plan: P | None = None
        self.value, self.bound = math.inf, bound

    def offer(self, plan: P | None, *, on_tie: bool = False) -> bool:
        """Take a plan that is better than the best and keeps the rules. Says whether it did."""
        if plan is None:
            return False
        try:
            value = self.measure(plan := self._complete(plan))
            better = self.plan is None or value < self.value or (on_tie and value == self.value)
            if not better or not self.holds(plan):
                return False
        except OutOfTimeError:  # a slow metric gave up, so no proof may count this plan as seen
            self._budget.expire()
            return False
        self.plan, self.value = plan, value
        self.report()
        return True

    def raise_bound(self, bound: float | None) -> None:
        if bound is not None:
            self.bound = max(self.bound, self._tighten(bound))
            self.report()

    def report(self, value: float = math.inf, bound: float = -math.inf) -> None:
        """Show the progress, with figures of a stage that is still at work."""
        value, sign = min(value, self.value), self._sign
        self._budget.report(self._name, sign * value, sign * min(value, max(bound, self.bound)))

    @property
    def cutoff(self) -> float:
        """A plan counts as better only below this."""
        return self.value - PROVEN_GAP / 2 * abs(self.value) if self.value < math.inf else math.inf

    @property
    def closed(self) -> bool:
        """Whether the plan is proven the best, or it is proven that there is none."""
        return self.bound >= self.cutoff

    def run(
        self, stages: Stages, goal: Goal = "proof", budget: Budget | None = None, effort: int = 1
    ) -> None:
        """Go through `stages(effort)` again and again, each round with four times the effort.

        The first stage runs even with no time, so that it can give a plan. In a quiet part of the
        budget there is one round only: the question that it serves has better use for the time.
        """
        budget = budget or self._budget

        def reached() -> bool:
            return self.closed or (goal == "plan" and self.plan is not None)

        while not reached():
            with contextlib.suppress(OutOfTimeError):  # from work that is no use half done
                for _ in stages(effort):
                    if reached() or budget.expired:
                        return
            if goal == "round" or budget.quiet or reached() or budget.expired:
                return
            effort = min(_GROWTH * effort, _MOST_EFFORT)

    def learn(self: Best, solution: Solution) -> None:
        """Take in the answer to this question, or to one with fewer rules."""
        self.offer(solution.placement)
        self.raise_bound(None if solution.bound is None else self._sign * solution.bound)

    def solution(self: Best) -> Solution:
        return Solution(self.plan, self._sign * self.bound)


def best_placement(problem: Problem, budget: Budget) -> Best:
    """The incumbent of `place`, by the metrics' own definitions."""
    context, objective = problem.context, problem.objective

    def measure(placement: Placement) -> float:
        value = objective(context, placement)
        return math.inf if value is None else objective.sign * value

    return Incumbent(
        objective.name,
        budget,
        measure,
        lambda placement: problem.rules.broken_by(context, placement) is None,
        sign=objective.sign,
        bound=objective.floor,
        # Only a budget can keep a controller from the largest server.
        complete=problem.equip if "price" in {m.name for m in problem.metrics} else lambda p: p,
    )


def fewest_controllers(instance: Instance, budget: Budget) -> Best:
    """The incumbent of `size`."""
    sites = instance.site_count
    return Incumbent(
        "controllers",
        budget,
        lambda placement: len(placement.controllers),
        instance.holds,
        bound=1,
        tighten=lambda bound: math.inf if whole_bound(bound) > sites else whole_bound(bound),
    )
