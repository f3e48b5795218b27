"""Each switch's sites in order of cost: the form in which the p-median bound reads a problem."""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel
from ctrlplace.solvers.common.fixing import FREE, OPEN


class Lists(NamedTuple):
    """Switch `v` pays the least of `cap[v]` and the open ones of its entries.

    Those are `first[v]` to `first[v + 1]`, by rising cost. A cap below the true cost only lowers
    the optimum, so a bound on the lists is a bound on the problem.
    """

    first: Ints
    site: Ints
    cost: Floats
    cap: Floats

    def blank(self) -> "Lists":
        """Room for a copy."""
        return Lists(*map(np.empty_like, self.trimmed()))  # type: ignore[arg-type]

    @property
    def switch(self) -> Ints:
        """Each entry's switch."""
        counts: Ints = np.diff(self.first).astype(np.int64)
        return np.repeat(np.arange(len(self.cap)), counts)

    def trimmed(self) -> "Lists":
        size = int(self.first[-1])
        return Lists(self.first, self.site[:size], self.cost[:size], self.cap)


def sorted_lists(cost: Floats, cap: Floats, budget: Budget) -> Lists | None:
    """The entries of `cost` (sites by switches) below each switch's cap; None if time ran out."""
    sites, switches = cost.shape
    step = max(1, 2_000_000 // switches)
    counts = sum((cost[i : i + step] < cap).sum(axis=0) for i in range(0, sites, step))
    # Unsigned indices spare the kernels Python's check for negative ones.
    first = np.concatenate([[0], np.cumsum(counts)]).astype(np.uint64)
    size = int(first[-1])
    lists = Lists(first, np.empty(size, np.uint32), np.empty(size), cap.copy())
    step = max(16, 200_000 // sites)

    def fill(low: int) -> None:
        if budget.expired:
            return
        for v, column in enumerate(np.ascontiguousarray(cost[:, low : low + step].T), low):
            below = (column < cap[v]).nonzero()[0]
            ranked = below[column[below].argsort()]
            lists.site[first[v] : first[v + 1]] = ranked
            lists.cost[first[v] : first[v + 1]] = column[ranked]

    budget.map(fill, range(0, switches, step))
    return None if budget.expired else lists


@bare_kernel
def restrict(
    lists: Lists, state: Ints, dual: Floats, reduced_cost: Floats, slack: float, out: Lists
) -> None:
    """Copy the entries of free sites to `out`, which may be `lists`. Open sites become caps.

    A plan that uses an entry lies above the Lagrangian bound by the entry's cost over its
    switch's `dual`, plus its site's `reduced_cost`. An entry goes if that uses up `slack`.
    """
    first, site, cost, cap = lists
    out_first, out_site, out_cost, out_cap = out
    size, begin, one = np.uint64(0), first[0], np.uint64(1)
    for v in range(len(cap)):
        # A plan that pays this cap lies clearly above the cutoff, whatever the rounding.
        end, limit = first[v + 1], min(cap[v], dual[v] + 1.01 * slack)
        out_first[v] = size
        for entry in range(begin, end):
            c, value = site[entry], cost[entry]
            if value >= limit or state[c] == OPEN:
                limit = min(limit, value)
                break
            out_site[size], out_cost[size] = c, value
            size += np.uint64(
                (state[c] == FREE) & (max(value - dual[v], 0.0) + reduced_cost[c] < slack)
            )
        while size > out_first[v] and out_cost[size - one] >= limit:
            size -= one
        out_cap[v], begin = limit, end
    out_first[len(cap)] = size


@bare_kernel
def listed_value(lists: Lists, chosen: Ints) -> float:
    """The total cost when the sites that `chosen` marks with 1 are open."""
    first, site, cost, cap = lists
    total = 0.0
    for v in range(len(cap)):
        value = cap[v]
        for entry in range(first[v], first[v + 1]):
            if chosen[site[entry]]:
                value = cost[entry]
                break
        total += value
    return total
