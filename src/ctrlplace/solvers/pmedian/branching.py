"""Branch and bound on sites, with the Lagrangian bound at each node."""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped
from ctrlplace.solvers.common.fixing import CLOSED, FREE, OPEN, close_conflicts
from ctrlplace.solvers.pmedian.lagrangian import Ascent, Schedule, ascend, fix_sites, free_sites
from ctrlplace.solvers.pmedian.lists import Lists, listed_value, restrict
from ctrlplace.units import PROVEN_GAP

_ROUNDS, _STEPS, _STEP_SIZE, _MEMORY = 4, 20, 0.5, 0.7


class Tree(NamedTuple):
    """What all nodes share."""

    root: Lists
    k: int
    conflict: Bools
    upper: float
    grain: float


class Stack(NamedTuple):
    """Open nodes, one a row: each site's state, the duals to start from, and a valid bound."""

    state: Ints
    dual: Floats
    bound: Floats


@bare_kernel
def cutoff_below(value: float, grain: float) -> float:
    """The total below which a plan counts as better than one of `value`."""
    return min(value - 0.9 * grain, value * (1 - PROVEN_GAP / 10))


@bare_kernel
def _most_conflicted(chosen: Ints, free: Ints, conflict: Bools) -> int:
    """The chosen site that conflicts with another and rules out most free sites, or -1."""
    worst, most = -1, 0
    if len(conflict):
        for a in free:
            if chosen[a]:
                clashes, count = False, 0
                for b in free:
                    count += conflict[a, b]
                    clashes |= conflict[a, b] and chosen[b] == 1
                if clashes and count > most:
                    worst, most = a, count
    return worst


@bare_kernel
def branching_site(ascent: Ascent, free: Ints, conflict: Bools) -> int:
    """A site in a conflict, or else the one that the bound is least sure about."""
    site = _most_conflicted(ascent.chosen, free, conflict)
    if site < 0:
        site = free[0]
        for c in free:
            if abs(ascent.share[c] - 0.6) < abs(ascent.share[site] - 0.6):
                site = c
    return site


@kernel
def dive(
    tree: Tree, lists: Lists, stack: Stack, ascent: Ascent, best: Ints, effort: int, flag: Ints
) -> tuple[int, float, int]:
    """Search depth first from the stack's first node, for plans better than `tree.upper`.

    `lists` is scratch. The search pauses after `effort`, or when the stack is full. A better plan
    is marked in `best`. Returns the number of nodes left on the stack, the value, and the work.
    """
    root, k, conflict, upper, grain = tree
    size, work, cutoff = 1, 0, cutoff_below(upper, grain)
    chosen = ascent.chosen
    share = ascent.share
    while 0 < size < len(stack.bound) and work < effort and not stopped(flag):
        size -= 1
        state, bound = stack.state[size], stack.bound[size]
        for v in range(len(ascent.dual)):
            ascent.dual[v], ascent.direction[v] = stack.dual[size, v], 0.0
        for c in range(len(state)):
            share[c] = 0.0
        slack, step_size, branch = np.inf, _STEP_SIZE, -1
        for round_ in range(_ROUNDS + 1):
            branch = -1
            if bound >= cutoff or not close_conflicts(state, conflict):
                break
            free, wanted = free_sites(state, k)
            if not 0 <= wanted <= len(free):
                break
            decided = wanted * (len(free) - wanted) == 0
            if round_ == _ROUNDS and not decided:
                branch = branching_site(ascent, free, conflict)
                break
            source = lists if round_ else root
            restrict(source, state, ascent.dual, ascent.reduced_cost, slack, lists)
            work += int(np.int64(source.first[-1])) // 2 + len(state)
            if decided:
                for c in free:
                    chosen[c] = wanted > 0
            else:
                schedule = Schedule(upper, cutoff, _STEPS, step_size, _MEMORY)
                reached, step_size, spent = ascend(lists, free, wanted, ascent, schedule, flag)
                bound, slack, work = max(bound, reached), cutoff - reached, work + spent
                if slack <= 0:
                    break
            value = listed_value(lists, chosen)
            if value < cutoff and _most_conflicted(chosen, free, conflict) < 0:
                slack -= cutoff - cutoff_below(value, grain)
                upper, cutoff = value, cutoff_below(value, grain)
                for c in range(len(state)):
                    best[c] = chosen[c] if state[c] == FREE else state[c] == OPEN
            if decided or slack <= 0:
                break
            fix_sites(state, free, ascent, slack)
        if branch >= 0:
            for c in range(len(state)):
                stack.state[size + 1, c] = state[c]
            for row in range(size, size + 2):
                stack.state[row, branch] = CLOSED if row == size else OPEN
                stack.bound[row] = bound
                for v in range(len(ascent.dual)):
                    stack.dual[row, v] = ascent.dual[v]
            size += 2
    return size, upper, work
