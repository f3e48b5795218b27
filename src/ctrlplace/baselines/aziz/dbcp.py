"""Density Based Controller Placement: Liao et al.'s method, as in Aziz et al.'s Algorithm 1.

A switch's density is the number of switches nearer than the cutoff. A switch heads a cluster if
it lies farther than average from any denser one. Any other joins its nearest denser switch.
"""

import dataclasses

import numpy as np

from ctrlplace.baselines.aziz.partition import Partition, begin, finish
from ctrlplace.errors import InputError
from ctrlplace.model.points import Points
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import distances
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.units import TOLERANCE, parse_time


def dbcp(problem: Problem) -> Solution:
    """On hops."""
    return _solve(problem, "dbcp", hops=True, search=False)


def w_dbcp(problem: Problem) -> Solution:
    """On latencies."""
    return _solve(problem, "w-dbcp", hops=False, search=False)


def dbcp_local(problem: Problem) -> Solution:
    """On hops, then the local search."""
    return _solve(problem, "dbcp-local", hops=True, search=True)


def _solve(problem: Problem, name: str, *, hops: bool, search: bool) -> Solution:
    cutoff = given = problem.tuning.get("cutoff")
    if given is not None:
        if hops and str(given).strip().endswith("s"):
            raise InputError(
                f"--cutoff counts hops for --method {name}. Give a plain number, or use w-dbcp."
            )
        cutoff = parse_time(given, "--cutoff", problem.context.network.unit)
        if cutoff <= 0:
            raise InputError("--cutoff must be above 0. The default is a third of the diameter.")
    points = begin(problem, name)
    found = partition(problem, points, hops=hops, cutoff=cutoff)
    return finish(problem, points, found, search=search)


def partition(
    problem: Problem, points: Points, *, hops: bool, cutoff: float | None = None
) -> Partition:
    network, gauge = problem.context.network, points.latency
    if hops and (network.latency != 1).any():
        unweighted = dataclasses.replace(network, latency=np.ones(len(network.links)))
        gauge = distances(unweighted, network.switches, network.switches, problem.budget)
    return Partition(density_clusters(gauge[: points.switches, : points.switches], cutoff), gauge)


def density_clusters(distance: Floats, cutoff: float | None) -> Ints:
    """Each switch's cluster head. Equal densities rank in file order."""
    if cutoff is None:
        cutoff = float(distance.max()) / 3
    density = np.array([np.count_nonzero(row < cutoff - TOLERANCE) for row in distance])
    ranked = np.argsort(-density, kind="stable")
    denser = np.zeros(len(distance), bool)
    apart, follows = np.empty(len(distance)), np.empty(len(distance), np.int64)
    for v in ranked:
        row = np.where(denser, distance[v], np.inf)
        apart[v] = row.min()
        follows[v], denser[v] = np.argmax(row <= apart[v] + TOLERANCE), True
    apart[ranked[0]] = distance[ranked[0]].max()
    heads = apart > apart.mean() + TOLERANCE
    heads[ranked[0]] = True
    for v in ranked:
        follows[v] = v if heads[v] else follows[follows[v]]
    return follows
