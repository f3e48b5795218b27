"""Branch and bound over the sites and their servers, depth first.

It seeks the choices below the ranking's last value or, `for_mean`, those up to that value whose
mean may be below its last.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.context import known_between
from ctrlplace.metrics.risk_stranded import risk_pieces
from ctrlplace.mip.risks import sure_covers
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.facility.ranking import Entry, Ranking
from ctrlplace.solvers.facility.relaxation import Bound, Node, Relaxation
from ctrlplace.solvers.facility.task import Mean, Task, without_sums
from ctrlplace.units import PROVEN_GAP, TOLERANCE, loose

_FIRST_ROUNDS, _ROUNDS, _LAST_ROUNDS = 400, 25, 150
_MOST_ROWS, _MOST_CELLS = 300, 1_000_000
_KNOWN = {"max-latency", "max-response", "failover-latency", "inter-latency"}
_KNOWN |= {"risk-latency", "expected-stranded", "capacity", "max-switches", "nearest", "pairs"}


def leads(task: Task) -> bool:
    """Whether the tree is the quicker way to any plan: it is shallow, and knows every rule."""
    names = {rule.name for rule in without_sums(task.instance).rules.constraints}
    return bool(task.k) and not task.large and names <= _KNOWN


class _Branch(NamedTuple):
    allowed: Bools
    forced: Bools
    bound: float
    duals: dict[tuple[Relaxation, int], Floats]
    """The parent's, by the site that fails. Under -1 stand the latest."""


class _Pieces(NamedTuple):
    """What the risks can cut out, under a limit on `expected-stranded`."""

    holds: Floats
    """Pieces by sites."""
    weight: Floats
    limit: float

    def savings(self, opened: Bools) -> tuple[float, Floats]:
        """The excess over the limit, and what each site saves alone. Together they save no more."""
        missed = self.weight * (self.holds @ opened == 0)
        return missed.sum() - self.limit, missed @ self.holds


def _cut_out(task: Task) -> _Pieces | None:
    name, instance = "expected-stranded", task.instance
    if (limit := instance.rules.limit(name)) is None:
        return None
    pieces = risk_pieces(instance.context, name, instance.rules.candidates, task.counts[0])
    if pieces is None or pieces.holds.size > _MOST_CELLS:
        return None
    weight = pieces.switches.astype(np.float64) * pieces.unit
    return _Pieces(
        pieces.holds.astype(np.float64), weight, limit * (1 + 2 * TOLERANCE) + 1e-14 * weight.sum()
    )


class Tree:
    def __init__(self, ranking: Ranking, budget: Budget, *, for_mean: bool) -> None:
        self._ranking, self._budget, self._for_mean = ranking, budget, for_mean
        self._task = task = ranking.task
        instance, running = task.instance, task.instance.running
        unlimited = Mean(np.zeros(instance.latency.shape), 0.0, math.inf)
        mean = (
            task.mean(task.tie.name, instance.rules) if for_mean else task.limited_mean or unlimited
        )
        typical = ranking.top[-1].mean if for_mean else mean.limit * (mean.limit < math.inf)
        typical = typical if math.isfinite(typical) else 0.0
        self._relaxation = Relaxation(task, running, mean, typical, for_mean=for_mean)
        self._mean_limit = loose(loose(mean.limit))
        self._afford: Relaxation | None = None
        self._failing: Relaxation | None = None
        if for_mean and not task.even:
            self._afford = Relaxation(
                task, running, task.limited_mean or unlimited, 0.0, for_mean=False
            )
        demands = [(task.pairs[0], 1)]
        if instance.survive:
            after = task.first_limited(instance.in_failure.rules) or unlimited
            typical = after.limit if after.limit < math.inf else 0.0
            self._failing = Relaxation(task, instance.in_failure, after, typical, for_mean=False)
            demands.append((task.pairs[1], 2))
        if (limit := instance.rules.limit("failover-latency")) is not None:
            spare = bool(instance.context.settings.controller_failures)
            demands.append(
                (instance.context.latency(instance.rules.candidates) <= loose(limit), 1 + spare)
            )
        if (limit := instance.rules.limit("risk-latency")) is not None:
            rows = sure_covers(instance.context, instance.rules.candidates, task.counts[0], limit)
            demands.append((rows.T, 1))
        covers = np.concatenate([table.T for table, _ in demands])
        times = np.concatenate([np.full(table.shape[1], times) for table, times in demands])
        hardest = np.argsort(covers.sum(axis=1) / times, kind="stable")[:_MOST_ROWS]
        self._covers, self._times = covers[hardest] * 1.0, times[hardest]
        # Unless a rule hides its plans from the short search, a hard choice can wait: a cheaper
        # one may yet make it needless.
        self._thorough = bool(without_sums(instance).others)
        self._apart = None
        if (limit := instance.rules.limit("inter-latency")) is not None:
            between = known_between(instance.context, instance.rules.candidates)
            self._apart = between > loose(limit)
        self._pieces = _cut_out(task)
        self._stack = [_Branch(task.allowed.copy(), instance.fixed.copy(), 0.0, {})]

    def run(self, nodes: int) -> bool:
        """Go on for so many nodes. True once the search is complete."""
        for _ in range(nodes):
            if not self._stack or self._budget.expired:
                break
            if self._ranking.content and self._ranking.top:
                break
            self._visit(self._stack.pop())
        if not self._for_mean:
            self._ranking.raise_bound(min(self._ranking.last[0], self.bound))
        return not self._stack

    @property
    def bound(self) -> float:
        """On the choices that the search has yet to reach."""
        return min((branch.bound for branch in self._stack), default=math.inf)

    def floor(self, entry: Entry, mean: float) -> float:
        """A bound on one choice's mean, raised up to `mean`."""
        forced = entry.choice >= 0
        allowed = entry.choice[:, None] == np.arange(self._task.cost.shape[1])
        node = Node(allowed, forced, int(forced.sum()), int(forced.sum()))
        return self._relaxation.bound(node, None, math.inf, mean, _FIRST_ROUNDS, self._budget).value

    def _limits(self) -> tuple[float, float]:
        """The greatest value of interest, and the bound at which a node is of none."""
        task, (value, mean) = self._task, self._ranking.last
        if self._for_mean:
            return value * (1 + 1e-12), min(mean * (1 - PROVEN_GAP / 2), self._mean_limit)
        if value == math.inf:
            return (task.dearest * (1 + 1e-6) + 1e3 * task.slack,) * 2
        value -= max(0.999 * task.grain, PROVEN_GAP / 4 * value, task.slack)
        return value, value

    def _visit(self, branch: _Branch) -> None:
        allowed, forced, bound, duals = *branch[:3], dict(branch.duals)
        value, enough = self._limits()

        def raised(relaxation: Relaxation, node: Node, enough: float) -> Bound:
            start = duals.get((relaxation, node.failed), duals.get((relaxation, -1)))
            last = node.most == forced.sum()  # where a round is cheap, and the next step dear
            rounds = _FIRST_ROUNDS if start is None else _LAST_ROUNDS if last else _ROUNDS
            found = relaxation.bound(node, start, value, enough, rounds, self._budget)
            duals[relaxation, node.failed] = duals[relaxation, -1] = found.duals
            return found

        if bound >= enough or (node := self._narrowed(allowed, forced, value)) is None:
            return
        checks = [(self._afford, -1), (self._relaxation, -1)]
        checks += [(self._failing, failed) for failed in np.flatnonzero(forced).tolist()]
        for relaxation, failed in checks:
            if relaxation is None:
                continue
            own = relaxation is self._relaxation
            top = enough if own else value * (1 + TOLERANCE) + self._task.slack
            if (result := raised(relaxation, node._replace(failed=failed), top)).value >= top:
                return
            bound = max(bound, result.value) if own or not self._for_mean else bound
            _fix_by_reduced_cost(node, result, top - result.value)
            if (node := self._narrowed(allowed, forced, value)) is None:
                return
            if own:
                found = result
        undecided = allowed.sum(axis=1) > forced
        if not undecided.any():
            self._offer(np.where(forced, allowed.argmax(axis=1), -1), bound)
        else:
            self._split(_Branch(allowed, forced, bound, duals), found, undecided)

    def _offer(self, choice: Ints, bound: float) -> None:
        ranking = self._ranking
        if not ranking.is_dearer(choice) and not self._task.can_grow(choice):
            floor = bound * self._for_mean
            entry = ranking.offer(choice, floor=floor, thorough=self._thorough, screened=True)
            if self._for_mean:
                ranking.lower(entry, 0.05)

    def _split(self, branch: _Branch, found: Bound, undecided: Bools) -> None:
        """On the likeliest site, of those that can serve the switch that is hardest to cover."""
        allowed, forced = branch[:2]
        free = undecided & ~forced
        short = self._covers @ forced < self._times
        if short.any():
            covers = self._covers[short] * free
            undecided = covers[covers.sum(axis=1).argmin()] > 0
        best = found.by_kind.min(axis=1)
        share = found.share
        if self._pieces is not None and (savings := self._pieces.savings(forced))[0] > 0:
            share = savings[1]
        site = np.lexsort((best, -share, ~undecided))[0]
        kinds = [j for j in np.argsort(-found.by_kind[site], kind="stable") if allowed[site, j]]
        options = [-1] * bool(free[site]) + kinds
        if free[site] and not short.any() and found.share[site] < 0.2:
            options = [*kinds, -1]
        for kind in options:
            child = branch._replace(allowed=allowed.copy(), forced=forced.copy())
            child.allowed[site], child.forced[site] = np.arange(allowed.shape[1]) == kind, kind >= 0
            self._stack.append(child)

    def _narrowed(self, allowed: Bools, forced: Bools, value: float) -> Node | None:
        """Close and open, in place, where the sums, the count and the covering leave no choice."""
        task, before = self._task, -1
        while before != (before := int(allowed.sum() - forced.sum())):
            (fewest, most), opened = task.counts, int(forced.sum())
            if self._apart is not None:
                allowed[self._apart[forced].any(axis=0)] = False
            free, short = allowed.any(axis=1) & ~forced, self._times - self._covers @ forced
            fewest = max(fewest, opened + max(0, int(short.max())))
            if not allowed[forced].any(axis=1).all() or opened + free.sum() < fewest:
                return None
            for table, limit in [(task.cost, value), *task.budgets]:
                least = np.where(allowed, table, np.inf).min(axis=1)
                spent = np.cumsum([least[forced].sum(), *np.sort(least[free])])
                most = min(most, opened + int(np.searchsorted(spent, limit, "right")) - 1)
                if most < fewest:
                    return None
                others = spent[fewest - opened] - np.where(forced, least, 0.0)
                others[free] = spent[max(0, fewest - opened - 1)]
                allowed &= table + others[:, None] <= limit
            if most == opened:
                allowed[free] = False
            if self._pieces is not None:
                excess, saved = self._pieces.savings(forced)
                top = np.sort(saved[free])[::-1][: most - opened]
                if top.sum() < excess:
                    return None
                allowed[free & (saved + top[:-1].sum() < excess)] = False
            # A switch that needs all the controllers that are left must be near each of them.
            allowed[free & ~self._covers[(short > 0) & (short >= most - opened)].all(axis=0)] = (
                False
            )
            free &= allowed.any(axis=1)
            choices = self._covers @ free
            if (choices < short).any() or opened + free.sum() < fewest:
                return None
            forced |= free & self._covers[(short > 0) & (choices == short)].any(axis=0)
            forced |= free & (opened + free.sum() == fewest)
        return Node(allowed, forced, fewest, most)


def _fix_by_reduced_cost(node: Node, found: Bound, slack: float) -> None:
    """Bar what would raise the bound by `slack`, and force the sites whose loss would."""
    value, opened = found.by_kind.min(axis=1), found.opened
    count, loose = int(opened.sum()), opened & ~node.forced
    dearest = value[loose].max(initial=0.0 if count < node.most else -np.inf)
    cheapest = value[~opened].min(initial=0.0 if count > node.fewest else np.inf)
    node.allowed[found.by_kind - np.where(opened, value, dearest)[:, None] > slack] = False
    node.forced[loose] = cheapest - value[loose] > slack
