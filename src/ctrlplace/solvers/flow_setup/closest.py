"""Under `--assign nearest` the sites decide the plan, so many sets of them are priced at once."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics.assignment import first_nearest
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.flow_setup.task import Task

_CELLS_A_BATCH = 1_000_000
_MOST_CELLS = 3e8
_NEIGHBOURS = 12


def nearest_slot(task: Task, sites: Ints) -> Ints:
    """Each switch's nearest slot."""
    return np.asarray(np.argsort(sites)[_nearest(task, np.sort(sites)[None])[0]])


def _nearest(task: Task, sites: Ints) -> Ints:
    """For each row of `sites`, which ascends, each switch's nearest as a position in that row."""
    slot = first_nearest(task.costs.latency[sites.T])
    host = task.context.switch_position[task.rules.candidates[sites]]
    row, position = np.nonzero(host >= 0)
    slot[row, host[row, position]] = position
    return slot


def floors(task: Task, sites: Ints) -> Floats:
    """For each row of `sites`, which ascends, its plan's cost but for the controllers' numbering:
    no numbering costs less."""
    costs, (rows, k) = task.costs, sites.shape
    count, slot, shares = len(costs.start), _nearest(task, sites), task.shares
    latency = costs.latency[np.take_along_axis(sites, slot, axis=1), np.arange(count)]
    crossing = slot[:, shares.tail] != slot[:, shares.head]
    value = (latency * costs.start).sum(axis=1)
    value += 2 * (latency[:, shares.head] * crossing * shares.passing).sum(axis=1)
    cells = np.arange(rows)[:, None] * k + slot
    sizes = np.bincount(cells.ravel(), minlength=rows * k).reshape(rows, k)
    moves = k - np.isin(sites, costs.origin).sum(axis=1)
    if costs.reassign_cost:
        shared = np.bincount((cells * k + costs.home).ravel(), minlength=rows * k * k)
        value += costs.reassign_cost * (count - shared.reshape(rows, k, k).max(axis=2).sum(axis=1))
    broken = np.maximum(sizes - costs.most_switches, 0).sum(axis=1)
    broken += (latency > costs.radius).sum(axis=1) + np.maximum(moves - costs.most_moves, 0)
    return np.asarray(value + costs.move_cost * moves + costs.penalty * broken)


def swapped(task: Task, sites: Ints, budget: Budget) -> Ints:
    """`sites`, ascending, after each controller has moved to sites close by while that helps."""
    latency, sites = task.costs.latency, np.sort(sites)
    value, before = floors(task, sites[None])[0], math.inf
    while value < before:
        before = value
        for site in np.setdiff1d(sites, task.rules.kept):
            away = latency[:, latency[site].argmin()].copy()
            away[sites] = np.inf
            close = np.argsort(away, kind="stable")[: min(_NEIGHBOURS, len(away) - len(sites))]
            if budget.expired or not len(close):
                return sites
            trials = np.sort(np.where(sites == site, close[:, None], sites), axis=1)
            if (values := floors(task, trials)).min() < value:
                sites, value = trials[values.argmin()], values.min()
    return sites


def every_set(task: Task, opened: Ints, free: Ints) -> Iterator[Ints] | None:
    """In batches, all sets of sites with the `opened` ones and others of `free`, or None if there
    are too many."""
    wanted = task.k - len(opened)
    cells = task.k * len(task.costs.start) + len(task.shares.tail)
    if math.comb(len(free), wanted) * cells > _MOST_CELLS:
        return None
    sets = ((*opened.tolist(), *rest) for rest in itertools.combinations(free.tolist(), wanted))
    batches = iter(lambda: list(itertools.islice(sets, _CELLS_A_BATCH // cells + 1)), [])
    return (np.sort(np.array(batch, np.int64), axis=1) for batch in batches)
