"""A result as a Matplotlib figure: which panels it has, and where they go."""

import re
import textwrap
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.outage import Outage
from ctrlplace.network.failure import working_links
from ctrlplace.output.charts import (
    Chart,
    emulation_chart,
    response_chart,
    schedule_chart,
    simulation_chart,
    sweep_chart,
)
from ctrlplace.output.drawing import charts
from ctrlplace.output.drawing.canvas import (
    FONT_SIZE,
    MISSING_GLYPH,
    PaperFigure,
    literal,
    new_figure,
)
from ctrlplace.output.drawing.map import Marks, draw_map
from ctrlplace.output.focus import Focus, context_of_schedule, focus_on
from ctrlplace.output.maps.layout import lay_out
from ctrlplace.output.palette import TONES
from ctrlplace.output.running import Running, candidates, running
from ctrlplace.output.study_figure import study_figure
from ctrlplace.results.base import Result
from ctrlplace.results.currency import labelled
from ctrlplace.results.emulation import Emulation
from ctrlplace.results.plan import Plan
from ctrlplace.results.schedule import Schedule
from ctrlplace.results.scoring import placement_of
from ctrlplace.results.simulation import Simulation
from ctrlplace.results.study import Study
from ctrlplace.results.summaries.any_result import summarise
from ctrlplace.results.summaries.summary import printable
from ctrlplace.results.summaries.verdict import status
from ctrlplace.results.sweep import Sweep, k_of
from ctrlplace.results.tradeoff import Tradeoff

_PANELS = ("map", "chart", "load", "latency")
_WIDE = 6.0
"""The inches from which a heading has room for the verdict."""


@dataclass(frozen=True)
class _Subject:
    """What a result gives to draw."""

    context: Context
    placement: Placement
    usual: tuple[str, ...]
    """The panels to draw unless others are asked for."""
    line: str
    """What the heading adds, wherever the placement is drawn."""
    chart: Callable[[Axes], None] | None = None
    possible: tuple[str, ...] = _PANELS
    marks: Marks = field(default_factory=Marks)
    down: Outage | None = None
    response: Chart | None = None


def figure(
    result: Result,
    *,
    panels: str | Iterable[str] | None = None,
    size: str | tuple[float, float] | None = None,
    title: str | None = None,
    currency: str | None = None,
    criteria: str | Iterable[str] | None = None,
    step: str | None = None,
) -> PaperFigure:
    """The options are those of `ctrlplace.report`."""
    result = labelled(result, currency)
    focus = focus_on(result, criteria, step)
    if isinstance(result, Study):
        words = panels.split(",") if isinstance(panels, str) else panels or ()
        drawn = study_figure(
            result, [str(word).strip() for word in words], None if size is None else _inches(size)
        )
        _set_title(drawn, result.title if title is None else title)
        with warnings.catch_warnings():
            _fit(drawn)
        return drawn
    subject = _subject(result, focus)
    names = _panels(panels, subject)
    context, placement = subject.context, subject.placement
    layout = lay_out(context.network) if names != ["chart"] else None
    series = layout.series(placement.controllers) if layout else []
    drawn = new_figure(_inches(size) if size is not None else _usual_size(names))
    tone = "plain"
    if title is None:
        summary = summarise(result)
        lines = [summary.title + f"; {subject.line}" * bool(subject.line and names != ["chart"])]
        if (said := summary.verdict) and (drawn.get_figwidth() >= _WIDE or said.tone == "bad"):
            lines.append(said.text)
            tone = said.tone
        title = "\n".join(map(printable, lines))
    _set_title(drawn, title, tone)
    axes = _arrange(drawn, names)
    if "chart" in axes and subject.chart:
        subject.chart(axes["chart"])
    if "response" in axes and subject.response:
        charts.draw_lines(axes["response"], subject.response)
    left, own, marks = (context, placement), series, subject.marks
    if down := subject.down:  # the charts are of what still runs
        if down.left is None and {"load", "latency"} & set(axes):
            raise InputError("no switch is served after this failure. Give --panels map.")
        left = down.left or left
        number = {node: place for place, node in enumerate(placement.controllers.tolist())}
        ids = [left[0].network.ids[node] for node in left[1].controllers]
        own = series and [series[number[context.network.index[node]]] for node in ids]
        placement = Placement(placement.controllers, down.assignment)
    if "load" in axes:
        charts.draw_load(axes["load"], *left, own)
    if "latency" in axes:
        charts.draw_latency(axes["latency"], *left)
    if "map" in axes:
        axes["map"].set_axis_off()
        if marks != Marks():  # room for the legend
            axes["map"].set_title(" \n ", y=0, pad=-2, va="top", fontsize=FONT_SIZE - 2)
    with warnings.catch_warnings():
        _fit(drawn)
        if "map" in axes and layout:
            draw_map(axes["map"], context.network, layout, placement, series, marks)
    return drawn


def _set_title(drawn: PaperFigure, title: str, tone: str = "plain") -> None:
    if title.strip():
        room = int(14 * drawn.get_figwidth())
        # No printable line holds a NUL, so it can tie a number to its unit.
        tied = (re.sub(r"(?<=\d) (?=ms\b)", "\0", printable(n)) for n in title.strip().split("\n"))
        lines = (textwrap.fill(line, room).replace("\0", " ") for line in tied)
        red = {"color": TONES["alarm"]} if tone == "bad" else {}
        drawn.suptitle("\n".join(lines), **literal(FONT_SIZE + 0.5) | red)


def _marks(shown: Running) -> Marks:
    context, down, today = shown.context, shown.down, shown.plan.today
    network, full = context.network, {}
    if left := down.left if down else (context, placement_of(shown.plan)):
        ids = [left[0].network.ids[node] for node in left[1].controllers]
        used = zip(ids, charts.utilisation(*left).tolist(), strict=True)
        full = {network.index[node]: share for node, share in used if share >= 1}
    return Marks(
        candidates(shown.plan) or (),
        [network.index[node] for node in today.controllers] if today else (),
        full,
        down.lost.tolist() if down else (),
        np.flatnonzero(~working_links(network, down.failure)).tolist() if down else (),
    )


def _fit(drawn: PaperFigure) -> None:
    """Give the axes their final sizes."""
    warnings.filterwarnings("ignore", MISSING_GLYPH)  # told once, on saving
    warnings.filterwarnings("error", "constrained_layout not applied")
    try:
        drawn.draw_without_rendering()
    except UserWarning:
        raise InputError(
            "the figure is too small for its text. Give a larger --size, or fewer --panels."
        ) from None


def _subject(result: Result, focus: Focus) -> _Subject:
    def of_plan(
        source: Plan | Simulation, usual: tuple[str, ...], line: str, chart: Any = None
    ) -> _Subject:
        shown = running(source)
        subject = _Subject(shown.context, placement_of(shown.plan), usual, line, chart)
        return replace(subject, marks=_marks(shown), down=shown.down)

    if isinstance(result, Plan):
        line = status(result).split(". ")[0] if result.objective else ""
        served = bool(result.domains) or "failure" not in result.details
        return of_plan(result, ("map", "load", "latency") if served else ("map",), line)
    if isinstance(result, Sweep):
        plan = result.plans[focus.position]
        chart, k = sweep_chart(result), k_of(plan)
        line = f"k = {k}: {status(plan).split('. ')[0]}"
        marked = k, f"take k = {k}"
        return of_plan(plan, ("chart",), line, lambda axes: charts.draw_lines(axes, chart, marked))
    if isinstance(result, Tradeoff):
        return of_plan(
            result.choice,
            ("map", "chart"),
            "",
            lambda axes: charts.draw_frontier(axes, result, focus.axes),
        )
    if isinstance(result, Simulation):
        model = simulation_chart(result)
        subject = of_plan(result, ("chart",), "", lambda axes: charts.draw_lines(axes, model))
        if not result.switches:
            return subject
        return replace(
            subject,
            usual=("response", "chart"),
            possible=(*_PANELS, "response"),
            response=response_chart(result),
        )
    if isinstance(result, Emulation):
        times = emulation_chart(result)
        subject = of_plan(result.plan, ("chart",), "", lambda axes: charts.draw_lines(axes, times))
        # The plan's own panels would not show the failure that was tried.
        return replace(subject, possible=("chart",))
    assert isinstance(result, Schedule)
    network, step = result.network, result.steps[focus.position]
    placement = Placement(
        np.sort([network.index[node] for node in step.controllers]),
        np.array([network.index[step.assignment[network.ids[node]]] for node in network.switches]),
    )
    return _Subject(
        context_of_schedule(result),
        placement,
        ("map", "chart"),
        f"the placement at {step.time}",
        lambda axes: charts.draw_lines(
            axes, schedule_chart(result), (focus.position, "the step shown")
        ),
    )


def _panels(asked: str | Iterable[str] | None, subject: _Subject) -> list[str]:
    if asked is None:
        return list(subject.usual)
    text = asked if isinstance(asked, str) else ",".join(map(str, asked))
    names = list(dict.fromkeys(text.replace(",", " ").lower().split()))
    known = [name for name in subject.possible if name != "chart" or subject.chart]
    if not names or not set(names) <= set(known):
        raise InputError(f"--panels {text!r}: this result's panels are {', '.join(known)}.")
    return names


def _inches(size: str | tuple[float, float]) -> tuple[float, float]:
    try:
        width, height = map(float, re.split("[xX×,]", size) if isinstance(size, str) else size)
    except (TypeError, ValueError):
        raise InputError(f"--size: cannot read {size!r}. Write inches, as in 7x4.") from None
    if not (1.5 <= width <= 30 and 1.5 <= height <= 30):
        raise InputError("--size: the width and the height must be from 1.5 to 30 inches.")
    return width, height


def _usual_size(names: list[str]) -> tuple[float, float]:
    """A journal's page is 7 inches wide, and its column 3.5."""
    if "map" in names:
        return 7.0, {1: 4.8, 2: 3.8, 3: 4.3, 4: 5.4, 5: 6.6}[len(names)]
    return (3.5, 2.7) if len(names) == 1 else (7.0, 3.2)


def _arrange(drawn: PaperFigure, names: list[str]) -> dict[str, Axes]:
    """The charts in a column beside the map or, without one, in a row."""
    others = [name for name in names if name != "map"]
    if "map" not in names or not others:
        return dict(zip(names, drawn.subplots(1, len(names), squeeze=False)[0], strict=True))
    ratio = 1.25 if "chart" in others else 1.9
    left, right = drawn.subfigures(1, 2, squeeze=False, width_ratios=[ratio, 1])[0]
    map_axes, column = left.subplots(), right.subplots(len(others), squeeze=False)[:, 0]
    return {"map": map_axes, **dict(zip(others, column, strict=True))}
