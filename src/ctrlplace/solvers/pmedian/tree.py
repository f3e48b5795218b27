"""The branch and bound on sites, in dives that threads take on their own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.nodes import OpenNodes
from ctrlplace.solvers.pmedian.branching import Stack, Tree, dive
from ctrlplace.solvers.pmedian.lagrangian import Ascent, new_ascent
from ctrlplace.solvers.pmedian.lists import Lists
from ctrlplace.solvers.pmedian.problem import Costs

_DIVES, _DEPTH, _MOST_DUALS = 8, 64, 5_000_000


class _Node(NamedTuple):
    state: Ints
    dual: Floats
    bound: float


class SiteTree:
    """Works in rounds whose outcome does not depend on the number of threads."""

    def __init__(
        self, problem: Costs, lists: Lists, state: Ints, ascent: Ascent, bound: float
    ) -> None:
        self._problem, self._lists, self._scale = problem, lists.trimmed(), ascent.scale
        self.nodes = OpenNodes(_Node(state, ascent.dual, bound), _MOST_DUALS / len(ascent.dual))
        self._spare: list[Lists] = []
        self.work = 0

    def round(self, upper: float, budget: Budget) -> Iterator[tuple[Ints, float]]:
        """Dive from a few nodes. Gives the plans found below `upper`, with their listed values."""
        problem = self._problem
        tree = Tree(self._lists, problem.k, problem.conflict, float(upper), float(problem.grain))
        portion = min(2_000_000 + self.work // 20, 50_000_000)
        taken = self.nodes.take(_DIVES, problem.cutoff(upper))
        for left, found, value, work in budget.map(
            lambda node: self._dive(tree, node, portion, budget), taken
        ):
            self.nodes.add(left)
            self.work += work
            if len(found):
                yield found, value

    def _dive(
        self, tree: Tree, node: _Node, effort: int, budget: Budget
    ) -> tuple[list[_Node], Ints, float, int]:
        sites, switches = self._problem.shape
        stack = Stack(
            np.empty((_DEPTH, sites), np.int8), np.empty((_DEPTH, switches)), np.empty(_DEPTH)
        )
        stack.state[0], stack.dual[0], stack.bound[0] = node
        best, ascent = np.zeros(sites, np.uint8), new_ascent(node.dual, self._scale, sites)
        try:
            scratch = self._spare.pop()
        except IndexError:
            scratch = self._lists.blank()
        size, value, work = dive(tree, scratch, stack, ascent, best, effort, budget.flag)
        self._spare.append(scratch)
        left = [
            _Node(stack.state[i].copy(), stack.dual[i].copy(), stack.bound[i]) for i in range(size)
        ]
        return left, np.flatnonzero(best), value, work
