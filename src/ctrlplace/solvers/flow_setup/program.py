"""A task as a program for HiGHS: the compact model of flow setup time, and the cost of change.

Where reassigning is free, the moves are the open sites that are new. Otherwise controllers are
told apart, with `at(i,c)` for "controller i is at site c":

    sum over c of at(i,c) = 1           sum over i of at(i,c) = open(c)
    stay(c,v) <= assign(c,v)            stay(c,v) <= at(home(v),c)

and the reassignments are the switches less the sum of `stay`. A plan that keeps a rule only
within the tolerances of HiGHS is cut off, and the program solved again.
"""

import dataclasses

import numpy as np

from ctrlplace.metrics.assignment import Placement, loads
from ctrlplace.mip import highs
from ctrlplace.mip.flow_setup import flow_setup
from ctrlplace.mip.program import Linear, linear
from ctrlplace.mip.siting import Siting
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.flow_setup.change import Layout
from ctrlplace.solvers.flow_setup.task import Task


def solve_program(
    task: Task, usable: Bools, opened: Ints, cutoff: float, budget: Budget
) -> tuple[Layout | None, float]:
    """The best plan below `cutoff`, and a bound. Both leave out the mean path latency.

    `usable` (slots by sites) says where each controller may go, and the `opened` sites must open.
    """
    sites, candidates = np.flatnonzero(usable.any(axis=0)), task.rules.candidates
    rules = dataclasses.replace(task.rules, candidates=candidates[sites], keep=candidates[opened])
    model = rules.program(task.context, task.k)
    costs, mip = task.costs, model.mip
    mip.objective = flow_setup(model, task.shares._replace(path=0.0))
    if task.tells_apart:
        at = mip.variables(usable[:, sites].size, upper=usable[:, sites].ravel(), integer=True)
        at = at.reshape(task.k, -1)
        moves = linear(at[sites != costs.origin[:, None]])
        mip.objective += _reassignments(model, at, costs.home) * costs.reassign_cost
    else:
        moves = linear(model.open[~np.isin(sites, costs.origin)])
    mip.objective += moves * costs.move_cost
    if costs.most_moves < task.k:
        mip.row(moves, upper=costs.most_moves)
    bound = -np.inf
    while True:
        outcome = highs.solve(mip, budget, cutoff=cutoff)
        bound = max(bound, outcome.bound)
        if outcome.values is None:
            return None, bound
        placement = model.placement(outcome.values)
        if not task.rules.broken_by(task.context, placement):
            break
        taken = _at_fault(model, placement)
        mip.row(linear(taken), upper=len(taken) - 1)
    if task.tells_apart:
        by_slot = candidates[sites[outcome.values[at].argmax(axis=1)]]
    else:
        by_slot = candidates[task.slotted(task.positions(placement.controllers))]
    return Layout(by_slot, np.argsort(by_slot)[placement.domain]), bound


def _at_fault(model: Siting, placement: Placement) -> Ints:
    """Variables that cannot all be 1: the fewest switches that overload a site, or else all."""
    context = model.context
    if context.has_queue:
        capacity = context.capacities[placement.controllers]
        slot = (loads(placement, context.rates) / capacity).argmax()
        members = np.flatnonzero(placement.domain == slot)
        members = members[np.argsort(-context.rates[members], kind="stable")]
        count = np.searchsorted(context.rates[members].cumsum(), capacity[slot]) + 1
        if count <= len(members):
            site = np.searchsorted(model.candidates, placement.controllers[slot])
            return np.asarray(model.pair_variables()[site, members[:count]])
    variables, values = model.start(placement)
    return variables[values > 0.5]


def _reassignments(model: Siting, at: Ints, home: Ints) -> Linear:
    mip, (k, sites) = model.mip, at.shape
    mip.sums(k, (np.arange(k)[:, None], at, 1.0), lower=1, upper=1)
    each = np.arange(sites)
    mip.sums(sites, (each, at, 1.0), (each, model.open, -1.0), lower=0, upper=0)
    stay = mip.variables(len(model.assign))
    mip.each((stay, 1.0), (model.assign, -1.0), upper=0)
    mip.each((stay, 1.0), (at[home[model.switch], model.site], -1.0), upper=0)
    return linear(stay, -1.0, len(home))
