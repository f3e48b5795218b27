"""A proof for a user's metric, beside the user's own function on every placement.

The metric is the spread of the latencies, on sndlib/germany50. Each time is the least of five.
"""

import itertools
import sys
import time
from collections.abc import Callable

import numpy as np

import ctrlplace
from benchmarks.measure import verdict

NETWORK, RUNS = "sndlib/germany50", 5


def least(work: Callable[[], object]) -> float:
    """In seconds of CPU time."""

    def once() -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return min(once() for _ in range(RUNS))


def spreads(problem, batch):
    return problem.latency.T[batch].min(axis=1).std(axis=1)


def spread(_problem, placement):
    return placement.latency.std()


def measure(network: ctrlplace.Network, k: int) -> list[bool]:
    every = np.array(list(itertools.combinations(range(len(network.sites)), k)))
    seen = []
    keeping = ctrlplace.Metric("kept", lambda *given: seen.append(given) or 0.0)
    ctrlplace.score(network, every[:: 1 + len(every) // 20_000], keeping)
    problem, what = seen[0][0], f"k = {k}, {len(every):,} placements"

    def prove(metric: ctrlplace.Metric) -> None:
        plan = ctrlplace.place(network, k, objective=metric)
        assert plan.status == "optimal" and np.isclose(plan.objective.value, best)

    best = spreads(problem, every).min()
    own = least(lambda: spreads(problem, every))
    ours = least(lambda: prove(ctrlplace.Metric("spread", spreads, batch=True)))
    figure = f"{ours / own:.2f} times ({1000 * ours:.1f} ms against {1000 * own:.1f})"
    met = [verdict(f"{what}, batch=True, at most twice the function", figure, ours <= 2 * own)]
    own = least(lambda: [spread(*given) for given in seen]) / len(seen)
    ours = least(lambda: prove(ctrlplace.Metric("spread", spread))) / len(every)
    figure = f"{1e6 * (ours - own):.1f} µs, to the function's {1e6 * own:.1f}"
    return [*met, verdict(f"{what}, one by one, at most 20 µs added", figure, ours - own <= 20e-6)]


def main() -> bool:
    network = ctrlplace.load(NETWORK)
    found = [measure(network, k) for k in ((3,) if "--quick" in sys.argv else (3, 4))]
    return all(map(all, found))


if __name__ == "__main__":
    sys.exit(not main())
