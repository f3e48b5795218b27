"""The built-in methods of `tradeoff`."""

import dataclasses
from functools import partial

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.model.problem import Frontier, Problem
from ctrlplace.solvers.pareto import servers
from ctrlplace.solvers.pareto.solve import find_frontier
from ctrlplace.solvers.pareto.space import Space


def solve(problem: Problem, method: str = "auto") -> Frontier:
    """`method` is `auto`, `enumerate` or `search`."""
    if not servers.matter(problem):
        return _of_sites(problem, method)
    if problem.tuning.get("scheduler") is not None:
        raise InputError("--scheduler cannot weigh the price of --servers. Leave it out.")
    found = servers.Equipped(problem)
    with problem.part(0.1, quiet=True) as part:
        starts = _of_sites(dataclasses.replace(part, tuning={}), "search").sites
    found.offer(np.searchsorted(problem.rules.candidates, starts))
    found.improve()
    if method != "search" and found.enumerate():
        return found.frontier(True, "enumerate")
    return found.frontier(False, "search")


enumerated, searched = partial(solve, method="enumerate"), partial(solve, method="search")


def _of_sites(problem: Problem, method: str) -> Frontier:
    # The walk has its strongest bound for a sum of latencies in the first column.
    criteria = sorted(problem.criteria, key=lambda metric: metric.name != "avg-latency")
    columns = [criteria.index(metric) for metric in problem.criteria]
    found = find_frontier(
        Space(problem.context, problem.rules, problem.k, criteria, problem.budget),
        problem.budget,
        problem.seed,
        method=method,
        worst=problem.tuning.get("levels") == "all",
        scheduler=problem.tuning.get("scheduler"),
    )
    sites, values = problem.rules.candidates[found.front.sites], found.front.values[:, columns]
    worst = None if found.worst is None else found.worst[columns]
    return Frontier(sites, values, found.complete, found.method, worst)
