"""Reading back a saved emulation."""

from typing import Any

from ctrlplace.network.schema import Amount, Schema
from ctrlplace.results.emulation import Emulation
from ctrlplace.results.fields_schema import refuse_nodes, saved_fields
from ctrlplace.results.plan_schema import plan_from_dict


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


class _Failover(Schema):
    failed: str
    masters: dict[str, str | None]
    seconds: Amount | None
    timeout: Amount | None = None
    lost: int
    packets: dict[str, _Count]
    metrics: dict[str, _Times]


class _Writes(Schema):
    leader: str | None
    commits: dict[str, _Times]


class _After(_Writes):
    failed: str
    majority: bool
    seconds: Amount | None


class _Cluster(_Writes):
    timer: Amount
    dilation: Amount
    overhead: Amount
    after: _After | None


_FIELDS = {
    "plan": Any,
    "metrics": dict[str, _Times],
    "switches": dict[str, _Switch],
    "setups": list[_Setup],
    "failover": _Failover | None,
    "cluster": _Cluster | None,
}


def emulation_from_dict(document: Any, where: str) -> Emulation:
    saved = saved_fields(Emulation, document, where, **_FIELDS)
    plan = plan_from_dict(saved.plan, f"{where}, plan")
    named = [node for key, row in saved.switches.items() for node in (key, row.master, row.slave)]
    named += [node for setup in saved.setups for node in (setup.source, setup.target)]
    if (failover := saved.failover) is not None:
        named += [failover.failed, *failover.masters, *failover.masters.values()]
    for writes in filter(None, [saved.cluster, saved.cluster and saved.cluster.after]):
        named += [writes.leader, *writes.commits]
    refuse_nodes(where, ("is not in the plan's network", {*named} - {None, *plan.network.ids}))
    return Emulation(**saved.model_dump(exclude_unset=True) | {"plan": plan})
