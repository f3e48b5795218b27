"""How much faster two single-core workers finish a study than one, here and on Dask."""

import logging
import subprocess
import sys
import tempfile
from pathlib import Path

import ctrlplace
from benchmarks.measure import timed, verdict
from tests.support.dask_cluster import running

STUDY = """
[[experiment]]
network = {generator = "random", nodes = 400}
objective = "install-latency"
method = "rcls"  # its work is fixed, where auto would use up any time limit
vary.k = [10, 20, 30]
vary.seed = "1-%d"
"""
SEEDS = 40
TARGET = 1.7


def busy(processes: int) -> float:
    """The seconds in which that many processes each do the same arithmetic."""
    command = [sys.executable, "-c", "sum(range(100_000_000))"]
    return timed(lambda: [p.wait() for p in [subprocess.Popen(command) for _ in range(processes)]])[
        1
    ]


def main() -> None:
    logging.disable(logging.WARNING)
    print(f"What the machine allows: two busy loops gain {2 * busy(1) / busy(2):.2f} on one.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tables = []

        def seconds(label: str, seeds: int = SEEDS, **where: object) -> float:
            (folder / "study.toml").write_text(STUDY % seeds)
            study, took = timed(
                lambda: ctrlplace.study(folder / "study.toml", folder / label, **where)
            )
            if seeds == SEEDS:
                tables.append([dict(row, seconds=None) for row in study.rows])
                print(f"{label}: {len(study.rows)} cases in {took:.1f} s", flush=True)
            return took

        seconds("compiling", 1, jobs=1)
        ratios = {"processes": seconds("1 process", jobs=1) / seconds("2 processes", jobs=2)}
        with running(folder, workers=1) as cluster:
            one = seconds("1 Dask worker", scheduler=cluster.address)
        (folder / "scheduler.json").unlink(missing_ok=True)
        with running(folder, workers=2) as cluster:
            ratios["Dask workers"] = one / seconds("2 Dask workers", scheduler=cluster.address)
    met = [
        verdict(f"two {kind} at least {TARGET} times faster than one", f"{r:.2f}", r >= TARGET)
        for kind, r in ratios.items()
    ]
    same = all(table == tables[0] for table in tables)
    met.append(verdict("the same table from all four, timings aside", str(same), same))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
