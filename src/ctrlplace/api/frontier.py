"""From a method, or placements that are given, to the points of a frontier."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.api.counts import share_paths
from ctrlplace.api.given_placements import frontier_among, joined
from ctrlplace.api.methods import placements_from
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.scenario import Scenario
from ctrlplace.model.constraints.requirement import Requirement
from ctrlplace.model.problem import Frontier, Problem
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.results.tradeoff import Point
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.backups import backed_up
from ctrlplace.solvers.pareto.allocation import allocate
from ctrlplace.solvers.registry import Method


class Found(NamedTuple):
    """What a search leaves for the choice."""

    points: tuple[Point, ...]
    complete: bool
    method: str
    worst: Mapping[str, float] | None


def find_frontier(
    method: Method, problem: Problem, sizes: list[int], given: list[Ints] | None
) -> Found:
    """The frontier of a method's placements of these sizes, or of those that are `given`."""
    if given is not None:
        found = frontier_among(problem, given, "given")
    elif len(sizes) == 1:
        found = _by_method(method, dataclasses.replace(problem, k=sizes[0]))
    else:
        share_paths(problem)
        parts = []
        for done, k in enumerate(sizes):
            with dataclasses.replace(problem, k=k).part(1 / (len(sizes) - done)) as part:
                parts.append(_by_method(method, part))
        named = next((part for part in parts if not part.complete), parts[-1]).method
        found = joined(parts, len(problem.criteria), named)
    worst = _named(problem.criteria, found.worst)
    return Found(_points(problem, found), found.complete, found.method, worst)


def _by_method(method: Method, problem: Problem) -> Frontier:
    if isinstance(answer := method.load()(problem), Frontier) and not method.own:
        return answer
    found = frontier_among(problem, placements_from(method, problem, answer), method.name)
    return found._replace(complete=False, worst=None)


def _named(criteria: Sequence[Metric], values: Floats | None) -> dict[str, float] | None:
    if values is None:
        return None
    return {m.name: m.sign * float(value) + 0.0 for m, value in zip(criteria, values, strict=False)}


def _points(problem: Problem, found: Frontier) -> tuple[Point, ...]:
    scenario, criteria, network = problem.scenario, problem.criteria, problem.network
    values = found.values[:, : len(criteria)]
    shown = (values * [metric.sign for metric in criteria] + 0.0).tolist()

    def point(row: int) -> Point:
        own = dict(zip(criteria, shown[row], strict=True))
        kinds = None if found.servers is None else found.servers[row]
        if kinds is None and network.servers:  # the cheapest that keep the point's responses
            held = (Requirement(m, value, True) for m, value in own.items() if m.needs == "queue")
            placement = _backed_up(scenario, problem.rules, nearest(scenario, found.sites[row]))
            kinds = equip(scenario, placement, problem.rules.plus(*held)).servers
        ids = tuple(network.ids[node] for node in found.sites[row].tolist())
        names = [] if kinds is None else [network.servers[kind].name for kind in kinds]
        figures = {metric.name: value for metric, value in own.items()}
        return Point(ids, figures, dict(zip(ids, names, strict=False)))

    return tuple(map(point, np.lexsort(_rounded(values).T[::-1]).tolist()))


def _rounded(values: Floats) -> Floats:
    """So that values which differ only by rounding tie."""
    scale = abs(values).max(axis=0, where=np.isfinite(values), initial=0.0)
    return np.asarray((values / np.where(scale > 0, scale, 1.0)).round(11))


def _backed_up(scenario: Scenario, rules: Rules, placement: Placement) -> Placement:
    """For a point of the frontier, which is known to have backups."""
    return backed_up(scenario, rules, placement, Budget()) or placement


def placement_at(scenario: Scenario, rules: Rules, point: Point) -> Placement:
    network = scenario.network
    sites = np.sort([network.index[node] for node in point.controllers])
    placement = allocate(scenario, sites, rules.max_switches)
    if point.servers:
        kinds = [server.name for server in network.servers]
        chosen = [kinds.index(point.servers[network.ids[node]]) for node in sites]
        placement = dataclasses.replace(placement, servers=np.array(chosen))
    return _backed_up(scenario, rules, placement)
