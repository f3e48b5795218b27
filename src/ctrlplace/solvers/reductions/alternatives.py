"""The next best sets of k sites, by any solver: Lawler's partition.

The sets other than a best one fall into regions: those that lack its first site, those that have
the first and lack the second, and so on. Each is the same question with other `keep` and
`candidates`, and is solved only once its parent's bound no longer rules it out.
"""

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
from ctrlplace.units import PROVEN_GAP


@dataclass(eq=False)
class _Region:
    """`bound` and `value` carry the objective's sign."""

    rules: Rules
    bound: float
    solved: bool = False
    plan: Placement | None = None
    value: float = math.inf


def solve(problem: Problem, budget: Budget) -> Solution:
    objective, wanted = problem.objective, 1 + problem.alternatives

    def solve_region(region: _Region, share: float) -> Solution:
        region.solved = True
        with dataclasses.replace(problem, rules=region.rules, alternatives=0).part(share) as part:
            found = routing.solve(part)
        if found.bound is not None:
            region.bound = max(region.bound, objective.sign * found.bound)
        if found.placement is not None:
            region.plan = problem.equip(found.placement)
            value = objective(problem.scenario, region.plan)
            region.value = math.inf if value is None else objective.sign * value
        return found

    def below(region: _Region, value: float) -> bool:
        return region.bound < (value - PROVEN_GAP * abs(value) if value < math.inf else value)

    regions, ranked = [root := _Region(problem.rules, objective.floor)], list[_Region]()
    first = solve_region(root, 0.5)
    if root.plan is None and root.bound < math.inf and not budget.expired:
        first = solve_region(root, 1.0)
    while len(ranked) < wanted:
        found = [region for region in regions if region.plan is not None]
        best = min(found, key=lambda region: region.value, default=None)
        due = [r for r in regions if not r.solved and below(r, best.value if best else math.inf)]
        if due and not budget.expired:
            with contextlib.suppress(OutOfTimeError):
                solve_region(due[0], min(1.0, 2 / (len(due) + 1)) / (wanted - len(ranked)))
        elif best is None:
            break
        else:
            ranked.append(best)
            regions.remove(best)
            regions += (_Region(rules, best.bound) for rules in _others(problem, best))
    if not ranked:
        return first
    ranked.sort(key=lambda region: region.value)
    last = ranked[-1].value if len(ranked) == wanted else math.inf
    bound = min(region.bound for region in regions) if regions else math.inf
    return dataclasses.replace(
        first,
        placement=ranked[0].plan,
        bound=None if first.bound is None else objective.sign * min(bound, ranked[0].value),
        alternatives=tuple(region.plan for region in ranked[1:] if region.plan is not None),
        alternatives_proven=not any(below(region, last) for region in regions),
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
