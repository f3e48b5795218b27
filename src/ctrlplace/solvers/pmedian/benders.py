"""The linear program of the p-median problem, in few rows.

For any radius D, a switch v pays at least

    D - sum over sites c nearer than D of (D - cost(c, v)) open(c)

and exactly that where the open share around it reaches 1 (Duran-Mateluna, Ales and Elloumi, "An
efficient Benders decomposition for the p-median problem"). Here the cuts of neighbouring switches
are added up, so the program does not grow with the switches.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel
from ctrlplace.solvers.pmedian.lists import Lists

BRANCH = -1
USUAL_COST = 100.0
"""Costs are scaled so that a group pays about this."""

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_iteration_limit": 20_000,
    "simplex_scale_strategy": 0,
}


@bare_kernel
def add_cuts(lists: Lists, group: Ints, share: Floats, cuts: Floats) -> None:
    """Sum each switch's deepest cut at `share` into its group's row: the factors, then the D."""
    first, site, cost, cap = lists
    for v in range(len(cap)):
        end, around, radius = first[v], 0.0, cap[v]
        while end < first[v + 1]:
            around += share[site[end]]
            if around >= 1 - 1e-7:
                radius = cost[end]
                break
            end += np.uint64(1)
        row = cuts[group[v]]
        row[-1] += radius
        for entry in range(first[v], end):
            row[site[entry]] += radius - cost[entry]


class Saved(NamedTuple):
    """The rows that bind in a solved program, and its basis."""

    rows: Floats
    owner: Ints
    column_status: list[Any]
    row_status: list[Any]


class Master:
    """The variables are the sites' shares, what each group pays, and a dear slack for branches.

    A row holds the shares' factors, then its least value. Its owner is a group, or `BRANCH`.
    """

    def __init__(self, allowed: Bools, k: int, groups: int, saved: Saved | None) -> None:
        import highspy

        self._highs = highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        self._k, sites = k, len(allowed)
        self._costs = np.append(100 * USUAL_COST * groups, np.ones(groups))
        highs.addVars(sites, np.zeros(sites), allowed.astype(np.float64))
        highs.addVars(groups + 1, np.zeros(groups + 1), np.full(groups + 1, np.inf))
        highs.changeColsCost(groups + 1, sites + np.arange(groups + 1), self._costs)
        highs.addRow(k, k, sites, np.arange(sites), np.ones(sites))
        self._rows, self._owner = np.empty((0, sites + 1)), np.empty(0, np.int64)
        if saved is not None:
            self.add(saved.rows, saved.owner)
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = saved.column_status, saved.row_status
            highs.setBasis(basis)

    def add(self, rows: Floats, owner: Ints) -> None:
        sites = rows.shape[1] - 1
        table = np.column_stack([rows[:, :-1], np.ones(len(rows))])
        row, column = table.nonzero()
        starts = np.searchsorted(row, np.arange(len(rows)))
        index = np.where(column == sites, sites + 1 + owner[row], column)
        bounds = rows[:, -1].copy(), np.full(len(rows), np.inf)
        self._highs.addRows(len(rows), *bounds, len(row), starts, index, table[row, column])
        self._rows, self._owner = np.vstack([self._rows, rows]), np.append(self._owner, owner)

    def solve(self) -> tuple[Floats, Floats, Floats] | None:
        """The shares, what the groups pay, and the duals; None if HiGHS gave up."""
        self._highs.run()
        if self._highs.getModelStatus().name != "kOptimal":
            return None
        solution, sites = self._highs.getSolution(), self._rows.shape[1] - 1
        values = np.array(solution.col_value)
        return values[:sites].clip(0, 1), values[sites + 1 :], np.array(solution.row_dual)[1:]

    def certify(self, duals: Floats, allowed: Bools) -> tuple[float, Floats]:
        """The bound that any `duals` prove, and what opening each site would add to it.

        It is summed here, so it holds whatever the tolerances of HiGHS.
        """
        duals, column = np.maximum(duals, 0), self._owner + 1
        duals /= np.maximum(np.bincount(column, duals)[column] / self._costs[column], 1)
        total = np.einsum("i,ij", duals, self._rows)
        chosen = np.sort(total[:-1][allowed])[-self._k :]
        return float(total[-1] - chosen.sum()), chosen[0] - total[:-1]

    def saved(self) -> Saved:
        basis = self._highs.getBasis()
        first, *others = basis.row_status
        kept = np.array([status.name != "kBasic" for status in others]) | (self._owner == BRANCH)
        statuses = [first, *itertools.compress(others, kept)]
        return Saved(self._rows[kept], self._owner[kept], basis.col_status, statuses)
