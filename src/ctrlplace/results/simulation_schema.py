"""Reading back a saved simulation."""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import ConfigDict

from ctrlplace.errors import InputError
from ctrlplace.network.schema import Schema
from ctrlplace.results.fields_schema import saved_fields
from ctrlplace.results.plan_schema import SavedFailure, plan_from_dict
from ctrlplace.results.simulation import Simulation


class _Estimate(Schema):
    model: float | None
    simulated: float | None
    low: float | None
    high: float | None


class _Switch(Schema):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, _Estimate]

    controller: str
    requests: int


class _Controller(Schema):
    load: float | None
    utilisation: float | None


class _Promise(Schema):
    guarantee: Literal["each", "mean"]
    statistic: str
    limit: float
    simulated: float | None
    verdict: Literal["kept", "broken", "undecided"]


class _Packets(Schema):
    model: float | None
    simulated: float | None
    flows: int
    requests: int


_FIELDS = {
    "plan": Any,
    "switches": dict[str, _Switch],
    "overall": dict[str, _Estimate],
    "controllers": dict[str, _Controller],
    "promises": Sequence[_Promise],
    "packets": _Packets | None,
    "failure": SavedFailure | None,
}


def simulation_from_dict(document: Any, where: str) -> Simulation:
    saved = saved_fields(Simulation, document, where, **_FIELDS)
    plan = plan_from_dict(saved.plan, f"{where}, plan")
    named = [*saved.switches, *saved.controllers, *(s.controller for s in saved.switches.values())]
    if (failure := saved.failure) is not None:
        named += [*failure.nodes, *failure.stranded, *failure.moved, *failure.lost]
        if not all(0 <= link < len(plan.network.links) for link in failure.links):
            raise InputError(f"{where}: the failure names a link that the plan's network lacks.")
    elif "fail" in saved.question:
        named.append(saved.question["fail"])
    for node in named:
        if not isinstance(node, str) or node not in plan.network.index:
            raise InputError(f"{where}: node {node!r} is not in the plan's network.")
    for node, switch in saved.switches.items():
        if not saved.overall or set(switch.model_extra or ()) != set(saved.overall):
            raise InputError(f"{where}: switch {node!r} has other statistics than `overall`.")
    return Simulation(**saved.model_dump() | {"plan": plan})
