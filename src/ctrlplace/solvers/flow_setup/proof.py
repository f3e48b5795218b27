"""Branch and bound on the sites. Once they are fixed, HiGHS closes what gap is left."""

import dataclasses
import itertools
import math

import numpy as np

from ctrlplace.mip.siting import MOST_PAIRS
from ctrlplace.runtime.arrays import Bools, Floats
from ctrlplace.solvers.common.fixing import reduced_costs
from ctrlplace.solvers.common.nodes import OpenNodes
from ctrlplace.solvers.flow_setup.closest import every_set
from ctrlplace.solvers.flow_setup.pricing import Choice
from ctrlplace.solvers.flow_setup.program import solve_program
from ctrlplace.solvers.flow_setup.relaxation import (
    Node,
    Point,
    Relaxation,
    divided,
    groups,
    narrowed,
)
from ctrlplace.solvers.flow_setup.search import Search

_STEPS = 40
_WIDE = 100_000
"""From this many pairs of column and switch, most steps look only at the likely columns."""
_MOST_WAITING = 5_000


class Proof:
    """Improves the plan and the bound of `search`. Values leave out the mean path latency."""

    def __init__(self, search: Search) -> None:
        self.search, self.task, self.budget = search, search.task, search.budget
        self.relaxation = Relaxation(self.task, self.budget)
        self._root = self.relaxation.root(search.sites, search.value)
        self._open = OpenNodes(self._root)
        self._rng = np.random.default_rng(self.task.seed)

    def run(self, dual: Floats | None) -> Floats:
        """Work until the gap is closed or the budget ends. Returns the root's duals; `dual` has
        those of a similar task."""
        search, relaxation, root = self.search, self.relaxation, self._root
        if dual is not None:
            root.dual = max(root.dual, dual, key=lambda p: relaxation.at(root.choice, p).bound)
        for turn in itertools.count(1):
            if self.budget.expired or not (taken := self._open.take(1, search.cutoff)):
                break
            (node,) = taken
            self._tighten(node, patient=node is root or len(node.choice.active) == self.task.k)
            self._open.add(self._children(node) if node.bound < search.cutoff else ())
            search.kick(turn % 8 == 0)
        search.raise_bound(min(search.cutoff, self._open.bound))
        return root.dual

    def _tighten(self, node: Node, *, patient: bool) -> None:
        """Raise the node's bound and drop its columns, while that goes well."""
        search, relaxation, k, stalls = self.search, self.relaxation, self.task.k, 0
        likely = np.isin(relaxation.columns.site, search.sites) | (node.share > 0.01)
        likely[self._rng.permutation(node.choice.active)[: 6 * k]] = True
        while node.bound < search.cutoff:
            choice, gap, step_size = node.choice, search.value - node.bound, node.step_size
            wide = len(choice.active) * len(node.dual) > _WIDE
            core = _core(choice, likely) if wide else choice
            reached = relaxation.ascend(node, core, search.value, search.cutoff, _STEPS)
            if not wide:
                node.bound = max(node.bound, reached)
            if node.bound >= search.cutoff:
                return
            # While the gap is large no column can be dropped, and exact gains are not worth it.
            margin = max(0.0, search.cutoff - reached)
            point = relaxation.at(choice, node.dual, margin if margin < search.value / 50 else 0.0)
            if point.bound == -math.inf:
                return
            node.bound = max(node.bound, point.bound)
            likely[choice.active[np.argsort(-point.gain, kind="stable")[: 2 * k]]] = True
            likely[choice.active[point.chosen]] = True
            aim = search.value - reached
            self._try(choice, node.share[choice.active] + 1e-6 * point.chosen)
            self._try(choice, point.chosen.astype(np.float64))
            if search.value > reached:  # a better plan must not shorten the steps
                node.step_size = min(1.0, node.step_size * aim / (search.value - reached))
            search.best.report(bound=min(self._open.bound, node.bound) + self.task.shares.path)
            if node.bound < search.cutoff:
                self._fix(node, point)
            promising = node.step_size > 2 * step_size or reached - point.bound > 0.1 * gap
            slow = search.value - node.bound > 0.9 * gap and not (patient and promising)
            stalls = stalls + 1 if slow else 0
            if stalls >= (3 if patient else 1) + wide:
                return

    def _try(self, choice: Choice, merit: Floats) -> None:
        """Search from the columns of greatest merit."""
        task, group = self.task, groups(choice)
        room, slot_at = choice.quota.copy(), {}
        for i in np.lexsort((-merit, np.diff(choice.begin)[group] > 1)):
            site = self.relaxation.columns.site[choice.active[i]]
            if room[group[i]] and site not in slot_at:
                room[group[i]] -= 1
                slot_at[site] = self.relaxation.slot[choice.active[i]]
                if len(slot_at) == task.k:
                    sites = np.array(sorted(slot_at, key=slot_at.__getitem__))
                    self.search.start_from(sites if task.tells_apart else task.slotted(sites))
                    return

    def _fix(self, node: Node, point: Point) -> None:
        """Fix each column that would lift the bound past the cutoff if it went the other way."""
        choice, gap = node.choice, self.search.cutoff - point.bound
        fixed = reduced_costs(point.gain, point.chosen, choice.begin) >= gap
        force, site = fixed & point.chosen, self.relaxation.columns.site[choice.active]
        keep = ~fixed & ~np.isin(site, site[force])
        node.choice = choice = narrowed(choice, keep | force, force)
        shared = len(np.unique(site[force])) < force.sum()
        if shared or (np.diff(choice.begin) < choice.quota).any():
            node.bound = math.inf

    def _children(self, node: Node) -> list[Node]:
        """One for each number of controllers in a region. With no choice left, HiGHS decides."""
        choice, task = node.choice, self.task
        if self.budget.expired:
            return [node]
        undecided = (np.diff(choice.begin) > choice.quota)[groups(choice)]
        sites = np.unique(self.relaxation.columns.site[choice.active])
        fits = len(sites) * len(node.dual) <= MOST_PAIRS
        if task.rules.nearest and self._tried_all(choice, undecided):
            return []
        # The bound knows nothing of these rules, and would branch to the last leaf.
        blind = task.rules.nearest or task.has_other_rules or self.search.layout is None
        if not undecided.any() or (blind and fits) or len(self._open) > _MOST_WAITING:
            if fits:
                node.bound = max(node.bound, self._program(choice, undecided))
            self._open.abandon(node)
            return []
        region = self._region(node, undecided)
        group = groups(choice)[region.argmax()]
        quota, others = choice.quota[group], np.diff(choice.begin)[group] - region.sum()
        children = []
        for inside in range(max(0, quota - others), min(quota, region.sum()) + 1):
            part = divided(choice, region, inside)
            bound = max(node.bound, self.relaxation.at(part, node.dual).bound)
            children.append(
                dataclasses.replace(node, choice=part, bound=bound, step_size=0.05, direction=None)
            )
        return children

    def _region(self, node: Node, undecided: Bools) -> Bools:
        """Some columns of one group, close together, of which the relaxation opens a fraction.

        To close one site alone gains little, since its neighbour takes its place.
        """
        choice, latency = node.choice, self.task.costs.latency
        share, group = node.share[choice.active], groups(choice)
        site = self.relaxation.columns.site[choice.active]
        doubt = np.where(undecided, np.minimum(share, 1 - share), -np.inf)
        best, region = 0.0, np.arange(len(share)) == doubt.argmax()
        for centre in np.argsort(-doubt, kind="stable")[:12]:
            if doubt[centre] < 0.05:
                break
            away = latency[site, latency[site[centre]].argmin()]
            away[group != group[centre]] = np.inf
            used = np.flatnonzero((share > 0.03) & (group == group[centre]))
            used = used[np.argsort(away[used], kind="stable")]
            opened, gaps = np.cumsum(share[used])[:-1], np.diff(away[used])
            score = np.minimum(opened % 1, 1 - opened % 1) * gaps * (opened < 2)
            if score.max(initial=0.0) > best:
                edge = score.argmax()
                best, region = score[edge], away <= away[used[edge]] + 0.49 * gaps[edge]
        return np.asarray(region)

    def _tried_all(self, choice: Choice, undecided: Bools) -> bool:
        """Enumerate a node, unless it is large or a limit on moves makes the numbering hard."""
        task, site = self.task, self.relaxation.columns.site[choice.active]
        if task.tells_apart and 0 < task.costs.most_moves < task.k:
            return False
        opened = np.unique(site[~undecided])
        batches = every_set(task, opened, np.setdiff1d(site, opened))
        return batches is not None and self.search.try_all(batches)

    def _program(self, choice: Choice, undecided: Bools) -> float:
        task, site = self.task, self.relaxation.columns.site[choice.active]
        usable = np.zeros((task.k, len(task.costs.latency)), bool)
        usable[self.relaxation.slot[choice.active], site] = True
        opened = np.unique(site[~undecided])
        layout, bound = solve_program(task, usable, opened, self.search.cutoff, self.budget)
        if layout is not None:
            self.search.offer(layout)
        return bound


def _core(choice: Choice, likely: Bools) -> Choice:
    """`choice` with only the likely columns, where a group has enough of them."""
    keep, group = likely[choice.active], groups(choice)
    lacking = np.bincount(group[keep], minlength=len(choice.quota)) < choice.quota
    return narrowed(choice, keep | lacking[group])
