"""Closing the gap of a p-median problem, on lists of each switch's nearest sites.

The Lagrangian bound fixes most sites, and points to those from which good plans are made.
With few controllers, branching on that bound or on the linear program closes the gap that is
left. With many, that gap is a sum of small local ones, which branching would multiply, and
which the cuts of HiGHS close together.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.common.fixing import CLOSED, FREE, OPEN
from ctrlplace.solvers.pmedian.core import Cores
from ctrlplace.solvers.pmedian.cut_tree import CutTree
from ctrlplace.solvers.pmedian.lagrangian import (
    Schedule,
    ascend,
    fix_sites,
    free_sites,
    new_ascent,
    step_scale,
)
from ctrlplace.solvers.pmedian.levels import level_program
from ctrlplace.solvers.pmedian.lists import Lists, listed_value, restrict
from ctrlplace.solvers.pmedian.problem import SMALL, BestSites
from ctrlplace.solvers.pmedian.tree import SiteTree

_SWAPPED = 1_000_000
"""Up to this many pairs, swaps on the whole table and a short branching are mostly enough."""
_FEW = 40
"""With more controllers than this still to place, branching seldom ends on a large problem."""
_BRANCHING, _NARROWING = 3e5, 0.7
_CUT_NODES, _MOST_CUT_SITES, _LONG_LISTS = 100, 2500, 1_500_000
_WIDE, _STUBBORN = 0.002, 6
"""HiGHS may never come back from a gap of this share, so annealing gets so many more turns."""
_NEAR = 0.001
"""A plan within this share of the bound is likely the optimum, or next to it."""
_MOST_LEVELS, _FIRST_WINDOW = 120_000, 0.35
_PROOF_ONLY = {
    "mip_detect_symmetry": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Proof:
    """Improves `best`. Sites and entries that no better plan can use are dropped as it goes."""

    def __init__(self, best: BestSites, lists: Lists, dual: Floats | None) -> None:
        problem = self._problem = best.problem
        self._best, self._budget = best, best.budget
        self._swapped = problem.has_matrix and math.prod(problem.shape) <= _SWAPPED
        self._state = state = np.full(problem.shape[0], FREE, np.int8)
        if len(problem.conflict):
            state[problem.conflict[problem.kept].any(axis=0)] = CLOSED
        state[problem.kept] = OPEN
        dual = np.minimum(problem.paid(best.sites) if dual is None else dual, lists.cap)
        self._ascent = new_ascent(dual, step_scale(problem.weights, 0 * dual), len(state))
        self._lists, self._step_size = lists.blank(), 0.1
        restrict(lists, state, dual, self._ascent.reduced_cost, math.inf, self._lists)
        self._cores = Cores(lists, problem, best.rng)
        self._listed, self._reached, self._fixes = math.inf, 0.0, True
        self.beyond: Ints | None = None
        """A plan that seems the best only because it runs off the lists. It ends the proof."""

    @property
    def dual(self) -> Floats:
        """The switches' duals in the bound."""
        return self._ascent.dual

    def run(self, effort: float) -> None:
        """Close the gap. A finite `effort` limits the branching, and leaves the rest out."""
        limited = effort < math.inf or len(self._problem.conflict)
        self._follow(self._ascend(200, 40, 0.9))
        self._follow(self._branch(effort, 0.0) if limited else self._laps())
        # It counts only now, so that a finished run does not depend on the number of threads.
        if self._cores.aside is not None and self._budget.expired:
            self._best.offer(self._cores.aside)

    def estimate(self, patience: int) -> None:
        """Find a good plan, and duals that are good for every site, as none is fixed."""
        self._fixes = False
        self._follow(self._ascend(6, 40, 0.9))
        self._follow(self._anneal(patience, 0))
        self._follow(self._ascend(2, 100, 0.97))

    def _follow(self, stages: Iterator[None]) -> None:
        while not self._ended and next(stages, True) is None:
            pass

    def _laps(self) -> Iterator[None]:
        if self._swapped:
            yield from self._branch(self._first_effort, _NARROWING)
        for lap in itertools.count():
            # On long lists the duals climb slowly, and branch and cut does not need them.
            if not self._cuts or self._entries < _LONG_LISTS:
                yield from self._ascend(6, 100, 0.97)
                if self._choice > _FEW:
                    yield from self._anneal(1 + lap, lap)
                yield from self._ascend(6, 250, 0.99)
                if lap or (self._choice <= _FEW and not self._swapped):
                    effort = self._first_effort * 2 ** min(lap, 30) / (6 if self._cuts else 1)
                    yield from self._branch(effort, _NARROWING)
            yield from self._anneal(1 + lap, lap)
            if self._cuts:
                yield from self._cut(_CUT_NODES * 4**lap)
            elif self._choice > _FEW and self._best.bound < (1 - _WIDE) * self._best.value:
                yield from self._anneal(_STUBBORN, lap, 0.02)
            yield from self._highs(_MOST_LEVELS * (1 + lap // 4))
            yield

    @property
    def _cuts(self) -> bool:
        """Whether branch and cut suits what is left."""
        free = int((self._state == FREE).sum())
        return self._anneals and 0 < self._choice <= _FEW and free <= _MOST_CUT_SITES

    @property
    def _upper(self) -> float:
        return float(min(self._best.value, self._listed))

    @property
    def _cutoff(self) -> float:
        return self._problem.cutoff(self._upper)

    @property
    def _ended(self) -> bool:
        return self._best.proven or self.beyond is not None or self._budget.expired

    @property
    def _choice(self) -> int:
        """How many free sites have still to open, or 0 if that leaves no choice."""
        free, wanted = free_sites(self._state, self._problem.k)
        return wanted if 0 < wanted < len(free) else 0

    @property
    def _entries(self) -> int:
        return int(self._lists.first[-1])

    @property
    def _first_effort(self) -> float:
        entries = min(self._entries + 1000, 200_000)
        return _BRANCHING * entries / self._choice if self._choice else math.inf

    def _raise_bound(self, bound: float) -> None:
        # What was dropped from the lists is known only to lie above the cutoff.
        self._best.raise_bound(min(bound, self._cutoff))

    def _accept(self, sites: Ints, listed: float) -> None:
        if listed >= self._cutoff:  # above it, the lists no longer tell a plan's value
            return
        self._best.offer(sites)
        if self._swapped:
            self._best.search([sites])
        if listed < self._best.value * (1 - 1e-9):
            self._listed, self.beyond = listed, sites

    def _ascend(self, rounds: int, steps: int, memory: float) -> Iterator[None]:
        """Raise the bound while it moves, fixing sites and trying its choices."""
        ascent, state, lists, stalled, before = self._ascent, self._state, self._lists, 0, -math.inf
        self._step_size = max(self._step_size, 1e-3)
        for round_ in range(rounds):
            if not self._choice or stalled >= 3:
                return
            free, wanted = free_sites(state, self._problem.k)
            schedule = Schedule(self._upper, self._cutoff, steps, self._step_size, memory)
            bound, self._step_size, _ = ascend(
                lists, free, wanted, ascent, schedule, self._budget.flag
            )
            slack = self._cutoff - bound
            stalled = stalled + 1 if bound - before < 0.02 * slack else 0
            self._cores.guide(state, ascent)
            if slack > 0 and round_ and not len(self._problem.conflict):
                self._try_choices()
            self._raise_bound(bound)
            if (slack := self._cutoff - bound) > 0 and self._fixes:
                fix_sites(state, free, ascent, slack)
                restrict(lists, state, ascent.dual, ascent.reduced_cost, slack, lists)
            before = self._reached = bound
            ascent.scale[:] = step_scale(self._problem.weights, ascent.dual)
            yield

    def _try_choices(self) -> None:
        state, best = self._state, self._best
        chosen = np.flatnonzero(np.where(state == FREE, self._ascent.chosen, state == OPEN))
        starts = [chosen, self._cores.likely()]
        if self._swapped or best.sites is None:
            best.search(starts)
        elif not self._budget.expired:
            self._accept(*self._cores.crossed([best.sites, *starts], self._budget.flag))

    @property
    def _anneals(self) -> bool:
        return self._best.sites is not None and math.prod(self._problem.shape) > SMALL

    def _anneal(self, patience: int, lap: int, enough: float = 0.1) -> Iterator[None]:
        """Anneal, until so many times in a row gain less than the share `enough` of the gap."""
        best, failures = self._best, 0
        while failures < patience and self._anneals and self._choice:
            assert best.sites is not None
            before = best.value
            self._accept(*self._cores.annealed(best.sites, lap, self._budget))
            gained = before - best.value > enough * (before - best.bound)
            failures = 0 if gained else failures + 1
            yield

    def _branch(self, effort: float, narrowing: float) -> Iterator[None]:
        """Branch with this `effort`, and double it while that narrows the gap by `narrowing`."""
        best = self._best
        tree = SiteTree(self._problem, self._lists, self._state, self._ascent, best.bound)
        until, gap = effort, self._cutoff - best.bound
        while tree.nodes.bound < self._cutoff:
            if tree.work >= until:
                if self._cutoff - best.bound >= narrowing * gap:
                    return
                effort *= 2
                until, gap = tree.work + effort, self._cutoff - best.bound
            for found in tree.round(self._upper, self._budget):
                self._accept(*found)
            self._raise_bound(tree.nodes.bound)
            yield

    def _cut(self, nodes: int) -> Iterator[None]:
        """Branch and cut on so many `nodes`, and on as many again while that narrows the gap."""
        free, wanted = free_sites(self._state, self._problem.k)
        tree, gap = CutTree(self._lists, self._state, free, wanted, self._ascent.share), math.inf
        while tree.nodes:
            if tree.work >= nodes:
                if self._cutoff - tree.nodes.bound >= 0.85 * gap:
                    return
                nodes, gap = 2 * nodes, self._cutoff - tree.nodes.bound
            for found in tree.round(self._cutoff, self._budget):
                self._accept(*found)
            self._raise_bound(tree.nodes.bound)
            yield

    def _highs(self, most_levels: int) -> Iterator[None]:
        """Solve the program on ever wider windows of cost around the duals.

        A plan that leaves a window lies above the bound by its width. So the last program, whose
        windows are as wide as the gap, is exact for every plan that could be better.
        """
        if not self._choice:
            return
        free, wanted = free_sites(self._state, self._problem.k)
        lists = self._lists.trimmed()
        dual = np.minimum(self.dual, lists.cap)
        away = np.abs(lists.cost - dual[lists.switch])
        share = _FIRST_WINDOW * min(1.0, 1000 / wanted) if self._anneals else 1.0
        while True:
            width = 1.01 * min(share, 1.0) * (self._upper - self._reached)
            if (away < width).sum() > most_levels:
                return
            mip = level_program(lists, free, wanted, dual - width, dual + width)
            self._solve(mip, free, wanted)
            yield
            if share >= 1:
                return
            share *= 3

    def _solve(self, mip: Mip, free: Ints, wanted: int) -> None:
        best, start = self._best, None
        # With whole levels and presolve, HiGHS cuts deeper, but is slower to find a better plan.
        mip.integer[len(free) :] = near = best.bound > (1 - _NEAR) * best.value
        given = np.isin(free, () if best.sites is None else best.sites)
        if not near and given.sum() == wanted:
            start = np.arange(len(free)), given.astype(np.float64)
        solve = partial(
            highs.solve,
            mip,
            self._budget,
            start=start,
            cutoff=self._cutoff,
            report=lambda _, bound: best.on_progress(best, min(max(bound, best.bound), best.value)),
            options=_PROOF_ONLY | {"presolve": "on" if near else "off"},
        )
        plan = best.sites if self._anneals else None
        outcome = solve() if plan is None else self._cores.beside(solve, plan, self._budget)
        if outcome.values is not None and outcome.values[: len(free)].sum() == wanted:
            chosen = (self._state == OPEN).astype(np.uint8)
            chosen[free] = outcome.values[: len(free)]
            sites = np.flatnonzero(chosen)
            self._accept(sites, listed_value(self._lists, chosen))
            if plan is not None and not self._ended:
                self._accept(*self._cores.crossed([plan, sites], self._budget.flag))
        self._raise_bound(outcome.bound)
