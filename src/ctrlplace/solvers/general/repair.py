"""A slow local search on the metrics themselves, for the questions that nothing faster takes."""

from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget

_MOVES = 3000


def repair(problem: Problem, start: Placement, budget: Budget, effort: int) -> Placement:
    """Take random moves that lessen how far the rules are broken, and then the objective."""
    rng = np.random.default_rng(problem.seed + effort - 1)
    current = nearest(problem.context, start.controllers) if problem.rules.nearest else start
    score, idle = _score(problem, current), 0
    found, least = current, score
    patience = 4 * (len(problem.rules.candidates) + len(start.assignment)) * problem.k
    for _ in range(_MOVES * effort):
        if budget.expired or (idle > patience and effort == 1):
            break
        if idle > patience:  # a local optimum: a few moves, better or not, lead away from it
            current = found
            for _ in range(rng.integers(2, 3 + problem.k)):
                current = next(_moves(problem, current, rng), current)
            score, idle = _score(problem, current), 0
        idle += 1
        for moved in _moves(problem, current, rng):
            if (after := _score(problem, moved)) <= score:
                current, score, idle = moved, after, 0 if after < score else idle
            if score <= least:
                found, least = current, score
    return found


def relocated(plan: Placement, old: int, new: int) -> Placement:
    """With the controller of the node `old`, and all its duties, at the node `new`."""

    def renamed(sites: Ints) -> Ints:
        return np.where(sites == old, new, sites)

    backup = None if plan.backup is None else renamed(plan.backup)
    return Placement(np.sort(renamed(plan.controllers)), renamed(plan.assignment), backup)


def _score(problem: Problem, placement: Placement) -> tuple[float, float]:
    context, rules, objective = problem.context, problem.rules, problem.objective
    excess = sum(rule.excess(context, placement) for rule in rules.constraints)
    value = objective(context, placement)
    return excess, np.inf if value is None else objective.sign * value


def _moves(problem: Problem, placement: Placement, rng: np.random.Generator) -> Iterator[Placement]:
    """One move: a controller to another site, or a switch to another controller."""
    context, rules = problem.context, problem.rules
    controllers, assignment = placement.controllers, placement.assignment.copy()
    kind = 0 if rules.nearest else rng.integers(4)
    if kind < 2:
        movable = np.setdiff1d(controllers, rules.keep)
        closed = np.setdiff1d(rules.candidates, controllers)
        if len(movable) and len(closed):
            moved = relocated(placement, rng.choice(movable), rng.choice(closed))
            yield moved if kind else nearest(context, moved.controllers)
    else:
        switch = rng.integers(len(assignment))
        ranked = np.argsort(context.reach(controllers)[:, switch], kind="stable")
        assignment[switch] = rng.choice(controllers[ranked[:3]])
        yield Placement(controllers, assignment)
