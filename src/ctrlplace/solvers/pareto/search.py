"""Pareto local search: offer the front the neighbours of its own points, until none is new.

Each point is visited with ever wider neighbourhoods, and no point gets a wider one while another
still lacks a narrower.
"""

import itertools
import math

import numpy as np

from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pareto.front import Front
from ctrlplace.solvers.pareto.space import Space
from ctrlplace.solvers.pareto.tables import Tasks

# How many sites move at once, and to how many of the candidates nearest to each. 0 stands for all.
_NEIGHBOURHOODS = ((1, 10), (1, 48), (1, 0), (2, 8), (2, 32))
SINGLE, PAIRS, EVERY = 3, 4, len(_NEIGHBOURHOODS)

_MOST_PAIRS = 64
_STEPS_A_ROUND = 4e5
_STEPS_OF_PYTHON = 2e5
_PARTS = 4


class Search:
    """Keeps the count of steps, by which effort is divided."""

    def __init__(self, space: Space, budget: Budget, seed: int) -> None:
        self.space, self.budget, self.steps = space, budget, 0.0
        self.rng = np.random.default_rng(seed)
        self.fixed = space.rules.kept
        self.free = np.setdiff1d(np.arange(len(space.rules.candidates)), self.fixed)
        self._nearby = np.full((len(space.rules.candidates), min(48, len(self.free))), -1)

    def nearby(self, sites: Ints) -> Ints:
        """For each site, the free candidates that are nearest to its own nearest switch."""
        latency = self.space.tables.latency
        if len(new := np.unique(sites[self._nearby[sites, 0] < 0])):
            apart = latency[np.ix_(self.free, latency[new].argmin(axis=1))].T
            order = np.argsort(apart, axis=1, kind="stable")
            self._nearby[new] = self.free[order[:, : self._nearby.shape[1]]]
        return self._nearby[sites]

    def improve(self, front: Front, width: int = EVERY, most_steps: float = math.inf) -> Front:
        """Search the first `width` neighbourhoods, for at most about `most_steps` more."""
        end, movable = self.steps + most_steps, self.space.k - len(self.fixed)
        while len(front) and self.steps < end and not self.budget.expired:
            level = int(front.visits.min())
            if level >= width:
                break
            due = np.flatnonzero(front.visits == level)
            moved, reach = _NEIGHBOURHOODS[level]
            if moved > movable or (not reach and len(self.free) <= _NEIGHBOURHOODS[level - 1][1]):
                front.visits[due] += 1
                continue
            pool = moved * min(reach or len(self.free), len(self.free))
            tasks_each = min(math.comb(movable, moved), _MOST_PAIRS if moved > 1 else movable)
            each = tasks_each * (math.comb(pool, moved) + self.space.k) * self.space.steps_a_site
            # Merging costs in step with the front's size, so rounds grow with it.
            count = int(max(_STEPS_A_ROUND, 5e3 * len(front)) / each) + 1
            chosen = self.rng.permutation(due)[:count]
            front.visits[chosen] += 1
            tasks = self._tasks(front.sites[chosen], moved, reach)
            threaded = each * len(chosen) > 10 * _STEPS_A_ROUND and not self.space.stages
            front = self._explore(front, tasks, _PARTS if threaded else 1, end - self.steps)
        return front

    def _tasks(self, placements: Ints, moved: int, reach: int) -> Tasks:
        k, fixed = self.space.k, len(self.fixed)
        free = placements[~np.isin(placements, self.fixed)].reshape(len(placements), k - fixed)
        leaving = np.array(list(itertools.combinations(range(k - fixed), moved)))
        if moved > 1 and len(leaving) > _MOST_PAIRS:
            leaving = leaving[np.sort(self.rng.permutation(len(leaving))[:_MOST_PAIRS])]
        stays = (leaving[:, :, None] != np.arange(k - fixed)).all(axis=1)
        staying = np.nonzero(stays)[1].reshape(len(leaving), k - fixed - moved)
        count = len(placements) * len(leaving)
        prefixes = np.zeros((count, k), np.int64)
        prefixes[:, :fixed] = self.fixed
        prefixes[:, fixed : k - moved] = free[:, staying].reshape(count, -1)
        pools = self.free[None]
        if reach:
            pools = self.nearby(free[:, leaving].ravel())[:, :reach].reshape(count, -1)
        spans = np.tile([k - moved, 0, pools.shape[1]], (count, 1))
        return Tasks(prefixes, spans, np.ascontiguousarray(pools))

    def _explore(self, front: Front, tasks: Tasks, parts: int, most_steps: float) -> Front:
        self.steps += _STEPS_OF_PYTHON * parts
        if parts == 1:
            found = self.space.explore(front, tasks, self.budget, most_steps=most_steps)
            self.steps += found.steps
            return found.front

        def explore(part: slice) -> tuple[Front, float]:
            pools = tasks.pools if len(tasks.pools) == 1 else tasks.pools[part]
            own = Tasks(tasks.prefixes[part], tasks.spans[part], pools)
            found = self.space.explore(front.fork(), own, self.budget, most_steps=most_steps)
            return found.front.newcomers(), found.steps

        ends = np.linspace(0, len(tasks.spans), parts + 1).astype(int)
        found_by_part = self.budget.map(explore, map(slice, ends, ends[1:]))
        self.steps += sum(steps for _, steps in found_by_part)
        return front.joined([part for part, _ in found_by_part])

    def restarted(self, front: Front, start: Ints, most_steps: float) -> Front:
        """`front` with what a descent from `start` alone finds."""
        alone = self.space.offer(self.space.empty(), start, self.budget)
        return front.joined([self.improve(alone, SINGLE, most_steps)])

    def shaken(self, sites: Ints) -> Ints:
        """`sites` with a few of them moved: anywhere, or next to one of the others."""
        movable = np.flatnonzero(~np.isin(sites, self.fixed))
        moves = min(len(movable), int(self.rng.integers(2, 6)))
        shaken = sites.copy()
        for slot in self.rng.choice(movable, moves, replace=False):
            beside = self.nearby(self.rng.choice(shaken, 1))[0]
            site = self.rng.choice(beside if self.rng.random() < 0.5 else self.free)
            if site not in shaken:
                shaken[slot] = site
        return shaken
