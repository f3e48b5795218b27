"""Downtime beside Graphillion, and `stranded` under six failures.

python -m benchmarks.downtime [exact] [place] [large] [attacks]
"""

import argparse
import logging
import os
import sys
from collections import defaultdict
from functools import partial

import ctrlplace
from benchmarks.measure import isolated, run_parts, timed, verdict

FIBRE = {"cut_rate": 2, "mttr": 12}
YEAR = 525_600


def graphillion(network: ctrlplace.Network, at: list[str], order: str) -> dict[str, float]:
    """Two-terminal reliability, a switch at a time, with the controllers merged into one node."""
    os.environ["OMP_NUM_THREADS"] = "1"  # as ours; its threads spin when the machine is busy
    from graphillion import GraphSet

    name = ["hub" if node in at else node for node in network.ids]
    down: dict[tuple[str, ...], float] = defaultdict(lambda: 1.0)
    for (u, v), ms in zip(network.links.tolist(), network.latency.tolist(), strict=True):
        if name[u] != name[v]:
            cut = FIBRE["mttr"] * FIBRE["cut_rate"] * 200 * ms / 1000 / 8760
            down[tuple(sorted((name[u], name[v])))] *= cut / (1 + cut)
    GraphSet.set_universe(list(down), traversal=order)
    up = {link: 1 - chance for link, chance in down.items()}
    return {
        node: 0.0 if node in at else YEAR * (1 - GraphSet.reliability(up, [node, "hub"]))
        for node in network.ids
    }


def exact() -> bool:
    met, at = True, ["2", "11", "30"]
    # Each has the quicker of Graphillion's orders of the links. The other is over 30 times slower.
    for key, order in (("sndlib/cost266", "greedy"), ("sndlib/germany50", "bfs")):
        network = ctrlplace.load(key)
        ctrlplace.evaluate(network, at[:1], **FIBRE)  # loads the kernels
        plan, ours = timed(lambda network=network: ctrlplace.evaluate(network, at, **FIBRE))
        truth, theirs = timed(partial(graphillion, network, at, order))
        # A reliability in double precision says nothing of a billionth of a minute.
        held = all(
            0.99 * ends["high"] <= ends["low"] <= truth[switch] + 1e-8
            and truth[switch] - 1e-8 <= ends["high"]
            for switch, ends in plan.details["downtime"].items()
        )
        figure = (
            f"mean {plan.metrics['avg-downtime']:.6g} and worst {plan.metrics['max-downtime']:.6g} "
            f"against {sum(truth.values()) / len(truth):.6g} and {max(truth.values()):.6g}"
        )
        met &= verdict(f"each switch of {key} to 1%", figure, held)
        figure = f"{ours:.3f} s against {theirs:.3f} s, {theirs / ours:.0f} times"
        met &= verdict("20 times faster than Graphillion", figure, theirs >= 20 * ours)
    return met


def place() -> bool:
    met, network = True, ctrlplace.load("sndlib/germany50")
    for name in ("avg-downtime", "max-downtime"):
        for k, consensus in ((3, False), (5, False), (3, True), (5, True)):
            plan = ctrlplace.place(network, k, objective=name, consensus=consensus, **FIBRE)
            met &= verdict(
                f"{name} on germany50, k = {k}{', --consensus' * consensus}, proven in 20 s",
                f"{plan.objective.value:.4g}, {plan.status}, {plan.seconds:.1f} s",
                plan.status == "optimal" and plan.seconds <= 20,
            )
    return met


def widths(key: str, k: int) -> tuple[float, float]:
    """For the least mean latency: the wider of the metrics' intervals, and the seconds."""
    logging.disable(logging.WARNING)
    at = ctrlplace.place(key, k).controllers
    plan, seconds = timed(lambda: ctrlplace.evaluate(key, at, **FIBRE))
    return max(1 - r["low"] / r["high"] for r in plan.details["downtime-range"].values()), seconds


def large() -> bool:
    met = True
    for key, most, limit in (("topozoo/TataNld", 0.01, 10), ("backbone/europe", 0.1, 60)):
        (width, seconds), peak = isolated(widths, key, 5)
        met &= verdict(
            f"{key}, k = 5, to {most:.0%} in {limit} s",
            f"{width:.2%} wide, {seconds:.1f} s, {peak:.0f} MB",
            width <= most and seconds <= limit and peak < 2000,
        )
    return met


def attacks() -> bool:
    met = True
    for key, most, gap in (("sndlib/cost266", 9, 0), ("sndlib/germany50", 8, 2)):
        plan = ctrlplace.place(key, 8, objective="stranded", failures=6)
        value, bound = plan.objective.value, plan.objective.bound
        met &= verdict(
            f"stranded on {key}, k = 8, at most {most} with a gap of at most {gap}",
            f"{value:g} against a bound of {bound:g}, {plan.seconds:.1f} s",
            value <= most and value - bound <= gap,
        )
        seconds = ctrlplace.evaluate(plan).seconds
        met &= verdict("its evaluate in 2 s", f"{seconds:.3f} s", seconds <= 2)
    for key in ("topozoo/TataNld", "gabriel/300/0", "backbone/europe"):
        at = ctrlplace.place(key, 10).controllers
        plan = ctrlplace.evaluate(key, at, metrics="stranded", failures=6)
        print(f"        evaluate {key}, k = 10: {plan.metrics['stranded']:g}, {plan.seconds:.2f} s")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="Default: all.")
    arguments, parts = parser.parse_args(), {f.__name__: f for f in (exact, place, large, attacks)}
    return run_parts(parser, arguments.parts, parts)


if __name__ == "__main__":
    sys.exit(main())
