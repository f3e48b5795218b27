"""The kernels of a tabu search for k sites, each at a level, that keep some rows.

A site's level trades its room for its reach. A *single* row asks for one or two sites that reach a
switch. An *area* asks that the sites can carry the load of a group of switches. A step makes the
best exchange among some sites that help a broken row. Broken rows gain weight.
"""

import math
from typing import NamedTuple

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.draws import uniform
from ctrlplace.runtime.jit import bare_kernel, inlined_kernel, stopped

_TRIES = 20
_BROKEN = 0.3
"""The least that a broken area counts, in controllers."""


class Rows(NamedTuple):
    """The tables have room for more rows than there are."""

    singles: int
    level: Ints
    """By site and single: the first level at which it reaches the switch."""
    times: Ints
    weight: Floats
    areas: int
    worth: Floats
    """By site, area and level: what it can carry, in controllers."""
    need: Floats
    area_weight: Floats


class Seats(NamedTuple):
    site: Ints
    level: Ints
    fixed: Bools
    """By site, as is the step up to which it is `barred` from opening or closing."""
    barred: Ints
    bias: Floats
    """By level: it settles ties."""
    clock: Ints
    random: Ints


class Scratch(NamedTuple):
    open: Ints
    """By single: how many sites reach it."""
    lack: Floats
    """By area."""
    notes: Ints
    """Pairs of a row and a slot that it hangs on, or k if it is broken: singles, then areas."""
    loss: Floats
    change: Floats
    """By slot and level."""


@inlined_kernel
def _fault(lack: float) -> float:
    return _BROKEN + lack if lack > 0 else 0.0


@bare_kernel
def _note(r: Rows, s: Seats, x: Scratch) -> tuple[int, int, int]:
    """Where the `notes` of singles and of areas end, and a broken row at random, or -1."""
    k, notes, broken, seen = len(s.site), 0, -1, 0
    for row in range(r.singles):
        x.open[row] = 0
    for slot in range(k):
        levels, level = r.level[s.site[slot]], s.level[slot]
        for row in range(r.singles):
            x.open[row] += levels[row] <= level
    for slot in range(k):
        levels, level, x.loss[slot] = r.level[s.site[slot]], s.level[slot], 0.0
        for row in range(r.singles):
            if levels[row] <= level and x.open[row] <= r.times[row]:
                x.loss[slot] += r.weight[row]
                x.notes[notes, 0], x.notes[notes, 1] = row, slot
                notes += x.open[row] == r.times[row]
    for row in range(r.singles):
        if x.open[row] < r.times[row]:
            x.notes[notes, 0], x.notes[notes, 1], notes, seen = row, k, notes + 1, seen + 1
            broken = row if uniform(s.random) * seen < 1 else broken
    singles = notes
    for area in range(r.areas):
        x.lack[area] = r.need[area]
        for slot in range(k):
            x.lack[area] -= r.worth[s.site[slot], area, s.level[slot]]
        for slot in range(k + 1):
            part = r.worth[s.site[slot], area, s.level[slot]] if slot < k else 0.0
            if x.lack[area] + part > 0 and (part > 0 or slot == k):
                x.notes[notes, 0], x.notes[notes, 1], notes = area, slot, notes + 1
        if x.lack[area] > 0:
            seen += 1
            broken = r.singles + area if uniform(s.random) * seen < 1 else broken
    return singles, notes, broken


@bare_kernel
def _changes(r: Rows, s: Seats, x: Scratch, singles: int, notes: int, site: int) -> None:
    """What `site` adds to the faults in the place of each slot, with the row k for all of them."""
    k, levels = len(s.site), len(s.bias)
    for slot in range(k + 1):
        for level in range(levels + 1):
            x.change[slot, level] = 0.0
    for i in range(singles):
        x.change[x.notes[i, 1], r.level[site, x.notes[i, 0]]] -= r.weight[x.notes[i, 0]]
    for slot in range(k + 1):
        for level in range(1, levels):
            x.change[slot, level] += x.change[slot, level - 1]
    for i in range(singles, notes):
        area, slot = x.notes[i, 0], x.notes[i, 1]
        lack, weight, worth = x.lack[area], r.area_weight[area], r.worth[site, area]
        part = r.worth[s.site[slot], area, s.level[slot]] if slot < k else 0.0
        for level in range(levels):
            before = lack - worth[level] if slot < k else lack
            x.change[slot, level] += weight * (_fault(lack + part - worth[level]) - _fault(before))


@bare_kernel
def search(r: Rows, s: Seats, x: Scratch, steps: int, flag: Ints) -> int:
    """The steps that are left once all rows are kept, or -1."""
    k, sites, levels = len(s.site), len(s.fixed), len(s.bias)
    while steps >= 0 and not stopped(flag):
        singles, notes, broken = _note(r, s, x)
        if broken < 0:
            return steps
        steps, s.clock[0] = steps - 1, s.clock[0] + 1
        least, best, tries, first = math.inf, (-1, -1, -1), 0, int(uniform(s.random) * sites)
        for turn in range(-min(k, 3) * (levels > 1), sites):
            site = s.site[int(uniform(s.random) * k)] if turn < 0 else (first + turn) % sites
            if turn >= 0 and (
                r.level[site, broken] == levels
                if broken < r.singles
                else r.worth[site, broken - r.singles, levels - 1] == 0
            ):
                continue
            own = -1
            for slot in range(k):
                own = slot if s.site[slot] == site else own
            if s.barred[site] > s.clock[0]:
                continue
            _changes(r, s, x, singles, notes, site)
            for slot in range(k):
                held = s.fixed[s.site[slot]] or s.barred[s.site[slot]] > s.clock[0]
                if slot != own and (own >= 0 or held):
                    continue
                base = x.loss[slot] + 0.01 * uniform(s.random)
                for level in range(levels):
                    change = base + x.change[slot, level] + x.change[k, level] + s.bias[level]
                    if change < least and (slot != own or level != s.level[slot]):
                        least, best = change, (slot, site, level)
            tries += 1
            if tries == _TRIES:
                break
        for i in range(notes if least >= 0 else 0):
            if x.notes[i, 1] == k:
                (r.weight if i < singles else r.area_weight)[x.notes[i, 0]] += 1
        if best[0] >= 0:
            s.barred[s.site[best[0]]] = s.clock[0] + 2 + int(uniform(s.random) * 4)
            s.barred[best[1]] = s.clock[0] + 2
            s.site[best[0]], s.level[best[0]] = best[1], best[2]
    return -1
