"""Seeded mixes of rules that only the general solver takes, beside a textbook program on HiGHS.

    python -m benchmarks.mixes [--count N] [--first SEED] [--time-limit S]

Each limit is near what a fair plan reaches, so most bind, and a few leave no plan. Both sides have
the same time limit, and build their own models. One that reaches it counts with the limit.
"""

import argparse
import dataclasses
import itertools
import logging
import math
import statistics
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import ctrlplace
from benchmarks.measure import timed, verdict
from benchmarks.textbook import Program
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Problem
from ctrlplace.solvers.routing import route_of

NETWORKS = [
    *(f"sndlib/{name}" for name in ("cost266", "germany50", "janos-us-ca", "zib54", "ta2")),
    *(f"topozoo/{name}" for name in ("Geant2012", "Bellcanada", "Uninett2010", "TataNld")),
    *(f"gabriel/{size}/{n}" for size in (50, 75, 100, 150) for n in (0, 1)),
]
OBJECTIVES = ["avg-latency"] * 3 + ["max-latency"] * 2 + ["coverage", "inter-latency", "imbalance"]
OBJECTIVES += ["failover-latency"]
RULES = [*dict.fromkeys(OBJECTIVES), "avg-inter-latency", "price", "max-switches", "capacity"]


class Mix(NamedTuple):
    seed: int
    network: ctrlplace.Network
    k: int
    objective: str
    limits: dict[str, float]
    within: float

    @property
    def options(self) -> dict[str, Any]:
        limits = dict(self.limits)
        own = {"max_switches": limits.pop("max-switches", None), "within": self.within}
        own["capacity"] = limits.pop("capacity", None)
        require = [(name, ">=" if name == "coverage" else "<=", x) for name, x in limits.items()]
        return {**own, "require": require}


def mix(seed: int) -> Mix:
    rng = np.random.default_rng([seed, 24])
    network, k = ctrlplace.load(rng.choice(NETWORKS)), int(rng.integers(3, 9))
    n, objective = len(network), str(rng.choice(OBJECTIVES))
    rates, prices = rng.integers(1, 10, n) * 100.0, rng.integers(10, 50, n) * 100.0
    network = dataclasses.replace(network, rate=rates, price=prices)
    some = rng.choice(network.ids, max(2 * k, n // 4), replace=False).tolist()
    fair = ctrlplace.place(network, k, candidates=some)
    within = round(1.3 * fair.metrics["avg-latency"], 3)
    values = ctrlplace.evaluate(fair, metrics=RULES[:-2], within=within).metrics
    limits = {name: round(values[name] * rng.uniform(0.85, 1.1), 3) for name in RULES[:-2]}
    limits["coverage"] = round(values["coverage"] * rng.uniform(0.9, 1.05), 3)
    limits["imbalance"] = int(rng.integers(1, 2 + values["imbalance"] // 2))
    limits["max-switches"] = math.ceil(n / k * rng.uniform(1, 1.3))
    limits["capacity"] = round(float(rates.sum()) / k * rng.uniform(1.05, 1.4), -2) + 50
    names = rng.permutation([name for name in RULES if name != objective])[: rng.integers(2, 5)]
    return Mix(seed, network, k, objective, {str(name): limits[name] for name in names}, within)


def mixes(first: int) -> Iterator[Mix]:
    for asked in map(mix, itertools.count(first)):
        parsed = ask(asked.network, asked.options)
        problem = Problem(parsed.context, parsed.rules, asked.k, METRICS[asked.objective])
        if route_of(problem).name == "general":
            yield asked


def ours(asked: Mix, seconds: float) -> tuple[float, float]:
    """The value and the bound, with `coverage` negated. Both are infinite if there is no plan."""
    sign, options = METRICS[asked.objective].sign, asked.options | {"objective": asked.objective}
    try:
        found = ctrlplace.place(asked.network, asked.k, time_limit=seconds, **options).objective
    except ctrlplace.InfeasibleError:
        return math.inf, math.inf
    except ctrlplace.NoPlanError:
        return math.inf, -math.inf
    return sign * found.value, -math.inf if found.bound is None else sign * found.bound


def textbook(asked: Mix, seconds: float) -> tuple[float, float]:
    """y(c) opens a site and x(c, v) assigns a switch. Each metric is a variable above its rows."""
    (_, network, k, objective, limits, within), program = asked, Program()
    d, n = network.distances(), len(network)
    y = program.variables(n, whole=True)
    x = program.variables((n, n), d <= limits.get("max-latency", np.inf), whole=True)
    program.rows((y[None], 1), low=k, high=k)
    program.rows((x.T, 1), low=1, high=1)
    program.rows((x.ravel(), 1), (np.repeat(y, n), -1), high=0)
    (a, b), values = np.triu_indices(n, 1), {}
    for name in (objective, *limits):
        limit = 1 - limits.get(name, 0) if name == "coverage" else limits.get(name, np.inf)
        value = values[name] = program.variables(1, limit, whole=name == "imbalance")
        each = np.repeat(value, n)
        if name in ("avg-latency", "coverage"):
            shares = (d > within if name == "coverage" else d) / n
            program.rows((x[None], shares), (value, -1), high=0)
        elif name == "max-latency":
            program.rows((x.T, d.T), (each, -1), high=0)
        elif name == "price":
            program.rows((y[None], network.price), high=limit)
        elif name in ("max-switches", "capacity"):
            program.rows((x, network.rate if name == "capacity" else 1), (y, -limit), high=0)
        elif name == "imbalance":
            least = np.repeat(program.variables(1, n, whole=True), n)
            program.rows((x, 1), (least, -1), (each, -1), high=0)
            program.rows((x, 1), (least, -1), (y, -n), low=-n)
        elif name == "inter-latency" and name in limits:
            program.rows((np.column_stack([y[a], y[b]])[d[a, b] > limit], 1), high=1)
        elif name == "inter-latency":
            program.rows(
                (y[a], 1), (y[b], 1), (np.repeat(value, len(a)), -1 / (d[a, b] + 1e-9)), high=1
            )
        elif name == "avg-inter-latency":
            both = program.variables((n, n), 1 - np.eye(n))
            program.rows((both[a, b], 1), (both[b, a], -1), low=0, high=0)
            program.rows((both, 1), (y, 1 - k), low=0, high=0)
            program.rows((both.ravel(), 1), (np.repeat(y, n), -1), high=0)
            program.rows((both[None], d / k / (k - 1)), high=limit)
        elif name in limits:  # failover-latency: two controllers in reach
            program.rows((np.tile(y, (n, 1)), d <= limit), low=2)
        else:
            two = program.variables((n, n), whole=True)
            program.rows((two.T, 1), low=2, high=2)
            program.rows((two.ravel(), 1), (np.repeat(y, n), -1), high=0)
            program.rows((two.ravel(), d.ravel()), (np.repeat(value, n * n), -1), high=0)
    found, bound = program.solve(values[objective], 1.0, seconds)
    return found - (objective == "coverage"), bound - (objective == "coverage")


def gap(value: float, bound: float) -> float:
    if bound >= value - 1e-5 * abs(min(value, 1e9)):
        return 0.0
    return (
        min(1.0, (value - bound) / max(abs(value), abs(bound))) if value - bound < math.inf else 2.0
    )


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    rows = []
    for asked in itertools.islice(mixes(given.first), given.count):
        (own, spent), (peer, its) = (
            timed(lambda side=side, asked=asked: side(asked, given.time_limit))
            for side in (ours, textbook)
        )
        lowest = min(own[0], peer[0])
        false = max(own[1], peer[1]) > lowest + 1e-5 * abs(lowest) + 1e-7
        rows.append((gap(*own), gap(*peer), min(its, given.time_limit) / spent, false))
        print(
            f"{asked.seed} {asked.network.name}, k = {asked.k}, {asked.objective} under "
            f"{asked.limits}: {own[0]:.6g}, gap {gap(*own):.2%}, {spent:.2f} s; textbook "
            f"{peer[0]:.6g}, gap {gap(*peer):.2%}, {its:.1f} s{'; THEY CONTRADICT' * false}",
            flush=True,
        )
    own, peer, ratios, false = np.array(rows).T
    wider, ratio = (own > peer + 1e-9).sum(), statistics.geometric_mean(ratios)
    print(f"        proven: {(own == 0).sum()}, and by the textbook program {(peer == 0).sum()}")
    good = verdict("no bound passes a plan", f"{false.sum():g} do", not false.any())
    good &= verdict("never a wider gap", f"{wider} of {len(rows)} are wider", not wider)
    return good & verdict("10 times faster in the geometric mean", f"{ratio:.1f}", ratio >= 10)


if __name__ == "__main__":
    sys.exit(not main())
