"""Reading back a saved emulation."""

from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.network.schema import Amount, Schema, validated
from ctrlplace.results.emulation import Emulation
from ctrlplace.results.plan_schema import Stopped, plan_from_dict


class _Times(Schema):
    predicted: Amount | None
    measured: Amount | None


class _Switch(_Times):
    master: str | None
    slave: str | None


class _Setup(Schema):
    source: str
    target: str
    share: Amount
    predicted: Amount
    measured: Amount | None


class _Count(Schema):
    sent: int
    lost: int


class _Packets(Schema):
    new: _Count
    established: _Count
    after: _Count


class _Failover(Schema):
    failed: str
    masters: dict[str, str | None]
    seconds: Amount | None
    timeout: Amount | None = None
    lost: int = 0
    packets: _Packets | None = None
    metrics: dict[str, _Times] = {}


class _Emulation(Schema):
    plan: Any
    question: dict[str, Any] = {}
    switch: str
    dilation: Amount
    overhead: Amount | None
    flows: int
    lost: int
    metrics: dict[str, _Times]
    requests: int = 0
    busy: bool = False
    switches: dict[str, _Switch] = {}
    setups: list[_Setup] = []
    failover: _Failover | None = None
    notes: list[str] = []
    seconds: float = 0.0
    stopped: Stopped = None


def emulation_from_dict(document: Any, where: str) -> Emulation:
    saved = validated(_Emulation, document, where)
    plan = plan_from_dict(saved.plan, f"{where}, plan")
    named = [node for key, row in saved.switches.items() for node in (key, row.master, row.slave)]
    named += [node for setup in saved.setups for node in (setup.source, setup.target)]
    if (failover := saved.failover) is not None:
        named += [failover.failed, *failover.masters, *failover.masters.values()]
    for node in named:
        if node is not None and node not in plan.network.index:
            raise InputError(f"{where}: node {node!r} is not in the plan's network.")
    fields: dict[str, Any] = saved.model_dump() | {"plan": plan, "notes": tuple(saved.notes)}
    if failover is not None and "timeout" not in failover.model_fields_set:
        del fields["failover"]["timeout"]
    return Emulation(**fields)
