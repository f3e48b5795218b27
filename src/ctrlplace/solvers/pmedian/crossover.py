"""The best of two p-median plans, region by region.

Two plans differ in groups of sites that share no switch with each other. Any group may be taken
from either plan, at a cost that does not depend on the rest. This is the partition crossover of
Whitley, Hains and Howe, with one more rule: the number of sites must stay the same.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.network.pieces import components
from ctrlplace.runtime.arrays import Bools, Floats, Ints


class Assigned(NamedTuple):
    """A plan, with each switch's site and cost. A switch that pays its cap has no real site."""

    is_open: Bools
    site: Ints
    cost: Floats


def crossover(one: Assigned, other: Assigned) -> Bools:
    """The open sites of a plan that costs no more than the better of the two."""
    if other.cost.sum() < one.cost.sum():
        one, other = other, one
    change = np.append(other.is_open.astype(np.int64) - one.is_open, 0)
    leaves, enters = change[one.site] != 0, change[other.site] != 0
    both = leaves & enters
    groups = len(change)
    group = components(groups, np.column_stack([one.site[both], other.site[both]]).astype(np.int64))
    moved = leaves | enters
    of_switch = group[np.where(leaves, one.site, other.site)[moved]]
    extra = np.bincount(of_switch, (other.cost - one.cost)[moved], groups).astype(np.float64)
    more = np.bincount(group, change, groups).astype(np.int64)
    taken = (more == 0) & (extra < 0)
    uneven = np.flatnonzero(more)
    taken[uneven] = _cheapest_even(more[uneven], extra[uneven])
    return np.where(taken[group[:-1]], other.is_open, one.is_open)


def _cheapest_even(more: Ints, extra: Floats, reach: int = 64) -> Bools:
    """The groups of least `extra` whose `more` adds up to 0, staying within `reach`."""
    least = np.where(np.arange(2 * reach + 1) == reach, 0.0, np.inf)
    takes = np.zeros((len(more), len(least)), bool)
    for i in np.flatnonzero(np.abs(more) <= reach):
        source = np.arange(len(least)) - more[i]
        inside = (source >= 0) & (source < len(least))
        with_it = np.where(inside, least[source * inside] + extra[i], np.inf)
        takes[i], least = with_it < least, np.minimum(with_it, least)
    taken, at = np.zeros(len(more), bool), reach
    for group in reversed(range(len(more))):
        taken[group] = takes[group, at]
        at -= int(more[group] * taken[group])
    return taken
