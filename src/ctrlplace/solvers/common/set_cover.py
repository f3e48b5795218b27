"""Set cover as a decision: do k sets cover every item?

    minimise the sum of x(s), where the sum of x(s) over the sets s that hold an item is >= 1

Tabu search looks for a cover. Any duals y >= 0 of the items refute one if their sum is more than
the k sets of greatest dual sum hold. HiGHS decides what neither settles, with `half_cuts`.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip, linear
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget, whole_bound
from ctrlplace.solvers.common.set_cover_kernels import grouped, mark_nested, tabu_search

_SMALL = 200
"""Up to this many items, HiGHS answers at once."""
_QUICK_WORK = 20_000_000
_ROUNDS, _STEPS = 12, 100
# Its own cuts and strong branching cost far more than they gain on a cover.
LEAN = {
    **highs.PLAIN,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


class Answer(NamedTuple):
    sets: Ints | None = None
    """At most k sets that cover every item, if such were found."""
    impossible: bool = False
    """Whether it is proven that there are none."""

    @property
    def settled(self) -> bool:
        return self.impossible or self.sets is not None


class Cover:
    """One question, less its forced sets and its dominated sets and items."""

    def __init__(self, sets: Ints, items: Ints, shape: tuple[int, int], k: int, budget: Budget):
        """Each of `sets` holds that one of `items`. The pairs are in order of item, then of set.

        `shape` gives the numbers of sets and of items. Items that are in no pair do not count.
        """
        self._budget, self._stand_in = budget, np.arange(shape[0])
        forced, before = np.zeros(shape[0], bool), np.inf
        # On a large cover, the last passes drop too little to pay.
        while 0 < len(sets) < (before if len(sets) < 5000 else 0.97 * before):
            before, needed = len(sets), np.arange(shape[1])
            by_set, by_item = grouped(sets, items, shape[0]), grouped(items, sets, shape[1])
            mark_nested(by_set, by_item, False, self._stand_in, budget.flag)
            # An item whose sets include all of another's is covered along with that other.
            mark_nested(by_item, by_set, True, needed, budget.flag)
            kept = (self._stand_in[sets] == sets) & (needed[items] == items)
            sets, items = sets[kept], items[kept]
            forced[sets[np.bincount(items)[items] == 1]] = True
            kept = np.bincount(items[forced[sets]], minlength=shape[1])[items] == 0
            sets, items = sets[kept], items[kept]
        self._forced, self._k = np.flatnonzero(forced), k - int(forced.sum())
        self._names, self._sets = _renumbered(sets)
        left, self._items = _renumbered(items)
        self._shape = len(self._names), len(left)
        self.items, self.small = len(left), len(left) <= _SMALL

    def _found(self, rows: Ints) -> Answer:
        return Answer(np.concatenate([self._forced, self._names[rows]]))

    def search(self, near: Ints, effort: int, rng: np.random.Generator) -> Answer:
        """Tabu search, from sets like those in `near`. An `effort` of 1 is a quick one."""
        (sets, items), k = self._shape, self._k
        if k < (1 if items else 0):
            return Answer(impossible=True)
        if sets <= k:
            return self._found(np.arange(sets))
        chosen = self._tabu(near, k, effort, rng)
        return Answer() if chosen is None else self._found(chosen)

    def _tabu(self, near: Ints, k: int, effort: int, rng: np.random.Generator) -> Ints | None:
        sets, items = self._shape
        while ((further := self._stand_in[near]) != near).any():
            near = further
        ranked = np.append(np.flatnonzero(np.isin(self._names, near)), rng.permutation(sets))
        chosen = ranked[np.sort(np.unique(ranked, return_index=True)[1])[:k]]
        rows = grouped(self._sets, self._items, sets), grouped(self._items, self._sets, items)
        step = k + 50 + len(self._sets) ** 2 // (sets * items)
        work = effort * min((100 + 20 * k) * step, _QUICK_WORK)
        covered = tabu_search(*rows, chosen, work, int(rng.integers(1, 1 << 30)), self._budget.flag)
        return chosen if covered else None

    def relax(self) -> Answer:
        """Ask the linear program, after `search` failed."""
        if self.small:
            duals = highs.solve(self._program(), self._budget, relax=True).duals
            return Answer(impossible=duals is not None and self._needs_more(duals))
        from scipy.sparse import csr_array

        # Chambolle and Pock's primal-dual method, which is far quicker here than the simplex.
        # Single precision is enough, as `_needs_more` checks the duals in double.
        pairs = self._items.astype(np.int32), self._sets.astype(np.int32)
        by_item = csr_array((np.ones(len(self._sets), np.float32), pairs))
        by_set = by_item.T.tocsr()
        balance = 2 * (self._shape[1] / self._shape[0]) ** 0.5
        share_step, dual_step = balance / by_set.sum(axis=1), 1 / balance / by_item.sum(axis=1)
        shares, duals = np.zeros_like(share_step), np.zeros_like(dual_step)
        for _ in range(_ROUNDS):
            share, dual = first_share, first_dual = shares, duals
            for step in range(_STEPS):
                shares = np.maximum(share + share_step * (by_set @ dual - 1), 0)
                share = 2 * shares - share
                duals = np.maximum(dual + dual_step * (1 - by_item @ share), 0)
                dual = 2 * duals - dual
                # Halpern's iteration: each step is doubled, then drawn back to the round's start.
                share += (first_share - share) / (step + 2)
                dual += (first_dual - dual) / (step + 2)
            if self._needs_more(duals):
                return Answer(impossible=True)
            enough = shares.sum() + np.maximum(1 - by_item @ shares, 0).sum()
            if enough <= self._k or self._budget.expired:
                break
        return Answer()

    def _needs_more(self, dual: Floats) -> bool:
        """Whether the items' duals prove that k sets are too few. Any duals may be given.

        A cover pays each item's dual at least once, and k sets can pay only so much.
        """
        dual = np.maximum(dual, 0, dtype=np.float64)
        paid = np.sort(np.bincount(self._sets, dual[self._items]))[-self._k :].sum()
        return bool(dual.sum() > paid * (1 + 1e-9))

    def decide(self, nodes: int) -> Answer:
        """Ask HiGHS, after `search` failed. On a large cover it gives up after so many `nodes`."""
        mip, options = self._program(), {"mip_heuristic_effort": 0.0}
        if not self.small:
            from scipy.sparse import csr_array

            from ctrlplace.solvers.common.half_cuts import tighten

            holds = csr_array((np.ones(len(self._sets)), (self._items, self._sets)))
            rows, least, usable = tighten(holds, self._k, self._budget)
            if not (holds @ usable).all():
                return Answer(impossible=True)
            cuts, mip.upper[~usable] = rows[self.items :].tocoo(), 0
            mip.sums(cuts.shape[0], (cuts.row, cuts.col, cuts.data), lower=least[self.items :])
            options |= {"mip_max_nodes": nodes, **LEAN}
        outcome = highs.solve(mip, self._budget, cutoff=self._k + 0.5, options=options)
        if outcome.values is not None and outcome.values.sum() <= self._k:
            return self._found(np.flatnonzero(outcome.values))
        return Answer(impossible=whole_bound(outcome.bound) > self._k)

    def _program(self) -> Mip:
        mip = Mip()
        taken = mip.variables(self._shape[0], integer=True)
        mip.sums(self._shape[1], (self._items, taken[self._sets], 1.0), lower=1)
        mip.objective = linear(taken)
        return mip


def _renumbered(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct numbers, and each one's position among them."""
    used = np.bincount(numbers) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[numbers]
