"""`annealing`: simulated annealing on swaps of one site, for any objective.

After Kirkpatrick, Gelatt and Vecchi, "Optimization by Simulated Annealing" (1983). A broken rule
costs a penalty, so that the walk can cross from one group of allowed plans to another. The penalty
doubles after each level that ends on a broken rule, and halves after any other.
"""

import numpy as np

from ctrlplace.baselines.classic.search import Scorer, drawn, ids, is_forced, swapped
from ctrlplace.model.problem import Problem

_LEVELS, _COOLING = 30, 0.85
_SAMPLE = 32
_FEWEST_SWAPS, _MOST_SWAPS = 20, 5000
"""At each level: as many as a placement has neighbours, within these."""


def solve(problem: Problem) -> list[str]:
    here = drawn(problem)
    if is_forced(problem):
        return ids(problem, here)
    scorer, rng = Scorer(problem), problem.rng
    costs, violations = scorer.rated(here[None])
    cost, violation = costs[0, 0], violations[0]
    best = (violation, cost), here
    neighbours = (problem.k - len(problem.keep)) * (len(problem.sites) - problem.k)
    swaps = min(max(neighbours, _FEWEST_SWAPS), _MOST_SWAPS)
    start = _first_temperature(problem, scorer)
    lot, penalty = 1, 2 * start or 1.0
    for temperature in start * _COOLING ** np.arange(_LEVELS):
        left, penalty = swaps, penalty * (2 if violation else 0.5)
        while left and not problem.budget.expired:
            # Most swaps are turned down, so several are scored at once, and the first one that
            # passes is taken. That is the same walk as one by one.
            batch = swapped(problem, np.tile(here, (min(lot, left), 1)))
            costs, violations = scorer.rated(batch)
            penalised = costs[:, 0] + penalty * (np.sign(violations) + violations)
            slack = temperature * rng.exponential(size=len(batch))
            passes = penalised <= cost + penalty * (np.sign(violation) + violation) + slack
            tried = int(passes.argmax()) + 1 if passes.any() else len(batch)
            left, lot = left - tried, min(2 * tried + 2, 256)
            if passes.any():
                here, cost, violation = batch[tried - 1], costs[tried - 1, 0], violations[tried - 1]
                if (violation, cost) < best[0]:
                    best = (violation, cost), here
    return ids(problem, best[1])


def _first_temperature(problem: Problem, scorer: Scorer) -> float:
    """Half the mean change that a swap makes to a random placement."""
    starts = np.array([drawn(problem) for _ in range(_SAMPLE)])
    before, after = (scorer.costs(batch)[:, 0] for batch in (starts, swapped(problem, starts)))
    known = np.isfinite(before) & np.isfinite(after) & (before != after)
    return float(np.abs(after[known] - before[known]).mean() / 2) if known.any() else 0.0
