"""A result as an HTML page: the words are set here, and the scripts in `web` draw the rest."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ctrlplace.metrics.context import Context
from ctrlplace.model.rules import Rules
from ctrlplace.network.model import Network
from ctrlplace.output.charts import (
    emulation_chart,
    metric_title,
    response_chart,
    schedule_chart,
    simulation_chart,
    sweep_chart,
)
from ctrlplace.output.focus import context_of_schedule, focus_on
from ctrlplace.output.map_data import MapData, ranked_homes
from ctrlplace.output.outcomes import as_today, with_all_stranded
from ctrlplace.output.page import asset, page, templates
from ctrlplace.output.running import Running, running
from ctrlplace.results.base import Result
from ctrlplace.results.currency import labelled
from ctrlplace.results.emulation import Emulation
from ctrlplace.results.own import describe
from ctrlplace.results.plan import Plan
from ctrlplace.results.schedule import Schedule
from ctrlplace.results.scoring import rules_of
from ctrlplace.results.simulation import Simulation
from ctrlplace.results.study import Study
from ctrlplace.results.summaries.any_result import summarise
from ctrlplace.results.summaries.decision import Fact, assumptions, decision
from ctrlplace.results.summaries.folds import in_full
from ctrlplace.results.summaries.risk import risk_tables
from ctrlplace.results.summaries.study import methods_table
from ctrlplace.results.summaries.summary import Table
from ctrlplace.results.summaries.tradeoff import PLACES
from ctrlplace.results.summaries.verdict import status
from ctrlplace.results.summaries.words import name_all, name_nodes
from ctrlplace.results.sweep import Sweep, k_of
from ctrlplace.results.tradeoff import Point, Tradeoff
from ctrlplace.units import EXACT, plural, show

_MAP_SCRIPTS = (
    "latency.js",
    "cluster.js",
    "figures.js",
    "words.js",
    "labels.js",
    "thin.js",
    "map.js",
    "viewer.js",
    "failing.js",
    "scenarios.js",
    "downtime.js",
    "find.js",
    "switches.js",
)
_TITLES = {"metrics": "Metrics", "load": "Controllers"}


@dataclass(frozen=True)
class _Parts:
    """What differs between the pages of results."""

    network: Network
    question: Mapping[str, Any]
    scripts: Sequence[str]
    data: Mapping[str, Any] = field(default_factory=dict)
    drawn: Collection[str] = ()
    """The keys of the summary's tables that the scripts draw themselves, to follow a click."""
    beside: Collection[str] = ()
    """Those of the tables that stand beside the map."""
    facts: Sequence[Fact] = ()
    """What the first sheet says under the map."""
    tables: Sequence[Table] = ()
    """Those that only the page has."""


@in_full()
def result_page(
    result: Result,
    title: str | None = None,
    currency: str | None = None,
    criteria: str | Iterable[str] | None = None,
    step: str | None = None,
) -> str:
    result = _filled(labelled(result, currency))
    focus, summary = focus_on(result, criteria, step), summarise(result)
    kind = result.FORMAT.removeprefix("ctrlplace.")
    if isinstance(result, Study):  # it has a page of its own, in the same shell
        methods = {name: methods_table(result, name) for name in result.experiments}
        plots = {"figures": result.figures}
        body = templates().get_template("study.html").render(plots, summary=summary, tables=methods)
        return page(title or summary.title, summary.verdict, body, plots, [asset("study.js")])
    parts = _PAGES[kind](result)
    tables = [
        replace(table, title=table.title or _TITLES.get(table.key, ""))
        for table in (*summary.tables, *parts.tables)
        if table.key not in (*parts.drawn, "members")
    ]
    body = (
        templates()
        .get_template(f"{kind}.html")
        .render(
            lead=summary.lines,
            facts=parts.facts,
            mapped="map.js" in parts.scripts,
            beside=[table for table in tables if table.key in parts.beside],
            tables=[table for table in tables if table.key not in parts.beside],
            notes=summary.notes,
            network=parts.network,
            extent=_extent(parts.network),
            excluded=name_all(parts.network.excluded),
            question=_question(parts.question, parts.network),
        )
    )
    data = {**parts.data, "focus": asdict(focus)}
    scripts = [asset(name) for name in parts.scripts]
    return page(title or summary.title, summary.verdict, body, data, scripts)


def _filled(result: Result) -> Result:
    if isinstance(result, Tradeoff):
        return replace(result, choice=with_all_stranded(result.choice))
    if isinstance(result, Sweep):
        plans = (with_all_stranded(p) if p is result._named else p for p in result.plans)
        return replace(result, plans=tuple(plans))
    return with_all_stranded(result) if isinstance(result, Plan) else result


def _plan(plan: Plan) -> _Parts:
    state = running(plan)
    shown = MapData.of(state)
    shown.add_plan(state.plan)
    number = {risk.name: position for position, risk in enumerate(plan.network.risks)}
    tried, tables = {"risks": plan}, []
    if plan.today and plan.details.get("risks"):
        tried["risks-today"] = today = as_today(plan, state.context)
        tables = [
            replace(t, title=f"{t.title} today", key="risks-today") for t in risk_tables(today)
        ]
    listed = {
        key: [number[row["risk"]] for row in each.details.get("risks", ())]
        for key, each in tried.items()
    }
    return _Parts(
        plan.network,
        {**plan.question, "method": plan.method},
        [*_MAP_SCRIPTS, "plan.js"],
        {**shown.to_dict(), "listed": listed},
        drawn=["controllers"],
        beside=["risks", "risks-today", "alternatives"],
        facts=decision(plan, state.context),
        tables=tables,
    )


def _sweep(sweep: Sweep) -> _Parts:
    first = sweep.plans[0]
    state = running(first)
    shown = MapData.of(state)
    for plan in sweep.plans:
        shown.add_plan(plan)
    words = [status(plan) for plan in sweep.plans]
    return _Parts(
        first.network,
        {**first.question, "k": [k_of(plan) for plan in sweep.plans]},
        [*_MAP_SCRIPTS, "lines.js", "sweep.js"],
        {**shown.to_dict(), "chart": asdict(sweep_chart(sweep)), "words": words},
        beside=["sweep"],
        facts=decision(sweep._named, state.context),
    )


def _homes(context: Context, rules: Rules, point: Point) -> list[dict[str, str]]:
    """Those with which a point of the frontier keeps the rules. Empty ones are the nearest."""
    from ctrlplace.api.frontier import placement_at

    if not rules.chooses_homes and rules.max_switches is None:
        return []
    own, *further = ranked_homes(context, placement_at(context, rules, point))
    return [{} if rules.max_switches is None else own, *further * rules.chooses_homes]


def _tradeoff(result: Tradeoff) -> _Parts:
    network = result.network
    shown = MapData.of(running(result.choice))
    rules = rules_of(result.choice, shown.context)
    for point in result.frontier:
        homes = _homes(shown.context, rules, point)
        shown.add(point.controllers, homes, point.servers, result.choice.leader)
    criteria = [
        {
            "name": name,
            "title": metric_title(name, network),
            "unit": network.currency
            if name == "price"
            else describe(name, result.choice).unit(network.unit),
            "share": describe(name, result.choice).kind == "share",
            "exact": name == "price",
            "sign": describe(name, result.choice).sign,
            **asdict(result.levels[name]),
        }
        for name in result.criteria
    ]
    # What a plan saved from the page has whichever point it holds. It claims no objective.
    blank = {
        "format": Plan.FORMAT,
        "version": Plan.VERSION,
        "question": {
            "command": "evaluate",
            "metrics": result.criteria,
            **shown.context.settings.to_question(),
            **rules.to_question(network),
        },
        "method": "given",
        "status": "feasible",
        "seconds": 0.0,
        "objective": None,
    }
    return _Parts(
        network,
        result.question,
        [*_MAP_SCRIPTS, "choice.js", "tradeoff.js"],
        {
            **shown.to_dict(whole_network=True),
            "criteria": criteria,
            "points": [[p.values[name] for name in result.criteria] for p in result.frontier],
            "blank": blank,
            "places": PLACES,
        },
        drawn=["controllers", "ranking"],
        facts=decision(result.choice, shown.context),
    )


def _schedule(schedule: Schedule) -> _Parts:
    network = schedule.network
    shown = MapData(context_of_schedule(schedule), same_colours=True)
    for step in schedule.steps:
        shown.add(step.controllers, [step.assignment])
    shown.add(schedule.baseline.controllers, [schedule.baseline.assignment])
    steps = [
        {
            "time": step.time,
            "setup": step.flow_setup,
            "baseline": step.baseline,
            "status": step.status,
            "moves": [[network.index[node] for node in move] for move in step.moves],
            "reassigned": [network.index[change.switch] for change in step.reassignments],
        }
        for step in schedule.steps
    ]
    return _Parts(
        network,
        schedule.question,
        [*_MAP_SCRIPTS, "lines.js", "schedule.js"],
        {**shown.to_dict(), "chart": asdict(schedule_chart(schedule)), "steps": steps},
        beside=["schedule"],
        facts=[Fact("Not checked", ["Any failure."]), assumptions(shown.context)],
    )


def _of_a_trial(state: Running) -> list[Fact]:
    """A simulation tries one case, whatever its plan was checked for."""
    tried = state.down.failure.words(state.plan.network) if state.down else "nothing"
    own = {"Checked": [f"Simulated with {tried} down."], "Not checked": ["Any other case."]}
    return [Fact(term, own.get(term, told)) for term, told in decision(state.plan, state.context)]


def _simulation(simulation: Simulation) -> _Parts:
    state = running(simulation)
    shown = MapData.of(state)
    shown.add_plan(state.plan)
    charts = {"chart": simulation_chart(simulation), "response": response_chart(simulation)}
    return _Parts(
        simulation.plan.network,
        simulation.question,
        [*_MAP_SCRIPTS, "lines.js", "simulation.js"],
        shown.to_dict() | {key: asdict(chart) for key, chart in charts.items()},
        beside=["load", "unanswered"],
        facts=_of_a_trial(state),
    )


def _emulation(emulation: Emulation) -> _Parts:
    return _Parts(
        emulation.plan.network,
        emulation.question,
        ["lines.js", "emulation.js"],
        {"chart": asdict(emulation_chart(emulation))},
    )


_PAGES: dict[str, Any] = {
    "plan": _plan,
    "sweep": _sweep,
    "tradeoff": _tradeoff,
    "schedule": _schedule,
    "simulation": _simulation,
    "emulation": _emulation,
}


def _extent(network: Network) -> str:
    links = "a latency matrix" if network.matrix else plural(len(network.links), "link")
    return (
        f"{network.name}: {plural(len(network), 'node')} and {links}, measured in {network.unit}. "
        f"{plural(len(network.switches), 'switch')}, {plural(len(network.sites), 'possible site')}."
    )


def _question(question: Mapping[str, Any], network: Network) -> Table:
    def words(key: str, value: Any) -> str:
        if key == "today" and isinstance(value, Mapping):
            value = value.get("controllers")
        if isinstance(value, Mapping):
            return name_all([f"{name}={item}" for name, item in value.items()])
        if not isinstance(value, list):
            return show(value, digits=EXACT) if isinstance(value, float) else str(value)
        if key in ("candidates", "keep", "at", "today") and all(
            str(v) in network.index for v in value
        ):
            return name_nodes(network, list(map(str, value)))
        return name_all(list(map(str, value)))

    rows = [
        (key.replace("_", "-"), words(key, value))
        for key, value in question.items()
        if value is not False and value not in (None, [], {})
    ]
    return Table(("Option", "Value"), rows, "The question")
