"""Raising the Lagrangian bound of `pricing`, by the volume algorithm."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.ascent import Volume, volume_step
from ctrlplace.solvers.flow_setup.pricing import Choice, Columns, evaluate
from ctrlplace.solvers.flow_setup.task import Task

_MEMORY = 0.9


@dataclass
class Node:
    """The plans whose columns are chosen as `choice` says, and the state of their ascent."""

    choice: Choice
    dual: Floats
    share: Floats
    """How often each column was chosen of late."""
    bound: float = 0.0
    step_size: float = 0.1
    """The share of the way to the best plan's value that a step aims for."""
    direction: Floats | None = None


class Point(NamedTuple):
    """The relaxation at some duals. `gain` and `chosen` are by active column."""

    bound: float
    gain: Floats
    chosen: Bools
    subgradient: Floats


def groups(choice: Choice) -> Ints:
    """The group of each active column."""
    return np.repeat(np.arange(len(choice.quota)), np.diff(choice.begin))


def narrowed(choice: Choice, keep: Bools, force: Bools | None = None) -> Choice:
    """`choice` with only the active columns to `keep`, and a group for each one to `force`."""
    group, quota = groups(choice), choice.quota
    if force is not None:
        quota = quota - np.bincount(group[force], minlength=len(quota))
        group[force] = len(quota) + np.arange(force.sum())
        quota = np.concatenate([quota, np.ones(force.sum(), np.int64)])
    return _regrouped(choice.active[keep], group[keep], quota)


def divided(choice: Choice, region: Bools, inside: int) -> Choice:
    """`choice` with `inside` of one group's quota given to its columns in `region`."""
    group, quota = groups(choice), np.append(choice.quota, inside)
    quota[group[region.argmax()]] -= inside
    group[region] = len(choice.quota)
    return _regrouped(choice.active, group, quota)


def _regrouped(columns: Ints, group: Ints, quota: Ints) -> Choice:
    order = np.flatnonzero(quota[group] > 0)
    order = order[np.argsort(group[order], kind="stable")]
    sizes = np.bincount(group[order], minlength=len(quota))[quota > 0]
    return Choice(columns[order], np.concatenate([[0], np.cumsum(sizes)]), quota[quota > 0])


def table_bytes(task: Task) -> float:
    """The memory that a `Relaxation` takes."""
    costs = task.costs
    columns = len(costs.latency) * (task.k if task.tells_apart else 1)
    return columns * (12.0 * len(costs.start) + 4.0 * len(costs.arcs.other))


class Relaxation:
    def __init__(self, task: Task, budget: Budget) -> None:
        costs = self.costs = task.costs
        self.budget = budget
        origin, loose = costs.origin, np.flatnonzero(~costs.pinned)
        free = np.setdiff1d(np.arange(len(costs.latency)), origin[costs.pinned])
        parts = [(slot, origin[slot : slot + 1], 1) for slot in np.flatnonzero(costs.pinned)]
        if task.tells_apart:
            parts += [(slot, free, 1) for slot in loose]
        elif len(loose):
            parts.append((loose[0], free, len(loose)))
        slots, sites, quota = zip(*parts, strict=True)
        site, sizes = np.concatenate(sites), [len(part) for part in sites]
        self.slot = np.repeat(slots, sizes)
        """Each column's controller, where they are told apart."""
        stays = site == origin[self.slot] if task.tells_apart else np.isin(site, origin)
        net = costs.latency[site]
        barred = net > costs.radius
        net *= -costs.start
        net[barred] -= costs.penalty
        if costs.reassign_cost:
            net[self.slot[:, None] != costs.home] -= costs.reassign_cost
        flow, member = (
            np.zeros((len(site), len(costs.arcs.other) // 2)),
            np.zeros(net.shape, np.float32),
        )
        self.columns = Columns(
            site, np.where(stays, 0.0, 1.0), flow, net, np.zeros(len(site)), member
        )
        self._all = Choice(np.arange(len(site)), np.cumsum([0, *sizes]), np.array(quota))
        self._scale = np.ones(len(costs.start) + 1)
        self._cap = np.append(np.full(len(costs.start), np.inf), 0.0)

    def root(self, sites: Ints, value: float) -> Node:
        """Start from duals that share the `value` of a plan on `sites` among the switches."""
        costs, count = self.costs, len(self.costs.start)
        latency = costs.latency[sites].min(axis=0)
        weight = costs.start * (latency + latency.mean()) + 1e-300
        weight = weight / weight.sum()
        self._scale[:-1] = (1 + count * weight) / 2
        # A move is worth a whole domain, and its dual must keep up with all their duals.
        self._scale[-1] = (count / len(sites)) ** 2 * (costs.most_moves < len(sites))
        return Node(self._all, np.append(weight * value, 0.0), np.zeros(len(self.slot)))

    def at(self, choice: Choice, dual: Floats, margin: float = 0.0) -> Point:
        """The bound is minus infinity if the budget ended. Gains are exact within `margin` of
        the chosen ones, and too high otherwise."""
        size = len(choice.active)
        arrays = np.empty(size), np.empty(size, bool), np.empty(len(dual))
        bound = evaluate(self.costs, self.columns, choice, dual, margin, arrays, self.budget.flag)
        return Point(bound, *arrays)

    def ascend(self, node: Node, choice: Choice, upper: float, cutoff: float, steps: int) -> float:
        """Move the node's duals for `steps` towards `upper`, or until the bound on `choice`,
        which is returned, reaches `cutoff`."""
        best, _, chosen, subgradient = self.at(choice, node.dual)
        if best == -math.inf:
            return best
        direction = subgradient.copy() if node.direction is None else node.direction
        share, failures = node.share[choice.active] + 1e-3 * chosen, 1
        for _ in range(steps):
            if best >= cutoff:
                break
            volume = Volume(node.dual, self._cap, self._scale, direction, _MEMORY, 1.15, 0.68)
            size, unit = volume_step(volume, subgradient, failures, node.step_size)
            step, node.step_size = self._scale * direction * (size * unit * (upper - best)), size
            dual = np.minimum(node.dual + step, self._cap)
            bound, _, chosen, subgradient = self.at(choice, dual)
            if bound == -math.inf:
                break
            share += (1 - _MEMORY) * (chosen - share)
            failures += 1
            if bound > best:
                best, node.dual, failures = bound, dual, 0
        node.direction, node.share = direction, np.zeros(len(self.slot))
        node.share[choice.active] = share
        return best
