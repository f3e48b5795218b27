"""`place --objective flow-setup` beside He et al.'s program on the same HiGHS, and at scale.

Both sides start from the loaded network, and build their model inside the timing. A peer that
stops at its limit counts with the time that it took, so the true ratio is higher.
"""

import argparse
import logging
import statistics
import sys

import ctrlplace
from benchmarks.measure import isolated, timed, verdict
from ctrlplace.units import DEFAULT_TIME_LIMIT


def place(network: object, k: int, **options: object) -> ctrlplace.Plan:
    logging.getLogger("ctrlplace").setLevel(logging.ERROR)
    return ctrlplace.place(network, k, objective="flow-setup", **options)


def beside_the_paper(limit: float) -> bool:
    ratios, unproven = [], 0
    place("topozoo/Abilene", 1, method="paper-mip")  # loads HiGHS
    for name in ("Abilene", "AttMpls"):
        network = ctrlplace.load(f"topozoo/{name}")
        for k in range(2, 6):
            place(network, k)  # compiles what this question needs
            plan, ours = timed(lambda n=network, k=k: place(n, k))
            assert plan.status == "optimal"
            words, theirs = timed(lambda n=network, k=k, best=plan: peer(n, k, limit, best))
            ratios.append(theirs / ours)
            unproven += words != "proven"
            print(f"{name}, k = {k}: {ours:.3f} s; paper-mip {theirs:.2f} s, {words}", flush=True)
    ratio = statistics.geometric_mean(ratios)
    figure = f"{ratio:.0f} times; the peer left {unproven} of 8 unproven at {limit:g} s"
    return verdict("50 times faster than paper-mip", figure, ratio >= 50)


def peer(network: ctrlplace.Network, k: int, limit: float, best: ctrlplace.Plan) -> str:
    """How far the paper's program gets. It must not contradict the `best` plan."""
    plan = place(network, k, method="paper-mip", time_limit=limit)
    if plan.notes:
        return "no plan of its own"
    optimum = best.objective.value
    assert (plan.objective.bound or 0) <= optimum * (1 + 1e-6) <= plan.objective.value * (1 + 2e-6)
    above = plan.objective.value / optimum - 1
    return "proven" if plan.status == "optimal" else f"unproven, {above:.1%} above the optimum"


def tata() -> bool:
    place("topozoo/TataNld", 8)
    plan, seconds = timed(lambda: place("topozoo/TataNld", 8))
    figure = f"{plan.objective.value:.6f} ms, {plan.status}, in {seconds:.2f} s"
    return verdict("TataNld, k = 8, proven within the limit", figure, plan.status == "optimal")


def on_europe(limit: float) -> tuple[ctrlplace.Plan, float]:
    """The plan, and the flow setup time of the `avg-latency` optimum."""
    plan = place("backbone/europe", 10, time_limit=limit)
    median = ctrlplace.place(plan.network, 10)
    assert median.status == "optimal"
    return plan, ctrlplace.evaluate(median, metrics="flow-setup").metrics["flow-setup"]


def europe(limit: float) -> bool:
    (plan, rival), peak = isolated(on_europe, limit)
    value, bound = plan.objective.value, plan.objective.bound
    figure = (
        f"{value:.4f} ms against {rival:.4f} ms, bound {bound:.4f} ms "
        f"(gap {plan.objective.gap:.2%}), {plan.seconds:.1f} s, {peak:.0f} MB"
    )
    met = bound <= value < rival and plan.seconds <= limit + 1 and peak <= 2000
    return verdict("backbone/europe, k = 10, beats the avg-latency optimum", figure, met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-limit", type=float, default=60, help="seconds for each peer run")
    parser.add_argument("--limit", type=float, default=DEFAULT_TIME_LIMIT, help="seconds on europe")
    arguments = parser.parse_args()
    sys.exit(not all([beside_the_paper(arguments.peer_limit), tata(), europe(arguments.limit)]))


if __name__ == "__main__":
    main()
