"""The frontier: enumeration against chunked NumPy, and the search against pymoo's NSGA-II.

python -m benchmarks.frontier [enumeration] [memory] [stranded] [search] [nsga2]
"""

import argparse
import dataclasses
import itertools
import math
import sys
import time
from functools import partial

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import ctrlplace
from benchmarks.measure import isolated, need_data, timed, verdict
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.assignment import preferences
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.table import metrics_named
from ctrlplace.solvers.pareto import walk
from ctrlplace.solvers.pareto.search import Search
from ctrlplace.solvers.pareto.space import Space
from ctrlplace.solvers.pareto.tables import State, Tasks

FOUR = "avg-latency,max-latency,inter-latency,imbalance"
CHUNK = 2048


def os3e():
    folder = need_data() / "os3e"
    network = ctrlplace.load(folder / "links.csv", nodes=folder / "nodes.csv")
    return dataclasses.replace(network, name="OS3E")


def vectors(result):
    return np.array([list(point.values.values()) for point in result.frontier])


def fastest(work, runs=5):
    """The result, and the least time of several runs."""
    return min((timed(work) for _ in range(runs)), key=lambda run: run[1])


def chunks(sites, k):
    """Every placement, in arrays of at most CHUNK, made without a Python step for each."""
    tails = np.array(list(itertools.combinations(range(sites), 4)))
    for head in itertools.combinations(range(sites - 4), k - 4):
        rest = tails[np.searchsorted(tails[:, 0], head[-1] + 1) :]
        for start in range(0, len(rest), CHUNK):
            part = rest[start : start + CHUNK]
            yield np.hstack([np.broadcast_to(head, (len(part), k - 4)), part])


def numpy_values(network, k):
    """The four criteria of every placement, a cache-sized chunk at a time."""
    context, count = Context(network), len(network)
    latency = context.latency(network.sites)
    # One byte says how much a switch likes a site, so a running minimum finds its controller.
    order = preferences(context, network.sites)
    liking = np.argsort(order, axis=0).astype(np.uint8)
    site_of, latency_of = order.T.ravel(), np.take_along_axis(latency, order, axis=0).T.ravel()
    one, other = np.triu_indices(k, 1)
    for sites in chunks(count, k):
        best = liking[sites[:, 0]]
        for slot in range(1, k):
            np.minimum(best, liking[sites[:, slot]], out=best)
        cells, rows = best + count * np.arange(count), count * np.arange(len(sites))[:, None]
        near = latency_of.take(cells)
        loads = np.bincount((site_of.take(cells) + rows).ravel(), minlength=near.size)
        inter = latency.take(count * sites[:, one] + sites[:, other]).max(axis=1)
        imbalance = np.ptp(loads.take(sites + rows), axis=1)
        yield np.column_stack([near.mean(axis=1), near.max(axis=1), inter, imbalance])


def plain_numpy_values(network, k):
    """The same in the usual way: gather each placement's rows of latencies, and reduce them."""
    latency = Context(network).latency(network.sites)
    for sites in chunks(len(network), k):
        rows, slots = latency[sites], k * np.arange(len(sites))[:, None]
        near, owner = rows.min(axis=1), rows.argmin(axis=1)
        loads = np.bincount((owner + slots).ravel(), minlength=sites.size).reshape(-1, k)
        inter = latency[sites[:, :, None], sites[:, None, :]].max(axis=(1, 2))
        yield np.column_stack([near.mean(axis=1), near.max(axis=1), inter, np.ptp(loads, axis=1)])


def drain(values, network, k):
    return sum(map(len, values(network, k)))


def enumeration(_):
    network, met = os3e(), []
    for k, runs, least in ((6, 5, 1), (8, 1, 40)):  # k = 6 is too brief for a high ratio
        result, ours = fastest(partial(ctrlplace.tradeoff, network, k, FOUR), runs)
        _, alone = fastest(partial(ctrlplace.tradeoff, network, k, FOUR, jobs=1), runs)
        # The peers are timed on the values alone. Sifting them, for the check, is not counted.
        _, theirs = fastest(partial(drain, numpy_values, network, k), runs)
        _, plain = fastest(partial(drain, plain_numpy_values, network, k), runs)
        kept = [moocore.filter_dominated(values.round(8)) for values in numpy_values(network, k)]
        truth = moocore.filter_dominated(np.vstack(kept))
        apart = np.abs(truth[:, None] - vectors(result)).max(axis=2).min(axis=1).max()
        same = result.complete and len(truth) == len(result.frontier) and apart < 1e-7
        figure = (
            f"{theirs / ours:.0f} times ({ours:.3f} s against {theirs:.2f} s; one thread "
            f"{alone:.3f} s, {theirs / alone:.0f} times), {len(result.frontier)} points, "
            f"{'the same' if same else 'NOT THE SAME'}; {plain / ours:.0f} times plain NumPy "
            f"({plain:.2f} s)"
        )
        target = f"OS3E k={k}, " + (f"{least} times" if least > 1 else "faster than")
        met.append(verdict(f"{target} tuned NumPy", figure, same and theirs >= least * ours))
    return met


def twelve():
    network = os3e()
    result, seconds = timed(lambda: ctrlplace.tradeoff(network, 12, FOUR))
    return result.complete, len(result.frontier), seconds


def memory(_):
    (complete, points, seconds), peak = isolated(twelve)
    figure = f"{math.comb(34, 12):,} placements, {points} points, {seconds:.1f} s, {peak:.0f} MB"
    return [verdict("OS3E k=12 complete in under 500 MB", figure, complete and peak < 500)]


def stranded(_):
    network = os3e()
    _, without = fastest(lambda: ctrlplace.tradeoff(network, 6, FOUR))
    result, seconds = fastest(lambda: ctrlplace.tradeoff(network, 6, f"{FOUR},stranded"))
    figure = f"{seconds / without:.1f} times ({seconds:.3f} s against {without:.3f} s)"
    met = result.complete and seconds <= 10 * without
    return [verdict("OS3E k=6 with stranded, at most 10 times as long", figure, met)]


def hypervolumes(*fronts):
    """With each criterion scaled to the fronts' joint range, and the reference point at 1.1."""
    low, high = np.vstack(fronts).min(axis=0), np.vstack(fronts).max(axis=0)
    return [moocore.hypervolume((front - low) / (high - low), ref=1.1) for front in fronts]


def search(_):
    met = []
    for network, k in (
        (os3e(), 6),
        (os3e(), 8),
        (os3e(), 12),
        (ctrlplace.load("sndlib/germany50"), 6),
        (ctrlplace.load("topozoo/TataNld"), 4),
    ):
        exact = ctrlplace.tradeoff(network, k, FOUR, method="enumerate")
        found = ctrlplace.tradeoff(network, k, FOUR, method="search")
        whole, part = hypervolumes(vectors(exact), vectors(found))
        figure = f"{part / whole:.3%}, with {len(found.frontier)} of {len(exact.frontier)} points"
        what = f"{network.name} k={k}, the search has 99% of the exact hypervolume"
        met.append(verdict(what, figure, exact.complete and part >= 0.99 * whole))
    return met


class Placements(Problem):
    """Sets of k sites, measured a generation at a time by the product's own kernel."""

    def __init__(self, space):
        super().__init__(n_var=space.k, n_obj=4, vtype=int)
        self.space, self.seen = space, []
        self.nobody, self.state = space.empty().index, State.start(space.tables, space.k, 1)

    def _evaluate(self, x, out, *args, **kwargs):
        sites, space = np.array(x, np.int64), self.space
        spans = np.tile([space.k - 1, 0, 1], (len(sites), 1))
        self.state.cursor[:] = 0, -1, 0, 0
        tasks = Tasks(sites, spans, sites[:, -1:].copy())
        count = walk.walk(space.tables, space.anywhere, tasks, self.nobody, self.state, 10**9)
        out["F"] = self.state.found_values[:count].copy()
        self.seen.append(out["F"])


class Mix(Crossover):
    """Each child draws k distinct sites from those of its two parents."""

    def __init__(self, rng):
        super().__init__(2, 1)
        self.rng = rng

    def _do(self, problem, x, **kwargs):
        both = np.sort(np.hstack(x), axis=1)
        keys = self.rng.random(both.shape) + (np.diff(both, axis=1, prepend=-1) == 0)
        return np.take_along_axis(both, np.argsort(keys)[:, : problem.n_var], axis=1)[None]


class Move(Mutation):
    """One site moves: in half of the cases nearby, and otherwise anywhere."""

    def __init__(self, rng, nearby):
        super().__init__()
        self.rng, self.nearby = rng, nearby

    def _do(self, problem, x, **kwargs):
        rng, rows, x = self.rng, np.arange(len(x)), x.astype(int)
        slot = rng.integers(problem.n_var, size=len(x))
        near = self.nearby[x[rows, slot], rng.integers(16, size=len(x))]
        site = np.where(rng.random(len(x)) < 0.5, near, rng.integers(len(self.nearby), size=len(x)))
        x[rows, slot] = np.where((x == site[:, None]).any(axis=1), x[rows, slot], site)
        return np.sort(x, axis=1)


def nsga2_frontier(network, k, seconds, population):
    """The frontier of all that NSGA-II measures in the time, not only of its last generation."""
    asked, rng = ask(network, {}), np.random.default_rng(0)
    space = Space(asked.context, asked.rules, k, metrics_named(FOUR), asked.budget)
    sites, problem = len(network.sites), Placements(space)
    nearby = Search(space, asked.budget, 0).nearby(np.arange(sites))
    first = np.sort([rng.choice(sites, k, replace=False) for _ in range(population)], axis=1)
    algorithm = NSGA2(population, first, crossover=Mix(rng), mutation=Move(rng, nearby))
    minimize(problem, algorithm, TimeBasedTermination(seconds), seed=0, copy_algorithm=False)
    return moocore.filter_dominated(np.vstack(problem.seen))


def nsga2(seconds):
    met = []
    for key in ("topozoo/TataNld", "backbone/europe"):
        network = ctrlplace.load(key)
        ctrlplace.tradeoff(network, 8, FOUR, time_limit=1)
        start = time.perf_counter()
        result = ctrlplace.tradeoff(network, 8, FOUR, time_limit=seconds, jobs=1)
        taken = time.perf_counter() - start
        peers = [nsga2_frontier(network, 8, max(taken, seconds), size) for size in (100, 400)]
        ours, *theirs = hypervolumes(vectors(result), *peers)
        figure = (
            f"{ours:.4f} ({len(result.frontier):,} points, {taken:.1f} s, one thread) against "
            f"{theirs[0]:.4f} and {theirs[1]:.4f} (populations of 100 and 400)"
        )
        met.append(verdict(f"{key} k=8, more hypervolume than NSGA-II", figure, ours > max(theirs)))
    return met


def main():
    parts = {part.__name__: part for part in (enumeration, memory, stranded, search, nsga2)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--seconds", type=float, default=5, help="for each side against NSGA-II")
    arguments = parser.parse_args()
    ctrlplace.tradeoff("topozoo/Abilene", 3, f"{FOUR},stranded")  # compiles the kernels
    met = [ok for name in arguments.parts or parts for ok in parts[name](arguments.seconds)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
