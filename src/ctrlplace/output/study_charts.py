"""The two charts that judge the methods of an experiment, in the shape of `Study.figures`."""

import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ctrlplace.results.study_rows import (
    Row,
    best_is_proven,
    by_method,
    by_objective,
    excess_over_best,
)

_ANSWER = ("method", "mode", "own-k", "time-limit", "experiment")


def excess_chart(experiment: str, rows: Sequence[Row]) -> dict[str, Any] | None:
    """Each method's mean excess in percent, at each number of controllers."""

    def panel(objective: str, part: Sequence[Row], excess: str) -> tuple[str, str, list[Any]]:
        series = []
        for own in by_method(part).values():
            groups = defaultdict(list)
            for row in own:
                groups[_count(row)].append(None if (over := _excess(row)) is None else 100 * over)
            series.append(line_series({k: groups[k] for k in sorted(filter(None, groups))}))
        x = "Controllers of the best plan" if objective == "controllers" else "Controllers (k)"
        return x, excess, series

    return _figure(experiment, "Mean excess", "line", rows, panel)


def profile_chart(experiment: str, rows: Sequence[Row]) -> dict[str, Any] | None:
    """Dolan and Moré's performance profile: the share of a method's cases within each excess.

    A case without a plan is never within any, so that a method gains nothing by failing.
    """

    def panel(_objective: str, part: Sequence[Row], excess: str) -> tuple[str, str, list[Any]]:
        # Where a method beats an optimum that is not proven, its value is the one to reach.
        ahead = sorted((row for row in part if (_excess(row) or 0) < 0), key=lambda r: -r["excess"])
        records = {(row["network"], row["k"]): row["value"] for row in ahead}

        def percent(row: Row) -> float | None:
            best = records.get((row["network"], row.get("k")), _reference(row))
            found = excess_over_best(row.get("value"), best)
            unfair = row.get("fewer-than-k") and row["excess"] is None
            return None if found is None or unfair else 100 * found

        series = [cdf_series(list(map(percent, own))) for own in by_method(part).values()]
        return excess, "Share of the cases", series

    return _figure(experiment, "Performance profile", "cdf", rows, panel)


def line_series(
    groups: Mapping[Any, Sequence[float | None]], statistic: Callable[..., Any] = statistics.fmean
) -> dict[str, Any]:
    """At each `x`, the statistic `y` of the values that are known: `used` of them, `of` all."""
    samples = {x: [y for y in group if y is not None] for x, group in groups.items()}
    xs = [x for x in samples if samples[x]]
    used, of = ([len(cases[x]) for x in xs] for cases in (samples, groups))
    return {"x": xs, "y": [statistic(samples[x]) for x in xs], "used": used, "of": of}


def cdf_series(values: Sequence[float | None]) -> dict[str, Any]:
    """At each value `x`, the share `y` of all that are known to be no larger."""
    counts = sorted(Counter(value for value in values if value is not None).items())
    totals = itertools.accumulate(count for _, count in counts)
    return {"x": [value for value, _ in counts], "y": [total / len(values) for total in totals]}


def _figure(
    experiment: str, title: str, kind: str, rows: Sequence[Row], panel: Callable[..., Any]
) -> dict[str, Any] | None:
    """A panel for each objective. `panel` gives the titles of its axes, and the series."""
    panels, objectives = [], by_objective(_contested(rows))
    for objective, part in objectives.items():
        x, y, found = panel(objective, part, f"Excess over {_reference_name(part)} (%)")
        series = [{"name": name} | one for name, one in zip(by_method(part), found, strict=True)]
        if any(one["x"] for one in series):
            heading = objective if len(objectives) > 1 else ""
            panels.append({"title": heading, "x": x, "y": y, "series": series})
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
    proven = (row.get("proven", best_is_proven(row)) for row in rows if row["value"] is not None)
    return "the optimum" if all(proven) else "the best known"
