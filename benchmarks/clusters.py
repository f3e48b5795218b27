"""Clusters, homes and scenarios, beside a textbook program with all cases.

python -m benchmarks.clusters [--only TEXT] [--seed N] [--peer SECONDS]
"""

import argparse
import dataclasses
import logging
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ctrlplace
from benchmarks import textbook
from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.model import Network, Scenario

ISP = Path(__file__).parents[1] / "examples" / "isp.xlsx"
Row = tuple[str, Network, dict[str, Any], float, float]
"""A name, the network, the question, and the target: seconds and a gap."""


def sd_wan(branches: int, rng: np.random.Generator) -> Network:
    """33 regions in four groups. Branches lie around cities, and half may use only their group."""
    centres = np.array([(0, 0), (70, 10), (150, 0), (20, -70)])
    group = rng.permutation(np.repeat(range(4), (10, 10, 9, 4)))
    regions = centres[group] + rng.normal(0, 11, (33, 2))
    cities = rng.integers(33, size=200)
    city = rng.integers(200, size=branches)
    places = (regions[cities] + rng.normal(0, 5, (200, 2)))[city] + rng.normal(0, 1, (branches, 2))
    latency = np.linalg.norm(places[:, None] - regions, axis=2) * rng.uniform(
        1, 1.3, (branches, 33)
    )
    switches, sites = np.arange(branches), branches + np.arange(33)
    allow = np.where(
        rng.random(branches) < 0.5, np.char.add("g", group[cities[city]].astype(str)), ""
    )
    return from_matrix(
        branches + 33,
        Matrix(switches, sites, latency + 1),
        switches=switches,
        sites=sites,
        price=np.append(np.full(branches, np.nan), rng.integers(900, 1800, 33)),
        group=np.array([""] * branches + [f"g{g}" for g in group], object),
        allow=np.array([*allow.tolist(), *[""] * 33], object),
    )


def week(network: Network, rng: np.random.Generator) -> Network:
    """Each switch peaks at an hour of its own, by day or in the evening, with 5% of noise."""
    peak = rng.choice([11, 20], len(network)) + rng.normal(0, 1.5, len(network))
    hours = np.arange(168)[:, None]
    shape = 0.7 + 0.4 * np.cos((hours - peak) * np.pi / 12)
    rates = network.rate * shape * rng.normal(1.1, 0.05, shape.shape)
    scenarios = (Scenario(f"hour {hour}", row.round()) for hour, row in enumerate(rates))
    return dataclasses.replace(network, scenarios=tuple(scenarios))


def binding(network: Network, k: int) -> dict[str, Any]:
    """With `inter-rtt` limited to four fifths of what the plan without a limit has at worst."""
    cluster = {"consensus": True, "survive": "all"}
    free = ctrlplace.place(network, k, **cluster)
    worst = ctrlplace.evaluate(free, require="inter-rtt<=1e6").verdict["worst"]
    return {"k": k, **cluster, "limits": {"inter-rtt": round(0.8 * worst["inter-rtt<=1000000"], 2)}}


def rows(seed: int, only: str) -> Iterator[Row]:
    rng, isp = np.random.default_rng(seed), ctrlplace.load(ISP)
    limits = {"inter-rtt": 5, "max-response": 15}
    yield "isp, cluster", isp, {"consensus": True, "survive": "all", "limits": limits}, 5, 0
    germany, europe = ctrlplace.load("sndlib/germany50"), ctrlplace.load("backbone/europe")
    europe = dataclasses.replace(europe, sites=np.sort(rng.choice(europe.sites, 30, replace=False)))
    for network, k, seconds in ((germany, 3, 10), (germany, 5, 10), (europe, 5, 60)):
        if only in (name := f"{network.name}, k = {k}"):
            yield name, network, binding(network, k), seconds, 0
    for branches, seconds, gap in ((2_000, 10, 0), (20_000, 60, 0.01)):
        network = sd_wan(branches, rng)
        usable = np.where(network.barred(network.sites), np.inf, network.distances().T)
        reach = round(1.1 * np.sort(usable, axis=0)[1].max())
        ask = {"homes": 2, "max_sessions": branches // 6, "survive": 1}
        yield (
            f"{branches:,} branches",
            network,
            ask | {"limits": {"max-latency": reach}},
            seconds,
            gap,
        )
    ask = {"survive": 1, "limits": {"max-response": 8}}
    yield "isp, one scenario", isp, ask, 5, 0
    yield "isp, 168 scenarios", week(isp, rng), ask, 0, 0


def answer(network: Network, ask: dict[str, Any]) -> ctrlplace.Plan:
    options = {key: value for key, value in ask.items() if key != "limits"}
    options["require"] = [f"{name}<={limit}" for name, limit in ask["limits"].items()]
    if "k" in ask:
        return ctrlplace.place(network, **options)
    return ctrlplace.size(network, objective="price", **options)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--peer", type=float, default=60, help="its time limit; 0 leaves it out")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    ctrlplace.size(ISP, max_response=8, survive=1, objective="price")  # loads the kernels
    ran, last, missed = [], 0.0, 0
    for name, network, ask, seconds, gap in rows(given.seed, given.only):
        if given.only not in name:
            continue
        began = time.perf_counter()
        found = answer(network, ask).objective
        assert found is not None and found.value is not None and found.gap is not None
        seconds, last = seconds or 5 * last, time.perf_counter() - began
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        missed += (miss := last > seconds or found.gap > gap + 1e-6)
        print(
            f"{name}, {ask['limits']}: {found.value:.6g}, gap {found.gap:.2%}, {last:.2f} s of "
            f"{seconds:.3g}, {memory:.0f} MB so far{', MISSED' * miss}",
            flush=True,
        )
        ran.append((name, network, ask, last, found.value))
    for name, network, ask, ours, value in ran if given.peer else ():
        began = time.perf_counter()
        theirs, bound = textbook.solve(network, ask, given.peer)
        spent = time.perf_counter() - began
        missed += (wrong := bound > value * (1 + 1e-6))
        print(
            f"textbook, {name}: {theirs:.6g}, bound {bound:.6g}, {spent:.1f} s, "
            f"{spent / ours:.1f} times ours{', CONTRADICTS' * wrong}",
            flush=True,
        )
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
