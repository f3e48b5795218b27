"""The table of a study: one row a case, each beside the best answer to its question."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from ctrlplace.experiments.grid import Entry
from ctrlplace.experiments.outcome import Outcome
from ctrlplace.metrics.table import METRICS
from ctrlplace.results.study_rows import best_is_proven

Row: TypeAlias = dict[str, Any]

OUTCOME_COLUMNS = (
    *("status", "objective", "value", "bound", "gap", "best", "best-bound", "ratio"),
    *("controllers", "placement", "seconds", "stopped"),
)
LAST_COLUMNS = ("message", "case", "plan")


def rows_of(entries: Iterable[Entry], outcomes: Mapping[str, Outcome]) -> list[Row]:
    """The finished cases, in the order of the file."""
    rows = []
    methods: dict[str, set[Any]] = defaultdict(set)
    answers: dict[str, tuple[Any, str]] = {}
    rivals: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for entry in entries:
        arguments = entry.case.arguments
        method = arguments.get(entry.experiment.method_column)
        methods[entry.experiment.name].add(method)
        # A method that ignores k gives one answer under many keys.
        used = {k: v for k, v in arguments.items() if k != "k" or "own-k" not in entry.cells}
        answers[entry.key] = method, repr(sorted(used.items())) if used != arguments else entry.key
        if (outcome := outcomes.get(entry.key)) is None:
            continue
        row = {"experiment": entry.experiment.name, **entry.cells, **outcome, "case": entry.key}
        rows.append(row)
        if row.get("value") is not None:
            count = None if row["objective"] == "controllers" else row["controllers"]
            rivals[entry.question, row["objective"], count].append(row)
    for (_, objective, _), group in rivals.items():
        sign = METRICS[objective].sign if objective in METRICS else group[0].get("sign", 1)
        best = sign * min(sign * row["value"] for row in group)
        bounds = [sign * row["bound"] for row in group if row.get("bound") is not None]
        known = {"best": best, "best-bound": sign * max(bounds) if bounds else None}
        distinct = {answers[row["case"]] for row in group}
        one_method = len({method for method, _ in distinct}) == 1
        for row in group:
            # Beside other methods, a ratio to the method's own best would pass for one to theirs.
            alone = len(distinct) == 1 or (one_method and len(methods[row["experiment"]]) > 1)
            if not alone or best_is_proven(known):
                ratio = 1.0 if row["value"] == best else row["value"] / best if best else None
                row |= known | {"ratio": ratio}
    return rows


def columns_of(entries: Iterable[Entry], rows: Sequence[Row]) -> list[str]:
    """The inputs, the outcome, the metrics and details, and where to find more."""
    inputs = dict.fromkeys(name for entry in entries for name in entry.cells)
    inputs = dict.fromkeys(sorted(inputs, key=lambda name: not name.startswith("network")))
    present = dict.fromkeys(name for row in rows for name in row)
    metrics = [f"metrics.{name}" for name in METRICS] + [*present]
    return [
        "experiment",
        *(name for name in inputs if name not in OUTCOME_COLUMNS),
        *OUTCOME_COLUMNS,
        *(
            name
            for name in dict.fromkeys(metrics)
            if name.startswith("metrics.") and name in present
        ),
        *(name for name in present if name.startswith("details.")),
        *LAST_COLUMNS,
    ]
