"""Reading back saved plans and sweeps."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ctrlplace.errors import InputError
from ctrlplace.metrics.table import metric_named
from ctrlplace.network.model import Network
from ctrlplace.network.schema import Schema, network_from_dict, validated
from ctrlplace.results.fields_schema import Some, refuse_nodes, saved_fields
from ctrlplace.results.own import own_metrics
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import examined
from ctrlplace.results.sweep import Sweep, k_of
from ctrlplace.results.today import Today


class _Domain(Schema):
    switches: int
    avg_latency: float | None = Field(None, alias="avg-latency")
    max_latency: float | None = Field(None, alias="max-latency")
    load: float | None = None
    utilisation: float | None = None
    max_response: float | None = Field(None, alias="max-response")
    sessions: int = 0
    server: str = ""
    price: float | None = None
    backup: str = ""


class _Opening(Schema):
    action: Literal["open", "close", "lead"]
    controller: str
    server: str = ""
    members: int = 0
    heir: str = ""


class _Move(Schema):
    action: Literal["move"]
    switch: str
    source: str = Field(alias="from")
    to: str
    homes: list[str] = []


class _Rehoming(Schema):
    action: Literal["homes"]
    switch: str
    homes: list[str]


class _Exchange(Schema):
    action: Literal["server"]
    controller: str
    source: str = Field(alias="from")
    to: str


class _Today(Schema):
    controllers: Some[str]
    metrics: dict[str, float | None]
    steps: tuple[
        Annotated[_Opening | _Move | _Rehoming | _Exchange, Field(discriminator="action")], ...
    ]
    safe: bool
    assignment: dict[str, str]
    backup: dict[str, str]
    domains: dict[str, _Domain]
    homes: dict[str, list[str]] = {}
    broken: dict[str, int | None] = {}


class _Outcome(Schema):
    risk: str
    stranded: int
    first_stranded: list[str] = Field(alias="first-stranded")
    lost: list[str]
    busiest: str | None = None
    utilisation: float | None = None
    avg_latency: float | None = Field(None, alias="avg-latency")
    max_latency: float | None = Field(None, alias="max-latency")
    avg_response: float | None = Field(None, alias="avg-response")
    max_response: float | None = Field(None, alias="max-response")
    avg_reaction: float | None = Field(None, alias="avg-reaction")
    max_reaction: float | None = Field(None, alias="max-reaction")


class SavedFailure(Schema):
    kind: Literal["controller", "node", "link", "risk"]
    name: str
    words: str
    links: list[int]
    nodes: list[str]
    stranded: list[str]
    moved: list[str]
    lost: list[str]


class _Breach(Schema):
    case: str
    rule: str
    value: float | None
    nodes: list[str] = []
    scenario: str = ""


class _Verdict(Schema):
    kept: bool
    cases: int
    broken: list[_Breach]
    warnings: list[_Breach]
    excused: dict[str, list[str]]
    counts: dict[str, int]
    worst: dict[str, float | None]
    unchecked: int = 0
    passed: bool = True


class _WorstFailure(Schema):
    controller: str
    max_latency: float | None = Field(None, alias="max-latency")
    avg_response: float | None = Field(None, alias="avg-response")
    max_response: float | None = Field(None, alias="max-response")
    max_reaction: float | None = Field(None, alias="max-reaction")


class _Interval(Schema):
    low: float
    high: Annotated[float, Field(ge=0)]


class _Cut(Schema):
    minutes: float
    words: str


class _Doubled(Schema):
    link: int
    words: str


class _Causes(Schema):
    switch: str
    cuts: list[_Cut]
    double: _Doubled | None


class _Told(Schema):
    """What a summary reads of `details`."""

    risks: list[_Outcome] = []
    failure: SavedFailure | None = None
    scenarios: dict[str, dict[str, float | None]] = {}
    worst_failure: _WorstFailure | None = Field(None, alias="worst-failure")
    downtime: dict[str, _Interval] = {}
    causes: list[_Causes] = Field([], alias="downtime-causes")


_FIELDS = {
    "network": Any,
    "status": Literal["optimal", "feasible"],
    "controllers": Some[str],
    "domains": dict[str, _Domain],
    "today": _Today | None,
    "homes": dict[str, list[str]],
    "verdict": _Verdict | None,
}
_BY_HAND = {"question": {}, "method": "given", "status": "feasible", "seconds": 0.0}
_BY_HAND |= {"objective": None, "backup": {}, "metrics": {}}
"""What a plan that another program wrote may leave out."""


def plan_from_dict(document: Any, where: str, network: Network | None = None) -> Plan:
    """`network` serves a plan that has none of its own."""
    whole = _BY_HAND | document if isinstance(document, dict) else document
    saved = saved_fields(Plan, whole, where, **_FIELDS)
    if network is None or saved.network is not None:
        network = network_from_dict(saved.network, where)
    switches = {network.ids[node] for node in network.switches}
    sites = {network.ids[node] for node in network.sites}
    controllers = set(saved.controllers)
    hosts = set(network.ids) if saved.question.get("command") == "evaluate" else sites
    serving = {*saved.assignment.values(), *saved.backup.values(), *saved.domains}
    serving |= {domain.backup for domain in saved.domains.values() if domain.backup}
    serving |= {node for homes in saved.homes.values() for node in homes}
    serving |= {saved.leader} - {None}
    others = {node for each in saved.alternatives for node in each.controllers}
    refuse_nodes(
        where,
        ("is listed as a controller but is no candidate site", controllers - hosts),
        ("is in an alternative but is no candidate site", others - sites),
        ("serves a switch but is not among the controllers", serving - controllers),
        (
            "is assigned but is no switch",
            {*saved.assignment, *saved.backup, *saved.homes} - switches,
        ),
        ("is a switch with no controller", switches - set(saved.assignment)),
    )
    if not all(each.controllers for each in saved.alternatives):
        raise InputError(f"{where}: an alternative has no controller.")
    _check_details(saved.details, network, where)
    if len(controllers) < len(saved.controllers):
        raise InputError(f"{where}: a controller is listed twice.")
    kinds = {"", *(server.name for server in network.servers)}
    if strange := {domain.server for domain in saved.domains.values()} - kinds:
        raise InputError(f"{where}: the server {min(strange)!r} is not among the network's.")
    converted: dict[str, Any] = {
        "network": network,
        "domains": {
            controller: domain.model_dump(by_alias=True, exclude_unset=True)
            for controller, domain in saved.domains.items()
        },
        "today": saved.today and _today(saved.today, set(network.ids), switches, where),
        "verdict": saved.verdict.model_dump(exclude_unset=True) if saved.verdict else {},
    }
    plan = Plan(**dict(saved) | converted)
    return plan if saved.verdict else examined(plan)


def _check_details(details: dict[str, Any], network: Network, where: str) -> None:
    told = validated(_Told, details, f"{where}, details")
    nodes = set(told.failure.stranded if told.failure else ())
    nodes |= {told.worst_failure.controller} if told.worst_failure else set()
    for row in told.risks:
        nodes |= {*row.first_stranded, *row.lost, *[row.busiest or ""] * bool(row.utilisation)}
    down = {switch for switch, ends in told.downtime.items() if ends.high}
    refuse_nodes(
        where,
        ("is in the details but not in the network", (nodes | down) - set(network.ids)),
        ("has causes of downtime, and no downtime", {each.switch for each in told.causes} - down),
    )
    if strange := {row.risk for row in told.risks} - {risk.name for risk in network.risks}:
        raise InputError(f"{where}: the risk {min(strange)!r} is not among the network's.")


def _today(saved: _Today, nodes: set[str], switches: set[str], where: str) -> Today:
    named = {*saved.controllers, *saved.domains, *saved.assignment.values(), *saved.backup.values()}
    for step in saved.steps:
        keys = ("switch", "controller", "heir", *["source", "to"] * (step.action == "move"))
        named |= {node for key in keys if (node := getattr(step, key, ""))}
        named |= set(getattr(step, "homes", ()))
        if saved.homes and step.action == "move" and not step.homes:
            raise InputError(f"{where}: a step from today lacks its homes.")
    refuse_nodes(
        where,
        ("is in today's placement but not in the network", named - nodes),
        ("is a switch with no controller today", switches - set(saved.assignment)),
    )
    return Today(**saved.model_dump(by_alias=True, exclude_unset=True))


def sweep_from_dict(document: Any, where: str) -> Sweep:
    saved = saved_fields(Sweep, document, where, plans=Some[Any])
    plans: list[Plan] = []
    for number, each in enumerate(saved.plans, 1):
        shared = plans[0].network if plans else None
        plans.append(plan_from_dict(each, f"{where}, plan {number}", shared))
    sizes = list(map(k_of, plans))
    if sizes != sorted(set(sizes)):
        raise InputError(f"{where}: the plans of a sweep must rise in k.")
    for plan in plans:
        if plan.objective is None:
            raise InputError(f"{where}: each plan of a sweep needs an objective.")
        if plan.objective.name not in own_metrics(plan):
            metric_named(plan.objective.name)
    return Sweep(tuple(plans), saved.min_gain, saved.notes, saved.stopped)
