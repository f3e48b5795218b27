"""Random Clustering with Local Search: Aziz et al.'s Algorithm 4, afresh or from a running plan."""

import dataclasses
from typing import Any

import numpy as np

from ctrlplace.baselines.aziz.changes import changes
from ctrlplace.baselines.aziz.partition import Partition, begin, finish
from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, first_nearest
from ctrlplace.metrics.install import install_latency
from ctrlplace.model.points import Points
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.results.plan import Plan
from ctrlplace.runtime.arrays import Ints
from ctrlplace.units import TOLERANCE, plural, show


def rcls(problem: Problem) -> Solution:
    if (start := problem.tuning.get("start")) is not None:
        return _again(problem, start)
    points = begin(problem, "rcls")
    return finish(problem, points, partition(problem, points), search=True)


def partition(problem: Problem, points: Points) -> Partition:
    """Each switch joins the nearest of k random heads."""
    rng = np.random.default_rng(problem.seed)
    heads = np.sort(rng.choice(np.flatnonzero(points.eligible), problem.k, replace=False))
    label = heads[first_nearest(points.latency[heads, : points.switches])]
    label[heads] = heads
    return Partition(label, points.latency)


def _again(problem: Problem, start: Plan) -> Solution:
    """Search from the clusters of `start`, and keep that plan unless the search beats it."""
    context, network = problem.context, problem.context.network
    if problem.k != len(start.controllers):
        raise InputError(
            f"-k is {problem.k}, but the plan of --start has "
            f"{plural(len(start.controllers), 'controller')}. Leave out one of the two."
        )
    slot = {controller: number for number, controller in enumerate(start.controllers)}
    owners = [start.assignment.get(network.ids[node]) for node in network.switches]
    label = np.array([-1 if owner is None else slot[owner] for owner in owners])
    if (label < 0).all():
        raise InputError(
            "--start: no switch of that plan is in this network. Nodes are matched by id."
        )
    points = begin(problem, "rcls")
    label = _completed(points, label, problem.k)
    found = finish(problem, points, Partition(label, points.latency), search=True)
    placement, notes = found.placement, list(found.notes)
    assert placement is not None
    details: dict[str, Any] = {"before": None}
    if (running := _running(problem, start, label)) is not None:
        before, after = (install_latency(context, p) for p in (running, placement))
        details["before"] = before
        notes.append(f"The running plan's install-latency is now {show(before, network.unit)}.")
        if before is None or after is None or after >= before - TOLERANCE:
            placement = running
    moved, words = changes(network, start, placement)
    details = {**found.details, "start": details | moved}
    return dataclasses.replace(found, placement=placement, notes=(*notes, *words), details=details)


def _completed(points: Points, label: Ints, k: int) -> Ints:
    """A new switch joins its nearest old one. A cluster with no candidate left is given one."""
    label, latency, eligible = label.copy(), points.latency, points.eligible
    old, new = np.flatnonzero(label >= 0), np.flatnonzero(label < 0)
    label[new] = label[old[first_nearest(latency[np.ix_(old, new)])]]
    for cluster in np.setdiff1d(np.arange(k), label[eligible]):
        hosts = np.bincount(label[eligible], minlength=k)
        spare = np.flatnonzero(eligible & (hosts[label] > 1))
        if len(members := np.flatnonzero(label == cluster)):
            label[spare[latency[np.ix_(spare, members)].sum(axis=1).argmin()]] = cluster
        else:
            label[spare[hosts[label[spare]].argmax()]] = cluster
    return label


def _running(problem: Problem, start: Plan, label: Ints) -> Placement | None:
    """The running plan on today's network, if each controller can still stand in its cluster."""
    context = problem.context
    nodes = np.array([context.network.index.get(node, -1) for node in start.controllers])
    if not np.isin(nodes, problem.rules.candidates).all():
        return None
    hosts = context.switch_position[nodes]
    if (hosts < 0).any() or (label[hosts] != np.arange(len(nodes))).any():
        return None
    return Placement(np.sort(nodes), nodes[label])
