"""A shell script that runs a plan's cluster as a clustered `ovsdb-server`, OVN's database."""

import math
from collections.abc import Mapping

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.cases import Homes
from ctrlplace.network.failure import NOTHING
from ctrlplace.output.exports.inventory import Inventory
from ctrlplace.output.exports.scripts import render
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import context_of, placement_of, rules_of
from ctrlplace.results.summaries.today import step_words
from ctrlplace.units import need_ms, show

ROUND_TRIPS = 10
"""An election timer lasts at least so many, as etcd advises."""
LONGEST_TIMER = 600_000
"""In ms. `ovsdb-server` takes no longer one."""
_USUAL_TIMER = 1000
_RAFT_PORT = 6644
"""That of OVN's southbound database."""


def election_timer(plan: Plan) -> int:
    """In ms: `ovsdb-server`'s default, or longer if a round trip in a promised case needs it."""
    need_ms(plan.network.unit, "an election timer")
    context, placement = context_of(plan), placement_of(plan)
    cases = [NOTHING, *rules_of(plan, context).promised(context, placement)]
    trip = 2 * max(
        float(between[np.isfinite(between)].max(initial=0))
        for outcomes in Homes(context, placement).after(cases)
        for between in outcomes.between()
    )
    if ROUND_TRIPS * trip > LONGEST_TIMER:
        raise InputError(
            f"no election timer of ovsdb-server fits a round trip of {show(trip, 'ms')}. "
            "Check the unit of the latencies."
        )
    return max(_USUAL_TIMER, math.ceil(ROUND_TRIPS * trip))


def founder(plan: Plan) -> str:
    """The member that creates the cluster, and so leads it until the first election."""
    return plan.leader or plan.controllers[0]


def ovsdb_script(plan: Plan, inventory: Inventory) -> str:
    """A new member asks all others to let it in, and also those that run today."""
    if not plan.question.get("consensus"):
        raise InputError(
            "--to ovsdb makes a cluster, and this plan's controllers are independent. "
            "Plan again with --consensus."
        )
    today = plan.today
    members = list(dict.fromkeys([*plan.controllers, *(today.controllers if today else ())]))
    steps = [step for step in today.steps if "switch" not in step] if today else []
    return render(
        "ovsdb.sh.jinja",
        plan,
        members=plan.controllers,
        address=_addresses(inventory, members),
        founder=founder(plan),
        pinned=plan.leader is not None,
        timer=election_timer(plan),
        steps=step_words(plan.network, steps) if today else None,
    )


def _addresses(inventory: Inventory, members: list[str]) -> Mapping[str, str]:
    named = inventory.given("raft")
    address = inventory.need("address", (node for node in members if node not in named))
    found = {c: named.get(c) or str(address[c]._replace(port=_RAFT_PORT)) for c in members}
    way_out = "Give each its own host, or its address in a column called raft."
    inventory.distinct(
        "Raft address", {c: at.partition(":")[2] for c, at in found.items()}, way_out
    )
    return found
