"""The allocation of switches to the chosen sites, under `--max-switches`."""

import numpy as np

from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.units import TOLERANCE


def may_pass_nearest(context: Context, rules: Rules, k: int) -> bool:
    """Whether moving switches can always meet `--max-switches`, and can break no other rule."""
    others = rules.without(["max-switches"]).constraints
    return (
        (rules.max_switches or 0) * k >= len(context.network.switches)
        and not rules.survives
        and all(rule.metric.assignment == "ignored" for rule in others)
    )


def allocate(context: Context, sites: Ints, most: int | None) -> Placement:
    """The nearest assignment or, if that breaks the limit, the least `avg-latency` within it.

    If the time ends first, each switch in turn takes the nearest site that has room.
    """
    placement = nearest(context, sites)
    if most is None or np.bincount(placement.domain).max() <= most:
        return placement
    from ctrlplace.solvers.common.transport import Limits, by_regret, transport

    latency = context.latency(placement.controllers)
    cost, owner = latency * context.weights, placement.domain
    cost[owner, np.arange(len(owner))] -= TOLERANCE  # so that ties stay with the nearest
    grace, k = Budget(max(0.1, context.deadline - CLOCK.now())), len(cost)
    ones, limits = np.ones(len(owner)), Limits(0, np.full(k, float(most)), np.zeros((k, 0)))
    found = grace.run(lambda: transport(cost, ones, limits, np.zeros(k), grace.flag))
    owner = by_regret(latency, most) if found is None else found[0].argmax(axis=0)
    return Placement(placement.controllers, placement.controllers[owner])
