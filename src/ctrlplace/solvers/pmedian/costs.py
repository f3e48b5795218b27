"""From a question's latencies, weights and limits to the costs of a p-median problem."""

import numpy as np

from ctrlplace.metrics.context import known_between
from ctrlplace.metrics.latency import covered
from ctrlplace.model.problem import Problem
from ctrlplace.network.matrix import Points
from ctrlplace.network.paths import distances
from ctrlplace.runtime.arrays import Bools, Floats, Ints, blocks
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pmedian.matrix_free import MatrixFree
from ctrlplace.solvers.pmedian.median import Median
from ctrlplace.units import loose


def averaging(problem: Problem, barred: Bools | None) -> Median:
    """The problem of `avg-latency`, without the `barred` pairs."""
    context = problem.context
    weights = context.weights
    cost = problem.site_latency() * weights if context.settings.weighted else problem.site_latency()
    worst = cost.max(axis=0) if barred is None else cost.max(axis=0, where=~barred, initial=0.0)
    grain = _total_grain(problem)
    ceiling = 2 * float(worst.sum()) + 4 * grain or 1.0
    return Median(
        cost if barred is None else np.where(barred, ceiling, cost),
        problem.k,
        problem.rules.kept,
        weights,
        grain,
        ceiling,
    )


def matrix_free_averaging(problem: Problem, radius: float) -> MatrixFree:
    """As `averaging`, with no table, and without the pairs that lie beyond `radius`."""
    network, weights, sites = problem.network, problem.context.weights, problem.rules.candidates
    # By way of the first site, no switch is farther than this from any other.
    around = distances(network, sites[:1])[0]
    worst = np.minimum(around[network.switches] + around[sites].max(), radius)
    grain = _total_grain(problem)
    ceiling = 2 * float(worst @ weights) + 4 * grain or 1.0
    return MatrixFree(
        network, sites, problem.k, problem.rules.kept, weights, grain, ceiling, radius
    )


def counting(problem: Problem, barred: Bools | None) -> Median:
    """The problem of `coverage`: a switch pays 1 unless it is covered."""
    cost = (~covered(problem.context, problem.site_latency())).astype(np.float64)
    ceiling = 2.0 * cost.shape[1] + 4
    if barred is not None:
        cost[barred] = ceiling
    return Median(cost, problem.k, problem.rules.kept, np.ones(cost.shape[1]), 1.0, ceiling)


def _total_grain(problem: Problem) -> float:
    network = problem.network
    if isinstance(network.matrix, Points):
        return network.matrix.grain * _grain(problem.context.weights)
    lengths = network.latency if network.matrix is None else network.matrix.latency
    return _grain(lengths) * _grain(problem.context.weights)


def _grain(values: Floats) -> float:
    """The greatest decimal step of which all values are multiples, or 0."""
    for digits in range(7):
        step = 0
        for part in blocks(len(values), values[:1].size):
            scaled = values[part] * 10.0**digits
            whole = np.rint(scaled)
            if whole.max(initial=0) >= 1e9 or (np.abs(scaled - whole) > 1e-15 * whole).any():
                break
            if step != 1:
                step = int(np.gcd.reduce(whole.astype(np.int64), axis=None, initial=step))
        else:
            return float(step / 10**digits)
    return 0.0


def conflicts(problem: Problem, budget: Budget) -> Bools:
    """The pairs of candidates that are too far apart, or an empty table if there are none."""
    if (limit := problem.rules.limit("inter-latency")) is not None and problem.k > 1:
        between = known_between(problem.context, problem.rules.candidates, budget)
        if (conflict := between > loose(limit)).any():
            return np.asarray(conflict)
    return np.zeros((0, 0), bool)


def compatible_starts(problem: Problem, conflict: Bools) -> list[Ints]:
    """Sets of k sites without a conflict, each gathered around one site. There may be none."""
    latency, kept = problem.site_latency(), problem.rules.kept
    between = problem.context.between(problem.rules.candidates)
    usable = np.setdiff1d(np.flatnonzero(~conflict[kept].any(axis=0)), kept)
    central = usable[np.argsort(latency[usable].sum(axis=1), kind="stable")]
    starts: list[Ints] = []
    for seed in np.union1d(central[:16], central[:: len(central) // 48 + 1]):
        sites, room = list(kept), np.isin(np.arange(len(conflict)), usable)
        while len(sites) < problem.k and room.any():
            sites.append(np.where(room, between[seed], np.inf).argmin())
            room &= ~conflict[sites[-1]]
            room[sites[-1]] = False
        if len(sites) == problem.k:
            starts.append(np.array(sites, np.int64))
    return starts
