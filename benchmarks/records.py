"""The published p-median and p-center records on TSPLIB's point sets, with FasterPAM beside them.

    python -m benchmarks.records --quick          # a row of each kind
    python -m benchmarks.records                  # every row
    python -m benchmarks.records p-center u1817   # the rows that have all of these words

Each row runs in a fresh process, with the default time limit. Its result is added to a file, and a
row that is in the file is not run again: delete the file to start anew. FasterPAM gets one run on
one thread, is handed the finished table, and proves nothing.

A plan that beats its published value is saved in `beaten`, beside that file, and `check_record`
scores it anew.
"""

import argparse
import csv
import gzip
import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ctrlplace
from benchmarks.check_record import score
from benchmarks.measure import isolated, need_data, timed, verdict
from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Points

QUICK = {
    "p-median rl1304 500",
    "p-median fl1400 300",
    "p-median d2103 20",
    "p-median pcb3038 400",
    "p-median rl5934 1200",
    "p-median sw24978 25",
    "p-median pla85900 10000",
    "p-center u1817 100",
    "p-center pcb3038 100",
}
MOST_FOR_PEER = 25_000
CENTER_DIGIT = 0.01
"""The p-center records have two decimals."""


class Row(NamedTuple):
    problem: str
    instance: str
    k: int
    record: float
    proven: bool
    published_seconds: float

    @property
    def name(self) -> str:
        return f"{self.problem} {self.instance} {self.k}"

    @property
    def nodes(self) -> int:
        return int("".join(filter(str.isdigit, self.instance)))

    @property
    def path(self) -> Path:
        return next((need_data() / "tsplib").glob(f"{self.instance}.tsp*"))

    @property
    def rounding(self) -> float:
        return CENTER_DIGIT if self.problem == "p-center" else 1e-9 * self.record

    @property
    def quickly_proven(self) -> bool:
        """Whether this is one of the p-median rows that the authors prove within 20 s."""
        small = self.problem == "p-median" and self.nodes <= 6000
        return small and self.proven and self.published_seconds <= 20

    @property
    def targets(self) -> tuple[float, float, float]:
        """The most that the value may lie over the record, the gap, and the memory in MB."""
        if self.problem == "p-center":
            return (0.005, 0.05, np.inf) if self.nodes <= 1817 else (0.02, 0.1, np.inf)
        if self.nodes <= 6000:
            return 0.001, 0.005, np.inf
        return (0.01, 0.02, 1000) if self.nodes <= 25_000 else (0.02, 1, np.inf)


class RoundedDown(Points):
    """The p-median records add up distances that are rounded down."""

    grain = 1.0

    def along(self, chord):
        return np.floor(chord)


def read_rows() -> list[Row]:
    with (need_data() / "tsplib" / "values.csv").open() as file:
        return [
            Row(
                line["problem"],
                line["instance"],
                int(line["p"]),
                float(line["value"]),
                line["proven"] == "yes",
                float(line["published_seconds"] or "inf"),
            )
            for line in csv.DictReader(file)
        ]


def points_of(row: Row) -> Points:
    path = row.path
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    numbers = data.decode().partition("NODE_COORD_SECTION")[2].replace("EOF", "").split()
    position = np.array(numbers, float).reshape(-1, 3)[:, 1:]
    nodes = np.arange(len(position))
    return (RoundedDown if row.problem == "p-median" else Points)(nodes, nodes, position.copy())


def solve(row: Row, time_limit: float | None) -> dict[str, Any]:
    network, median = from_matrix(row.nodes, points_of(row)), row.problem == "p-median"
    objective, scale = ("avg-latency", row.nodes) if median else ("max-latency", 1)
    plan = ctrlplace.place(network, row.k, objective=objective, time_limit=time_limit)
    return {
        "value": plan.objective.value * scale,
        "bound": (plan.objective.bound or 0.0) * scale,
        "optimal": plan.status == "optimal",
        "seconds": plan.seconds,
        "sites": [network.index[node] + 1 for node in plan.controllers],  # as TSPLIB counts
    }


def fasterpam(row: Row) -> tuple[float, float]:
    import kmedoids

    points = points_of(row)
    table = np.empty((row.nodes, row.nodes), np.float32)
    for part in np.array_split(points.rows, 50):
        table[part] = points.between(part, points.columns)
    found, seconds = timed(lambda: kmedoids.fasterpam(table, row.k, random_state=0, n_cpu=1))
    return float(table[found.medoids].min(axis=0).sum(dtype=np.float64)), seconds


def save_and_check(row: Row, value: float, sites: list[int], folder: Path) -> dict[str, Any]:
    """The value is in the file's name, so that a later run replaces no better plan."""
    folder.mkdir(exist_ok=True)
    path = folder / f"{row.name.replace(' ', '-')}-{value:.10g}.json"
    asked = {key: getattr(row, key) for key in ("problem", "instance", "k", "record")}
    path.write_text(json.dumps({**asked, "value": value, "sites": sites}) + "\n")
    return {"saved": str(path), "checked": score(json.loads(path.read_text()), row.path)}


def measure(row: Row, time_limit: float | None, folder: Path) -> dict[str, Any]:
    result, peak = isolated(solve, row, time_limit)
    sites = result.pop("sites")
    if result["value"] < row.record - row.rounding:
        result |= save_and_check(row, result["value"], sites, folder)
    if row.problem == "p-median" and row.nodes <= MOST_FOR_PEER:
        result["peer"], result["peer_seconds"] = isolated(fasterpam, row)[0]
    return {"row": row.name, "time_limit": time_limit, "megabytes": peak, **result}


def judge(row: Row, result: dict[str, Any]) -> tuple[bool, bool]:
    """Print the row's line. Says whether it meets its targets, and whether it can be true."""
    value, bound, peak = result["value"], result["bound"], result["megabytes"]
    rounding = row.rounding
    true = bound <= row.record + rounding and not (row.proven and value < row.record - rounding)
    over, gap = value / row.record - 1, 1 - bound / value
    figure = f"{over:+.4%} on the record, " + ("proven" if result["optimal"] else f"gap {gap:.4%}")
    figure += f", {result['seconds']:.1f} s, {peak:.0f} MB"
    if "peer" in result:
        figure += (
            f"; FasterPAM {result['peer'] / row.record - 1:+.2%}, {result['peer_seconds']:.1f} s"
        )
    figure += "" if true else f"; THE BOUND {bound} OR THE VALUE {value} CONTRADICTS THE RECORD"
    if "saved" in result:
        agrees = abs(result["checked"] - value) <= 1e-9 * value
        figure += f"; saved in {result['saved']}, "
        figure += "and checked" if agrees else f"BUT THE CHECK GIVES {result['checked']}"
        true &= agrees
    met = all(np.less_equal((over, gap, peak), row.targets))
    return verdict(row.name, figure, met and true), true


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*", help="a problem, an instance or a k; or `proofs`")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--file", type=Path, default=Path("build/records.jsonl"))
    given = parser.parse_args()
    rows = [
        row
        for row in read_rows()
        if {*row.name.split(), *["proofs"] * row.quickly_proven} >= set(given.words)
        and (row.name in QUICK or not given.quick)
    ]
    if not rows:
        sys.exit(f"No row has {' and '.join(given.words)}.")
    given.file.parent.mkdir(parents=True, exist_ok=True)
    given.file.touch()
    saved = map(json.loads, given.file.read_text().splitlines())
    results = {old["row"]: old for old in saved if old["time_limit"] == given.time_limit}
    verdicts = []
    for row in rows:
        if row.name not in results:
            results[row.name] = measure(row, given.time_limit, given.file.parent / "beaten")
            with given.file.open("a") as file:
                print(json.dumps(results[row.name]), file=file)
        verdicts.append(judge(row, results[row.name]))
    met, true = np.sum(verdicts, axis=0)
    good = verdict("rows that meet their targets", f"{met} of {len(rows)}", met == len(rows))
    good &= verdict(
        "no row contradicts its record or its check", f"{len(rows) - true} do", true == len(rows)
    )
    for what, target, total, counts in (
        ("the p-median rows that the authors prove in 20 s", 46, 46, lambda r: r.quickly_proven),
        (
            "p-center up to 1,817 nodes",
            18,
            25,
            lambda r: r.problem == "p-center" and r.nodes < 1818,
        ),
    ):
        if proofs := [results[row.name]["optimal"] for row in rows if counts(row)]:
            enough = total * sum(proofs) >= target * len(proofs)
            figure = f"{sum(proofs)} of {len(proofs)}"
            good &= verdict(f"proven, of {what} ({target} in {total})", figure, enough)
    return bool(good)


if __name__ == "__main__":
    sys.exit(not main())
