"""install-latency: `auto` against Aziz et al.'s methods, the metric's speed, and large networks.

python -m benchmarks.clustering [quality] [nearest] [speed] [scale] [--seeds N]
"""

import argparse
import itertools
import logging
import sys
import timeit
from collections import defaultdict
from collections.abc import Iterator
from statistics import mean

import networkx as nx
import numpy as np

import ctrlplace
from benchmarks.measure import isolated, need_data, run_parts, timed, verdict
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.install import install_latency
from ctrlplace.network.generate import TABLE_1
from ctrlplace.solvers.registry import PLACE
from ctrlplace.units import DEFAULT_TIME_LIMIT, TOLERANCE

PAPERS = [name for name, method in PLACE.items() if method.objective == "install-latency"]
ZOO = [
    "Abilene",
    "AttMpls",
    "Bellcanada",
    "Chinanet",
    "Dfn",
    "Geant2012",
    "Surfnet",
    "TataNld",
    "Uninett2010",
    "VtlWavenet2011",
]
MOST_ENUMERATED = 25_000
SECONDS = 2


def auto(network: ctrlplace.Network, k: int) -> ctrlplace.Plan:
    """Most of these keep a gap, and so take their whole limit."""
    return ctrlplace.place(network, k, objective="install-latency", time_limit=SECONDS)


def real_networks() -> Iterator[ctrlplace.Network]:
    folder = need_data() / "os3e"
    yield ctrlplace.load(folder / "links.csv", nodes=folder / "nodes.csv")
    yield from (ctrlplace.load(f"topozoo/{name}") for name in ZOO)


def quality(seeds: int) -> bool:
    """Each method at its own k, and `auto` at the same k. `rcls` takes the k of `dbcp`."""
    generated = (ctrlplace.random_network(n, seed=seed) for n in TABLE_1 for seed in range(seeds))
    rows, searches = defaultdict(list), []
    for network in itertools.chain(generated, real_networks()):
        theirs = {m: ctrlplace.place(network, method=m) for m in PAPERS if PLACE[m].chooses_k}
        theirs["rcls"] = ctrlplace.place(network, len(theirs["dbcp"].controllers), method="rcls")
        ours = {k: auto(network, k) for k in {len(plan.controllers) for plan in theirs.values()}}
        searches += ours.values()
        for name, plan in theirs.items():
            k = len(plan.controllers)
            rows[name].append((k, 1 - ours[k].objective.value / plan.objective.value))
    met = True
    for name in PAPERS:
        sizes, gains = zip(*rows[name], strict=True)
        figure = (
            f"mean gain {mean(gains):.1%}, least {min(gains):.2%}, most {max(gains):.1%}, "
            f"mean k {mean(sizes):.1f}, {len(gains)} networks"
        )
        met &= verdict(f"auto is never worse than {name}", figure, min(gains) >= -TOLERANCE)
    print(
        f"        auto: {len(searches)} runs, {sum(p.status == 'optimal' for p in searches)} "
        f"proven, mean gap {mean(p.objective.gap for p in searches):.1%}, "
        f"mean time {mean(p.seconds for p in searches):.1f} s"
    )
    return met


def against_nearest() -> bool:
    """Every placement with nearest assignment, for each k from 2 to 4 at which they are few."""
    gains = []
    for network in itertools.chain(real_networks(), map(ctrlplace.random_network, TABLE_1)):
        context = Context(network)
        for k in (2, 3, 4):
            sets = list(
                itertools.islice(itertools.combinations(network.sites, k), MOST_ENUMERATED + 1)
            )
            if len(sets) <= MOST_ENUMERATED:
                best = min(install_latency(context, nearest(context, np.array(s))) for s in sets)
                plan = auto(network, k)
                gains.append(1 - plan.objective.value / best)
                if (network.name, k) == ("AttMpls", 3):
                    print(f"        AttMpls, k = 3: {best:.6f}; auto {plan.objective.value:.6f}")
    figure = f"{len(gains)} cases, mean gain {mean(gains):.2%}, most {max(gains):.2%}"
    return verdict(
        "auto is never worse than the best nearest plan", figure, min(gains) > -TOLERANCE
    )


def speed() -> bool:
    """One evaluation on 100 nodes. Both sides have their paths and distances beforehand."""
    # Latencies from so wide a range leave no two paths equal, so both sides take the same.
    network = ctrlplace.random_network(100, max_latency=10**6)
    graph = nx.Graph()
    for (u, v), latency in zip(network.links.tolist(), network.latency.tolist(), strict=True):
        graph.add_edge(u, v, weight=latency)
    found = dict(nx.all_pairs_dijkstra(graph))
    d, paths = ({s: pair[part] for s, pair in found.items()} for part in (0, 1))
    context = Context(network)
    placement = nearest(context, np.arange(0, 100, 13))
    a = placement.assignment.tolist()

    def formula() -> float:
        pairs = [
            d[s][a[s]] + max(d[a[s]][a[m]] + d[a[m]][m] for m in paths[s][t])
            for s, t in itertools.permutations(graph, 2)
        ]
        return sum(pairs) / len(pairs)

    same = abs(install_latency(context, placement) / formula() - 1) < 1e-12
    theirs = min(timeit.repeat(formula, number=1, repeat=20))
    ours = min(timeit.repeat(lambda: install_latency(context, placement), number=100)) / 100
    figure = f"{1e6 * ours:.0f} us against {1e3 * theirs:.1f} ms, {theirs / ours:.0f} times"
    return verdict("100 times the formula over NetworkX", figure, same and theirs >= 100 * ours)


def large(key: str, method: str, k: int) -> tuple[str, float]:
    """One whole call, reading included: its outcome in words, and its seconds."""
    logging.disable(logging.WARNING)
    size = None if PLACE[method].chooses_k else k
    plan, seconds = timed(
        lambda: ctrlplace.place(key, size, method=method, objective="install-latency")
    )
    gap = "" if plan.objective.gap is None else f", gap {plan.objective.gap:.1%}"
    cut = ", cut short" if plan.stopped else ""
    return f"k = {len(plan.controllers)}, {plan.objective.value:.3f} ms{gap}{cut}", seconds


def scale() -> bool:
    runs = [("backbone/europe", method, 8) for method in (*PAPERS, "auto")]
    runs += [("backbone/world", method, 20) for method in ("dbcp", "spici", "auto")]
    met = True
    for key, method, k in runs:
        (outcome, seconds), peak = isolated(large, key, method, k)
        # A run that uses its whole limit still has its plan to score.
        within = seconds < 1.05 * DEFAULT_TIME_LIMIT and peak < 2000
        met &= verdict(f"{method} on {key}", f"{outcome}, {seconds:.1f} s, {peak:.0f} MB", within)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="Default: all.")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    parts = {
        "quality": lambda: quality(arguments.seeds),
        "nearest": against_nearest,
        "speed": speed,
        "scale": scale,
    }
    return run_parts(parser, arguments.parts, parts)


if __name__ == "__main__":
    sys.exit(main())
