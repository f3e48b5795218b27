"""An `Instance` as a program for HiGHS. Each solution is checked against the formula."""

import copy
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.mip import highs, response
from ctrlplace.mip.program import linear
from ctrlplace.mip.siting import MOST_PAIRS, Siting
from ctrlplace.model.constraints.base import Constraint
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Solution
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget, whole_bound

_MOST_TRIPLES = 150_000
_MOST_TRIPLES_WITH_VIEWS = 20_000
_MOST_CUTS = 50


class WithBackups(Siting):
    """A program in which `pick(v, f, c)` says that `v` is at `f`, and moves to `c` if `f` fails.

    after(f, c) = load(c) + sum over v of rate(v) pick(v, f, c)
    after(f, c) <= the cap of c's own switches, by the levels of `response`
    after(f, c) <= cap(c, v) where pick(v, f, c)
    """

    def add_backups(self, instance: Instance, backing: Bools) -> None:
        """`backing` (sites by switches) marks the pairs that may serve after a failure."""
        mip, sites = self.mip, len(self.open)
        pair, backup = np.nonzero(backing[:, self.switch].T)
        pair, backup = pair[other := backup != self.site[pair]], backup[other]
        switch = self.switch[pair]
        self.picks = mip.variables(len(pair), integer=True), switch, backup
        pick, pairs = self.picks[0], np.arange(len(self.assign))
        mip.sums(len(pairs), (pair, pick, 1.0), (pairs, self.assign, -1.0), lower=0, upper=0)
        both = np.concatenate([backup, self.site]) * backing.shape[1]
        used, row = np.unique(both + np.concatenate([switch, self.switch]), return_inverse=True)
        mip.sums(
            len(used),
            (row, np.concatenate([pick, self.assign]), 1.0),
            (np.arange(len(used)), self.open[used // backing.shape[1]], -1.0),
            upper=0,
        )
        keys, case = np.unique(self.site[pair] * sites + backup, return_inverse=True)
        after = instance.in_failure
        if instance.context.has_queue:
            self._limit_moved(after, case, keys % sites)
        if after.most < len(after.rates):
            count = mip.variables(sites, upper=after.most)
            own, cases = (self.site, self.assign, 1.0), np.arange(len(keys))
            mip.sums(sites, own, (np.arange(sites), count, -1.0), upper=0)
            room = (cases, self.open[keys % sites], -after.most)
            mip.sums(len(keys), (case, pick, 1.0), (cases, count[keys % sites], 1.0), room, upper=0)
        if rules := _by_view(after.rules):
            for failed in range(sites):
                view = self._after_failure(failed, self.site[pair] == failed)
                view.limits = {name: rule.limit for name, rule in after.rules.tightest.items()}
                for rule in rules:
                    rule.rows(view)

    def _after_failure(self, failed: int, moving: Bools) -> Siting:
        """A view of this program whose pairs are those in use once the site `failed` is gone."""
        pick, switch, backup = (column[moving] for column in self.picks)
        staying, switches = self.site != failed, len(self.context.network.switches)
        keys = np.concatenate(
            [(self.site * switches + self.switch)[staying], backup * switches + switch]
        )
        pairs, row = np.unique(keys, return_inverse=True)
        view = copy.copy(self)
        view.site, view.switch = np.divmod(pairs, switches)
        view.latency = self.context.latency(self.candidates)[view.site, view.switch]
        view.assign = self.mip.variables(len(pairs))
        used = (row, np.concatenate([self.assign[staying], pick]), 1.0)
        self.mip.sums(
            len(pairs), used, (np.arange(len(pairs)), view.assign, -1.0), lower=0, upper=0
        )
        return view

    def _limit_moved(self, instance: Instance, case: Ints, host: Ints) -> None:
        """Each pick has a `case`, which is a failed site and the `host` that takes over."""
        mip, sites = self.mip, np.arange(len(self.open))
        pick, switch, backup = self.picks
        unit = instance.rates.max() or 1.0
        table = instance.caps(slice(None))
        table = np.clip(table, 0.0, instance.rates.sum())
        top = table.max(axis=1)
        load, cap = (mip.variables(len(sites), upper=top / unit) for _ in range(2))
        mip.sums(len(sites), response.site_loads(self), (sites, load, -1.0), lower=0, upper=0)
        levels = response.staircase(self, table[self.site, self.switch], top)
        mip.sums(len(sites), (sites, cap, 1.0), levels, upper=0)
        mip.each((load, 1.0), (cap, -1.0), upper=0)
        after, cases = mip.variables(len(host), upper=np.inf), np.arange(len(host))
        moved = (case, pick, instance.rates[switch] / unit)
        mip.sums(len(host), moved, (cases, load[host], 1.0), (cases, after, -1.0), upper=0)
        mip.each((after, 1.0), (cap[host], -1.0), upper=0)
        drop = (top[backup] - table[backup, switch]) / unit
        far = drop > 0
        mip.each(
            (after[case[far]], 1.0),
            (pick[far], drop[far]),
            (self.open[backup[far]], -top[backup[far]] / unit),
            upper=0,
        )

    def placement(self, values: Floats) -> Placement:
        pick, switch, backup = self.picks
        chosen = values[pick] > 0.5
        backups = np.zeros(len(self.context.network.switches), np.int64)
        backups[switch[chosen]] = self.candidates[backup[chosen]]
        return dataclasses.replace(super().placement(values), backup=backups)


def _by_view(rules: Rules) -> list[Constraint]:
    """Those that need a copy of the assignment for each failure."""
    left = rules.without(["capacity", "max-response", "max-latency", "max-switches", "pairs"])
    return [r for r in left.tightest.values() if r.has_rows and r.metric.assignment != "ignored"]


def needs_views(instance: Instance) -> bool:
    """Whether the program is as large as one for each failure."""
    return instance.survive and bool(_by_view(instance.in_failure.rules))


def program(instance: Instance, k: int | None, allowed: Bools | None = None) -> Siting | None:
    """The rows of every rule, with no objective; or None where that is too large for HiGHS."""
    context, rules = instance.context, instance.rules
    allowed = instance.usable if allowed is None else allowed & instance.usable
    if (allowed.size if rules.nearest else allowed.sum()) > MOST_PAIRS:
        return None
    if not instance.survive:
        return rules.program(context, k, allowed)
    after = instance.in_failure
    most = _MOST_TRIPLES_WITH_VIEWS if needs_views(instance) else _MOST_TRIPLES
    if allowed.sum(axis=0) @ after.usable.sum(axis=0) > most:
        return None
    model = WithBackups(context, rules.candidates, rules.keep, k, allowed)
    model.add_backups(instance, after.usable)
    # Each controller outlasts some failure, with at least its own switches.
    implied = ["capacity", "max-switches", *["max-response"] * (instance.limit == after.limit)]
    return rules.add_rows(model, but=implied)


def checked(
    model: Siting,
    instance: Instance,
    budget: Budget,
    cutoff: float | None = None,
    report: Callable[[float, float], None] | None = None,
    nodes: int | None = None,
    effort: int = 1,
) -> Solution:
    """Minimise below `cutoff`. A solution that breaks a rule is cut off, and HiGHS runs again."""
    bound, options = -math.inf, {} if nodes is None else {"mip_max_nodes": nodes}
    for _ in range(_MOST_CUTS * effort):
        outcome = highs.solve(model.mip, budget, cutoff=cutoff, report=report, options=options)
        bound = max(bound, outcome.bound)
        values, objective = outcome.values, model.mip.objective
        if values is None:
            break
        if cutoff is not None and values[objective.variables] @ objective.factors >= cutoff:
            break
        if instance.holds(placement := model.placement(values)):
            return Solution(placement, bound)
        picks = model.picks[0] if isinstance(model, WithBackups) else model.assign
        hopeless = instance.rules.rule_out(instance.context, placement.controllers)
        decisions = model.open if hopeless else np.concatenate([model.open, picks])
        taken = decisions[values[decisions] > 0.5]
        shut = np.setdiff1d(model.open, taken)
        model.mip.row(linear(taken) + linear(shut, -1.0), upper=len(taken) - 1)
    return Solution(None, bound)


def fewest_in(
    model: Siting,
    instance: Instance,
    budget: Budget,
    low: float = 0,
    below: float = math.inf,
    nodes: int | None = None,
    effort: int = 1,
) -> Solution:
    """The fewest controllers in `model`, known to be at least `low`, and sought under `below`."""
    model.mip.objective = model.count
    if low:
        model.mip.row(model.count, lower=low, upper=below - 1)

    def report(value: float, bound: float) -> None:
        budget.report("controllers", min(value, below), min(below, max(low, whole_bound(bound))))

    found = checked(model, instance, budget, None, report, nodes, effort)
    assert found.bound is not None
    return Solution(found.placement, min(below, max(low, whole_bound(found.bound))))
