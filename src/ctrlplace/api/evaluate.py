"""`evaluate`: how good is what runs today?"""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from ctrlplace.api.asking import Asked, ask, shared
from ctrlplace.api.assignment import Assignment, read_assignment
from ctrlplace.api.options import public
from ctrlplace.api.today import Running
from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.settings import Measuring
from ctrlplace.metrics.table import METRICS, OF_RISKS
from ctrlplace.metrics.today import need_hosts
from ctrlplace.model.failure import plan_after, plan_before, struck
from ctrlplace.model.problem import Solution
from ctrlplace.model.scoring import make_plan, servers_of
from ctrlplace.model.unused import no_effect
from ctrlplace.model.user import Metrics, UserCode
from ctrlplace.network.failure import find_failure
from ctrlplace.network.model import Network, NodeNames
from ctrlplace.readers.options import Source, TableSource
from ctrlplace.results.plan import Plan
from ctrlplace.results.saved import Saved, is_saved, read_plan
from ctrlplace.runtime.notices import notice


@public
def evaluate(
    network: Source | Saved,
    at: NodeNames | None = None,
    *,
    assignment: Assignment | None = None,
    metrics: Metrics | None = None,
    fail: str | int | None = None,
    within: float | str | None = None,
    weighted: bool = False,
    failures: int | None = None,
    controller_failures: int | str | None = None,
    rate: float | str | None = None,
    capacity: float | str | None = None,
    one_way: bool = False,
    percentile: float | str | None = None,
    scale: float | str | None = None,
    price: float | str | None = None,
    today: Running | None = None,
    servers: TableSource | None = None,
    risks: TableSource | None = None,
    nodes: TableSource | None = None,
    traffic: TableSource | None = None,
    both_ways: bool = False,
    skip_transit: bool = False,
    latency_field: str | None = None,
    unit: str | None = None,
    missing: float | str | None = None,
    total_rate: float | str | None = None,
    hops: bool = False,
    strict: bool = False,
    time_limit: float | str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> Plan:
    """Score controllers `at` some nodes, or any `assignment`, or a saved plan.

    Args:
        network: What `load` takes; or a plan or its path, which is scored with its own assignment
            and under its own settings, unless arguments replace them.
        at: The controllers' sites, by id or name. Alone, it sends each switch to its nearest.
        assignment: Each switch's controller: a mapping, or a table or DataFrame with the columns
            `switch`, `controller` and optionally `backup`, as `export` writes it.
        metrics: More metrics than the usual: names, `Metric`s, or `"all"` for every built-in one
            that the input and the time limit allow.
        fail: Score what is left after one failure: a link as `"A--B"`, a risk by its name, or a
            node. At a controller's site, only the controller fails.

    Returns:
        A plan with no objective.

    Raises:
        InputError: A bad argument or file, or a metric of yours that raised or answered wrongly.
        NoPlanError: A metric that was asked for by name took longer than the time limit.
    """
    options, code = shared(locals()), UserCode()
    plan, settings = None, {}
    if is_saved(network):
        plan = read_plan(cast("Saved", network))
        fail = plan.question.get("fail") if fail is None and at is None else fail
        network = plan.network
        settings = {k: plan.question[k] for k in Measuring.__annotations__ if k in plan.question}
    if metrics is None:
        known = METRICS.keys() - OF_RISKS  # which come by themselves
        metrics = [name for name in plan.metrics if name in known] if plan else []
    items = (
        [metrics] if isinstance(metrics, str) or not isinstance(metrics, Iterable) else [*metrics]
    )
    wanted, every = code.listed(item for item in items if item != "all"), "all" in items
    asked = ask(cast("Source", network), settings | options, code)
    scenario = asked.scenario
    sites = None if at is None else scenario.network.find_all(at, "--at")
    if sites is not None and not len(sites):
        raise InputError("--at names no node.")
    if assignment is not None:
        placement = read_assignment(scenario, assignment, sites)
    elif sites is not None:
        need_hosts(scenario, sites, "--at")
        placement = nearest(scenario, sites)
    elif plan is not None:
        placement = _carried_over(plan_before(plan), scenario.network)
    else:
        raise InputError("say where the controllers are: give --at, --assignment or a saved plan.")
    need_hosts(scenario, placement.controllers, "--at")
    for metric in wanted:
        scenario.need(metric)
    asked.tell_unused(options, METRICS.values() if every else [*wanted, METRICS["coverage"]])
    if seed:
        no_effect("seed", "nothing here is drawn at random")
    failure = None if fail is None else find_failure(scenario.network, placement.controllers, fail)
    if failure is not None and code.metrics:
        raise InputError(f"--fail cannot measure your own metric {min(code.metrics)}. Drop one.")
    origin = plan.question if plan is not None and at is None else {}

    def work() -> Plan:
        whole = _score(asked, placement, wanted, every, assignment is not None)
        if failure is None:
            return whole
        shown = [METRICS[name] for name in whole.metrics]
        return plan_after(whole, struck(scenario, whole, failure, origin), shown, asked.budget)

    return asked.budget.run(asked.guarded(work))


def _carried_over(plan: Plan, network: Network) -> Placement:
    """The plan's placement on its network as read now, which may have fewer switches."""
    switches = [network.ids[node] for node in network.switches]
    if lacking := [switch for switch in switches if switch not in plan.assignment]:
        raise InputError(f"the plan gives the switch {lacking[0]!r} no controller. Use --at.")
    if (servers := servers_of(plan, network)) is None and plan.network.servers:
        notice(
            "--servers lacks a kind of the plan: each controller takes the cheapest that will do."
        )
    whole = all(switch in plan.backup for switch in switches)
    return Placement(
        network.find_all(plan.controllers, "the plan's controllers"),
        np.array([network.index[plan.assignment[switch]] for switch in switches]),
        np.array([network.index[plan.backup[switch]] for switch in switches]) if whole else None,
        servers,
    )


def _score(
    asked: Asked, placement: Placement, wanted: list[Metric], every: bool, assigned: bool
) -> Plan:
    scenario = asked.scenario
    question: dict[str, Any] = {
        "command": "evaluate",
        "at": [scenario.network.ids[node] for node in placement.controllers],
        "metrics": "all" if every else [metric.name for metric in wanted],
        **scenario.settings.to_question(),
    }
    if assigned:
        pairs = zip(scenario.network.switches, placement.assignment, strict=True)
        question["assignment"] = {
            scenario.network.ids[v]: scenario.network.ids[c] for v, c in pairs
        }
    return make_plan(
        scenario,
        Solution(placement),
        asked.budget,
        question=question,
        method="given",
        objective=None,
        metrics=wanted,
        if_possible=METRICS.values() if every else (),
    )
