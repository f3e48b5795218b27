"""Large networks: `backbone/world` beside FasterPAM, and generated ones of up to 100,000 switches.

python -m benchmarks.scale [world] [tree] [geometric] [random] [points] [matrix]

FasterPAM is handed the finished table of distances and proves nothing. ctrlplace's time includes
reading the network and finding the paths. Its memory is the peak of a fresh process.

The other parts are the kinds of `access.py`, with 300 sites, and each row is one whole command.
A row that is in `build/scale` is not run again: delete the folder to start anew.
"""

import argparse
import contextlib
import io
import json
import os
import runpy
import sys
from pathlib import Path
from typing import Any

import numpy as np

import ctrlplace
from benchmarks.access import KINDS
from benchmarks.measure import isolated, timed, verdict
from ctrlplace.network.paths import distances
from ctrlplace.units import MANY_NODES

WORLD, K, SITES = "backbone/world", 20, 300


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


def world() -> list[bool]:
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
    return met


def command(words: list[str]) -> tuple[int, str, float]:
    """The exit code of a command line, its last line of errors, and its seconds."""
    sys.argv[1:], errors = words, io.StringIO()

    def run() -> int:
        try:
            runpy.run_module("ctrlplace", run_name="__main__")
        except SystemExit as end:
            return int(end.code or 0)
        return 0

    with (
        Path(os.devnull).open("w") as out,
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(errors),
    ):
        code, seconds = timed(run)
    return code, errors.getvalue().strip().rpartition("\n")[2], seconds


def row(out: Path, *words: str) -> dict[str, Any]:
    """Run a command that is to write `out`, unless its figures are there already."""
    if not (figures := out.with_name(f"{out.name}.row")).exists():
        (code, error, seconds), peak = isolated(command, [*words, "-o", str(out)])
        found = {"code": code, "error": error, "seconds": seconds, "peak": peak}
        text = f"{seconds:.1f} s, {peak:.0f} MB"
        if code:
            text = f"exit {code} after {text}: {error}"
        elif out.suffix == ".json":
            found |= json.loads(out.read_text())["objective"]
            text = (
                f"{found['value']:.6g} against {found['bound']:.6g}, gap {found['gap']:.3%}, {text}"
            )
        size = "" if code else f", a file of {out.stat().st_size / 1e6:.0f} MB"
        figures.write_text(json.dumps(found | {"text": text + size}))
    return json.loads(figures.read_text())


def access(kind: str, switches: int) -> list[bool]:
    folder, met = Path("build/scale") / f"{kind}-{switches}", []
    folder.mkdir(parents=True, exist_ok=True)
    network = KINDS[kind](folder / kind, switches, SITES, np.random.default_rng(0))
    place = "place", *network, "-k", str(K), "--objective"

    def judge(what: str, found: dict[str, Any], good: bool = True) -> None:
        good = good and not found["code"] and found["peak"] < 2000
        met.append(verdict(f"{kind}, {switches:,} switches, {what}, 2 GB", found["text"], good))

    best = []
    for objective in ("avg-latency", "max-latency"):
        found = row(folder / f"{objective}.json", *place, objective)
        judge(f"{objective} within 0.1%", found, found.get("gap", 1) <= 0.001)
        if found["code"]:
            return met
        best.append(found["value"])
    # A tenth more than K controllers need, and a capacity for a little over a K-th of the switches.
    radius, capacity = 1.1 * best[1], 1.2 * 10 * switches / K
    queue = "--max-response", f"{2 * radius + 1}", "--rate", "10", "--capacity", f"{capacity}"
    sizes = {
        "a radius": ("--require", f"max-latency<={radius}"),
        "a response": queue,
        "a loose mean": (*queue, "--guarantee", "mean"),
        "a tight mean": (
            "--max-response",
            f"{2 * best[0] + 0.1}",
            *queue[2:],
            "--guarantee",
            "mean",
        ),
        "a failure": (*queue, "--survive", "1"),
    }
    for what, rule in sizes.items():
        found = row(folder / f"{what[2:].replace(' ', '-')}.json", "size", *network, *rule)
        judge(f"size for {what} within 5%", found, found.get("gap", 1) <= 0.05)
    for page in ("report.html", "report.png"):
        judge(page, row(folder / page, "report", str(folder / "avg-latency.json")))
    if kind not in ("points", "matrix") and switches > MANY_NODES:  # those two have no paths
        found = row(folder / "pairs.json", *place, "install-latency")
        table = 8 * switches * SITES / 1e6
        refused = "past the limit" in found["error"] and found["peak"] < 2 * table
        met.append(verdict(f"{kind}, work on all pairs is refused", found["text"], refused))
    return met


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"any of world, {', '.join(KINDS)}; default: all")
    parser.add_argument("--switches", type=int, default=100_000)
    given = parser.parse_args()
    if unknown := set(given.parts) - {"world", *KINDS}:
        parser.error(f"no part is called {unknown.pop()}")
    met = []
    for part in given.parts or ("world", *KINDS):
        met += world() if part == "world" else access(part, given.switches)
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
