"""Better p-median plans from a core: the few sites that the bound makes likely."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.aside import beside
from ctrlplace.solvers.common.fixing import CLOSED, FREE, OPEN
from ctrlplace.solvers.pmedian.annealing import COLD, Cooling, anneal, served
from ctrlplace.solvers.pmedian.crossover import Assigned, crossover
from ctrlplace.solvers.pmedian.lagrangian import Ascent
from ctrlplace.solvers.pmedian.lists import Lists, restrict
from ctrlplace.solvers.pmedian.problem import Costs

T = TypeVar("T")

_TEMPERATURES = (0.01, 0.045, 0.005, 0.02, 0.07, 0.03, 0.055, 0.14)
"""First temperatures, as shares of what one controller's switches cost. They take turns."""
_WIDTHS = (6, 4, 12)
"""A core's sites for each controller. They take turns too."""
_SWEEPS, _MOST_WORK = 500, 200_000_000


class Core:
    """The problem of `lists` on the `free` sites alone, beside those that are `kept`."""

    def __init__(self, lists: Lists, sites: int, free: Ints, kept: Ints) -> None:
        self._free, self._sites = np.setdiff1d(free, kept), sites
        state, shorter = np.full(sites, CLOSED, np.int8), lists.blank()
        state[self._free], state[kept] = FREE, OPEN
        restrict(lists, state, lists.cap, np.zeros(sites), math.inf, shorter)
        self._lists = shorter.trimmed()

    def anneal(
        self, starts: list[Ints], relative: float, length: int, rng: np.random.Generator, flag: Ints
    ) -> tuple[Ints, float]:
        """Anneal the last of `starts`, and cross it with the others: the sites, and their value.

        `relative` is the first temperature, as in `_TEMPERATURES`. With a `length` of 0, each start
        only descends by swaps.
        """
        lists, by_site = self._lists, served(self._lists, self._sites)
        order = rng.permutation(self._free)

        def annealed(is_open: Bools, cooling: Cooling = COLD) -> Assigned:
            nearest = anneal(lists, by_site, is_open, order, cooling, flag)
            return Assigned(is_open, nearest.site[:, 0], nearest.cost[:, 0])

        *others, plan = (annealed(np.isin(np.arange(self._sites), start)) for start in starts)
        if length:
            others.append(plan)
            work = length * min(_SWEEPS * (len(lists.site) + 8 * len(order)), _MOST_WORK)
            temperature = float(relative * plan.cost.sum() / len(starts[-1]))
            cooling = Cooling(temperature, work, rng.exponential(size=16_381))
            plan = annealed(plan.is_open.copy(), cooling)
        for other in reversed(others):
            plan = annealed(crossover(plan, other))
        return np.flatnonzero(plan.is_open), float(plan.cost.sum())


class Cores:
    """Draws cores by the latest bound. Plans come back with their value on the `lists`."""

    def __init__(self, lists: Lists, problem: Costs, rng: np.random.Generator) -> None:
        self._lists, self._problem, self._rng = lists, problem, rng
        self._share, self._reduced_cost = np.zeros((2, problem.shape[0]))
        self._turn = self._turn_aside = 0
        self.aside: Ints | None = None
        """The best plan of `beside`. It depends on the clock."""

    def guide(self, state: Ints, ascent: Ascent) -> None:
        """Note which sites the bound makes likely."""
        self._share = np.where(state == FREE, ascent.share, np.where(state == OPEN, np.inf, -1.0))
        self._reduced_cost = np.where(
            state == FREE, ascent.reduced_cost * (ascent.chosen == 0), np.inf
        )

    def likely(self, noise: Floats | float = 1.0) -> Ints:
        """The open sites, and the free ones that the bound chose most often."""
        return np.argsort(-self._share * noise, kind="stable")[: self._problem.k]

    def crossed(self, plans: list[Ints], flag: Ints) -> tuple[Ints, float]:
        """Improve each of `plans` by swaps, and take the best of them region by region."""
        return self._core(plans, _WIDTHS[0]).anneal(plans, 0.0, 0, self._rng, flag)

    def annealed(self, plan: Ints, lap: int, budget: Budget) -> tuple[Ints, float]:
        """Anneal twice, for longer with each `lap`, and cross the results with `plan`."""
        turns = list(enumerate(self._rng.spawn(2), self._turn))
        self._turn += 2
        both = budget.map(lambda turn: self._take(plan, *turn, 1 + lap, budget.flag), turns)
        return self.crossed(both, budget.flag)

    def beside(self, work: Callable[[], T], plan: Ints, budget: Budget) -> T:
        """Do `work`, while a spare thread anneals `plan` into `aside`."""
        rng = self._rng.spawn(1)[0]

        def improve(spare: Budget) -> None:
            plans = [plan] if self.aside is None else [plan, self.aside]
            start, _ = self._core(plans, 0).anneal(plans, 0.0, 0, rng, spare.flag)
            turn = self._turn_aside = self._turn_aside + 1
            self.aside = self._take(start, turn, rng, 1 + turn // len(_TEMPERATURES), spare.flag)

        return beside(work, improve, budget)

    def _take(
        self, plan: Ints, turn: int, rng: np.random.Generator, length: int, flag: Ints
    ) -> Ints:
        """One turn at annealing: mostly from the bound's choice, and at times from `plan`."""
        likely = self.likely(rng.uniform(0.6, 1, len(self._share)))
        starts = [plan] if turn % 4 == 3 else [plan, likely]
        core = self._core(starts, _WIDTHS[turn // len(_TEMPERATURES) % len(_WIDTHS)])
        return core.anneal(starts, _TEMPERATURES[turn % len(_TEMPERATURES)], length, rng, flag)[0]

    def _core(self, plans: list[Ints], width: int) -> Core:
        problem = self._problem
        cheap = np.argsort(self._reduced_cost, kind="stable")[: width * problem.k + 50]
        sites = np.concatenate([*plans, cheap, np.flatnonzero(self._share > 0.002)])
        return Core(self._lists, problem.shape[0], sites, problem.kept)
