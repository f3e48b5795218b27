"""Large networks: `backbone/world` beside FasterPAM, and a generated one of 15,000 nodes.

FasterPAM is handed the finished table of distances and proves nothing. ctrlplace's time includes
reading the network and finding the paths. Its memory is the peak of a fresh process.
"""

import sys

import ctrlplace
from benchmarks.measure import isolated, timed, verdict
from ctrlplace.network.paths import distances

WORLD, K = "backbone/world", 20


def ten_fasterpam_runs() -> tuple[float, float]:
    import kmedoids

    network = ctrlplace.load(WORLD)
    table = distances(network, network.sites)
    kmedoids.fasterpam(table[:50, :50].copy(), 2)
    losses, seconds = timed(
        lambda: [
            kmedoids.fasterpam(table, K, random_state=seed, n_cpu=1).loss for seed in range(10)
        ]
    )
    return min(losses) / len(network), seconds


def solve(source: str | int, objective: str) -> tuple[str, float, float, float]:
    ctrlplace.place("backbone/europe", 30, objective=objective)  # loads the kernels
    network = ctrlplace.random_network(source, seed=0) if isinstance(source, int) else source
    plan, seconds = timed(lambda: ctrlplace.place(network, K, objective=objective))
    return plan.status, plan.objective.value, plan.objective.gap, seconds


def main() -> bool:
    best, peer = ten_fasterpam_runs()
    print(f"ten FasterPAM runs: {peer:.2f} s, best avg-latency {best:.5f}")
    met = []
    for objective in ("avg-latency", "max-latency"):
        isolated(solve, WORLD, objective)  # compiles, which takes memory of its own
        (status, value, _, seconds), peak = isolated(solve, WORLD, objective)
        figure = (
            f"{value:.5f}, {status}, {seconds:.2f} s, ratio {seconds / peer:.2f}, {peak:.0f} MB"
        )
        good = status == "optimal" and seconds <= 3 * peer and peak < 1000
        met.append(verdict(f"{WORLD} {objective} proven, ratio 3, 1 GB", figure, good))
    (status, _, gap, seconds), peak = isolated(solve, 15_000, "avg-latency")
    figure = f"{status}, gap {gap:.4%}, {seconds:.1f} s, {peak:.0f} MB"
    met.append(verdict("15,000 nodes within 1%, 6 GB", figure, gap <= 0.01 and peak < 6000))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
