"""`size` against Zeng et al.'s program, on Cheng et al.'s networks, and on 852 nodes.

python -m benchmarks.sizing [zeng] [zoo] [europe] [simulation] [--peer-limit S] [--time-limit S]
"""

import argparse
import dataclasses
import logging
import sys
from functools import partial

import numpy as np

import ctrlplace
from benchmarks.measure import isolated, need_data, run_parts, timed, verdict
from ctrlplace.baselines.zeng.instances import zeng_instance
from ctrlplace.network.paths import distances
from ctrlplace.solvers.registry import SIZE

HEURISTICS = [method.name for method in SIZE.values() if method.heuristic]


def counts(network, **arguments) -> dict[str, int]:
    """What each of the papers' heuristics needs, of those that find a plan."""
    found = {}
    for method in HEURISTICS:
        try:
            found[method] = len(ctrlplace.size(network, method=method, **arguments).controllers)
        except (ctrlplace.NoPlanError, ctrlplace.InputError):
            continue
    return found


def outcome(network, **arguments) -> tuple[float | None, bool]:
    """The count, infinite where there is no plan, and whether that is proven."""
    try:
        plan = ctrlplace.size(network, **arguments)
    except ctrlplace.InfeasibleError:
        return float("inf"), True
    except ctrlplace.NoPlanError:
        return None, False
    return len(plan.controllers), plan.status == "optimal"


def zeng(options: argparse.Namespace) -> bool:
    for seed in range(100, 105):  # load the kernels and HiGHS
        network, arguments = zeng_instance(seed=seed)
        outcome(network, **arguments)
    outcome(network, **arguments, method="paper-mip", time_limit=0.2)
    times, sound = [], True
    for seed in range(options.instances):
        network, arguments = zeng_instance(seed=seed)
        ask = partial(outcome, network, jobs=1, **arguments)
        (ours, proven), seconds = timed(ask)
        (theirs, closed), peer = timed(
            partial(ask, method="paper-mip", time_limit=options.peer_limit)
        )
        sound &= proven and (theirs is None or ours <= theirs) and (not closed or ours == theirs)
        times.append((seconds, peer))
        print(
            f"seed {seed}: auto {ours} in {seconds:.3f} s, paper-mip {theirs} in {peer:.1f} s"
            f"{'' if closed else ' (unproven)'}",
            flush=True,
        )
    ours, peer = np.array(times).T
    ratio = peer.sum() / ours.sum()
    figure = f"{ratio:.0f} times in total, {np.median(peer / ours):.0f} at the median"
    return verdict("proven, 100 times faster than paper-mip", figure, sound and ratio >= 100)


def zoo(options: argparse.Namespace) -> bool:
    """Rates from 1500 to 3000, a capacity of 30,000, and bounds 5 to 10 ms over the round trip."""
    rows, networks = [], 0
    for path in sorted((need_data() / "zoo").rglob("*.graphml")):
        network = ctrlplace.load(path)
        located = not any("coordinates" in repair for repair in network.repairs)
        if network.unit != "ms" or network.excluded or not located:
            continue
        networks += 1
        nodes = np.arange(len(network))
        for draw in range(options.draws):
            rng = np.random.default_rng([networks, draw])
            rated = dataclasses.replace(network, rate=rng.uniform(1500, 3000, len(network)))
            bound = 2 * distances(network, nodes).max() + rng.uniform(5, 10)
            arguments = {"max_response": bound, "capacity": 30_000}
            (count, proven), seconds = timed(partial(outcome, rated, **arguments))
            best = min(counts(rated, **arguments).values())
            rows.append((proven, count <= best, count < best, seconds))
    proven, no_worse, better, seconds = np.array(rows).T
    figure = (
        f"{proven.sum():.0f} of {len(rows)} questions on {networks} networks proven, the slowest "
        f"in {seconds.max():.2f} s; fewer controllers than every heuristic in {better.sum():.0f}"
    )
    return verdict("all of the Zoo proven", figure, bool(proven.all() and no_worse.all()))


def _europe(bound: float, time_limit: float) -> tuple[int, float, float, dict[str, int]]:
    logging.disable()
    network = ctrlplace.load("backbone/europe")
    arguments = {"max_response": bound, "capacity": 30_000, "rate": 2_000}
    plan = ctrlplace.size(network, time_limit=time_limit, **arguments)
    return len(plan.controllers), plan.objective.bound, plan.seconds, counts(network, **arguments)


def europe(options: argparse.Namespace) -> bool:
    met = True
    for bound, target in ((10, "within one of its bound, under 2 GB"), (3, "within 5%")):
        (count, low, seconds, others), peak = isolated(_europe, bound, options.time_limit)
        close = count <= low + 1 and peak < 2000 if bound == 10 else count <= 1.05 * low
        figure = f"{count}, bound {low:g}, {seconds:.1f} s, {peak:.0f} MB; the papers: {others}"
        met &= verdict(
            f"europe at {bound} ms {target}", figure, close and count <= min(others.values())
        )
    return met


def simulation(_options: argparse.Namespace) -> bool:
    """How often the formula lies within the 95% interval, over all switches and ten seeds."""
    plan = ctrlplace.size("topozoo/Uninett2010", 4, capacity=30_000, rate=2_000)
    runs = [ctrlplace.simulate(plan, seed=seed) for seed in range(10)]
    rows = [row for run in runs for row in run.switches.values()]
    inside = {
        name: np.mean([row[name]["low"] <= row[name]["model"] <= row[name]["high"] for row in rows])
        for name in ("mean", "p95", "p99")
    }
    speed = sum(row["requests"] for row in rows) / sum(run.seconds for run in runs)
    figure = ", ".join(f"{name} {share:.1%}" for name, share in inside.items())
    figure += f"; {speed / 1e6:.0f} million requests a second"
    return verdict("the formula within the interval", figure, min(inside.values()) >= 0.88)


def main() -> int:
    parts = {"zeng": zeng, "zoo": zoo, "europe": europe, "simulation": simulation}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    parser.add_argument("--instances", type=int, default=5)
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--peer-limit", type=float, default=60)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    return run_parts(parser, options.parts, parts, options)


if __name__ == "__main__":
    sys.exit(main())
