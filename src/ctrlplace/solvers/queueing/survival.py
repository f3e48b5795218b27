"""The search for the fewest controllers that outlast the failure of any one."""

from functools import partial

import numpy as np

from ctrlplace.metrics.assignment import Placement, backups
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.pairing import paired
from ctrlplace.solvers.queueing.sharing import Sharing
from ctrlplace.solvers.queueing.starts import padded, unloaded

_EFFORT, _SWEEPS = 30_000, 200
_MOST_PAIRS = 4_000_000


def grow(instance: Instance, start: Placement, best: Best, budget: Budget) -> None:
    """From `start`, repair, and add controllers where that fails, until a plan holds."""
    annealer, sites = Annealer(instance, budget), instance.site_count
    placement = padded(instance, start, int(min(max(2, best.bound), sites)))
    while len(placement.controllers) < best.value and not budget.expired:
        placement, excess = annealer.repair(placement, 0.1)
        if not excess.any() or len(excess) == sites:
            best.offer(annealer.repair(placement)[0] if excess.any() else placement)
            return
        placement = _relieved(instance, placement, excess)


def shrink(instance: Instance, best: Best, budget: Budget, boost: float, tries: int = 1) -> None:
    """Look for a plan with one controller less, again and again, until `tries` in a row fail.

    A try repairs the best plan less a light controller, and a fresh start from latency alone.
    """
    annealer, failed = Annealer(instance, budget), 0
    while (plan := best.plan) and failed < tries and not best.closed and not budget.expired:
        lightest = _lightest(instance, plan)
        fresh = unloaded(instance, len(plan.controllers) - 1, budget).placement
        starts = [_without(instance, plan, lightest[failed % len(lightest)]), fresh]
        repair = partial(annealer.repair, boost=boost, stream=failed + 1)
        repaired = budget.map(repair, filter(None, starts))
        better = any(best.offer(found) for found, excess in repaired if not excess.any())
        failed = 0 if better else failed + 1


def tighten(
    instance: Instance, best: Best, budget: Budget, effort: int, hint: Ints | None = None
) -> None:
    """Look for plans with fewer controllers, in steps that shrink: first sites, then pairs.

    One search starts from the best plan, and one from the nodes `hint` if they are few enough.
    For a step of one, each goes on for twice as long, up to `effort` times its first length.
    """
    if best.plan is None or instance.latency.size > _MOST_PAIRS:
        return
    sharing, switches = Sharing(instance, budget), len(instance.rates)

    def attempt(length: int, task: tuple[int, Ints]) -> tuple[Ints, Placement | None]:
        stream = 2 * (effort + length) + task[0]
        nodes = sharing.relocated(task[1], _EFFORT * switches * length, stream)
        return nodes, paired(instance, nodes, _SWEEPS * length, stream, budget)[0]

    step = (best.value - best.bound) // 3
    while (plan := best.plan) and not best.closed and not budget.expired:
        step, length = int(max(1, min(step, (best.value - best.bound) // 2))), 1
        k = len(plan.controllers) - step
        starts = [_thinned(instance, plan, step)] * 2
        if hint is not None and len(hint) <= k:
            starts[1] = padded(instance, Placement(hint, hint[:0]), k).controllers
        while best.plan is plan and length <= (effort if step == 1 else 1) and not budget.expired:
            found = budget.map(partial(attempt, length), enumerate(starts))
            starts, length = [nodes for nodes, _ in found], 2 * length
            for _, smaller in found:
                best.offer(smaller)
        if best.plan is plan and not (step := step // 2):
            return


def _lightest(instance: Instance, plan: Placement) -> Ints:
    """The controllers that may close, least load first."""
    work = np.bincount(plan.domain, instance.rates + 1e-9, len(plan.controllers))
    free = np.flatnonzero(~instance.fixed[instance.rows(plan.controllers)])
    return plan.controllers[free[np.argsort(work[free], kind="stable")]]


def _thinned(instance: Instance, plan: Placement, count: int) -> Ints:
    """The nodes of `plan` less `count` light ones, which leave few switches with a single site."""
    nodes, free = plan.controllers, _lightest(instance, plan)
    for _ in range(count):
        scarce = instance.in_failure.usable[instance.rows(nodes)].sum(axis=0) <= 2
        closing = free[instance.in_failure.usable[instance.rows(free)][:, scarce].sum(1).argmin()]
        nodes, free = nodes[nodes != closing], free[free != closing]
    return nodes


def _relieved(instance: Instance, placement: Placement, excess: Floats) -> Placement:
    """With a new controller for the farthest switch of each of the worst controllers."""
    assert placement.backup is not None
    nodes, rows = instance.rules.candidates, instance.rows(placement.controllers).tolist()
    owners: list[Ints] = [placement.assignment.copy(), placement.backup.copy()]
    count = min((np.count_nonzero(excess) + 2) // 3, len(nodes) - len(rows))
    for slot in np.argsort(-excess, kind="stable")[:count]:
        here = np.array(owners) == placement.controllers[slot]
        away = np.where(here, instance.latency[rows[slot]], -1.0)
        role, switch = np.unravel_index(away.argmax(), away.shape)
        near = np.where(instance.usable[:, switch], 0, 1e12) + instance.latency[:, switch]
        near[rows] = np.inf
        rows.append(int(near.argmin()))
        owners[role][switch] = nodes[rows[-1]]
    return Placement(nodes[np.sort(rows)], owners[0], owners[1])


def _without(instance: Instance, placement: Placement, node: int) -> Placement:
    """The switches of `node` go to their backups, and whoever lacks a backup takes the nearest."""
    backup = backups(instance.context, placement)
    assert backup is not None
    assignment = np.where(placement.assignment == node, backup, placement.assignment)
    return Placement(placement.controllers[placement.controllers != node], assignment, backup)
