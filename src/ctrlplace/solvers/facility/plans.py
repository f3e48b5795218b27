"""Good plans with no proof: to start from, and all there is on a large network."""

import dataclasses
import math

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.facility.cuts import Lagrangian
from ctrlplace.solvers.facility.ranking import Ranking
from ctrlplace.solvers.facility.task import Task, without_sums
from ctrlplace.solvers.general.repair import relocated
from ctrlplace.solvers.queueing import fewest as sizing
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.reach import Reach
from ctrlplace.solvers.queueing.starts import unloaded
from ctrlplace.solvers.queueing.survival import Found, Standby

_STEPS = 2_000
_ABOVE = (1.03, 1.1, 1.3)
"""The first targets of a search, as factors on the bound."""


def by_count(ranking: Ranking, budget: Budget, *, prove: bool) -> None:
    """A plan that ignores the sums and, with `prove`, the least count or that there is none."""
    task = ranking.task
    found = _few(task, without_sums(task.instance), budget, prove=prove)
    if found.bound == math.inf:
        ranking.raise_bound(math.inf)
    elif found.bound is not None:
        ranking.raise_bound(np.sort(task.cost.min(axis=1))[: int(found.bound)].sum())
    _offer(ranking, found.placement, budget)


def _few(task: Task, instance: Instance, budget: Budget, *, prove: bool) -> Solution:
    with budget.part(0.5 if prove else 0.15, quiet=True) as part:
        if task.k and not instance.survive:
            found = routing.any_plan(Problem.of(instance, part, task.k))
            return found if found.bound == math.inf else Solution(found.placement)
        if task.k:
            return Solution(_backed_up(instance, task.k, part))
        if prove:
            return routing.solve(Problem.of(instance, part))
        return Solution(sizing.any_plan(instance.taken, part))


def _backed_up(instance: Instance, k: int, budget: Budget) -> Placement | None:
    """A plan of k controllers that outlasts each failure, if a short search finds one."""
    if (start := unloaded(instance, k, budget).placement) is None:
        return None
    annealer = Annealer(instance, budget)
    plan, excess = annealer.repair(start, 0.25)
    return None if excess.any() else annealer.lower(plan, 0.25)


def _offer(ranking: Ranking, plan: Placement | None, budget: Budget) -> None:
    if plan is not None:
        choice = ranking.task.choice_of(plan)
        if ranking.task.large:
            choice, plan = _cheapened(ranking.task, choice, plan, budget)
        ranking.offer(choice, plan)
        _fill(ranking, budget)


def _cheapened(task: Task, choice: Ints, plan: Placement, budget: Budget) -> tuple[Ints, Placement]:
    """Move each controller, the dearest first, to a cheaper site or server that can do its work."""
    instance, rows = task.instance, np.flatnonzero(choice >= 0)
    nodes = instance.rules.candidates
    for old in rows[np.argsort(-task.cost[rows, choice[rows]], kind="stable")]:
        node = nodes[old]
        fit = task.instance.running.usable[:, plan.assignment == node].all(axis=1) & (choice < 0)
        if plan.backup is not None:
            fit &= instance.in_failure.usable[:, plan.backup == node].all(axis=1)
        fit &= not instance.fixed[old]
        fit[old] = True
        site, kind = np.nonzero(
            fit[:, None] & task.allowed & (task.cost < task.cost[old, choice[old]])
        )
        for at in np.argsort(task.cost[site, kind], kind="stable")[:10]:
            other = choice.copy()
            other[old], other[site[at]] = -1, kind[at]
            if budget.expired:
                return choice, plan
            if task.on(other).holds(moved := relocated(plan, node, nodes[site[at]])):
                choice, plan = other, moved
                break
    return choice, plan


def _fill(ranking: Ranking, budget: Budget) -> None:
    """Give the ranking the best choice with one controller moved to a site near by."""
    task, instance = ranking.task, ranking.task.instance
    if task.wanted == 1 or not ranking.top or (plan := ranking.top[0].plan) is None:
        return
    choice, switches = ranking.top[0].choice, np.arange(len(plan.assignment))
    rows, closed = np.flatnonzero(choice >= 0), np.flatnonzero(choice < 0)
    members = plan.domain[:, None] == np.arange(len(rows))
    longer = (instance.latency[closed] - instance.latency[rows[plan.domain], switches]) @ members
    dearer = task.cost[closed][:, choice[rows]] - task.cost[rows, choice[rows]]
    barred = (~task.instance.running.usable[closed] @ members) | instance.fixed[rows]
    for move in np.lexsort((longer.ravel(), dearer.ravel(), barred.ravel()))[: 3 * task.wanted]:
        to, slot = divmod(move, len(rows))
        other = choice.copy()
        other[closed[to]], other[rows[slot]] = choice[rows[slot]], -1
        if task.total(other) < ranking.last[0] and not budget.expired:
            moved = relocated(plan, *instance.rules.candidates[[rows[slot], closed[to]]])
            ranking.offer(other, moved, thorough=False)


def is_plain(task: Task) -> bool:
    """Whether the local searches know all the rules."""
    return task.limited_mean is None and not without_sums(task.instance).others


def outlasting(
    ranking: Ranking,
    reduced_cost: Floats,
    share: Floats,
    reaches: list[Reach],
    budget: Budget,
    effort: int,
) -> None:
    """`near_bound` for plans that outlast a failure. `reaches` has the pairs after one.

    With no `effort` it ends at the first plan.
    """
    task, kind = ranking.task, reduced_cost.argmin(axis=1)
    core = _core(task, reduced_cost, 3 * max(share.sum(), task.counts[0]))
    found = [Found(entry.choice, entry.plan) for entry in ranking.top[:1]]

    def search(known: list[Found]) -> Standby:
        taken = [each.choice[:, None] == np.arange(core.shape[1]) for each in known]
        favoured = np.where(np.any([core, *taken], axis=0), reduced_cost, np.inf)
        return Standby(task.instance, reaches, task.cost, favoured, task.counts, budget)

    if not task.k and (effort <= 1 or not found):
        start = np.where((share > 0.4) | task.instance.fixed, kind, -1)
        found += filter(None, [search([]).first(start, max(1, effort))])
    length = math.isqrt(effort)
    for turn in range(3 * length if found else 0):
        best = min(reversed(found), key=lambda each: task.total(each.choice))
        ranking.offer(*best)
        if ranking.closed or budget.expired:
            break
        found = search([best]).better(best, ranking.bound, length, effort + turn)
    for each in found:
        ranking.offer(*each)
    _fill(ranking, budget)


def near_bound(ranking: Ranking, relaxed: Lagrangian, budget: Budget, effort: int) -> None:
    """Search among the sites and servers that add least to the bound."""
    task, free = ranking.task, without_sums(ranking.task.instance)
    best = ranking.top[0] if ranking.top else None
    count = max(relaxed.share.sum(), task.counts[0]) * (1.5 + math.log(effort, 4) / 4)
    if task.instance.survive or not is_plain(task):
        # The local search knows none of these, so the count is kept low on the cheap sites.
        known = 0 if best is None else int((best.choice >= 0).sum())
        count = max(count, known * (1 + math.log(effort, 4) / 2))
        core = _core(task, relaxed.reduced_cost + task.cost / 2, count).any(axis=1)
        rules = dataclasses.replace(free.rules, candidates=free.rules.candidates[core])
        with budget.part(0.3) as part:
            found = _few(task, free.under(rules), part, prove=True)
        _offer(ranking, found.placement, budget)
        return
    from ctrlplace.solvers.facility.exchange import Exchange

    kind, order = relaxed.reduced_cost.argmin(axis=1), np.argsort(-relaxed.share, kind="stable")
    taken = order[np.cumsum(task.cost[order, kind[order]]) <= 1.1 * relaxed.bound]
    start = np.where(np.isin(np.arange(len(kind)), taken) | task.instance.fixed, kind, -1)
    core, kinds = _core(task, relaxed.reduced_cost, count), np.arange(task.cost.shape[1])
    core |= start[:, None] == kinds
    value = math.inf if best is None else best.value
    if best is not None and effort > 1:
        core |= best.choice[:, None] == kinds
    exchange, below = (
        Exchange(task, np.where(core, relaxed.reduced_cost, np.inf), budget),
        task.cutoff(value, ties=False),
    )

    def search(stream: int) -> tuple[Ints, Placement] | None:
        """One stream goes on from the best plan, and the other starts afresh."""
        steps, seed = _STEPS * effort, effort + stream
        if stream and best is not None and effort > 1:
            return exchange.run(best.choice, below, steps, seed)
        targets = dict.fromkeys(min(below, relaxed.bound * factor) for factor in _ABOVE)
        return next(
            filter(None, (exchange.run(start, most, steps, seed) for most in targets)), None
        )

    for result in filter(None, budget.map(search, range(2))):
        ranking.offer(*result)
    _fill(ranking, budget)


def _core(task: Task, reduced_cost: Floats, count: float) -> Bools:
    """The best sites with their best kinds: `count` of them, and a few for each switch."""
    least, instance = reduced_cost.min(axis=1), task.instance
    order = np.argsort(least, kind="stable")
    sites = instance.fixed.copy()
    sites[order[: int(count)]] = True
    usable = task.instance.running.usable[order]
    sites[order] |= (usable & (np.cumsum(usable, axis=0) <= 1 + 3 * instance.survive)).any(axis=1)
    return sites[:, None] & task.allowed
