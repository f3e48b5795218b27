"""The best sets of sites by a sum over the controllers, and among equals by the mean.

First the values: `master` finds them where reach and load decide, and `tree` where a mean or
another rule does. Then the ties, which are few where prices differ, and countless for a count.
"""

import math
from functools import cached_property

import numpy as np

from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.facility import plans
from ctrlplace.solvers.facility.cuts import Cuts
from ctrlplace.solvers.facility.master import Master
from ctrlplace.solvers.facility.ranking import Entry, Ranking
from ctrlplace.solvers.facility.task import Task, usual_tie
from ctrlplace.solvers.facility.tree import Tree, leads
from ctrlplace.solvers.queueing import fewest as sizing
from ctrlplace.solvers.queueing.counting import counting_floor

_NODES, _TRIES, _MANY = 300, 8, 40
_TIE_WORK = 500_000
"""The nodes times the pairs that a plan alone spends on its ties."""
_TINY = 100
"""Up to so many pairs of controller and switch, the best plan's own mean is always proven."""


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    instance = problem.instance
    problem.prepare()
    task = Task(
        instance, problem.objective, usual_tie(instance), problem.k, 1 + problem.alternatives
    )
    search = Search(task, budget)
    ranking, ordered = search.ranking, False
    try:
        search.values(any_plan=not prove)
        ordered = prove and search.ties()
    except OutOfTimeError:
        if not ranking.top:
            raise
    return ranking.solution(ordered=ordered)


class Search:
    def __init__(self, task: Task, budget: Budget) -> None:
        self.task, self.budget = task, budget
        self.cuts = Cuts(task, budget)
        self.ranking = Ranking(task, self.cuts, budget)
        self.master: Master | None = None

    def values(self, *, any_plan: bool = False) -> None:
        """Find the least values, or only `any_plan`, in rounds of growing effort."""
        task, ranking, budget = self.task, self.ranking, self.budget
        effort, ranking.content = 1, any_plan
        if task.counts[0] > task.counts[1] or sizing.quick_bound(task.instance) == math.inf:
            ranking.raise_bound(math.inf)
            return
        ranking.raise_bound(counting_floor(task.instance, task.objective, task.counts[0]))
        standby = self.cuts.after_failure if task.large and plans.is_plain(task) else []
        if standby and not (task.k or task.even):
            plans.outlasting(ranking, task.cost, np.zeros(len(task.cost)), standby, budget, 0)
        if not ranking.top:
            plans.by_count(ranking, budget, prove=task.even)
        relaxed = None
        if task.large and not ranking.closed:
            with budget.part(0.25) as part:
                relaxed = self.cuts.lagrangian(part)
            ranking.raise_bound(relaxed.bound if relaxed else 0.0)
        # The master's rows take a flow for each failure, and then the search has a better use.
        crowded = bool(standby and relaxed and relaxed.share.sum() > _MANY)
        while not ranking.closed and not budget.expired:
            if relaxed is not None and standby and (ranking.top or not task.k):
                plans.outlasting(
                    ranking, relaxed.reduced_cost, relaxed.share, standby, budget, effort
                )
            elif relaxed is not None:
                plans.near_bound(ranking, relaxed, budget, effort)
            if (any_plan or task.even) and leads(task):
                self.tree.run(3 * _NODES * effort)
            searching = crowded and bool(ranking.top)
            if task.limited_mean is None and not self.all_seen and not searching:
                if self.master is None:
                    self.master = Master(ranking, self.cuts, budget)
                    self.master.add(relaxed.cuts if relaxed else [])
                    self.master.relax()
                self.master.run(1 if task.large else _TRIES * effort, effort)
            unaided = self.master is None or not task.large or not ranking.top
            if not self.all_seen and unaided and not searching:
                self.tree.run(_NODES * effort)
            for entry in sorted(ranking.undecided, key=lambda entry: entry.value):
                due = (self.all_seen or not task.large) and entry.value < ranking.last[0]
                if due and not budget.expired:
                    ranking.decide(entry, 0.3)
            if budget.quiet:
                return
            if not ranking.top and effort == 1 and not task.even:
                plans.by_count(ranking, budget, prove=True)
            effort = min(4 * effort, 1 << 20)

    @property
    def all_seen(self) -> bool:
        """Whether every choice below the last value has been tried."""
        return self.task.reaches(self.ranking.unseen, self.ranking.last[0])

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.ranking, self.budget, for_mean=False)

    def ties(self, *, exact: bool = False) -> bool:
        """Order the plans of equal value. True if no untried choice can beat the last of them.

        For a plan alone this is one round, as its status does not hang on it. With `exact` it
        does, and the best plan's own mean is proven too.
        """
        task, ranking, budget = self.task, self.ranking, self.budget
        for entry in ranking.top[: 1 if task.large else None]:
            ranking.lower(entry, 1.0)
        if not ranking.closed or not ranking.top:
            return False
        master, pairs = self.master, task.instance.latency.size
        ordered = ranking.last[0] == math.inf
        if master is not None and not (task.large or task.even or ordered):
            ordered = master.run(3, ties=True)
        tree, effort = self.mean_tree, 1
        brief = task.wanted == 1 and not exact
        while not budget.expired:
            ordered = ordered or tree.run(effort * max(1, _TIE_WORK // pairs))
            ranking.lower(ranking.top[0], 1.0)
            self.resolve(effort, brief=brief and pairs > 2 * _TINY)
            best = ranking.top[0]
            tiny = (best.choice >= 0).sum() * len(task.instance.rates) <= _TINY
            if (exact or tiny) and best.may_beat(best.mean):
                ranking.prove(best, best.mean, 1000 * effort)
            done = ordered and not ranking.doubts() and not (exact and best.may_beat(best.mean))
            if done or budget.quiet or brief:
                break
            effort = min(4 * effort, 1 << 16)
        return ordered

    @cached_property
    def mean_tree(self) -> Tree:
        return Tree(self.ranking, self.budget, for_mean=True)

    def resolve(self, effort: int, *, brief: bool) -> None:
        """Resolve the doubts on the order: by a bound, by search, and last by the exact model."""
        ranking, instance = self.ranking, self.task.instance
        # With unequal rates, the exact model of the queues takes seconds.
        slow = self.task.tie.name == "avg-response" and np.ptp(instance.rates) > 0
        for stage, few in (("bound", 10), ("search", 10), ("exact", 0 if slow else 3)):
            done = set[tuple[Entry, float]]()
            while not (brief and len(done) >= few) and not self.budget.expired:
                if not (doubts := [doubt for doubt in ranking.doubts() if doubt not in done]):
                    break
                done.add(doubt := min(doubts, key=lambda pair: pair[0].mean))
                entry, mean = doubt
                if stage == "bound":
                    entry.floor = max(entry.floor, self.mean_tree.floor(entry, mean))
                elif stage == "search":
                    ranking.lower(entry, 0.5)
                else:
                    ranking.prove(entry, mean, 100 * effort)
