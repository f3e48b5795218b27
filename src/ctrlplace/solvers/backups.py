"""Backups that keep the rules through each failure, for given sites and a given assignment.

What one failure's switches do has no bearing on another failure. So each case that the nearest
backups break is an assignment problem of its own, on the controllers that are left.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement, backups
from ctrlplace.metrics.cases import Homes, Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.mip import highs
from ctrlplace.mip.program import linear
from ctrlplace.model.rules import Rules
from ctrlplace.network.failure import Failure
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.cluster.homes import other_homes

_FEW_WAYS = 16


def backed_up(
    context: Context, rules: Rules, placement: Placement, budget: Budget
) -> Placement | None:
    """`placement` with backups that outlast each failure, or None if there are none."""
    if not rules.chooses_homes:
        return placement
    if rules.of_cluster:
        return other_homes(context, rules, placement, budget)
    if (backup := backups(context, placement)) is None:
        return None
    placement = replace(placement, backup=(backup := backup.copy()))
    failing = [
        outcomes.failures[case]
        for outcomes in Homes(context, placement).after_each_controller()
        for case in np.flatnonzero(rules.breaks(outcomes)).tolist()
    ]
    if failing and rules.rule_out(context, placement.controllers):
        return None
    for failure in failing:
        moved = placement.assignment == failure.nodes[0]
        for backup[moved] in _ways(context, rules, placement, failure, budget):
            if not rules.breaks(Outcomes(Homes(context, placement), [failure]))[0]:
                break
        else:
            return None
    return placement


def _ways(
    context: Context, rules: Rules, placement: Placement, failure: Failure, budget: Budget
) -> Iterator[Ints]:
    """The controllers of the switches that move. No way is left out that may keep the rules."""
    sites, moved = placement.controllers, placement.assignment == failure.nodes[0]
    left = sites[sites != failure.nodes[0]]
    if len(left) ** min(int(moved.sum()), 64) <= _FEW_WAYS:
        yield from map(np.array, itertools.product(left, repeat=moved.sum()))
        return
    if context.has_queue:
        context = context.with_capacities(sites, queue.capacities(context, placement))
    after = rules.in_failure.on(left).where(lambda rule: rule.metric.assignment != "ignored")
    allowed = after.allowed(context) & (moved | (left[:, None] == placement.assignment))
    if not allowed.any(axis=0).all():
        return
    model = after.program(context, len(left), allowed)
    model.mip.objective = linear(model.assign, model.latency)
    while (outcome := highs.solve(model.mip, budget, options=highs.PLAIN)).values is not None:
        yield model.placement(outcome.values).assignment[moved]
        taken = model.assign[outcome.values[model.assign] > 0.5]
        model.mip.row(linear(taken), upper=len(taken) - 1)
    if outcome.bound < math.inf:
        raise OutOfTimeError("time ran out in the choice of backups. Raise --time-limit.")
