"""The question as tables. A row is a candidate, and a column a kind of server.

A *choice* gives each candidate's kind, or -1 where it has no controller. Where the kinds do not
matter there is one column, for the largest.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.latency import covered
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.price import shares
from ctrlplace.metrics.queue import rate_grain
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.solvers.queueing.count_bound import full_enough
from ctrlplace.solvers.queueing.counting import counting_bound
from ctrlplace.solvers.routing import LARGE
from ctrlplace.units import PROVEN_GAP, TOLERANCE


class Mean(NamedTuple):
    """A mean over the switches: of a cost for each pair, and of `wait` over the spare capacity."""

    cost: Floats
    wait: float
    limit: float


@dataclass(frozen=True, eq=False)
class Task:
    instance: Instance
    objective: Metric
    """A sum over the controllers."""
    tie: Metric
    """`avg-latency` or `avg-response`, which decides among plans of one value."""
    k: int = 0
    """The number of controllers, or 0 for any."""
    wanted: int = 1
    """How many sets of sites to rank."""

    @property
    def large(self) -> bool:
        """Whether plans come from search, as a proof is mostly out of reach."""
        return self.instance.latency.size > LARGE

    @cached_property
    def has_kinds(self) -> bool:
        context, rules = self.instance.context, self.instance.rules
        paid = self.objective.name == "price" or rules.limit("price") is not None
        return bool(context.network.servers) and context.has_queue and paid

    @cached_property
    def capacity(self) -> Floats:
        instance = self.instance
        if not self.has_kinds:
            return instance.capacity[:, None]
        return instance.context.server_capacities(instance.rules.candidates)

    def _table(self, metric: Metric) -> Floats:
        table = shares(metric, self.instance.context, self.instance.rules.candidates)
        return table if self.has_kinds else table.min(axis=1, keepdims=True)

    @cached_property
    def cost(self) -> Floats:
        return self._table(self.objective)

    @property
    def even(self) -> bool:
        """Whether every controller costs the same, so that only their number counts."""
        return bool(np.ptp(self.cost) == 0)

    @cached_property
    def budgets(self) -> list[tuple[Floats, float]]:
        """The rules that limit a sum over the controllers."""
        return [
            (self._table(rule.metric), rule.ceiling)
            for rule in self.instance.rules.requirements
            if rule.metric.definition.by_site is not None
        ]

    @cached_property
    def allowed(self) -> Bools:
        """Without the kinds beside which another is as large and as cheap."""
        allowed = np.ones(self.capacity.shape, bool)
        largest = np.full(len(allowed), -np.inf)
        if self.has_kinds:
            context = self.instance.context
            sizes = np.array([-server.capacity for server in context.network.servers])
            for kind in np.lexsort((sizes, context.server_prices)):
                allowed[:, kind] = self.capacity[:, kind] > largest
                largest = np.maximum(largest, self.capacity[:, kind])
        return allowed

    @cached_property
    def counts(self) -> tuple[int, int]:
        """The fewest and the most controllers."""
        sites = self.instance.site_count
        low = max(int(min(counting_bound(self.instance), sites + 1)), self.k)
        return low, self.k or sites

    @cached_property
    def dearest(self) -> float:
        """No choice that keeps the count and the budgets has a greater value."""
        most = np.sort(self.cost.max(axis=1))[::-1][: self.counts[1]].sum()
        own = (limit for table, limit in self.budgets if np.array_equal(table, self.cost))
        return float(min([most, *own]))

    @cached_property
    def pairs(self) -> tuple[Bools, Bools]:
        """Those that can be used, and after a failure, under the load that the count leaves."""
        instance, running, most = self.instance, self.instance.running, self.counts[1]
        own = running.usable & full_enough(running, most)
        if not instance.survive or most < 2:
            return own, own
        after = instance.in_failure.usable & full_enough(instance.in_failure, most - 1)
        return own & after, after

    def by_kind(self, instance: Instance) -> list[Instance]:
        """`instance` with one kind of server at every site, for each kind."""
        if not self.has_kinds:
            return [instance]
        nodes, context = instance.rules.candidates, instance.context
        contexts = (context.with_capacities(nodes, column) for column in self.capacity.T)
        return [dataclasses.replace(instance, context=each) for each in contexts]

    def mean(self, name: str, rules: Rules) -> Mean:
        """`avg-response`, `avg-latency`, or the share that `coverage` leaves out."""
        instance, context, limit = self.instance, self.instance.context, rules.most(name)
        if name == "avg-response":
            return Mean(instance.trips * instance.latency, instance.wait, limit)
        if name == "coverage":
            return Mean(np.where(covered(context, instance.latency), 0.0, 1.0), 0.0, 1 - limit)
        return Mean(instance.latency * context.weights / context.weights.mean(), 0.0, limit)

    def first_limited(self, rules: Rules) -> Mean | None:
        """The first of the means on which `rules` have a limit."""
        names = (n for n in ("avg-response", "avg-latency", "coverage") if n in rules.tightest)
        return next((self.mean(name, rules) for name in names), None)

    @cached_property
    def limited_mean(self) -> Mean | None:
        return self.first_limited(self.instance.rules)

    @cached_property
    def grain(self) -> float:
        """Every value is a multiple of this, if it is not 0."""
        return rate_grain(self.cost.ravel())

    @cached_property
    def slack(self) -> float:
        """Values that differ by no more than this are equal, whatever the unit."""
        return TOLERANCE * float(self.cost.min(where=self.cost > 0, initial=self.cost.max() or 1.0))

    def tighten(self, bound: float) -> float:
        """The least value that a plan can have at or above `bound`."""
        if not self.grain or not math.isfinite(bound):
            return bound
        return math.ceil(bound * (1 - 1e-9) / self.grain - 1e-4) * self.grain

    def reaches(self, bound: float, value: float) -> bool:
        """Whether `bound` leaves no room for a plan below `value`."""
        return self.tighten(bound) >= value * (1 - PROVEN_GAP / 2)

    def cutoff(self, value: float, *, ties: bool) -> float:
        """What parts the values below `value`, and with `ties` itself, from the others."""
        margin = max(self.grain / 2, PROVEN_GAP / 4 * min(value, 1e300), self.slack)
        return value + margin if ties else value - margin

    def total(self, choice: Ints, table: Floats | None = None) -> float:
        rows = np.flatnonzero(choice >= 0)
        parts = (self.cost if table is None else table)[rows, choice[rows]]
        return float(f"{math.fsum(parts):.14g}")

    def affords(self, choice: Ints) -> bool:
        """Whether a choice keeps the count, the kept sites and the budgets."""
        low, high = self.counts
        return (
            low <= int((choice >= 0).sum()) <= high
            and bool((choice[self.instance.fixed] >= 0).all())
            and all(self.total(choice, table) <= limit for table, limit in self.budgets)
        )

    def can_grow(self, choice: Ints) -> bool:
        """Whether a controller can take a larger server at the same value, within the budgets."""
        rows = np.flatnonzero(choice >= 0)

        def added(table: Floats) -> Floats:
            return np.asarray(table[rows] - table[rows, choice[rows], None])

        larger = self.allowed[rows] & (added(self.capacity) > 0) & (added(self.cost) <= 0)
        for table, limit in self.budgets:
            larger &= self.total(choice, table) + added(table) <= limit * (1 - TOLERANCE / 2)
        return bool(larger.any())

    def choice_of(self, placement: Placement) -> Ints:
        instance, choice = self.instance, np.full(self.instance.site_count, -1)
        rows = instance.rows(placement.controllers)
        choice[rows] = 0
        if self.has_kinds:
            choice[rows] = equip(instance.context, placement, instance.rules).servers
        return choice

    def on(self, choice: Ints) -> Instance:
        """The question that is left once a choice stands: who goes where?"""
        instance, rows = without_sums(self.instance), np.flatnonzero(choice >= 0)
        context, nodes = instance.context, instance.rules.candidates[rows]
        if self.has_kinds:
            context = context.with_capacities(nodes, self.capacity[rows, choice[rows]])
        return Instance(context, instance.rules.on(nodes), instance.seed)


def without_sums(instance: Instance) -> Instance:
    return instance.under(instance.rules.where(lambda rule: not rule.metric.definition.by_site))


def usual_tie(instance: Instance) -> Metric:
    return METRICS["avg-response" if instance.wait else "avg-latency"]
