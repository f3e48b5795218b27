"""SPICi, and Aziz et al.'s three variants of it (their sections 4.2 and 5.2 to 5.4).

They differ in the confidence that a link of weight `w` gets, and in how a cluster starts and ends.
"""

import numpy as np

from ctrlplace.baselines.aziz.growth import Confidences, Thresholds, grow
from ctrlplace.baselines.aziz.partition import Partition, begin, finish
from ctrlplace.metrics.assignment import first_nearest
from ctrlplace.metrics.install import all_routes
from ctrlplace.model.points import Points
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.units import parse_number

VARIANTS = ("spici", "g-spici", "i-spici", "m-spici")


def spici(problem: Problem) -> Solution:
    """Confidence `1 / w` and two seeds, with no local search."""
    return _solve(problem, "spici")


def g_spici(problem: Problem) -> Solution:
    """Confidence `w` and one seed."""
    return _solve(problem, "g-spici")


def i_spici(problem: Problem) -> Solution:
    """Confidence `max(w) - w + 1` and one seed."""
    return _solve(problem, "i-spici")


def m_spici(problem: Problem) -> Solution:
    """As `spici`, but a cluster takes its neighbours of low degree, and no switch stays alone."""
    return _solve(problem, "m-spici")


def _solve(problem: Problem, name: str) -> Solution:
    given = {
        key: parse_number(problem.tuning[f"{key}_threshold"], f"--{key}-threshold")
        for key in Thresholds._fields
        if f"{key}_threshold" in problem.tuning
    }
    points = begin(problem, name)
    found = partition(problem, points, name, Thresholds(**given))
    return finish(problem, points, found, search=name != "spici")


def partition(problem: Problem, points: Points, name: str, thresholds: Thresholds) -> Partition:
    ends, latency = _switch_links(problem, points)
    # The paper's weights are 1 or more.
    weight = np.maximum(latency / latency.min(where=latency > 0, initial=np.inf), 1.0)
    if name == "i-spici":
        weight = weight.max(initial=1.0) - weight + 1
    elif name != "g-spici":
        weight = 1 / weight
    links: Confidences = [{} for _ in range(points.switches)]
    for (u, v), confidence in zip(ends.tolist(), weight.tolist(), strict=True):
        links[u][v] = links[v][u] = confidence
    if name == "m-spici":
        return Partition(_modified(links, thresholds, points.latency), points.latency)
    label = np.empty(points.switches, np.int64)
    for members in grow(links, thresholds, second_seed=name == "spici"):
        label[members] = members[0]
    return Partition(label, points.latency)


def _modified(links: Confidences, thresholds: Thresholds, latency: Floats) -> Ints:
    """Each switch's first seed, by section 5.4.1."""
    degree = np.array([len(neighbours) for neighbours in links])
    # The seed partition is the highest of five equal ranges of degree.
    lesser = (5 * degree < 4 * degree.max() + degree.min()).tolist()
    label, alone = np.empty(len(links), np.int64), []
    for members in grow(links, thresholds, second_seed=True, sweeps_up=lesser.__getitem__):
        label[members] = members[0]
        if len(members) == 1 and links[members[0]]:
            alone.append(members[0])
    for v in alone:
        seeds = np.unique(label[list(links[v])])
        label[v] = seeds[first_nearest(latency[seeds, v])]
    return label


def _switch_links(problem: Problem, points: Points) -> tuple[Ints, Floats]:
    """The pairs of neighbouring switches, and the latency of the fastest link of each.

    A path that meets no other switch counts as a link.
    """
    context = problem.context
    ends, latency = context.switch_position[context.network.links], context.network.latency
    direct = (ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])
    ends, latency = ends[direct], latency[direct]
    if points.switches < len(context.network):
        routes = all_routes(context, problem.budget)
        source, place = np.nonzero(routes.up[:, 1:] == 0)
        target = routes.switch[source, place + 1]
        ends = np.concatenate([ends, np.column_stack([source, target])])
        latency = np.concatenate([latency, points.latency[source, target]])
    fastest = np.argsort(latency, kind="stable")
    pairs, first = np.unique(np.sort(ends[fastest], axis=1), axis=0, return_index=True)
    return pairs, latency[fastest[first]]
