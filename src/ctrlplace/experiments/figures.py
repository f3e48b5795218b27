"""The numbers behind each plot of a study. The page only draws them."""

import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ctrlplace.errors import InputError, unknown
from ctrlplace.experiments.commands import options_of
from ctrlplace.experiments.grid import Entry
from ctrlplace.experiments.spec import METHOD_AXES, Experiment, Plot
from ctrlplace.experiments.table import LAST_COLUMNS, OUTCOME_COLUMNS
from ctrlplace.experiments.values import shown
from ctrlplace.metrics.table import METRICS
from ctrlplace.output.study_charts import cdf_series, line_series
from ctrlplace.results.study_rows import OWN_K, Row, by_objective

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
    "min": min,
    "max": max,
    "sum": sum,
}
_OF_OBJECTIVE = ("value", "best", "bound", "best-bound")
_PARTS = {"steps": ("adapt", "step"), "frontier": ("tradeoff", "chosen")}
"""The command that has such parts, and the column that they add."""


def plots_of(experiment: Experiment, entries: Sequence[Entry]) -> list[Plot]:
    """The experiment's plots, checked against its columns, or else one that suits it."""
    own = {*OUTCOME_COLUMNS, *LAST_COLUMNS, "experiment", "network", "command", "parts"}
    own |= {"own-k"}
    for name in own.intersection(experiment.axes).difference(options_of(experiment.command)):
        raise InputError(f"{experiment.where}: the table has a column {name}. Rename vary.{name}.")
    columns = own | {name for entry in entries for name in entry.cells}
    columns |= {f"metrics.{name}" for name in METRICS}
    for number, plot in enumerate(experiment.plots, 1):
        _check(plot, experiment.command, columns, f"{experiment.where}, plot {number}")
    return experiment.plots or [_default(experiment, entries)]


def _check(plot: Plot, command: str, columns: set[str], where: str) -> None:
    if plot.over in _PARTS:
        needed, column = _PARTS[plot.over]
        if command != needed:
            raise InputError(f'{where}: over = "{plot.over}" goes with the command {needed}.')
        columns = columns | {column}
    if plot.x is None and plot.kind not in ("cdf", "pairs"):
        raise InputError(f'{where} needs a column for x, such as x = "k".')
    for name in (plot.x, plot.y, plot.series, *plot.panel_columns, *plot.where):
        if name is not None and name not in columns and not name.startswith("details."):
            raise unknown("column", name, sorted(columns), where)


def _default(experiment: Experiment, entries: Sequence[Entry]) -> Plot:
    """The value along the first axis, with a panel for each value of those that must not mix."""
    axes = [name for name in experiment.axes if name not in (*METHOD_AXES, "seed")]
    numeric = [n for n in axes if all(_is_number(level.label) for level in experiment.axes[n])]
    networks = len({entry.cells["network"] for entry in entries})
    x = numeric[0] if numeric else "network" if networks > 1 or not axes else axes[0]
    panels = [name for name in axes if name != x]
    if x != "network" and 1 < networks <= 8:
        panels.insert(0, "network")
    y = "value" if experiment.command in ("place", "size", "adapt") else "metrics.avg-latency"
    return Plot(kind="line" if numeric else "bar", x=x, y=y, panels=panels)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _grouped(rows: Iterable[Row], columns: Sequence[str | None]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(shown(row.get(column or "")) for column in columns)].append(row)
    return groups


def figure(plot: Plot, experiment: Experiment, rows: Sequence[Row]) -> dict[str, Any]:
    """One plot: its titles, and for each panel its series."""
    if plot.over != "cases":
        rows = [{**row, **part} for row in rows for part in row.get("parts", ())]
    for column, wanted in plot.where.items():
        allowed = wanted if isinstance(wanted, list) else [wanted]
        rows = [row for row in rows if row.get(column) in allowed]
    series = plot.series or experiment.method_column
    panels = []
    for title, group in _panels(plot, series, rows):
        if plot.kind == "pairs":
            drawn = [_pairs(group)]
        else:
            drawn = [
                {"name": _named(series, name) + _mark(series, part), **_series(plot, part)}
                for (name,), part in _grouped(group, [series]).items()
            ]
        x, y = (_axis_title(column, group) for column in (plot.x or "", plot.y))
        if plot.kind in ("line", "bar"):
            several = any(count > 1 for one in drawn for count in one["of"])
            y = f"{plot.statistic} {y}" if several else y
            y = f"running total of {y}" if plot.cumulative else y
        x, y = {"cdf": (y, "share of the cases"), "pairs": ("", "")}.get(plot.kind, (x, y))
        panels.append({"title": title, "x": x, "y": y, "series": drawn})
    return {
        "experiment": experiment.name,
        "title": plot.title,
        "kind": plot.kind,
        "log": plot.log,
        "panels": panels,
    }


def _panels(plot: Plot, series: str, rows: Sequence[Row]) -> Iterator[tuple[str, Sequence[Row]]]:
    """Each panel's title and rows. Different objectives or units never share an axis unasked."""
    shown_apart = (plot.x, series)
    of_objective = plot.kind != "pairs" and plot.y in (*_OF_OBJECTIVE, "ratio", "gap")
    for labels, group in _grouped(rows, plot.panel_columns).items():
        split = of_objective and "objective" not in shown_apart
        objectives = by_objective(group) if split else {"": list(group)}
        for objective, part in objectives.items():
            name = objective if plot.y in _OF_OBJECTIVE else plot.y.removeprefix("metrics.")
            timed = name in METRICS and METRICS[name].kind == "time" and plot.kind != "pairs"
            units = _grouped(part, ["network.unit" if timed and series != "network.unit" else None])
            for (unit,), own in units.items():
                words = list(map(_named, plot.panel_columns, labels))
                words += [objective] if len(objectives) > 1 else []
                words += [f"in {unit}"] if len(units) > 1 else []
                yield ", ".join(words), own


def _mark(series: str, rows: Sequence[Row]) -> str:
    return OWN_K if series == "method" and any(row.get("own-k") for row in rows) else ""


def _named(column: str, value: Any) -> str:
    """A series or a panel. A number or a flag needs its column's name."""
    if isinstance(value, str | None):
        return value or ""
    text = f"{value:g}" if _is_number(value) else str(value).lower()
    return f"{column.rpartition('.')[2]} = {text}"


def _axis_title(column: str, rows: Sequence[Row]) -> str:
    """A column's name, or the objective that it stands for, with the unit."""
    name = column.partition(".")[2] or column
    objectives = {row["objective"] for row in rows if row.get("value") is not None}
    if column in ("value", "best", "bound") and len(objectives) == 1:
        name = objectives.pop()
    units = {row["network.unit"] for row in rows}
    unit = METRICS[name].unit(units.pop()) if name in METRICS and len(units) == 1 else ""
    name = {"ratio": "ratio to the best", "best": f"best {name}"}.get(column, name)
    return f"{name} ({unit})" if unit else name


def _series(plot: Plot, rows: Sequence[Row]) -> dict[str, Any]:
    """`x` and `y`, and what else the kind needs."""

    def value(row: Row) -> Any:
        return row[plot.y] if _is_number(row.get(plot.y)) else None

    if plot.kind == "points":
        valued = [row for row in rows if value(row) is not None]
        return {
            "x": [shown(row.get(plot.x or "")) for row in valued],
            "y": [row[plot.y] for row in valued],
            "text": [f"{row['network']}: {shown(row.get('placement', []))}" for row in valued],
        }
    if plot.kind == "cdf":
        return cdf_series(list(map(value, rows)))
    groups = {x: group for (x,), group in _grouped(rows, [plot.x]).items() if x is not None}
    order = sorted(groups) if all(map(_is_number, groups)) else list(groups)
    samples = {x: list(map(value, groups[x])) for x in order}
    if plot.kind == "box":
        return line_series(samples, _five_numbers)
    found = line_series(samples, _STATISTICS[plot.statistic])
    return found | {"y": list(itertools.accumulate(found["y"]))} if plot.cumulative else found


def _five_numbers(sample: list[float]) -> list[float]:
    quartiles = statistics.quantiles(sample * (1 if sample[1:] else 2), method="inclusive")
    return [min(sample), *quartiles, max(sample)]


def _pairs(rows: Sequence[Row]) -> dict[str, Any]:
    """The share of the placements in which each two sites stand together."""
    placements = [sorted(row["placement"]) for row in rows if row.get("placement")]
    counts = Counter(pair for sites in placements for pair in itertools.combinations(sites, 2))
    return {
        "name": "",
        "x": [pair[1] for pair in counts],
        "y": [pair[0] for pair in counts],
        "share": [count / len(placements) for count in counts.values()],
    }
