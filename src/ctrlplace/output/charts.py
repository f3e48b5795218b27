"""The line charts of results, described once for both the page and the figure."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ctrlplace.network.model import Network
from ctrlplace.results.emulation import Emulation
from ctrlplace.results.own import describe
from ctrlplace.results.schedule import Schedule
from ctrlplace.results.simulation import Simulation
from ctrlplace.results.summaries.schedule import MODES_IN_WORDS
from ctrlplace.results.summaries.simulation import unanswered
from ctrlplace.results.summaries.summary import printable
from ctrlplace.results.sweep import Sweep, k_of
from ctrlplace.units import EXACT, plural, show


@dataclass(frozen=True)
class Line:
    name: str
    x: Sequence[float]
    y: Sequence[float | None]
    """None leaves a gap. An `alarm` has no value, and stands above all that have one."""
    style: Literal["solid", "dashed", "points", "alarm", "guide"] = "solid"
    texts: Sequence[str] = ()
    """What the page calls each point on hover."""
    errors: Sequence[float] = ()
    """Half the height of each point's error bar."""


@dataclass(frozen=True)
class Chart:
    x_title: str
    y_title: str
    lines: Sequence[Line]
    ticks: Sequence[tuple[float, str]] = ()
    """The places and the texts of the x axis's ticks. Default: round numbers."""
    from_zero: bool = True
    limits: Sequence[tuple[float, str]] = ()
    """The y and the name of each horizontal rule."""
    y_ticks: Sequence[tuple[float, str]] = ()


def metric_title(name: str, network: Network) -> str:
    """A metric's name on an axis."""
    metric = describe(name)
    unit = "share" if metric.kind == "share" else metric.unit(network.unit)
    unit = network.currency if name == "price" else unit
    return f"{name} ({unit})" if unit else name


def _ticks(places: Sequence[float], texts: Sequence[str]) -> list[tuple[float, str]]:
    """As many evenly spaced ticks as have room."""
    room = max(2, 48 // (max(map(len, texts)) + 2))
    return list(zip(places, texts, strict=True))[:: -(-len(places) // room)]


def _names(network: Network, ids: Iterable[str]) -> list[str]:
    return [printable(network.label(network.index[node])) for node in ids]


def _against_diagonal(x_title: str, y_title: str, lines: list[Line], guide: str) -> Chart:
    ends = [0.0, 1.05 * max((x for line in lines for x in line.x), default=0.0) or 1.0]
    return Chart(x_title, y_title, [*lines, Line(guide, ends, ends, "guide")])


def sweep_chart(sweep: Sweep) -> Chart:
    """The value against k, with the bound wherever a plan is not proven optimal."""
    objectives = [plan.objective for plan in sweep.plans if plan.objective]
    sizes = [k_of(plan) for plan in sweep.plans]
    proven = all(plan.status == "optimal" for plan in sweep.plans)
    lines = [Line("optimal" if proven else "plan", sizes, [o.value for o in objectives])]
    if not proven and any(o.bound is not None for o in objectives):
        lines.append(Line("bound", sizes, [o.bound for o in objectives], "dashed"))
    return Chart(
        "Controllers (k)",
        metric_title(objectives[0].name, sweep.plans[0].network),
        lines,
        _ticks(sizes, list(map(str, sizes))),
    )


def schedule_chart(schedule: Schedule) -> Chart:
    """Each step's setup time against that of the one best plan, and of the compared modes."""
    steps, places = schedule.steps, list(range(len(schedule.steps)))
    times = [step.time for step in steps]
    best = "best single plan" + ("" if schedule.baseline.status == "optimal" else " found")
    modes = [
        Line(MODES_IN_WORDS[mode], places, [step.flow_setup for step in each], texts=times)
        for mode, each in {schedule.mode: steps, **schedule.compare}.items()
    ]
    lines = [modes[0], Line(best, places, [s.baseline for s in steps], "dashed", times), *modes[1:]]
    return Chart(
        "Time",
        metric_title("flow-setup", schedule.network),
        lines,
        _ticks(places, times),
        from_zero=False,
    )


def response_chart(simulation: Simulation) -> Chart:
    """The switches from the slowest on, in the statistic that the plan promises, with its limit."""
    network, switches, promises = simulation.plan.network, simulation.switches, simulation.promises
    statistic = promises[0]["statistic"] if promises else "mean"
    lines, limits = [], []
    for promise in promises:
        scope = "limit" if promise["guarantee"] == "each" else "limit on the average"
        limits.append((promise["limit"], f"{scope}, {show(promise['limit'], 'ms', EXACT)}"))
    times = {s: row.get(statistic, {}).get("simulated") for s, row in switches.items()}
    timed = sorted((s for s in times if times[s] is not None), key=lambda s: -times[s])
    highest = max([*(times[s] for s in timed), *(limit for limit, _ in limits)], default=1.0)
    lost = [*unanswered(simulation), *(simulation.failure or {}).get("stranded", ())]
    first, y_ticks = 1 + len(lost), []
    if lost:
        top, name = 1.25 * highest, f"{plural(len(lost), 'switch')} with no answer in time"
        lines.append(
            Line(name, list(range(1, first)), [top] * len(lost), "alarm", _names(network, lost))
        )
        size = 10 ** math.floor(math.log10(highest / 5))
        step = next(n * size for n in (1, 2, 5, 10) if 5 * n * size >= highest)
        y_ticks = [(n * step, show(n * step)) for n in range(int(highest / step + 1e-9) + 1)]
        y_ticks.append((top, "no bound"))
    places = list(range(first, first + len(timed)))
    lines.insert(
        0, Line("simulated", places, [times[s] for s in timed], "points", _names(network, timed))
    )
    average = simulation.overall.get(statistic, {}).get("simulated")
    if average is not None and any(promise["guarantee"] == "mean" for promise in promises):
        lines.append(Line("average", [1, len(switches)], [average] * 2, "guide"))
    title = f"{statistic.capitalize() if statistic == 'mean' else statistic} response (ms)"
    return Chart("Switches, slowest first", title, lines, limits=limits, y_ticks=y_ticks)


def simulation_chart(simulation: Simulation) -> Chart:
    """Each switch's simulated times against the model's, and the same for flow setup."""
    network, lines = simulation.plan.network, []
    for statistic in simulation.overall:
        rows = ((switch, row[statistic]) for switch, row in simulation.switches.items())
        known = {switch: each for switch, each in rows if None not in each.values()}
        x, y, high = ([e[key] for e in known.values()] for key in ("model", "simulated", "high"))
        errors = [top - value for top, value in zip(high, y, strict=True)]
        lines.append(Line(f"{statistic} response", x, y, "points", _names(network, known), errors))
    if (replay := simulation.packets) and None not in replay.values():
        lines.append(
            Line("flow-setup", [replay["model"]], [replay["simulated"]], "points", ["All flows"])
        )
    unit = network.unit
    return _against_diagonal(
        f"Modelled time ({unit})", f"Simulated time ({unit})", lines, "as modelled"
    )


def emulation_chart(emulation: Emulation) -> Chart:
    """Each flow's setup, switch's control latency and member's write, against the prediction."""
    series: dict[str, list[Any]] = {
        "flow setup": [((row["source"], row["target"]), row) for row in emulation.setups],
        "control latency": [((switch,), row) for switch, row in emulation.switches.items()],
    }
    if cluster := emulation.cluster:
        for title, writes in (("write", cluster), ("write after the failure", cluster["after"])):
            series[title] = [((c,), row) for c, row in writes["commits"].items()] if writes else []
        series = {title: rows for title, rows in series.items() if rows}
    network, lines = emulation.plan.network, []
    for title, rows in series.items():
        known = [(ids, row) for ids, row in rows if None not in (row["predicted"], row["measured"])]
        x, y = ([row[side] for _, row in known] for side in ("predicted", "measured"))
        lines.append(
            Line(title, x, y, "points", [" to ".join(_names(network, n)) for n, _ in known])
        )
    return _against_diagonal("Predicted time (ms)", "Measured time (ms)", lines, "as predicted")
