"""Among plans of equal cost: the one closest to the last plan or, with none, to the switches."""

import numpy as np

from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.flow_setup.change import Layout, matched
from ctrlplace.solvers.flow_setup.closest import nearest_slot
from ctrlplace.solvers.flow_setup.crowding import exchange, worth
from ctrlplace.solvers.flow_setup.expansion import descend, recentre
from ctrlplace.solvers.flow_setup.task import Task
from ctrlplace.units import TOLERANCE

_QUICK = 4e6
"""Up to this many pairs of site and switch one pass is quick, and may outlast the budget."""


def break_ties(task: Task, layout: Layout, budget: Budget) -> Layout:
    """A plan that keeps the rules and costs no more than `layout`, within the tolerance."""
    costs, last = task.costs, task.last
    value = worth(costs, task.positions(layout.sites), layout.slot)
    ceiling = value + TOLERANCE * min(1.0, value + task.shares.path)
    if last is not None and task.may_stay and worth(costs, costs.origin, last.slot) <= ceiling:
        return last

    def better(trial: Layout, plan: Layout) -> Layout:
        sites = task.positions(trial.sites)
        if sites.min() < 0 or len(set(sites.tolist())) < task.k:
            return plan
        if task.rules.nearest:
            trial = Layout(trial.sites, nearest_slot(task, sites))
        tied = worth(costs, sites, trial.slot) <= ceiling
        return trial if tied and not task.rules.broken_by(task.context, trial.placement) else plan

    layout = better(_leaning(task, layout, 1e-11 * (value or 1.0), budget), layout)
    if last is None:
        idle = (np.diff(costs.arcs.first) == 0) & (costs.start == 0)
        closest = nearest_slot(task, task.positions(layout.sites))
        return better(Layout(layout.sites, np.where(idle, closest, layout.slot)), layout)
    before = None
    while layout is not before and not budget.expired:
        before = layout = matched(last, layout, task.prices, task.rules.keep)
        for part in range(1 if task.rules.nearest else 2):  # undo each move, then each reassignment
            for i in np.flatnonzero(layout[part] != last[part]):
                trial = Layout(layout.sites.copy(), layout.slot.copy())
                trial[part][i] = last[part][i]
                layout = better(trial, layout)
    return matched(last, layout, task.prices, task.rules.keep)


def _leaning(task: Task, layout: Layout, faint: float, budget: Budget) -> Layout:
    """Descend again, with a `faint` price on each change or, with no last plan, on distance."""
    costs = task.costs
    if task.last is None:
        costs = costs._replace(start=costs.start + faint / (costs.latency[0].max() or 1.0))
    else:
        costs = costs._replace(
            move_cost=costs.move_cost + 2 * faint, reassign_cost=costs.reassign_cost + faint
        )
    sites, slot = task.positions(layout.sites), layout.slot.copy()
    flag = budget.flag if costs.latency.size > _QUICK else np.zeros(1, np.int64)
    descend(costs, sites, slot, np.zeros(task.k), flag)
    if np.bincount(slot).max() > costs.most_switches:
        sites, slot = task.positions(layout.sites), layout.slot.copy()
        exchange(costs, sites, slot, budget)
        recentre(costs, sites, slot, faint / 100)
    return Layout(task.rules.candidates[sites], slot)
