"""What one site gains at given duals: a knapsack of the switches' margins, dual less cost.

With a dual t on the load, none gains more than `t * room + sum of max(0, margin - t * demand)`,
and the best t gives Dantzig's bound. A whole solution falls short of it by t for each unit of room
that it leaves, and by `|margin - t * demand|` for each item on which it goes against the sign.
Few items are cheap to go against, and a depth-first search tries those.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel

_CORE, _STEPS = 24, 1000
"""The most items that the search goes against, and its most steps."""
_SECANTS = 12


class Items(NamedTuple):
    """The caller fills `margin` and `demand`, and reads `taken`. The rest is scratch."""

    margin: Floats
    demand: Floats
    taken: Bools
    ratio: Floats
    weight: Floats
    core: Ints
    against: Floats
    path: Ints
    """For each depth: the next item to add and to drop, the item flipped, and the best's."""


def new_items(size: int) -> Items:
    margin, demand, ratio, weight = np.empty((4, size + 1))
    core, path = np.empty((2, _CORE + 1), np.int64), np.empty((2 * _CORE, 4), np.int64)
    taken, against = np.empty(size + 1, bool), np.empty((2, _CORE + 1))
    return Items(margin, demand, taken, ratio, weight, core, against, path)


@bare_kernel
def offered(queue: Floats, room: float, load_dual: float) -> tuple[float, float]:
    """The room that a site offers for a `load_dual` of 0 or more, and what it earns by that."""
    if not len(queue):
        return room, load_dual * room
    count, earned = 0, 0.0
    while count < len(queue) and queue[count] < load_dual:
        count, earned = count + 1, earned + load_dual - queue[count]
    return float(count), earned


@bare_kernel
def _critical(items: Items, size: int, room: float, queue: Floats, floor: float) -> float:
    """The ratio of the first item that does not fit, greatest first, or `floor` if that is more."""
    ratio, weight, low, high, used = items.ratio, items.weight, 0, 0, 0.0
    for i in range(size):
        if items.demand[i] > 0 and items.margin[i] > floor * items.demand[i]:
            ratio[high], weight[high] = items.margin[i] / items.demand[i], items.demand[i]
            high += 1
    while low < high:  # quickselect, by weight
        pivot, split, above, level = ratio[(low + high) // 2], low, used, 0.0
        for i in range(low, high):
            r, w = ratio[i], weight[i]
            ratio[i], weight[i] = ratio[split], weight[split]
            ratio[split], weight[split] = r, w
            split += r > pivot
            above += w * (r > pivot)
            level += w * (r == pivot)
        fitting = offered(queue, room, pivot)[0]
        if above > fitting:
            high = split
        elif above + level > fitting:
            return float(pivot)
        else:
            used, end, low, high = above + level, high, split, split
            for i in range(split, end):
                ratio[high], weight[high] = ratio[i], weight[i]
                high += ratio[i] < pivot
    return float(queue[int(used) - 1]) if len(queue) and used else floor


@bare_kernel
def relax(
    items: Items, size: int, least: float, room: float, queue: Floats
) -> tuple[float, float, float]:
    """Dantzig's bound, its load dual, and the room that `taken`, its whole part, leaves."""
    load_dual = _critical(items, size, room, queue, 0.0)
    if load_dual == 0 and least > 0:
        load_dual = min(0.0, _critical(items, size, least - 0.5, queue, -1e300))
    left, gain = offered(queue, room, load_dual) if load_dual >= 0 else (least, load_dual * least)
    for i in range(size):
        margin, demand = items.margin[i], items.demand[i]
        gain += max(0.0, margin - load_dual * demand)
        items.taken[i] = margin / demand > load_dual
        left -= demand * items.taken[i]
    for i in range(size):
        if items.demand[i] <= left and items.margin[i] / items.demand[i] == load_dual:
            items.taken[i], left = True, left - items.demand[i]
    return gain, load_dual, left


@bare_kernel
def _above(margin: Floats, size: int, level: float) -> float:
    count = 0
    for i in range(size):
        count += margin[i] > level
    return float(count)


@bare_kernel
def relax_near(
    items: Items, size: int, least: float, room: float, guess: float
) -> tuple[float, float]:
    """The gain and load dual of `relax` where each demand is 1, by secants from the last dual.

    To count the margins above a level is many times quicker than to select among them. The gain is
    NaN if no level is found, as among ties.
    """
    margin, near, far = items.margin, 0.0, np.inf
    at_near = _above(margin, size, near)
    wanted, level, count, at_far = min(max(at_near, least), room), near, at_near, 0.0
    if (at_near - wanted) * guess > 0:
        level = guess
        for _ in range(_SECANTS):
            count = _above(margin, size, level)
            if count == wanted:
                break
            if (count - wanted) * guess > 0:
                near, at_near = level, count
            else:
                far, at_far = level, count
            if far == np.inf:
                level *= 1.2
            else:
                level = near + (far - near) * (at_near - wanted) / (at_near - at_far)
    if count != wanted:
        return np.nan, 0.0
    gain = level * wanted
    for i in range(size):
        items.taken[i] = margin[i] > level
        gain += max(0.0, margin[i] - level)
    return gain, level


@bare_kernel
def _list_core(items: Items, size: int, load_dual: float, loss: float) -> float:
    """List the items that cost under `loss` to go against, cheapest first, with that in `against`.

    Row 0 has those to add and row 1 those to drop. Returns the least cost of one left out.
    """
    core, against = items.core, items.against
    adding = dropping = 0
    for i in range(size):
        cost = abs(items.margin[i] - load_dual * items.demand[i])
        if cost < loss and items.margin[i] > 0:
            row = int(items.taken[i])
            at = dropping if row else adding
            full = at == _CORE
            adding, dropping = adding + (not full and not row), dropping + (not full and row)
            while at > 0 and against[row, at - 1] > cost:
                against[row, at], core[row, at] = against[row, at - 1], core[row, at - 1]
                at -= 1
            against[row, at], core[row, at] = cost, i
            loss = min(loss, against[row, _CORE]) if full else loss
    against[0, adding] = against[1, dropping] = np.inf
    return loss


@bare_kernel
def make_whole(items: Items, size: int, load_dual: float, left: float) -> float:
    """After `relax`, improve `taken`. Returns the least that a whole solution loses to the bound.

    That is the loss of `taken`, unless the search had to stop early. As in Pisinger's expanding
    core, it adds an item while there is room, and drops one while there is not.
    """
    core, against, path, best = items.core, items.against, items.path, load_dual * left
    unseen = _list_core(items, size, load_dual, best)
    add = drop = depth = flips = 0
    loss, spare = 0.0, left
    for _ in range(_STEPS):
        row = int(spare < 0)
        at = drop if row else add
        if loss + against[row, at] < best:
            path[depth, 0], path[depth, 1], path[depth, 2] = add, drop, core[row, at]
            items.ratio[depth], items.weight[depth] = loss, spare
            loss += against[row, at]
            spare += items.demand[core[row, at]] * (2 * row - 1)
            depth += 1
            if spare >= 0 and loss + load_dual * spare < best:
                best, flips = loss + load_dual * spare, depth
                for i in range(depth):
                    path[i, 3] = path[i, 2]
        elif depth:
            depth -= 1
            add, drop = path[depth, 0], path[depth, 1]
            loss, spare = items.ratio[depth], items.weight[depth]
            row = int(spare < 0)
        else:
            break
        add, drop = add + 1 - row, drop + row
    else:
        unseen = 0.0
    for i in range(flips):
        items.taken[path[i, 3]] = not items.taken[path[i, 3]]
    return min(best, unseen)
