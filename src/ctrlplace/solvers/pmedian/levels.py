"""What is left of a p-median problem, as a program for HiGHS.

It is Elloumi's, from "A tighter formulation of the p-median problem": `far(v, r)` is 1 where
switch v has no open site among its r cheapest levels of cost, and pays the step to the next.

    far(v, r) >= far(v, r - 1) - the sum of open(c) over the sites at level r

Only the levels within a window of costs get a variable. Above it a switch pays no more. Below it
`far` is 1 less the open sites so far, which is too little only where two of them are open. So
the program never overrates a plan, and is exact for one whose switches all have their nearest
site below the window's top, and their second nearest above its bottom.
"""

import numpy as np

from ctrlplace.mip.program import Mip, linear
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.pmedian.lists import Lists


def level_program(lists: Lists, free: Ints, k: int, bottom: Floats, top: Floats) -> Mip:
    """Open `k` of the `free` sites, which are the program's first variables."""
    (_, site, cost, cap), switch = lists.trimmed(), lists.switch
    top = np.minimum(top, cap)
    bottom = np.minimum(bottom, top)
    inside = cost < top[switch]
    switch, column, cost = switch[inside], np.searchsorted(free, site[inside]), cost[inside]
    saving = np.bincount(column, np.maximum(bottom[switch] - cost, 0), len(free))
    inside = (bottom < top)[switch]
    switch, column, cost = switch[inside], column[inside], np.maximum(cost, bottom[switch])[inside]

    new_switch = np.diff(switch, prepend=-1) > 0
    new_level = new_switch | (np.diff(cost, prepend=0.0) != 0)
    level_cost, level_switch, leads = cost[new_level], switch[new_level], new_switch[new_level]
    following = np.where(np.roll(leads, -1), top[level_switch], np.roll(level_cost, -1))
    least = top.copy()
    least[level_switch[leads]] = level_cost[leads]
    ends = np.append(np.flatnonzero(new_level), len(cost))[1:]
    shared, firsts = _same_sets(column, np.searchsorted(switch, level_switch), ends)

    mip = Mip()
    opened = mip.variables(len(free), integer=True)
    far = mip.variables(len(firsts))
    rows, chained = np.arange(len(far)), ~leads[firsts]
    level = np.cumsum(new_level) - 1
    written = firsts[shared[level]] == level
    mip.row(linear(opened), k, k)
    mip.sums(
        len(far),
        (rows, far, 1.0),
        (rows[chained], far[shared[firsts[chained] - 1]], -1.0),
        (shared[level[written]], column[written], 1.0),
        lower=~chained,
    )
    # As k sites open, a saving that they all share is a constant. That keeps the factors small.
    usual = float(np.sort(saving)[-k])
    mip.objective = linear(opened, usual - saving, float(least.sum()) - k * usual)
    mip.objective += linear(far[shared], following - level_cost)
    return mip


def _same_sets(members: Ints, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Number the distinct sets `members[start:end]`: each set's number, and each number's first.

    `far` depends on its set of sites alone, so switches with the same set share one variable. A
    set is known by the sum of its members' random keys. At 128 bits, no two sums collide.
    """
    shape = members.max(initial=0) + 1, 2
    keys = np.random.default_rng(0).integers(1 << 64, size=shape, dtype=np.uint64)
    sums = np.zeros((len(members) + 1, 2), np.uint64)
    np.cumsum(keys[members], axis=0, out=sums[1:])
    sums = sums[ends] - sums[starts]
    order = np.lexsort(sums.T)
    new = np.ones(len(order), bool)
    new[1:] = (sums[order[1:]] != sums[order[:-1]]).any(axis=1)
    number = np.empty(len(order), np.int64)
    number[order] = np.cumsum(new) - 1
    return number, order[new]
