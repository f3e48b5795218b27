"""What the paper's methods share: the rules that they take, and the way from clusters to a plan."""

from typing import NamedTuple

import numpy as np

from ctrlplace.baselines.aziz.local import local_search, with_controllers
from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import first_nearest
from ctrlplace.metrics.install import all_routes
from ctrlplace.model.install_state import paths_of
from ctrlplace.model.points import Points, points_of
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.units import plural


class Partition(NamedTuple):
    """The clusters that a method forms, before it has controllers."""

    label: Ints
    """Switches with one label form a cluster."""
    gauge: Floats
    """The distances for equation (7)."""


def begin(problem: Problem, method: str) -> Points:
    """Refuse what the paper's methods cannot honour, before any work."""
    context, rules = problem.context, problem.rules
    context.network.need_links(f"--method {method}")
    way_out = "Leave that out, or use --method auto with --objective install-latency."
    if len(rules.keep):
        raise InputError(f"--method {method} cannot honour --keep. {way_out}")
    rules.refuse_all_but((), method, way_out)
    hosts = len(np.intersect1d(rules.candidates, context.network.switches))
    if hosts < max(problem.k, 1):
        raise InputError(
            f"--method {method} puts each controller on a switch of its cluster, and "
            f"{f'only {hosts}' if hosts else 'none'} of the candidate sites "
            f"{'are switches' if hosts > 1 else 'is a switch'}. "
            f"{'Lower -k, or use' if hosts else 'Use'} --method auto."
        )
    points = points_of(problem, problem.budget)
    if problem.objective.name == "install-latency":
        all_routes(context, problem.budget)  # scoring needs them, and cannot be stopped
    return points


def hosted(points: Points, label: Ints) -> Ints:
    """Number the clusters from 0. One with no candidate site is dissolved into the others.

    Each of its switches joins the cluster of the nearest candidate.
    """
    hosts = np.flatnonzero(points.eligible)
    label = label.copy()
    if len(lost := np.flatnonzero(~np.isin(label, label[hosts]))):
        label[lost] = label[hosts[first_nearest(points.latency[np.ix_(hosts, lost)])]]
    return np.unique(label, return_inverse=True)[1]


def finish(problem: Problem, points: Points, partition: Partition, *, search: bool) -> Solution:
    """Choose the controllers by (7) and, with `search`, run the local search."""
    state = with_controllers(partition.gauge, points.eligible, hosted(points, partition.label))
    notes, details = [], {}
    if dissolved := len(np.unique(partition.label)) - len(state.head):
        notes.append(f"{plural(dissolved, 'cluster')} held no candidate site, and joined others.")
    if search:
        paths = paths_of(problem.context, points, problem.budget)
        ended = local_search(paths, state, np.random.default_rng([problem.seed, 1]), problem.budget)
        details["local-search"] = "complete" if ended else "cut short"
        if not ended:
            notes.append("The local search was cut short: moving one switch may still help.")
    placement = points.placement(state.head, state.head[state.cluster])
    return Solution(placement, None, tuple(notes), details)
