"""Any problem as a program for HiGHS.

A rule or an objective that has no rows is held against each solution afterwards. A solution that
fails is cut off, and the program is solved again.
"""

import math

import numpy as np

from ctrlplace.metrics.assignment import Placement, ideal, nearest
from ctrlplace.mip import highs
from ctrlplace.mip.metrics import EXPRESSIONS
from ctrlplace.mip.program import linear
from ctrlplace.mip.siting import MOST_PAIRS, Siting
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.incumbent import Best


def prove(
    problem: Problem, best: Best, budget: Budget, usable: Bools | None, cuts: int, *, first: bool
) -> None:
    """Close the gap; with `first`, stop at any plan. No better plan has a pair outside `usable`."""
    allowed = problem.rules.allowed(problem.context)
    if usable is not None:
        allowed &= usable
    size = allowed.size if problem.rules.nearest else allowed.sum()
    if not allowed.any(axis=0).all():
        best.raise_bound(best.cutoff)
    elif size <= MOST_PAIRS and not budget.expired:
        whole = not _only_sites_are_hard(problem)
        model = problem.rules.program(problem.context, problem.k, allowed, whole=whole)
        _solve(problem, best, model, budget, cuts, first)


def _only_sites_are_hard(problem: Problem) -> bool:
    """Whether given sites leave a transport problem, whose best assignment is whole."""
    context, counted = problem.context, {"max-latency", "max-switches", "pairs", "nearest"}
    counted |= set() if context.settings.weighted else {"imbalance", "max-load"}
    if not context.has_queue or context.rates.min() == context.rates.max():
        counted.add("capacity")
    metrics = (*problem.metrics, *(rule.metric for rule in problem.rules.constraints))
    sums = {metric.name for metric in metrics if metric.assignment != "ignored"} - counted
    return sums <= {"avg-latency"} or (sums == {"coverage"} and problem.objective.name in sums)


def reassign(problem: Problem, best: Best, sites: Ints, budget: Budget) -> None:
    """Offer the best assignment to `sites` that a short search finds."""
    if not problem.rules.nearest and len(sites) * len(problem.context.weights) <= MOST_PAIRS:
        model = problem.rules.on(sites).program(problem.context, problem.k)
        _complete(problem, model)
        values = highs.solve(model.mip, budget, options={"mip_max_nodes": 100}).values
        best.offer(None if values is None else model.placement(values))


def _complete(problem: Problem, model: Siting) -> bool:
    """Add the objective, or else `avg-latency`. True for the former."""
    objective = problem.objective
    own = EXPRESSIONS[objective.name](model) if objective.name in EXPRESSIONS else None
    chosen = EXPRESSIONS["avg-latency"](model) if own is None else own * objective.sign
    assert chosen is not None
    model.mip.objective = chosen
    return own is not None


def _solve(
    problem: Problem, best: Best, model: Siting, budget: Budget, cuts: int, first: bool
) -> None:
    exact = _complete(problem, model)
    options = highs.PLAIN if _only_sites_are_hard(problem) else None
    for _ in range(cuts):
        cutoff = best.cutoff if exact and best.plan is not None else None
        outcome = highs.solve(
            model.mip,
            budget,
            cutoff=cutoff,
            report=best.report if exact else None,
            options={"mip_max_improving_sols": 1} if first else options,
        )
        placement = None if outcome.values is None else model.placement(outcome.values)
        # Each is asked, so that all learn from this solution.
        refuted = [rows.refutes(placement.controllers) for rows in model.witnessed if placement]
        taken = not any(refuted) and best.offer(placement)
        # What was cut off is no better than the best plan, so the bound holds up to its value.
        if exact or outcome.bound == math.inf:
            best.raise_bound(min(outcome.bound, best.value))
        if placement is None or best.closed or budget.expired or (taken and first):
            return
        if any(refuted):
            sites = model.open[np.isin(model.candidates, placement.controllers)]
            model.mip.row(linear(sites), upper=len(sites) - 1)
        else:
            _cut_off(problem, best, model, placement)


def _cut_off(problem: Problem, best: Best, model: Siting, placement: Placement) -> None:
    """Exclude a placement and, where no other assignment can help, all on the same sites."""
    context, objective = problem.context, problem.objective
    sites = placement.controllers
    best.offer(nearest(context, sites))
    closest = ideal(context, sites)
    exhausted = problem.rules.nearest or problem.rules.rule_out(context, sites)
    if objective.assignment != "matters" and (value := objective(context, closest)) is not None:
        exhausted |= objective.sign * value >= best.cutoff
    variables, values = model.start(placement)
    taken = variables[values > 0.5][: problem.k if exhausted else None]
    model.mip.row(linear(taken), upper=len(taken) - 1)
