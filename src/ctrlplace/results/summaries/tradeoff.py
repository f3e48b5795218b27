"""A trade-off in words and tables."""

import math

from ctrlplace.results.own import describe
from ctrlplace.results.summaries.plan import controllers_table, members_table
from ctrlplace.results.summaries.risk import risk_tables
from ctrlplace.results.summaries.scenarios import scenario_tables
from ctrlplace.results.summaries.summary import Summary, Table
from ctrlplace.results.summaries.today import today_line, today_tables
from ctrlplace.results.summaries.verdict import promise_lines, verdict
from ctrlplace.results.summaries.words import name_nodes, show_apart, show_metric, stop_notes
from ctrlplace.results.tradeoff import Point, Tradeoff
from ctrlplace.units import EXACT, TOLERANCE, plural, show

PLACES = ("Choice", "2nd", "3rd", "4th", "5th")


def summarise(result: Tradeoff) -> Summary:
    network, choice = result.network, result.choice
    if result.method == "given":
        extent = "among the given placements" + ("" if result.complete else " that were measured")
    else:
        extent = "complete" if result.complete else "not proven complete"
    sites = name_nodes(network, choice.controllers, 8, choice.servers)
    return Summary(
        f"{network.name}: {plural(len(choice.controllers), 'controller')}, weighed on "
        f"{', '.join(result.criteria)}",
        [
            f"Frontier: {plural(len(result.frontier), 'point')}, {extent}.",
            _reason(result),
            *stop_notes(result.stopped),
            *promise_lines(choice),
            *([today_line(choice, choice.today)] if choice.today else []),
        ],
        [
            _ranking(result),
            _levels(result),
            controllers_table(choice),
            *(today_tables(choice, choice.today) if choice.today else []),
            *scenario_tables(choice),
            *risk_tables(choice),
            members_table(choice),
        ],
        [
            "A criterion scores 0 at the worst that is accepted, and its weight at what is hoped "
            "for. A placement scores its least, and the best score wins. So --weight M=0.5 gives "
            "M twice the priority.",
            *result.notes,
            *choice.notes,
        ],
        verdict(choice, f"the best compromise is {sites}, which gives", result.criteria),
    )


def _least_score(result: Tradeoff, point: Point) -> float:
    return min(result.levels[name].score(value) for name, value in point.values.items())


def _show_score(score: float) -> str:
    return "-" if math.isinf(score) else show(round(score, 9))


def _reason(result: Tradeoff) -> str:
    name = result.decided_by
    if name is None:
        if len(result.frontier) == 1:
            return "The choice is at least as good as any other on every criterion."
        return "The choice alone lies within the reservation levels."
    first, second = (result.frontier[position] for position in result.ranking[:2])
    ours, theirs = show_apart(name, [p.values[name] for p in (first, second)], result.network)
    tied = _least_score(result, second) >= _least_score(result, first) - TOLERANCE
    how = "ties on the score, and has" if tied else "scores least there, with"
    return f"Decided by {name}: the runner-up {how} {theirs} against {ours}."


def _ranking(result: Tradeoff) -> Table:
    network = result.network
    best = [result.frontier[position] for position in result.ranking]
    columns = [
        PLACES[: len(best)],
        [name_nodes(network, point.controllers, servers=point.servers) for point in best],
        *(show_apart(n, [p.values[n] for p in best], network) for n in result.criteria),
        [_show_score(_least_score(result, point)) for point in best],
    ]
    return Table(
        ("Rank", "Sites", *result.criteria, "Score"),
        list(zip(*columns, strict=True)),
        "The choice and its runners-up" if len(best) > 1 else "The choice",
        range(2, len(columns)),
        key="ranking",
    )


def _levels(result: Tradeoff) -> Table:
    rows = []
    for name in result.criteria:
        level, sign = result.levels[name], describe(name, result.choice).sign
        ideal = sign * min(sign * point.values[name] for point in result.frontier)
        figures = (ideal, level.aspire, level.reserve)
        rows.append(
            [
                name,
                f"{show(1 / level.weight)}x (weight {show(level.weight, digits=EXACT)})",
                *(show_metric(name, figure, result.network) for figure in figures),
                _show_score(level.score(result.frontier[result.ranking[0]].values[name])),
            ]
        )
    header = ("Criterion", "Priority", "Best", "Hoped for", "Worst accepted", "Choice's score")
    return Table(header, rows, "What was asked of each criterion", range(1, 6), key="levels")
