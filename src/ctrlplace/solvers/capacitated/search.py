"""The best plan of a capacitated p-median problem, and the steps that improve and bound it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.draws import seeded
from ctrlplace.solvers.capacitated.assignment import centred, flow
from ctrlplace.solvers.capacitated.problem import Capacitated, Plan
from ctrlplace.solvers.capacitated.regions import Regions
from ctrlplace.solvers.capacitated.relaxation import Node, Relaxation
from ctrlplace.solvers.capacitated.rounding import whole_assignment
from ctrlplace.solvers.common.fixing import FREE, OPEN

_PROMISE = 1.03
"""Sites whose flow costs no more than this times the best are worth moving about."""
_SWEEPS, _ROUNDS = 100, 60


class Search:
    """`known` gives the total of a plan found elsewhere, and `found` hears each better plan."""

    def __init__(
        self,
        problem: Capacitated,
        budget: Budget,
        seed: int,
        known: Callable[[], float] | None = None,
        found: Callable[[Plan], object] = lambda _: None,
    ) -> None:
        self.problem, self.budget, self._known, self._found = problem, budget, known, found
        self.plan: Plan | None = None
        self.rng, self._random = np.random.default_rng(seed), seeded(seed)
        self._tried: set[bytes] = set()
        self._rows = np.arange(len(problem.room))
        """The sites that a better plan may have."""
        self._load_dual = np.zeros(len(problem.room))
        self._rounding = math.inf
        """The least that a whole assignment has cost above its flow."""
        self.root: Relaxation | None = None

    @property
    def total(self) -> float:
        # No plan costs more than half the ceiling.
        return self.problem.median.ceiling if self.plan is None else self.plan.total

    @property
    def cutoff(self) -> float:
        median = self.problem.median
        return median.cutoff(min(self._known(), median.ceiling) if self._known else self.total)

    def keep(self, plan: Plan) -> None:
        if plan.total < self.cutoff or plan.total < self.total:
            self._found(plan)
        if plan.total < self.total:
            self.plan = plan

    def take(self, sites: Ints, served_by: Ints) -> None:
        """Consider the plan with each switch at its site in `served_by`."""
        problem, slot = self.problem, np.full(len(self._load_dual), -1)
        slot[sites] = np.arange(len(sites))
        owner = slot[served_by]
        if owner.min() >= 0 and served_by.min() >= 0 and problem.agree(sites):
            load = np.bincount(owner, problem.demand, len(sites))
            if (load <= problem.room[sites]).all():
                self.keep(Plan(problem.total(sites, owner), sites, owner, self._load_dual[sites]))

    def visit(self, sites: Ints, promise: float = _PROMISE) -> None:
        """Assign to `sites`; then move each to the middle of its switches, while that helps."""
        plan = None
        while self.problem.agree(sites) and (key := np.sort(sites).tobytes()) not in self._tried:
            self._tried.add(key)
            load_dual = self._load_dual[sites] if plan is None else plan.load_dual
            before, plan = plan, flow(self.problem, sites, load_dual, self.budget)
            if before is not None and plan.total >= before.total:
                plan = before
                break
            if self.problem.counted:
                self.keep(plan)
            if not plan.total < promise * self.total or self.budget.expired:
                break
            self._load_dual[sites] = plan.load_dual
            sites = centred(self.problem, plan, self._rows)
        if plan is not None and not self.problem.counted:
            self._round(plan)

    def _round(self, plan: Plan) -> None:
        """Look for a whole assignment like the flow `plan`, if one could beat the best."""
        problem = self.problem
        if plan.total + (0.7 * self._rounding if self._rounding < math.inf else 0) >= self.total:
            return
        cost, room = problem.median.cost[plan.sites], problem.room[plan.sites]
        load_dual, flag = plan.load_dual.clip(min=0), self.budget.flag
        owner = whole_assignment(cost, problem.demand, room, load_dual, _SWEEPS, self._random, flag)
        if owner is not None:
            total = float(cost[owner, np.arange(len(owner))].sum())
            self._rounding = min(self._rounding, total - plan.total)
            self.take(plan.sites, plan.sites[owner])
            moved = centred(problem, plan._replace(owner=owner), self._rows)
            self.take(moved, moved[owner])

    def ascend(self) -> Iterator[None]:
        """Raise the bound of the `root` while it moves, and visit the sites that it favours.

        It goes on where it left off, as far as the present gap makes worthwhile.
        """
        problem, median = self.problem, self.problem.median
        if self.root is None:
            state = np.full(len(median.cost), FREE, np.int8)
            state[median.kept] = OPEN
            node = Node(0.0, state, self._first_duals(), np.zeros(len(state)), problem.fewest)
            self.root = Relaxation(problem, node, self.budget)
        root = self.root
        for _ in range(_ROUNDS):
            if root.span < 0.2 * min(self.cutoff - root.value, 0.1 * abs(root.value)):
                return
            root.climb(self.cutoff, 40, 0.9)
            if root.bound >= self.cutoff or self.budget.expired:
                return
            self._rows = np.concatenate([root.opened, root.free])
            self.visit(Regions(problem, root).rounded(self.rng.random()))
            yield

    def polish(self) -> Iterator[None]:
        """After `ascend`, the last of the root's bound: the duals of remote switches lag."""
        root = self.root
        assert root is not None
        for _ in range(_ROUNDS):
            if root.bound >= self.cutoff or root.span < 0.01 * (self.cutoff - root.value):
                return
            root.climb(self.cutoff, 80, 0.95)
            yield

    def _first_duals(self) -> Floats:
        """Between what each switch pays in the best plan, load dual and all, and what most do."""
        median, plan = self.problem.median, self.plan
        if plan is None:
            paid = median.cost[:: max(1, len(median.cost) // median.k)].min(axis=0)
        else:
            paid = (median.cost[plan.sites] + np.outer(plan.load_dual, self.problem.demand)).min(
                axis=0
            )
        paid = np.where(paid < median.ceiling / 2, paid, 0.0)
        return np.asarray(0.6 * (paid + paid.mean() * median.weights / median.weights.mean()))
