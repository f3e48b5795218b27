"""A set cover's linear program, tightened by {0, 1/2}-cuts (Caprara and Fischetti).

Add up some rows `a x >= b` whose b sum to an odd number, halve, and round up. That cuts x off if

    the slacks of those rows + the x(s) whose factors sum to an odd number  <  1

Tabu search looks for such rows around each tight one. On a geometric cover, the gap of the linear
program is a sum of small local ones. Branching would multiply them, and these cuts close most.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel
from ctrlplace.solvers.common.set_cover_kernels import Rows

_ROUNDS, _CUTS_A_ROUND, _STEPS = 40, 100, 80
_SHALLOW, _SLACK, _A_ROW = 0.98, 0.05, 0.004
"""A cut counts below the first, and goes once it has the second. Each row adds the third."""
_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_iteration_limit": 500}


class Tightened(NamedTuple):
    """Every cover of at most k sets keeps `rows @ x >= least`, and has only `usable` sets."""

    rows: Any
    least: Floats
    usable: Bools


def tighten(holds: Any, k: int, budget: Budget) -> Tightened:
    """`holds` is sparse, items by sets. The rounds end once they gain little of what is lacking."""
    import highspy

    (items, sets), highs, bounds = holds.shape, highspy.Highs(), list[float]()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.addVars(sets, np.zeros(sets), np.ones(sets))
    highs.changeColsCost(sets, np.arange(sets), np.ones(sets))
    rows, least, usable = new, more, _ = holds, np.ones(items), np.ones(sets, bool)
    while len(more):
        highs.addRows(
            len(more), more, np.full(len(more), np.inf), new.nnz, new.indptr, new.indices, new.data
        )
        while highs.run() == highspy.HighsStatus.kWarning and not budget.expired:
            if highs.getModelStatus().name != "kIterationLimit":
                break
        if highs.getModelStatus().name != "kOptimal":
            break
        solution = highs.getSolution()
        x, duals = np.array(solution.col_value), np.maximum(solution.row_dual, 0)
        reduced = 1 - duals @ rows  # summed here, so that it holds whatever the tolerances
        bounds.append(duals @ least + reduced.clip(max=0).sum())
        usable &= bounds[-1] + reduced.clip(min=0) <= k * (1 + 1e-9)
        stalled = len(bounds) > 5 and bounds[-1] - bounds[-6] < 0.05 * (k - bounds[-1])
        last = stalled or len(bounds) > _ROUNDS or budget.expired or not usable.any()
        kept = (rows @ x - least < (1e-6 if last else _SLACK)) | (np.arange(len(least)) < items)
        rows, least = rows[kept], least[kept]
        if last:
            break
        highs.deleteRows(int((~kept).sum()), np.flatnonzero(~kept))
        new, more = _cuts(rows, least, x)
        rows, least = sparse.vstack([rows, new], "csr"), np.append(least, more)
    return Tightened(rows, least, usable)


def _cuts(rows: Any, least: Floats, x: Floats) -> tuple[Any, Floats]:
    """The deepest that are found."""
    slack, used = rows @ x - least, np.flatnonzero(x > 1e-6)
    near = np.flatnonzero(slack < 0.5)
    rows, least, odd = rows[near], least[near], rows[near][:, used]
    odd.data %= 2
    odd.eliminate_zeros()
    by_row, by_set = (
        Rows(m.indptr.astype(np.uint64), m.indices.astype(np.uint32)) for m in (odd, odd.tocsc())
    )
    x, slack = x[used], slack[near]
    parity = _Parity(by_row, by_set, x, slack, least % 2 == 1, slack + odd @ x)
    starts = np.flatnonzero(parity.odd & (parity.slack < 1e-6))
    taken, weights = np.zeros((len(starts), len(near)), bool), np.full(len(starts), _SHALLOW)
    scratch = np.empty(len(near)), np.empty(len(near), np.int64), np.empty(len(used), bool)
    _search(parity, starts, taken, weights, np.empty(len(near), bool), *scratch)
    distinct = {taken[i].tobytes(): i for i in np.argsort(weights, kind="stable") if taken[i].any()}
    sums = sparse.csr_array(taken[list(distinct.values())[:_CUTS_A_ROUND]], dtype=np.float64)
    cuts = sums @ rows
    cuts.data = np.ceil(cuts.data / 2)
    return cuts, np.ceil(sums @ least / 2)


class _Parity(NamedTuple):
    by_row: Rows
    """The sets in use whose factor is odd."""
    by_set: Rows
    x: Floats
    slack: Floats
    odd: Bools
    alone: Floats
    """The weight of each row by itself."""


@bare_kernel
def _search(
    parity: _Parity,
    starts: Ints,
    best: Bools,
    weights: Floats,
    taken: Bools,
    change: Floats,
    free_at: Ints,
    uneven: Bools,
) -> None:
    """From each start, toggle the row that changes the weight least, among those that touch."""
    by_row, by_set, x, slack, odd, alone = parity
    for turn in range(len(starts)):
        for row in range(len(slack)):
            taken[row], change[row], free_at[row] = False, alone[row], 0
        for s in range(len(x)):
            uneven[s] = False
        row, weight, cuts = starts[turn], 0.0, False
        for step in range(_STEPS):
            sign = -1 if taken[row] else 1
            weight, cuts = weight + change[row] + sign * _A_ROW, cuts != odd[row]
            taken[row], free_at[row] = sign > 0, step + 4 + step % 3 if step else _STEPS
            change[row] -= 2 * sign * slack[row]
            for entry in range(by_row.first[row], by_row.first[row + 1]):
                member = by_row.member[entry]
                shift = 2 * x[member] if uneven[member] else -2 * x[member]
                uneven[member] = not uneven[member]
                for other in range(by_set.first[member], by_set.first[member + 1]):
                    change[by_set.member[other]] += shift
            if cuts and weight < weights[turn]:
                weights[turn] = weight
                for each in range(len(slack)):
                    best[turn, each] = taken[each]
            row, least = -1, np.inf
            for each in range(len(slack)):
                if (
                    change[each] < least
                    and free_at[each] <= step
                    and (taken[each] or change[each] < alone[each] - 1e-6)
                ):
                    row, least = each, change[each]
            if row < 0:
                break
