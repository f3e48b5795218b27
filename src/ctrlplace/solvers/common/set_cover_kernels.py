"""Kernels for set cover: finding the sets that lie within others, and a tabu search."""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.jit import bare_kernel, inlined_kernel, kernel, stopped


class Rows(NamedTuple):
    """Row `r` has the members `first[r]` to `first[r + 1]`, ascending."""

    first: Ints
    member: Ints


def grouped(row: Ints, member: Ints, count: int) -> Rows:
    """The pairs by row. Each row's members must come in ascending order."""
    # Unsigned indices spare the kernels a check.
    first = np.append(0, np.cumsum(np.bincount(row, minlength=count))).astype(np.uint64)
    order = row.astype(np.min_scalar_type(count)).argsort(kind="stable")  # by radix, if narrow
    return Rows(first, member.astype(np.uint32)[order])


@bare_kernel
def mark_nested(rows: Rows, turned: Rows, drop_outer: bool, stand_in: Ints, flag: Ints) -> None:
    """Where one row lies within another, drop the inner one, or the outer.

    `stand_in` comes with each row's own number. A dropped row gets that of the other.
    """
    first, member = rows
    for inner in range(len(stand_in)):
        begin, end = first[inner], first[inner + 1]
        if begin == end or stand_in[inner] != inner or stopped(flag):
            continue
        low, high = np.uint64(0), np.uint64(len(turned.member))
        for entry in range(begin, end):
            if turned.first[member[entry] + 1] - turned.first[member[entry]] < high - low:
                low, high = turned.first[member[entry]], turned.first[member[entry] + 1]
        for other in range(low, high):
            outer = turned.member[other]
            if outer == inner or stand_in[outer] != outer:
                continue
            entry, at, stop = begin, first[outer], first[outer + 1]
            while entry < end and stop - at >= end - entry and member[at] <= member[entry]:
                entry += np.uint64(member[at] == member[entry])
                at += np.uint64(1)
            if entry == end and drop_outer:
                stand_in[outer] = inner
            elif entry == end:
                stand_in[inner] = outer
                break


class _Tally(NamedTuple):
    """How the chosen sets, each in its slot, cover the items."""

    times: Ints
    slots: Ints
    """The sum of the slots that cover each item. Where there is one, that names it."""
    weight: Ints
    loss: Ints
    """By slot, the weight that it alone covers."""
    uncovered: Ints
    place: Ints
    """Each item's position in `uncovered`."""


@inlined_kernel
def _toggle(sets: Rows, tally: _Tally, chosen: int, slot: int, sign: int, missed: int) -> int:
    """Put a set into `slot`, or with a `sign` of -1 take it out. Returns the items missed."""
    times, slots, weight, loss, uncovered, place = tally
    for entry in range(sets.first[chosen], sets.first[chosen + 1]):
        item = sets.member[entry]
        if times[item] == 1:
            loss[slots[item]] -= weight[item]
        elif times[item] == 0:
            missed -= 1
            uncovered[place[item]], place[uncovered[missed]] = uncovered[missed], place[item]
        times[item] += sign
        slots[item] += sign * slot
        if times[item] == 1:
            loss[slots[item]] += weight[item]
        elif times[item] == 0:
            uncovered[missed], place[item] = item, missed
            missed += 1
    return missed


def tabu_search(sets: Rows, items: Rows, chosen: Ints, effort: int, seed: int, flag: Ints) -> bool:
    """Swap the `chosen` sets in place until they cover every item, or `effort` is spent.

    Each step makes the best swap that covers one uncovered item and does not undo the last. Where
    none gains, the uncovered items grow in weight, which drives the search out of a local optimum
    (Zhang, Lü, Su, Li, Fang and Ma, "Vertex weighting-based tabu search for p-center problem").
    """
    size = len(items.first) - 1
    (times, slots), loss = np.zeros((2, size), np.int64), np.zeros(len(chosen), np.int64)
    tally = _Tally(times, slots, np.ones(size, np.int64), loss, np.arange(size), np.arange(size))
    return _search(sets, items, tally, chosen, effort, seed, flag)


@kernel
def _search(
    sets: Rows, items: Rows, tally: _Tally, chosen: Ints, effort: int, seed: int, flag: Ints
) -> bool:
    times, slots, weight, loss, uncovered, _ = tally
    k, missed = len(chosen), len(times)
    for slot in range(k):
        missed = _toggle(sets, tally, chosen[slot], slot, 1, missed)
    # What the entering set takes off each slot's loss, and the slots for which that is not 0.
    relief, touched = np.zeros(k, np.int64), np.empty(k + 1, np.int64)
    moved_at = np.zeros(len(sets.first), np.int64)
    work, step, fresh, left = 0, 0, -1, -1
    while missed and work < effort and not stopped(flag):
        seed, step, work = seed * 48271 % 2147483647, step + 1, work + k + 50
        cheapest = 1 if fresh == 0 else 0
        for slot in range(k):
            if loss[slot] < loss[cheapest] and slot != fresh:
                cheapest = slot
        item, best, entering, leaving = uncovered[seed % missed], 1 << 62, left, cheapest
        for other in range(items.first[item], items.first[item + 1]):
            s = int(np.int64(items.member[other]))
            gain = size = 0
            for entry in range(sets.first[s], sets.first[s + 1]):
                member = sets.member[entry]
                if times[member] == 1:
                    touched[size] = slots[member]
                    size += relief[slots[member]] == 0
                    relief[slots[member]] += weight[member]
                elif times[member] == 0:
                    gain += weight[member]
            work += int(np.int64(sets.first[s + 1] - sets.first[s])) + 8
            out, least = cheapest, loss[cheapest]
            for i in range(size):
                slot = touched[i]
                if loss[slot] - relief[slot] < least and slot != fresh:
                    out, least = slot, loss[slot] - relief[slot]
                relief[slot] = 0
            if s != left and (least - gain, moved_at[s]) < (best, moved_at[entering]):
                best, entering, leaving = least - gain, s, out
        left, chosen[leaving], fresh = chosen[leaving], entering, leaving if k > 1 else -1
        moved_at[left] = step
        missed = _toggle(sets, tally, left, leaving, -1, missed)
        missed = _toggle(sets, tally, entering, leaving, 1, missed)
        if best >= 0:
            for i in range(missed):
                weight[uncovered[i]] += 1
    return missed == 0
