"""The panels that are charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ctrlplace.metrics.assignment import Placement, control_latency, loads
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.queue import capacities
from ctrlplace.network.model import Network
from ctrlplace.output.charts import Chart, metric_title
from ctrlplace.output.drawing.canvas import FONT_SIZE, add_legend, literal, style_chart, wrapped
from ctrlplace.output.palette import TONES, colour, shape
from ctrlplace.results.own import describe
from ctrlplace.results.tradeoff import Tradeoff
from ctrlplace.runtime.arrays import Floats
from ctrlplace.units import EXACT, show, show_share

_MOST_NAMED_BARS = 12


def draw_lines(axes: Axes, chart: Chart, marked: tuple[float, str] | None = None) -> None:
    """`marked` is the x and the name of a vertical rule."""
    style_chart(axes, chart.x_title, chart.y_title)
    for series, line in enumerate(chart.lines):
        if line.style == "guide":
            axes.plot(
                line.x, np.array(line.y), label=line.name, color=TONES["link"], lw=0.8, zorder=1
            )
            continue
        if line.style == "alarm":
            axes.plot(line.x, np.array(line.y), "^", label=line.name, color=TONES["alarm"], ms=3.5)
            continue
        if line.errors:
            y, errors = np.array(line.y), np.array(line.errors)
            axes.vlines(line.x, y - errors, y + errors, colour(series), linewidth=0.8)
        dense = len(line.x) > 40 and line.style != "points"
        axes.plot(
            line.x,
            np.array(line.y, np.float64),
            label=line.name,
            color=colour(series),
            linestyle="none" if line.style == "points" else line.style,
            linewidth=1.2,
            marker="" if dense else shape(series)["matplotlib"],
            markersize=3.5,
        )
    for height, name in chart.limits:
        axes.axhline(height, label=name, color=TONES["ink"], linewidth=1, linestyle="dashed")
    if marked is not None:
        axes.axvline(marked[0], label=marked[1], color=TONES["link"], linewidth=1, zorder=1)
    if chart.ticks:
        places, texts = zip(*chart.ticks, strict=True)
        axes.set_xticks(places, [wrapped(text) for text in texts], **literal(FONT_SIZE - 1))
    if chart.y_ticks:
        axes.set_yticks(*zip(*chart.y_ticks, strict=True))
    if chart.from_zero:
        axes.set_ylim(0, 1.03 * axes.get_ylim()[1])
    add_legend(axes, 1 if chart.limits else 2)


def draw_frontier(axes: Axes, result: Tradeoff, criteria: tuple[int, int]) -> None:
    names = [result.criteria[position] for position in criteria]
    style_chart(axes, *(metric_title(name, result.network) for name in names))
    x, y = (np.array([point.values[name] for point in result.frontier]) for name in names)
    label = "frontier" if result.complete else "frontier found"
    axes.scatter(x, y, 14 if len(x) <= 200 else 5, colour(0), linewidths=0, label=label)
    best, *others = result.ranking
    axes.scatter(x[best], y[best], 40, colour(1), marker="D", edgecolors="black", label="choice")
    if others:
        ring: dict[str, Any] = {"edgecolors": TONES["ink"], "linewidths": 0.6}
        axes.scatter(x[others], y[others], 40, "none", label="runners-up", **ring)
    for axis, name, values in zip((axes.xaxis, axes.yaxis), names, (x, y), strict=True):
        axis.set_major_formatter(lambda value, _: show(value, digits=EXACT))
        if describe(name).kind == "count" and (values % 1 == 0).all():
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    add_legend(axes)


def _loads(context: Context, placement: Placement) -> Floats:
    """Of each controller, in its worst scenario. Without rates, its switches."""
    if not context.has_rates:
        return loads(placement, np.ones(len(context.network.switches)))
    return np.asarray(np.max([loads(placement, each.rates) for each in context.scenarios], axis=0))


def utilisation(context: Context, placement: Placement) -> Floats:
    """Of each controller, and 0 without capacities."""
    if not context.has_queue:
        return np.zeros(len(placement.controllers))
    return _loads(context, placement) / capacities(context, placement)


def name_at(network: Network, node: int, used: float) -> str:
    """An overloaded controller's name says so, for a reader who sees no colour."""
    return network.label(node) + f" ({show_share(used)})" * bool(used >= 1)


def draw_load(axes: Axes, context: Context, placement: Placement, series: Sequence[int]) -> None:
    """Each controller's switches or, with rates, its requests against its capacity."""
    network, controllers = context.network, placement.controllers
    load = _loads(context, placement)
    used = utilisation(context, placement)
    order = np.lexsort((-load, -used * (used >= 1)))
    places, named = 1 + np.arange(len(order)), len(order) <= _MOST_NAMED_BARS
    title = "Load (requests/s)" if context.has_rates else "Switches"
    title += ", at its worst" * (len(context.scenarios) > 1)
    style_chart(axes, title, "" if named else "Controllers, by load")
    axes.grid(False, axis="y")
    tones = [TONES["alarm"] if u >= 1 else colour(s) for u, s in zip(used, series, strict=True)]
    axes.barh(places, load[order], 0.7, color=[tones[each] for each in order])
    if context.has_queue:
        limits = capacities(context, placement)[order]
        axes.vlines(limits, places - 0.45, places + 0.45, TONES["ink"], lw=1.2, label="capacity")
        add_legend(axes)
    if named:
        names = [wrapped(name_at(network, controllers[each], used[each]), 18) for each in order]
        axes.set_yticks(places, names, **literal(FONT_SIZE - 1))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda value, _: show(value))
    axes.set_ylim(len(order) + 0.6, 0.4)


def draw_latency(axes: Axes, context: Context, placement: Placement) -> None:
    """The share of the switches within each latency of their controller."""
    style_chart(axes, f"Latency to controller ({context.network.unit})", "Switches within")
    latency = control_latency(context, placement)
    axes.ecdf(latency, color=colour(0), linewidth=1.2)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlim=(0, 1.04 * latency.max() or 1), ylim=(0, 1.03))
