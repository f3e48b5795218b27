"""Capacities and failures: the capacitated p-median records, and three kinds of hard limits.

python -m benchmarks.capacities [records] [loads] [survive] [mean] [--quick] [--time-limit S]
    [--peer-limit S] [--results FILE]

A run that names a file of results keeps each row there, and skips the rows that it finds.
A row that stays unproven takes the whole limit, and so does HiGHS beside most records.
"""

import argparse
import csv
import json
import multiprocessing
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import ctrlplace
from benchmarks.measure import need_data, run_parts, verdict
from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip, linear
from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.runtime.budget import Budget, relative_gap

QUEUE = {"rate": 2_000, "capacity": 30_000}
QUICK_RECORDS = ("pmedcap1:1", "pmedcap1:8", "pmedcap1:20", "SJC1", "SJC3a")
# The first of each list is the quick one.
LOADS = [
    ("backbone/world", 20, {"max_switches": 200}),
    ("backbone/world", 20, {"require": "imbalance<=20"}),
    ("backbone/world", 50, {"rate": 2_000, "capacity": 170_000}),
    ("backbone/world", 300, QUEUE),
    ("backbone/europe", 20, {"max_switches": 45}),
]
SURVIVE = [
    ("topozoo/Uninett2010", 6),
    ("topozoo/VtlWavenet2011", 5),
    ("topozoo/TataNld", 10),
    ("topozoo/TataNld", 6),
    ("backbone/south_america_nosc", 20),
    ("backbone/north_america_nosc", 12),
    ("backbone/north_america", 20),
    ("gabriel/150/0", 4),
    ("gabriel/250/0", 4),
    ("gabriel/300/0", 4),
]
MEAN = [("backbone/europe", 1.5), ("backbone/europe", 2), ("backbone/europe", 1)]
Row = dict[str, float]


def read_instance(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The distances, demands, capacities and k."""
    file, _, number = name.partition(":")
    (path,) = (need_data() / "capacitated").glob(f"{file}.*")
    words = np.array(path.read_text().split(), float)
    if number:
        words = words[1:]
        for _ in range(int(number) - 1):
            words = words[5 + 4 * int(words[2]) :]
        size, k = int(words[2]), int(words[3])
        _, x, y, demand = words[5 : 5 + 4 * size].reshape(size, 4).T
        capacity = np.full(size, words[4])
    else:
        size, k = int(words[0]), int(words[1])
        x, y, capacity, demand = words[2 : 2 + 4 * size].reshape(size, 4).T
    distance = np.hypot(x[:, None] - x, y[:, None] - y)
    return np.floor(distance) if number else distance, demand.copy(), capacity.copy(), k


def outcome(plan: ctrlplace.Plan, factor: float = 1) -> Row:
    value, bound = plan.objective.value * factor, plan.objective.bound * factor
    return {"value": value, "bound": bound, "proven": plan.status == "optimal", "s": plan.seconds}


def place_instance(name: str, time_limit: float) -> Row:
    distance, demand, capacity, k = read_instance(name)
    nodes = np.arange(len(demand))
    # There a load may equal its capacity; a queue's must stay below.
    network = from_matrix(
        len(nodes), Matrix(nodes, nodes, distance), name=name, rate=demand, capacity=capacity + 0.5
    )
    return outcome(ctrlplace.place(network, k, time_limit=time_limit), len(nodes))


def textbook(name: str, time_limit: float) -> Row:
    """HiGHS on the usual model, with a row `x(c, v) <= y(c)` for each pair."""
    distance, demand, capacity, k = read_instance(name)
    mip, size, start = Mip(), len(demand), time.perf_counter()
    opened, serves = mip.variables(size, integer=True), mip.variables(size**2, integer=True)
    site, switch = np.divmod(np.arange(size**2), size)
    mip.sums(size, (switch, serves, 1.0), lower=1, upper=1)
    mip.sums(size, (site, serves, demand[switch]), (np.arange(size), opened, -capacity), upper=0)
    mip.each((serves, 1.0), (opened[site], -1.0), upper=0)
    mip.row(linear(opened), k, k)
    mip.objective = linear(serves, distance.ravel())
    found = highs.solve(mip, Budget(time_limit))
    value = np.inf if found.values is None else found.values[serves] @ distance.ravel()
    seconds = time.perf_counter() - start
    return {"value": value, "bound": max(0, found.bound), "proven": found.closed, "s": seconds}


def peer_row(name: str, time_limit: float) -> Row:
    """In a process that is then ended: on a large model, HiGHS runs on for minutes."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(textbook, (name, time_limit))


def gap(row: Row) -> float:
    return relative_gap(row["value"], row["bound"]) if row["value"] < np.inf else 1.0


def shown(row: Row) -> str:
    if row["value"] == np.inf:
        return f"no plan, {row['s']:.1f} s"
    end = "proven" if row["proven"] else f"bound {row['bound']:.7g}, gap {gap(row):.2%}"
    return f"{row['value']:.7g}, {end}, {row['s']:.1f} s"


class Run:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.file = options, options.results
        self.rows = json.loads(self.file.read_text()) if self.file and self.file.exists() else {}

    def row(self, label: str, limit: float, work: Callable[[float], Row]) -> Row:
        if (key := f"{label} in {limit:g} s") not in self.rows:
            self.rows[key] = work(limit)
            if self.file:
                self.file.write_text(json.dumps(self.rows, indent=1))
        return self.rows[key]

    def some(self, questions: list) -> list:
        return questions[:1] if self.options.quick else questions

    def records(self) -> bool:
        options, met, small = self.options, True, []
        with (need_data() / "capacitated" / "values.csv").open() as file:
            records = {row["instance"]: float(row["value"]) for row in csv.DictReader(file)}
        place_instance("pmedcap1:10", 60)  # loads the kernels
        for name in QUICK_RECORDS if options.quick else records:
            ours = self.row(name, options.time_limit, partial(place_instance, name))
            over = ours["value"] / records[name] - 1
            figure = f"{shown(ours)}, {over:+.3%} on the record"
            if options.peer_limit:
                peer = self.row(f"HiGHS {name}", options.peer_limit, partial(peer_row, name))
                figure += f"; HiGHS {shown(peer)}"
            # The records have two decimals, and one is a unit off in the last.
            if ours["bound"] > records[name] + 0.015:
                met = verdict(name, "THE BOUND PASSES THE RECORD", False)
            close = over <= 0.005 and gap(ours) <= (0.03 if name.startswith("rl") else 0.02)
            met &= verdict(name, figure, close)
            small += [ours["proven"]] * name.startswith("pmedcap1")
        figure = f"{sum(small)} of {len(small)}"
        return verdict("85% of pmedcap1 proven", figure, np.mean(small) >= 0.85) and met

    def loads(self) -> bool:
        met = True
        for network, k, rules in self.some(LOADS):
            label, ask = (
                f"{network}, k = {k}, {rules}",
                partial(ctrlplace.place, network, k, **rules),
            )
            row = self.row(
                label, self.options.time_limit, lambda s, f=ask: outcome(f(time_limit=s))
            )
            met &= verdict(label, shown(row), gap(row) <= 0.02)
        return met

    def survive(self) -> bool:
        return self._sizes(SURVIVE, 0.05, survive=1)

    def mean(self) -> bool:
        return self._sizes(MEAN, 0.03, guarantee="mean")

    def _sizes(self, questions: list, widest: float, **rule: object) -> bool:
        met = True
        for network, bound in self.some(questions):
            label = f"{network}, {bound} ms, {rule}"
            ask = partial(ctrlplace.size, network, bound, **QUEUE, **rule)
            row = self.row(
                label, self.options.time_limit, lambda s, f=ask: outcome(f(time_limit=s))
            )
            met &= verdict(
                label, shown(row), gap(row) <= widest or row["value"] - row["bound"] <= 1
            )
        return met


def main() -> int:
    parts = {"records": Run.records, "loads": Run.loads, "survive": Run.survive, "mean": Run.mean}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--peer-limit", type=float, default=60, help="0 leaves HiGHS out")
    parser.add_argument("--results", type=Path)
    options = parser.parse_args()
    return run_parts(parser, options.parts, parts, Run(options))


if __name__ == "__main__":
    sys.exit(main())
