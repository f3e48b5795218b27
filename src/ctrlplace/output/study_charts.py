"""The two charts that judge the methods of an experiment, in the shape of `Study.figures`."""

import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ctrlplace.results.study_rows import Row, by_method, by_objective, excess_over_best
from ctrlplace.runtime.budget import relative_gap
from ctrlplace.units import PROVEN_GAP

_ANSWER = ("method", "mode", "own-k", "time-limit", "experiment")


def excess_chart(experiment: str, rows: Sequence[Row]) -> dict[str, Any] | None:
    """Each method's mean excess in percent, at each number of controllers."""
    panels = []
    objectives = by_objective(_contested(rows))
    for objective, part in objectives.items():
        series = []
        for method, own in by_method(part).items():
            groups = defaultdict(list)
            for row in own:
                groups[_count(row)].append(_excess(row))
            samples = {k: [x for x in groups[k] if x is not None] for k in groups if k}
            ks = sorted(k for k in samples if samples[k])
            means = [100 * statistics.fmean(samples[k]) for k in ks]
            used, of = ([len(cases[k]) for k in ks] for cases in (samples, groups))
            series.append({"name": method, "x": ks, "y": means, "used": used, "of": of})
        if any(one["x"] for one in series):
            y = f"Excess over {_reference_name(part)} (%)"
            x = "Controllers of the best plan" if objective == "controllers" else "Controllers (k)"
            title = objective if len(objectives) > 1 else ""
            panels.append({"title": title, "x": x, "y": y, "series": series})
    return _figure(experiment, "Mean excess", "line", panels)


def profile_chart(experiment: str, rows: Sequence[Row]) -> dict[str, Any] | None:
    """Dolan and Moré's performance profile: the share of a method's cases within each excess.

    A case without a plan is never within any, so that a method gains nothing by failing.
    """
    panels = []
    objectives = by_objective(_contested(rows))
    for objective, part in objectives.items():
        # Where a method beats an optimum that is not proven, its value is the one to reach.
        ahead = sorted((row for row in part if (_excess(row) or 0) < 0), key=lambda r: -r["excess"])
        records = {(row["network"], row["k"]): row["value"] for row in ahead}
        series = []
        for method, own in by_method(part).items():
            found = (
                excess_over_best(
                    row.get("value"), records.get((row["network"], row.get("k")), _reference(row))
                )
                for row in own
                if not (row.get("fewer-than-k") and row["excess"] is None)
            )
            counts = sorted(Counter(100 * x for x in found if x is not None).items())
            shares = [total / len(own) for total in itertools.accumulate(n for _, n in counts)]
            series.append({"name": method, "x": [x for x, _ in counts], "y": shares})
        if any(one["x"] for one in series):
            x = f"Excess over {_reference_name(part)} (%)"
            title = objective if len(objectives) > 1 else ""
            panels.append({"title": title, "x": x, "y": "Share of the cases", "series": series})
    return _figure(experiment, "Performance profile", "cdf", panels)


def _figure(experiment: str, title: str, kind: str, panels: list[Any]) -> dict[str, Any] | None:
    figure = {"experiment": experiment, "title": title, "kind": kind, "log": False}
    return figure | {"percent": True, "panels": panels} if panels else None


def _contested(rows: Sequence[Row]) -> list[Row]:
    """The cases that have a reference, and those that found no plan where another method did."""
    if not rows or "proven" in rows[0]:
        return [row for row in rows if row["optimum"] is not None or row["k"] is None]
    inputs = itertools.takewhile(lambda name: name != "status", rows[0])
    asked = [name for name in inputs if name not in _ANSWER]
    questions = [repr([row[name] for name in asked]) for row in rows]
    bests = {
        q: row["best"] for q, row in zip(questions, rows, strict=True) if row["best"] is not None
    }
    return [
        row if row["best"] is not None else {**row, "best": bests[question]}
        for question, row in zip(questions, rows, strict=True)
        if row["best"] is not None or (row["value"] is None and question in bests)
    ]


def _count(row: Row) -> int | None:
    """Where a case stands on the axis of k. The methods of `size` meet at the best count."""
    if row.get("command") == "size":
        return int(row["best"])
    k = row.get("k")
    count: int | None = None if row.get("fewer-than-k") else row.get("controllers")
    return count or (k if isinstance(k, int) and not row.get("own-k") else None)


def _reference(row: Row) -> float | None:
    reference: float | None = row["optimum" if "proven" in row else "best"]
    return reference


def _excess(row: Row) -> float | None:
    return row["excess"] if "proven" in row else excess_over_best(row["value"], row["best"])


def _reference_name(rows: Sequence[Row]) -> str:
    """It is called the optimum only if that is proven in every case."""

    def proven(row: Row) -> bool:
        if "proven" in row:
            return bool(row["proven"])
        bound = row["best-bound"]
        return bound is not None and relative_gap(row["best"], bound) <= PROVEN_GAP

    if all(proven(row) for row in rows if row.get("value") is not None):
        return "the optimum"
    return "the best known"
