"""Placements to start a search from."""

import math

import numpy as np

from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import METRICS
from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip, linear
from ctrlplace.mip.stranded import add_stranded
from ctrlplace.model.problem import Problem
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import latency as latency_solver
from ctrlplace.solvers.pareto import kinds
from ctrlplace.solvers.pareto.risks import least_latency
from ctrlplace.solvers.pareto.space import Space

_TOGETHER = ("inter-latency", "avg-inter-latency", "quorum-latency")
# For each metric, the one that the latency solvers take and that is never worse.
_RELAXATIONS = {
    "avg-latency": "avg-latency",
    "max-latency": "max-latency",
    "coverage": "coverage",
    "failover-latency": "max-latency",
    "detour-latency": "max-latency",
}


def filled(space: Space, preferred: Ints) -> Ints:
    """The sites to keep, then the first of `preferred`, then any, up to k."""
    everyone = range(len(space.rules.candidates))
    sites = dict.fromkeys([*space.rules.kept.tolist(), *preferred.tolist(), *everyone])
    return np.array(list(sites)[: space.k], np.int64)


def simple_starts(space: Space, seed: int) -> Ints:
    """Sites that are spread out, that are close together, and that score best on their own."""
    tables, k = space.tables, space.k
    rng = np.random.default_rng(seed)
    orders = [
        _spread_out(tables.latency, space.rules.kept, k),
        rng.permutation(len(tables.latency)),
    ]
    orders += [
        np.argsort(tables.by_site[j], kind="stable")
        for j in np.flatnonzero(np.isin(tables.kind, (kinds.SITE_SUM, kinds.SITE_MAX)))
    ]
    names = {metric.name for metric in space.criteria}
    if k > 1 and (names | space.rules.tightest.keys()) & set(_TOGETHER):
        between = space.inputs.between()
        radii = np.partition(between, [k // 2, k - 1], axis=1)
        centres = [radii[:, k // 2].argmin(), *np.argsort(radii[:, k - 1], kind="stable")[:4]]
        centres += [*space.rules.kept[:1], tables.latency.sum(axis=1).argmin()]
        orders += [np.argsort(between[centre], kind="stable") for centre in centres]
    return np.array([filled(space, order) for order in orders])


def _spread_out(latency: Floats, fixed: Ints, k: int) -> Ints:
    """From the most central site on, always the one nearest to the switch that is worst served."""
    sites = fixed.tolist() or [int(latency.sum(axis=1).argmin())]
    near = latency[sites].min(axis=0)
    while len(sites) < k:
        apart = latency[:, near.argmax()].copy()
        apart[sites] = np.inf
        sites.append(int(apart.argmin()))
        near = np.minimum(near, latency[sites[-1]])
    return np.array(sites)


def unconstrained_optimum(
    space: Space, metric: Metric, seed: int, budget: Budget
) -> tuple[Ints | None, float]:
    """What an exact solver finds for `metric` without the limits: sites, and a bound.

    The bound holds for the metric's column in `space`. A metric with no such solver gives neither.
    """
    candidates = space.rules.candidates
    if metric.name == "risk-latency":
        return least_latency(space.inputs, space.rules.kept, seed, budget)
    if (pieces := space.pieces.get(metric)) is not None:
        mip = Mip()
        opened = mip.variables(len(candidates), np.isin(candidates, space.rules.keep), integer=True)
        mip.row(linear(opened), space.k, space.k)
        mip.objective = add_stranded(mip, opened, pieces, math.inf)
        outcome = highs.solve(mip, budget)
        bound = float(np.ceil(outcome.bound - 1e-6)) if pieces.unit == 1 else outcome.bound
        return None if outcome.values is None else np.flatnonzero(outcome.values[opened]), bound
    if metric.name not in _RELAXATIONS or space.inputs.hosts_pass_nearer_sites:
        return None, -math.inf
    easier = METRICS[_RELAXATIONS[metric.name]]
    if easier != metric and space.inputs.context.horizon < math.inf:  # which passes no barred site
        return None, -math.inf
    problem = Problem(
        space.inputs.context, Rules(candidates, space.rules.keep), space.k, easier, seed
    )
    found = latency_solver.solve(problem, budget)
    placement = found.placement
    sites = None if placement is None else np.searchsorted(candidates, placement.controllers)
    return sites, -math.inf if found.bound is None else float(easier.sign * found.bound)
