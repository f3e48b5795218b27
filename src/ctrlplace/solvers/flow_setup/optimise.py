"""The best answer to a task, with its bound."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import memory_limit
from ctrlplace.solvers.flow_setup.change import Layout
from ctrlplace.solvers.flow_setup.proof import Proof
from ctrlplace.solvers.flow_setup.relaxation import table_bytes
from ctrlplace.solvers.flow_setup.search import Search
from ctrlplace.solvers.flow_setup.task import Task
from ctrlplace.solvers.flow_setup.ties import break_ties
from ctrlplace.solvers.pcenter.center import CenterSearch
from ctrlplace.solvers.pmedian.median import Median, MedianSearch

_LARGE = 250_000
"""From this many pairs of site and switch, the Lagrangian bound is slow to rise."""
_KICKING = 600_000
"""Kicks before the proof, times the controllers and switches that each must go through."""
_MOST_BYTES = 1.2e9


class Answer(NamedTuple):
    layout: Layout | None
    bound: float
    """On flow setup time plus the cost of change. Infinity where there is no plan."""
    dual: Floats | None = None
    """The duals behind the bound, from which a similar task can start."""
    proven: bool = True


def optimise(
    task: Task, budget: Budget, rivals: Iterable[Layout] = (), dual: Floats | None = None
) -> Answer:
    """The answer is no worse than any of `rivals`, even where the budget ends first."""
    task.context.latency(task.rules.candidates, budget)
    costs = task.costs
    if task.k * costs.most_switches < len(costs.start):
        return Answer(None, math.inf)
    search = Search(task, budget)
    best = search.best

    def stages(effort: int) -> Iterator[None]:
        nonlocal dual
        if effort == 1:
            search.begin()
            if search.layout is None and not _within_reach(search):
                best.raise_bound(math.inf)
            yield
            if costs.latency.size >= _LARGE and task.k > 1:
                search.raise_bound(_median_bound(search))
                search.kick(min(20, 1 + _KICKING // (task.k * len(costs.start))))
                yield
            if table_bytes(task) <= min(_MOST_BYTES, memory_limit() / 4):
                dual = Proof(search).run(dual)
                yield
        search.kick(100)

    best.run(stages, "proof" if search.can_kick else "round")
    for layout in () if best.closed else rivals:
        search.offer(layout)
    return Answer(best.plan and break_ties(task, best.plan, budget), best.bound, dual, best.closed)


def _within_reach(search: Search) -> bool:
    """Start from sites that keep the limit on `max-latency`. False if there can be none."""
    task, radius = search.task, search.costs.radius
    if radius == math.inf:
        return True
    center = CenterSearch(search.costs.latency, task.k, task.rules.kept, search.budget, task.seed)
    if center.reach(radius):
        search.start_from(task.slotted(center.sites))
    return bool(center.bound <= radius)


def _median_bound(search: Search) -> float:
    """Without the waits on the way, the task is a p-median problem: a start, and a bound."""
    task, costs = search.task, search.costs
    if search.budget.expired or 6 * costs.latency.nbytes > memory_limit():
        return 0.0
    median = Median(costs.latency * costs.start, task.k, task.rules.kept, costs.start)
    with search.budget.part(0.4, quiet=True) as part:
        found = MedianSearch(median, part, task.seed)
        found.search([], 2)
        found.prove(0.0)
    if found.sites is not None:
        search.start_from(task.slotted(np.asarray(found.sites)))
    return float(found.bound)
