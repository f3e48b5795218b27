"""The listed risks in a table: what each does to a plan."""

from collections.abc import Mapping
from typing import Any

from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.summary import Table
from ctrlplace.results.summaries.verdict import IN_WORDS, failure_of, harm, targets
from ctrlplace.results.summaries.words import name_nodes, name_some, show_apart
from ctrlplace.units import EXACT, show, show_share

_SHOWN = ("served", "capacity", *IN_WORDS)


def risk_tables(plan: Plan) -> list[Table]:
    """One, where the plan has the outcomes of its risks."""
    network, outcomes = plan.network, plan.details.get("risks")
    if not outcomes:
        return []
    wanted = [t for t in targets(plan) if t.name in IN_WORDS and not t.intact]
    usual = next((n for n in ("max-response", "max-reaction") if n in plan.metrics), "max-latency")
    limits: dict[str, float | None] = {target.name: target.limit for target in wanted}
    limits = limits or {usual: None}
    nodes = {risk.name: risk.nodes for risk in network.risks}
    chances = {risk.name: risk.probability for risk in network.risks}

    def time(row: Mapping[str, Any], name: str) -> str:
        if row.get(name) is None:
            return "unbounded" if name in row and name.endswith("-response") else "-"
        return show_apart(name, (row[name], limits[name]), network)[0]

    def harms(row: Mapping[str, Any]) -> list[str]:
        entries = (*plan.verdict["broken"], *plan.verdict["warnings"])
        own = {e["rule"]: e for e in entries[::-1] if failure_of(e) == f"risk {row['risk']}"}
        if "quorum" in own:  # all else follows from that
            return [harm(plan, own["quorum"])]
        found = []
        if (row.get("utilisation") or 0) >= 1:
            name = name_nodes(network, [row["busiest"]])
            found.append(f"overloads {name} ({show_share(row['utilisation'])})")
        if row["stranded"]:
            found.append(f"cuts off {name_some(network, row['first-stranded'], row['stranded'])}")
        if any(row.get(t.name) is not None and not t.kept_by(row[t.name]) for t in wanted):
            found.append("breaks the limit")
        return found + [
            harm(plan, e) for rule, e in reversed(own.items()) if not rule.startswith(_SHOWN)
        ]

    def cells(row: Mapping[str, Any]) -> list[str]:
        down = [network.ids[node] for node in nodes[row["risk"]]]
        taken = [
            f"takes {what} {name_nodes(network, some, 3)}"
            for what, some in (("down", down), ("the controller at", row["lost"]))
            if some
        ]
        chance = chances.get(row["risk"])
        return [
            row["risk"],
            "-" if chance is None else show(100 * chance, digits=EXACT) + "%",
            *(time(row, name) for name in limits),
            "; ".join(harms(row) + taken) or "every switch is served",
        ]

    times = [IN_WORDS[name].removeprefix("a ").capitalize() for name in limits]
    header, rows = ["Risk", "Chance", *times, "Outcome"], list(map(cells, outcomes))
    if all(chance is None for chance in chances.values()):
        for line in (header, *rows):
            del line[1]
    title = "If a risk comes true"
    if len(outcomes) < len(network.risks):
        title += f" ({len(outcomes)} of {len(network.risks):,}, the worst)"
    alarms = [number for number, row in enumerate(outcomes) if harms(row)]
    return [Table(header, rows, title, range(1, len(header) - 1), alarms, "risks", brief=True)]
