"""The kinds of server on given sites, where their price counts.

A larger server never breaks a rule. So each choice of kinds is a question of homes with fixed
capacities, whose answer bounds every choice below it. The cheapest choice that is left and the
dearest are tried in turns. Where they are too many to list, kinds shrink one at a time, with no
proof.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.price import site_prices
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.cluster.homes import Found, HomeSearch, Known, below

_MOST_CHOICES = 70_000
_PRICE = METRICS["price"]


def best_on(
    context: Context, rules: Rules, objective: Metric, cutoff: float, budget: Budget, slack: float
) -> Found:
    """The best plan on `rules.candidates` below `cutoff`, to within the share `slack`."""
    paid = objective is _PRICE or "price" in rules.tightest
    if paid and context.has_queue and context.network.servers:
        return _Choices(context, rules, objective, cutoff, slack).run(budget)
    return HomeSearch(context, rules, objective, cutoff, slack).run(budget)


class _Choices:
    def __init__(
        self, context: Context, rules: Rules, objective: Metric, cutoff: float, slack: float
    ) -> None:
        self._context, self._rules, self._objective = context, rules, objective
        self._cutoff, self._slack, self._known = cutoff, slack, Known()
        self._capacity = context.server_capacities(rules.candidates)
        self._found = Found(None, math.inf, math.inf, [])

    def _prices(self, choices: Ints) -> Floats:
        rent = site_prices(self._context, self._rules.candidates).sum()
        return np.asarray(rent + self._context.server_prices[choices].sum(axis=-1))

    @property
    def _goal(self) -> float:
        return min(self._cutoff, below(self._found.value))

    def run(self, budget: Budget) -> Found:
        k, kinds = self._capacity.shape
        if kinds**k > _MOST_CHOICES:
            return self._shrink(budget)
        choices = np.indices((kinds,) * k).reshape(k, -1).T
        capacity, prices = self._capacity[range(k), choices], self._prices(choices)
        sought, bound = self._objective is _PRICE, math.inf
        spare = self._rules.survives.controllers
        left = np.sort(capacity)[:, : max(k - spare, 0)].sum(axis=1) >= self._context.rates.sum()
        left &= prices <= _PRICE.ceiling(self._rules.most("price"))
        for turn in itertools.count():
            left &= (prices < self._goal) | (not sought)
            if not left.any() or budget.expired:
                break
            order = np.flatnonzero(left)[np.lexsort((capacity[left].sum(axis=1), prices[left]))]
            choice = order[0 if sought and turn % 2 == 0 else -1]
            with budget.part(0.5, quiet=True) as part:
                found = self._try(choices[choice], part)
            lower = left & (capacity <= capacity[choice]).all(axis=1)
            if not sought:
                bound = min(bound, found.bound)
            elif found.plan is not None:
                lower = np.arange(len(left)) == choice
            elif found.bound < math.inf:
                bound = min(bound, prices[lower].min())
            left &= ~lower
        if left.any():
            bound = min(bound, prices[left].min() if sought else self._objective.floor)
        return self._found._replace(bound=min(bound, self._goal))

    def _shrink(self, budget: Budget) -> Found:
        slots, price = range(len(self._capacity)), self._context.server_prices
        choice = self._capacity.argmax(axis=1)
        if (found := self._try(choice, budget)).plan is None:
            return self._found._replace(bound=found.bound if found.bound == math.inf else 0.0)
        sought, stuck = self._objective is _PRICE, set[int]()
        bound = float(self._prices(np.full(len(slots), price.argmin()))) if sought else found.bound
        while (sought or self._found.plan is None) and not budget.expired:
            cheaper = price < price[choice, None]
            if not (due := [c for c in slots if cheaper[c].any() and c not in stuck]):
                break
            trial, slot = choice.copy(), max(due, key=lambda c: price[choice[c]])
            trial[slot] = np.where(cheaper[slot], self._capacity[slot], -1).argmax()
            with budget.part(0.3, quiet=True) as part:
                if self._try(trial, part).plan is None:
                    stuck.add(slot)
                else:
                    choice = trial
        return self._found._replace(bound=bound)

    def _try(self, choice: Ints, budget: Budget) -> Found:
        """For the price, any plan with these kinds. It is kept with the kinds that suit it best."""
        context, rules, objective = self._context, self._rules, self._objective
        sized = context.with_capacities(
            rules.candidates, self._capacity[range(len(choice)), choice]
        )
        goal = (CONTROLLERS, math.inf) if objective is _PRICE else (objective, self._goal)
        search = HomeSearch(sized, rules.without(["price"]), *goal, self._slack, self._known)
        found = search.run(budget)
        self._found.witnesses.extend(found.witnesses)
        if found.plan is not None:
            self._keep(replace(found.plan, servers=choice))
            self._keep(equip(context, found.plan, rules, objective))
        return found

    def _keep(self, plan: Placement) -> None:
        value = self._objective(self._context, plan)
        value = math.inf if value is None else self._objective.sign * value
        if value < self._goal and not self._rules.broken_by(self._context, plan):
            self._found = self._found._replace(plan=plan, value=value)
