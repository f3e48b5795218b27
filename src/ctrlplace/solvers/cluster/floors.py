"""Bounds on the metrics of many sets of sites in one case, whatever the homes."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import ideal
from ctrlplace.metrics.cases import Homes, Outcomes
from ctrlplace.metrics.consensus import commit_times, may_lead, named_leader, request_waits
from ctrlplace.metrics.context import Context
from ctrlplace.mip.fairness import least_squares
from ctrlplace.model.rules import Rules
from ctrlplace.network.failure import Failure
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.units import loose

_BETWEEN = {"inter-latency", "inter-rtt", "quorum-latency"}
_TIMES = {"avg-reaction", "max-reaction", "avg-response", "max-response"}
BOUNDED = {*_BETWEEN, *_TIMES, "avg-latency", "max-latency", "max-load", "fairness"}
"""The objectives of which `floors` knows a bound."""


class Case(NamedTuple):
    """The promised piece after one failure, as some sites see it."""

    failure: Failure
    sites: Ints
    up: Bools
    inside: Bools
    """By switch."""
    latency: Floats
    """Sites by the switches `inside`: infinite where the site is not up, or is barred."""
    between: Floats
    """Likewise among the sites, or empty where no rule asks."""

    @classmethod
    def of(cls, context: Context, sites: Ints, failure: Failure, names: Collection[str]) -> "Case":
        """`names` are those of the metrics that will be asked for."""
        plain = context.independent()
        outcomes = Outcomes(Homes(plain, ideal(plain, sites)), [failure])
        up, inside = outcomes.up[0], outcomes.inside(0)
        latency = outcomes.reach(0, sites, context.network.switches[inside]).copy()
        latency[~up] = np.inf
        if (barred := context.barred(sites)) is not None:
            latency[barred[:, inside]] = np.inf
        needed = context.settings.consensus or not _BETWEEN.isdisjoint(names)
        return cls(
            failure, sites, up, inside, latency, outcomes.apart[0] if needed else np.empty((0, 0))
        )


def floors(
    context: Context, case: Case, batch: Ints, names: Collection[str], down: Collection[int] = ()
) -> dict[str, Floats]:
    """For each row of positions in `case.sites`, of which the columns `down` have failed too.

    It has those of `names` that are known here, and `served`.
    """
    (rows, k), settings, found = batch.shape, context.settings, dict[str, Floats]()
    up, switches = case.up[batch] & ~np.isin(np.arange(k), list(down)), case.latency.shape[1]
    serving = up & (up.sum(axis=1, keepdims=True) >= context.quorum(k))
    waits, leads = np.zeros((rows, 1, k)), np.ones((rows, 1), bool)
    if case.between.size:
        between = case.between[batch[:, :, None], batch[:, None]]
        between[~(up[:, :, None] & up[:, None])] = np.inf
        found["inter-latency"] = between.max(axis=(1, 2), where=between < np.inf, initial=0.0)
        found["inter-rtt"], commit = 2 * found["inter-latency"], commit_times(between, k)
        if settings.consensus:
            leads = may_lead(case.sites[batch], serving, named_leader(context))
            waits = request_waits(settings.commits, between, commit)
        elected = settings.consensus and settings.leader != "best"
        worst = commit.max(axis=1, where=leads, initial=0.0) if elected else commit.min(axis=1)
        found["quorum-latency"] = np.where(commit.min(axis=1) < np.inf, worst, np.inf)
    if not switches or all(name in _BETWEEN for name in names):
        return found
    latency = case.latency[batch]
    latency[~serving] = np.inf
    near, count = latency.min(axis=1), serving.sum(axis=1).clip(min=1)
    found["served"] = (near == np.inf).sum(axis=1) * 1.0
    near[near == np.inf] = 0.0
    weights = context.weights[case.inside]
    found |= {
        "max-latency": near.max(axis=1),
        "avg-latency": near @ weights / (weights.sum() or 1.0),
        "max-switches": np.ceil(switches / count),
        "max-load": weights.sum() / count if settings.weighted else np.ceil(switches / count),
    }
    if "fairness" in names:  # times its sign
        even = 1.0 if settings.weighted else switches**2 / (k * least_squares(switches, k))
        found["fairness"] = np.full(rows, -even)
    if settings.homes is not None and case.up.all() and not down:
        found["homes"] = ((latency < np.inf).sum(axis=1) < settings.homes).sum(axis=1) * 1.0
    trips, best = queue.trips(settings) * latency, settings.leader == "best"
    if any(name in names for name in ("max-reaction", "max-response")):
        held = np.where(leads[..., None], waits, np.inf if best else 0.0)
        each = held.min(axis=1) if best else held.max(axis=1)
        found["max-reaction"] = (trips + each[..., None]).min(axis=1).max(axis=1)
    if any(name in names for name in ("avg-reaction", "avg-response")):
        means = [(trips + by[..., None]).min(axis=1).mean(axis=1) for by in waits.swapaxes(0, 1)]
        table = np.where(leads, np.column_stack(means), np.inf if best else 0.0)
        found["avg-reaction"] = table.min(axis=1) if best else table.max(axis=1)
    if context.has_queue:
        rates, capacity = (
            context.rates[case.inside],
            context.capacities[case.sites[batch]] * serving,
        )
        largest = capacity.max(axis=1)
        found["capacity"] = rates.sum() / np.maximum(capacity.sum(axis=1), 1e-100)
        idle, even, fullest = (
            queue.waits(settings, largest, load / count)
            for load in (0.0, rates.min() * switches, rates.sum())
        )
        found["max-response"] = np.maximum(found.get("max-reaction", 0.0) + idle, fullest)
        found["avg-response"] = found.get("avg-reaction", 0.0) + even
    return found


def excess(
    context: Context, rules: Rules, case: Case, batch: Ints, down: Collection[int] = ()
) -> Floats:
    """Above 0 where no homes keep `rules` in this case, and the more so the further they miss."""
    found = floors(context, case, batch, {"served", *rules.tightest}, down)
    total = found.get("served", np.zeros(len(batch))) / (case.latency.shape[1] or 1)
    for name, rule in rules.tightest.items():
        if name in found:
            over = (found[name] * (1 - 1e-12) - rule.ceiling) / (abs(rule.limit) or 1.0)
            total = total + over.clip(0.0, 10.0)
    return total


def in_reach(context: Context, rules: Rules, case: Case) -> Bools:
    """The pairs of `case.latency` that the limits on the worst time leave."""
    times = min(rules.most("max-response"), rules.most("max-reaction"))
    reach = min(rules.most("max-latency"), times / queue.trips(context.settings))
    return np.asarray((case.latency <= loose(reach)) & (case.latency < np.inf))


def lots(rows: Ints, cells: int) -> Iterator[Ints]:
    """So that the tables of one lot, with `cells` for each row, stay small."""
    step = 1 + 1_000_000 // cells
    return (rows[first : first + step] for first in range(0, len(rows), step))


def groups_down(rules: Rules, k: int) -> list[tuple[int, ...]]:
    """The largest groups of `k` controllers that may fail, unless they are very many."""
    size = min(rules.survives.controllers, k)
    few = size and math.comb(k, size) <= 50
    return list(itertools.combinations(range(k), size)) if few else []
