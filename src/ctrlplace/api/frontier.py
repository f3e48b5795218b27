"""From a method, or placements that are given, to the points of a frontier."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.api.counts import spans
from ctrlplace.api.given_placements import frontier_among, joined
from ctrlplace.api.methods import placements_from
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.model.constraints.requirement import Requirement
from ctrlplace.model.problem import Frontier, Problem
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.results.tradeoff import Point
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.notices import notice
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
        found = _over_sizes(method, problem, sizes)
    worst = _named(problem.criteria, found.worst)
    return Found(_points(problem, found), found.complete, found.method, worst)


def _over_sizes(method: Method, problem: Problem, sizes: list[int]) -> Frontier:
    """Each k has an even share of the time. Where one needs more to start at all, as on a large
    network, fewer are searched, spread evenly up to the largest."""
    budget, ahead, least = problem.budget, sizes, 0.0
    if not method.own or not problem.matrix_free:  # every k needs these, so no one k pays for them
        problem.site_latency(budget)
    parts: dict[int, Frontier] = {}
    while room := min(len(ahead), int(budget.remaining / least)) if least else len(ahead):
        k, *ahead = ahead[math.ceil(len(ahead) / room) - 1 :]
        budget.report(f"k = {k}")
        began, allowed = budget.elapsed, budget.remaining / room
        with dataclasses.replace(problem, k=k).part(1 / room) as part:
            parts[k] = _by_method(method, part)
        # The first k also fills tables for all. On a small network, even no time serves every k.
        telling = (len(parts) > 1 or budget.expired) and budget.elapsed > 0.3
        if telling and (spent := budget.elapsed - began) > 1.5 * allowed:
            least = spent
    found = list(parts.values())
    named = next((part for part in found if not part.complete), found[-1]).method
    whole = joined(found, len(problem.criteria), named)
    if skipped := [k for k in sizes if k not in parts]:
        budget.mark_cut()
        notice(f"There was no time for k = {spans(skipped)}. Raise --time-limit.")
        return whole._replace(complete=False, worst=None)
    return whole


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
    context, criteria, network = problem.context, problem.criteria, problem.network
    values = found.values[:, : len(criteria)]
    shown = (values * [metric.sign for metric in criteria] + 0.0).tolist()

    def point(row: int) -> Point:
        own = dict(zip(criteria, shown[row], strict=True))
        kinds = None if found.servers is None else found.servers[row]
        if kinds is None and network.servers:  # the cheapest that keep the point's responses
            held = (Requirement(m, value, True) for m, value in own.items() if m.needs == "queue")
            placement = _backed_up(context, problem.rules, nearest(context, found.sites[row]))
            kinds = equip(context, placement, problem.rules.plus(*held)).servers
        ids = tuple(network.ids[node] for node in found.sites[row].tolist())
        names = [] if kinds is None else [network.servers[kind].name for kind in kinds]
        figures = {metric.name: value for metric, value in own.items()}
        return Point(ids, figures, dict(zip(ids, names, strict=False)))

    return tuple(map(point, np.lexsort(_rounded(values).T[::-1]).tolist()))


def _rounded(values: Floats) -> Floats:
    """So that values which differ only by rounding tie."""
    scale = abs(values).max(axis=0, where=np.isfinite(values), initial=0.0)
    return np.asarray((values / np.where(scale > 0, scale, 1.0)).round(11))


def _backed_up(context: Context, rules: Rules, placement: Placement) -> Placement:
    """For a point of the frontier, which is known to have backups."""
    return backed_up(context, rules, placement, Budget()) or placement


def placement_at(context: Context, rules: Rules, point: Point) -> Placement:
    network = context.network
    sites = np.sort([network.index[node] for node in point.controllers])
    placement = allocate(context, sites, rules.max_switches)
    if point.servers:
        kinds = [server.name for server in network.servers]
        chosen = [kinds.index(point.servers[network.ids[node]]) for node in sites]
        placement = dataclasses.replace(placement, servers=np.array(chosen))
    return _backed_up(context, rules, placement)
