"""The user's own placements: reading them, and the frontier among them."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Frontier, Problem
from ctrlplace.model.rules import find_sites
from ctrlplace.network.model import Network, NodeNames
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.readers.options import FilePath
from ctrlplace.readers.plans import placement_rows
from ctrlplace.runtime.arrays import Ints
from ctrlplace.solvers.backups import backed_up
from ctrlplace.solvers.pareto import servers
from ctrlplace.solvers.pareto.front import Front

Among: TypeAlias = FilePath | Iterable[NodeNames]
"""A table with one placement a row, or the placements themselves."""


def read_placements(network: Network, among: Among, counts: list[int]) -> list[Ints]:
    """The distinct placements, as node numbers. Each has one of `counts`, if any are given."""
    rows: Iterable[tuple[str, NodeNames]]
    if isinstance(among, str | os.PathLike):
        rows = placement_rows(network, among)
    else:
        rows = ((f"among, placement {number}", names) for number, names in enumerate(among, 1))
    found = {}
    for where, names in rows:
        sites = find_sites(network, names, where)
        if not len(sites):
            raise InputError(f"{where}: the placement names no node.")
        if counts and len(sites) not in counts:
            raise InputError(
                f"{where}: -k is {','.join(map(str, counts))}, but the placement has "
                f"{len(sites)} distinct sites. Leave out -k to compare placements of any size."
            )
        found[sites.tobytes()] = sites
    if not found:
        raise InputError("--among holds no placement. List one a row, such as: Denver,Atlanta")
    return list(found.values())


def frontier_among(problem: Problem, placements: Sequence[Ints], method: str) -> Frontier:
    """The non-dominated among those placements that keep the rules."""
    context, rules, criteria = problem.context, problem.rules, problem.criteria
    budget = problem.budget
    if servers.matter(problem):
        return _with_servers(problem, placements, method)
    rows: list[list[float]] = []
    numbers, complete = [], True
    for number, sites in enumerate(placements):
        # A method that used all its time has left few enough placements to measure.
        if (
            rows
            and budget.expired
            and (method == "given" or budget.elapsed > 1.2 * budget.limit + 0.5)
        ):
            complete = False
            break
        budget.report(f"measuring, {number / len(placements):.0%}")
        placement = nearest(context, sites)
        if rules.of_first_homes.broken_by(context, placement):
            continue
        try:
            if backed_up(context, rules, placement, budget) is None:
                continue
        except OutOfTimeError:
            complete = False
            continue
        row = []
        for metric in (*criteria, METRICS["avg-latency"]):
            if (value := metric(context, placement)) is None:
                names = ", ".join(map(context.network.label, sites))
                raise InputError(f"{metric.name} is undefined for the placement {names}.")
            row.append(metric.sign * value)
        rows.append(row)
        numbers.append([number])
    goals = len(criteria)
    values = np.array(rows).reshape(-1, goals + 1)
    front = Front.empty(goals + 1, 1, goals, goals).merged(values, np.array(numbers))
    worst = values.max(axis=0, initial=-np.inf) if complete else None
    best = [placements[number] for number in front.sites[:, 0]]
    return Frontier(best, front.values, complete, method, worst)


def _with_servers(problem: Problem, placements: Sequence[Ints], method: str) -> Frontier:
    rules, parts = problem.rules, []
    usable = [
        p for p in placements if np.isin(p, rules.candidates).all() and np.isin(rules.keep, p).all()
    ]
    nodes = np.unique(np.concatenate([rules.keep, *usable]))
    rules = dataclasses.replace(rules, candidates=nodes)
    for k in sorted(set(map(len, usable))):
        found = servers.Equipped(dataclasses.replace(problem, rules=rules, k=k))
        found.offer(np.searchsorted(nodes, [sites for sites in usable if len(sites) == k]))
        parts.append(found.frontier(found.whole, method))
    return joined(parts, len(problem.criteria), method)


def joined(parts: Sequence[Frontier], goals: int, method: str) -> Frontier:
    """The frontier of several, with `goals` criteria. Among equals, the first stays."""
    values = np.concatenate([np.empty((0, goals)), *(part.values[:, :goals] for part in parts)])
    front = Front.empty(goals, 1, goals, -1).merged(values, np.arange(len(values))[:, None])
    sites = [row for part in parts for row in part.sites]
    kinds = [row for part in parts for row in part.servers or ()]
    known = [part.worst for part in parts if len(part.values)]
    worst = [each[:goals] for each in known if each is not None]
    complete = all(part.complete for part in parts)
    return Frontier(
        [sites[number] for number in front.sites[:, 0]],
        front.values,
        complete,
        method,
        np.max(worst, axis=0) if complete and worst and len(worst) == len(known) else None,
        [kinds[number] for number in front.sites[:, 0]] if kinds else None,
    )
