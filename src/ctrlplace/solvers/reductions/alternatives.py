"""The next best sets of k sites, by any solver: Lawler's partition.

The sets other than a best one fall into regions: those that lack its first site, those that have
the first and lack the second, and so on. Each is the same question with other `keep` and
`candidates`, and is solved only once its parent's bound no longer rules it out.
"""

import bisect
import contextlib
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.rules import Rules
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.common.nodes import OpenNodes
from ctrlplace.units import PROVEN_GAP

_LEAST_SHARE = 0.02
"""Of the time that is left, for one region: among a thousand, an even share proves none."""


@dataclass(eq=False)
class _Region:
    """`bound` and `value` carry the objective's sign."""

    rules: Rules
    bound: float
    plan: Placement | None = None
    value: float = math.inf

    def solve(self, problem: Problem, share: float) -> Solution:
        objective = problem.objective
        with dataclasses.replace(problem, rules=self.rules, alternatives=0).part(share) as part:
            found = routing.solve(part)
        if found.bound is not None:
            self.bound = max(self.bound, objective.sign * found.bound)
        if found.placement is not None:
            self.plan = problem.equip(found.placement)
            value = objective(problem.context, self.plan)
            self.value = math.inf if value is None else objective.sign * value
        return found


def _cutoff(value: float) -> float:
    """A region whose bound is not below this has no better plan than `value`."""
    return value - PROVEN_GAP * abs(value) if value < math.inf else value


def solve(problem: Problem, budget: Budget) -> Solution:
    objective, wanted = problem.objective, 1 + problem.alternatives
    unsolved = OpenNodes(_Region(problem.rules, objective.floor))
    (root,) = unsolved.take(1, math.inf)
    first = root.solve(problem, 0.5)
    if root.plan is None and root.bound < math.inf and not budget.expired:
        first = root.solve(problem, 1.0)
    if root.plan is None:
        return first
    solved, ranked = [root], list[_Region]()
    while len(ranked) < wanted:
        cutoff = _cutoff(solved[0].value if solved else math.inf)
        if not budget.expired and (due := unsolved.take(problem.k, cutoff)):
            unsolved.add(due[1:])
            share = min(1.0, 2 / (len(due) + 1)) / (wanted - len(ranked))
            with contextlib.suppress(OutOfTimeError):
                due[0].solve(problem, max(share, _LEAST_SHARE))
            if due[0].plan is None:
                unsolved.abandon(due[0])
            else:
                bisect.insort(solved, due[0], key=lambda region: region.value)
        elif solved:
            ranked.append(best := solved.pop(0))
            unsolved.add(_Region(rules, best.bound) for rules in _others(problem, best))
        else:
            break
    ranked.sort(key=lambda region: region.value)
    last = ranked[-1].value if len(ranked) == wanted else math.inf
    bound = min([unsolved.bound, *(region.bound for region in solved)])
    return dataclasses.replace(
        first,
        placement=ranked[0].plan,
        bound=None if first.bound is None else objective.sign * min(bound, ranked[0].value),
        alternatives=tuple(region.plan for region in ranked[1:] if region.plan is not None),
        alternatives_proven=bool(bound >= _cutoff(last)),
    )


def _others(problem: Problem, region: _Region) -> Iterator[Rules]:
    """The regions of all other sets in `region`. The first lacks its least busy controller."""
    assert region.plan is not None
    rules, plan = region.rules, region.plan
    order = np.argsort(np.bincount(plan.domain, minlength=problem.k), kind="stable")
    for site in plan.controllers[order] if len(rules.candidates) > problem.k else ():
        if site not in rules.keep:
            yield dataclasses.replace(rules, candidates=rules.candidates[rules.candidates != site])
            rules = dataclasses.replace(rules, keep=np.union1d(rules.keep, [site]))
