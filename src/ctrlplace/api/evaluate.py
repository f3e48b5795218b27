"""`evaluate`: how good is what runs today?"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack, cast

from ctrlplace.api.assignment import read_assignment
from ctrlplace.api.options.own import EvaluateOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.options.shared import Limits, Measuring, Responding
from ctrlplace.api.shared_arguments import Asked, ask, shared
from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.consensus import pinned
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.outage import outage
from ctrlplace.metrics.table import METRICS, OF_RISKS
from ctrlplace.metrics.today import need_hosts
from ctrlplace.model.constraints.base import Constraint
from ctrlplace.model.constraints.served import SERVED
from ctrlplace.model.problem import Solution
from ctrlplace.model.rules import Rules
from ctrlplace.model.unused import no_effect
from ctrlplace.model.user import UserCode
from ctrlplace.network.failure import find_failure
from ctrlplace.network.model import Network, NodeNames
from ctrlplace.readers.options import Source
from ctrlplace.results.failure import plan_after, plan_before
from ctrlplace.results.own import limits_in
from ctrlplace.results.plan import Plan
from ctrlplace.results.saved import Saved, is_saved, read_plan
from ctrlplace.results.scoring import make_plan, placement_of, servers_of
from ctrlplace.runtime.notices import notice

_LIMITS = (*Limits.__annotations__, *Responding.__annotations__)


@public
def evaluate(
    network: Source | Saved, at: NodeNames | None = None, **options: Unpack[EvaluateOptions]
) -> Plan:
    """Score controllers `at` some nodes, or any `assignment`, or a saved plan.

    A plan is scored with its own assignment and backups, and held against its own limits, unless
    arguments replace them.

    Returns:
        A plan with no objective. Its `verdict` has `passed` where limits were given here.

    Raises:
        InputError: A bad argument or file, or a metric of yours that raised or answered wrongly.
        NoPlanError: A metric that was asked for by name took longer than the time limit.
    """
    assignment, metrics, fail = options["assignment"], options["metrics"], options["fail"]
    rest, code = shared(options), UserCode()
    given = {key: rest.pop(key) for key in _LIMITS if key in rest}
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
    settings = {"homes": 2 if "max_sessions" in given else None} | settings
    asked = ask(cast("Source", network), settings | rest, code)
    context = asked.context
    rules, checked = _limits(context, plan, given, code, moved=assignment is not None)
    checked += [rules.tightest["homes"]] if "homes" in rest else []
    asked = replace(asked, rules=rules)
    sites = None if at is None else context.network.find_all(at, "--at")
    if sites is not None and not len(sites):
        raise InputError("--at names no node.")
    if assignment is not None:
        placement = read_assignment(context, assignment, sites)
    elif sites is not None:
        need_hosts(context, sites, "--at")
        placement = nearest(context, sites)
    elif plan is not None:
        placement = _carried_over(plan_before(plan), context.network)
    else:
        raise InputError("say where the controllers are: give --at, --assignment or a saved plan.")
    need_hosts(context, placement.controllers, "--at")
    if pinned(context, placement) not in (None, *placement.controllers):
        raise InputError("--leader names a node that has no controller.")
    for metric in wanted:
        metric.check(context)
    asked.tell_unused(rest, METRICS.values() if every else [*wanted, METRICS["coverage"]])
    if options["seed"]:
        no_effect("seed", "nothing here is drawn at random")
    failure = None if fail is None else find_failure(context.network, placement.controllers, fail)
    if failure is not None and code.metrics:
        raise InputError(f"--fail cannot measure your own metric {min(code.metrics)}. Drop one.")

    def work() -> Plan:
        whole = _score(asked, checked, placement, wanted, every, assignment is not None)
        if failure is None:
            return whole
        down = outage(context, placement_of(whole), failure)
        return plan_after(whole, down, rules, checked, asked.budget)

    return asked.budget.run(asked.guarded(work))


def _limits(
    context: Context, plan: Plan | None, given: dict[str, Any], code: UserCode, *, moved: bool
) -> tuple[Rules, list[Constraint]]:
    """The plan's limits with the `given` ones, which replace those on the same metric.

    Also gives the rules that the plan must pass: those given or, with `--survive`, all.
    """
    saved = {} if plan is None else limits_in(plan)
    if plan is not None and any(
        len(saved.get(key, ())) < len(plan.question.get(key) or ())
        for key in ("require", "require_intact")
    ):
        notice("The plan keeps no code of your own metrics, so its limits on them are left out.")
    if "max_response" not in given and "guarantee" in given:
        if "max_response" not in saved:
            no_effect("guarantee", "it goes with --max-response")
        given = given | {"max_response": saved.pop("max_response", None)}
    new = Rules.parse(context, {"guarantee": saved.get("guarantee")} | given, code.metric)
    checked = [rule for rule in new.constraints if rule.option]
    if "max_response" in given:
        saved.pop("max_response", None)
    old = Rules.parse(context, saved).without(["nearest"] * moved)
    kept = [r for r in old.constraints if r.name not in {n.name for n in new.constraints}]
    rules = replace(new.plus(*kept), survives=(new if "survive" in given else old).survives)
    return rules, [SERVED, *rules.constraints] if new.survives else checked


def _carried_over(plan: Plan, network: Network) -> Placement:
    """The plan's placement on its network as read now, which may have fewer switches."""
    switches = [network.ids[node] for node in network.switches]
    if lacking := [switch for switch in switches if switch not in plan.assignment]:
        raise InputError(f"the plan gives the switch {lacking[0]!r} no controller. Use --at.")
    if servers_of(plan, network) is None and plan.network.servers:
        notice(
            "--servers lacks a kind of the plan: each controller takes the cheapest that will do."
        )
    network.find_all(plan.controllers, "the plan's controllers")
    return placement_of(plan, network)


def _score(
    asked: Asked,
    checked: list[Constraint],
    placement: Placement,
    wanted: list[Metric],
    every: bool,
    assigned: bool,
) -> Plan:
    context = asked.context
    question: dict[str, Any] = {
        "command": "evaluate",
        "at": [context.network.ids[node] for node in placement.controllers],
        "metrics": "all" if every else [metric.name for metric in wanted],
        **context.settings.to_question(),
        **asked.rules.to_question(context.network),
    }
    if assigned:
        pairs = zip(context.network.switches, placement.assignment, strict=True)
        question["assignment"] = {context.network.ids[v]: context.network.ids[c] for v, c in pairs}
    return make_plan(
        context,
        Solution(placement),
        asked.budget,
        question=question,
        method="given",
        objective=None,
        rules=asked.rules,
        asked=checked,
        metrics=wanted,
        if_possible=METRICS.values() if every else (),
    )
