"""The controllers that a plan's verdict counts on for each switch."""

import numpy as np

from ctrlplace.metrics.cases import Homes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.failover import failures_among
from ctrlplace.metrics.table import OF_RISKS
from ctrlplace.model.rules import Rules
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import context_of, placement_of, rules_of


def controllers_of(plan: Plan) -> dict[str, list[str]]:
    """Each switch's homes and after them, nearest first, those that it may fall back to.

    Those are the ones that it takes in a promised case, and the ones that a rule counts on.
    """
    found = {switch: list(plan.homes[switch]) for switch in plan.assignment}
    context, placement, ids = context_of(plan), placement_of(plan), plan.network.ids
    rules, sites = rules_of(plan, context), placement.controllers
    count = _counted_on(context, rules, len(sites))
    if context.settings.homes is not None or not (count or rules.survives):
        return found
    used = np.zeros((len(sites), len(found)), bool)
    for outcomes in Homes(context, placement).after(rules.promised(context, placement)):
        served = outcomes.owner >= 0
        used[outcomes.owner[served], outcomes.switch[served]] = True
    reach = context.reach(sites)
    order = np.argsort(reach, axis=0, kind="stable")
    used = np.take_along_axis(used, order, axis=0)
    used[:count] = np.take_along_axis(reach, order[:count], axis=0) < context.horizon
    for switch, rank in zip(*np.nonzero(used.T), strict=True):
        own, node = found[ids[plan.network.switches[switch]]], ids[sites[order[rank, switch]]]
        own += [node] * (node not in own)
    return found


def _counted_on(context: Context, rules: Rules, k: int) -> int:
    """How many of its nearest. A metric of failures sends a switch to the nearest that is up."""
    counts = [0]
    for metric in (rule.metric for rule in rules.requirements):
        if "controller_failures" in metric.definition.options:
            counts.append(1 + failures_among(context, k))
        elif "failures" in metric.definition.options or metric.name.endswith(
            (*OF_RISKS, "downtime")
        ):
            counts.append(k)
    return max(counts)
