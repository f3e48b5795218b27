"""One panel of a study, from the numbers in `Study.figures`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import (
    LogFormatter,
    MaxNLocator,
    NullLocator,
    PercentFormatter,
    SymmetricalLogLocator,
)

from ctrlplace.output.drawing.canvas import FONT_SIZE, literal, style_chart, wrapped
from ctrlplace.output.palette import TONES, colour, shape

Panel = Mapping[str, Any]

_DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
_MOST_TICKS = 24
_WIDE = 20
"""From this many percent on, a linear scale would hide the differences among the good methods."""


def line_style(number: int) -> dict[str, Any]:
    """Colour, shape and dashes all differ, so that a print in grey reads too."""
    return {
        "color": colour(number),
        "marker": shape(number)["matplotlib"],
        "linestyle": _DASHES[number % len(_DASHES)],
        "markersize": 3.5,
        "linewidth": 1.2,
    }


def draw_panel(
    axes: Axes, figure: Mapping[str, Any], panel: Panel, numbers: Mapping[str, int]
) -> None:
    """`numbers` gives each series its style, by its name."""
    kind = figure["kind"]
    style_chart(axes, wrapped(panel["x"], 60), wrapped(panel["y"], 60))
    if kind == "pairs":
        _pairs(axes, figure, panel["series"][0])
        return
    xs = list(dict.fromkeys(x for series in panel["series"] for x in series["x"]))
    numeric = all(type(x) in (int, float) for x in xs)
    xs = sorted(xs) if numeric else xs
    by_rank = kind in ("bar", "box") or not numeric
    rank = {x: place for place, x in enumerate(xs)}
    width = 0.8 / len(panel["series"])
    for position, series in enumerate(panel["series"]):
        if not series["x"]:
            continue
        style = line_style(numbers.get(series["name"], 0))
        x = np.array([rank[x] for x in series["x"]] if by_rank else series["x"], np.float64)
        beside = x - 0.4 + width * (position + 0.5)
        if kind == "bar":
            hatches = ["////" if partial else "" for partial in _partial(series)]
            axes.bar(beside, series["y"], width, color=style["color"], hatch=hatches, linewidth=0)
        elif kind == "box":
            _boxes(axes, beside, series, 0.8 * width, style["color"])
        elif kind == "points":
            axes.plot(x, series["y"], alpha=0.75, **style)[0].set_linestyle("none")
        elif kind == "cdf":
            end = 1.15 * xs[-1] or 1 if figure.get("percent") else xs[-1]
            y = [0, *series["y"], series["y"][-1]]
            style |= {"markevery": (0.03 * (position + 1), 0.2), "drawstyle": "steps-post"}
            axes.plot([x[0], *x, end], y, clip_on=False, **style)
        else:
            _line(axes, x, series, style)
    if by_rank:
        _name_ticks(axes, xs)
    elif kind != "cdf" and all(x == int(x) for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if kind == "cdf":
        axes.set_ylim(0, 1.03)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    values = xs if kind == "cdf" else [y for series in panel["series"] for y in series["y"]]
    if figure.get("percent"):
        _percent_scale(axes, kind == "cdf", min(values), max(values))
    elif figure["log"] and np.max(values) > 0:
        (axes.set_xscale if kind == "cdf" else axes.set_yscale)("log")
        axis = axes.xaxis if kind == "cdf" else axes.yaxis
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(LogFormatter())
        axes.tick_params(which="minor", labelsize=FONT_SIZE - 1)


def _partial(series: Panel) -> list[bool]:
    """Which marks leave out cases that have no value."""
    return [used < of for used, of in zip(series["used"], series["of"], strict=True)]


def _line(axes: Axes, x: Any, series: Panel, style: dict[str, Any]) -> None:
    y, partial = np.array(series["y"], np.float64), np.array(_partial(series))
    axes.plot(x, y, markevery=[] if len(x) > 40 else None, **style)
    axes.plot(x[partial], y[partial], markerfacecolor="white", **style)[0].set_linestyle("none")


def _boxes(axes: Axes, x: Any, series: Panel, width: float, tone: str) -> None:
    low, first, median, third, high = np.array(series["y"], np.float64).T
    axes.vlines(x, low, high, tone, linewidth=0.8)
    axes.bar(x, third - first, width, first, color="white", edgecolor=tone, lw=0.8, zorder=2)
    axes.hlines(median, x - width / 2, x + width / 2, tone, linewidth=1.2, zorder=3)
    axes.use_sticky_edges = False


def _name_ticks(axes: Axes, xs: list[Any]) -> None:
    places = range(0, len(xs), -(-len(xs) // _MOST_TICKS))
    texts = [f"{xs[i]:g}" if isinstance(xs[i], float) else wrapped(str(xs[i]), 20) for i in places]
    crowded = len(texts) * max(map(len, texts)) > 44
    turned: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(places, texts, **literal(FONT_SIZE - 1), **(turned if crowded else {}))
    axes.grid(False, axis="x")


def _percent_scale(axes: Axes, across: bool, low: float, high: float) -> None:
    """Linear up to 1%, so that 0 has its place, and logarithmic beyond."""
    axis = axes.xaxis if across else axes.yaxis
    if high >= _WIDE:
        (axes.set_xscale if across else axes.set_yscale)("symlog", linthresh=1, linscale=0.5)
        steps = [1, 3] if high < 3000 else [1]
        axis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=1, subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    top = high * (1.4 if high >= _WIDE and not across else 1.15) or 1.0
    if across:
        axes.set_xlim(0, top)
    else:
        axes.set_ylim(
            1.3 * min(low, 0) - (0.15 if high >= _WIDE else 0.03 * abs(top)),
            top if top > 0 else 0.01,
        )


def _pairs(axes: Axes, figure: Mapping[str, Any], series: Panel) -> None:
    """Every panel has the sites of all, so that they can be compared."""
    every = (one for panel in figure["panels"] for one in panel["series"])
    sites = sorted({site for one in every for site in (*one["x"], *one["y"])})
    shares = np.full((len(sites), len(sites)), np.nan)
    for x, y, share in zip(series["x"], series["y"], series["share"], strict=True):
        shares[sites.index(y), sites.index(x)] = share
    tones = LinearSegmentedColormap.from_list("", [TONES["sea"], colour(0)])
    places = np.arange(len(sites))
    mesh = axes.pcolormesh(places, places, shares, cmap=tones, vmin=0, shading="nearest")
    bar = axes.figure.colorbar(mesh, ax=axes, format=PercentFormatter(1, 0))
    bar.ax.tick_params(labelsize=FONT_SIZE - 1)
    _name_ticks(axes, sites)
    shown = axes.get_xticks().astype(int)
    axes.set_yticks(shown, [wrapped(sites[i], 20) for i in shown], **literal(FONT_SIZE - 1))
    axes.grid(False)
