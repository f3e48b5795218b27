"""The Lagrangian bound of `pmedian/lagrangian.py`, where a site's gain is a knapsack.

Ceselli and Righini ("A branch-and-dual algorithm for the capacitated p-median problem") show how
tight it is. The duals climb on short lists of the pairs that are nearly worth taking. A list may
miss a pair, so only what `site_gains` finds in the whole table counts as a bound.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, kernel, stopped
from ctrlplace.solvers.capacitated.knapsack import Items, make_whole, offered, relax, relax_near
from ctrlplace.solvers.capacitated.smoothing import FAINT, Choice, share_out


class Sites(NamedTuple):
    """The first `opened` of the `live` sites are open, and the others free."""

    live: Ints
    opened: int
    demand: Floats
    counted: bool
    least: float
    room: Floats
    queue: Floats
    load_dual: Floats
    """Of each site's last knapsack."""
    gain: Floats


class Pairs(NamedTuple):
    """Site `live[i]` has the entries from `first[i]` to `first[i + 1]`."""

    first: Ints
    switch: Ints
    cost: Floats
    taken: Bools
    solved: Bools
    """The lists whose `taken` is that of the present duals."""
    cap: Floats
    """The duals up to which the lists are meant."""
    owner: Ints
    """For each switch, the site that took it last."""
    doubt: Floats
    """How often each switch changed its site."""


class Ascent(NamedTuple):
    dual: Floats
    rate: Floats
    """How far each dual moves for a subgradient of 1."""
    momentum: Floats
    """The subgradients of late."""
    share: Floats
    """How far each site was open of late."""
    cutoff: float
    steps: int
    memory: float
    damping: float
    """A step is `rate` over the sum of this and the mean square of the subgradient."""


@bare_kernel
def _solve(sites: Sites, c: int, items: Items, size: int, floor: float) -> None:
    """Set the load dual and the gain of `c`. A gain under `floor` may be given too high."""
    if sites.counted and not sites.queue.shape[1]:
        gain, load_dual = relax_near(items, size, sites.least, sites.room[c], sites.load_dual[c])
        if not np.isnan(gain):
            sites.gain[c], sites.load_dual[c] = gain, load_dual
            return
    gain, load_dual, left = relax(items, size, sites.least, sites.room[c], sites.queue[c])
    if gain >= floor and load_dual * left > 1e-9 * abs(gain):
        gain -= make_whole(items, size, load_dual, left)
    sites.gain[c], sites.load_dual[c] = gain, load_dual


@bare_kernel
def site_gains(cost: Floats, sites: Sites, dual: Floats, items: Items, rows: Ints) -> None:
    """Solve the knapsacks of the sites `rows` over all switches."""
    for c in rows:
        # Most margins are far below the last load dual, and with equal demands those do not matter.
        guess = sites.load_dual[c] - 0.3 * abs(sites.load_dual[c])
        for floor in (guess if sites.counted else 0.0, 0.0, -np.inf):
            size = 0
            for v in range(len(dual)):
                items.margin[size], items.demand[size] = dual[v] - cost[c, v], sites.demand[v]
                size += dual[v] - cost[c, v] > floor
            if size >= (sites.room[c] + 1 if floor > 0 else sites.least):
                break
        _solve(sites, c, items, size, -np.inf)


@kernel
def list_entries(cost: Floats, sites: Sites, cap: Floats, part: float) -> tuple[Ints, Ints, Floats]:
    """The pairs that would pay a `part` of their load dual at the duals `cap`, as in `Pairs`."""
    first = np.zeros(len(sites.live) + 1, np.uint64)
    for i, c in enumerate(sites.live):
        count, load_dual = 0, part * sites.load_dual[c]
        for v in range(len(cap)):
            count += cap[v] - cost[c, v] >= load_dual * sites.demand[v]
        first[i + 1] = first[i] + np.uint64(count)
    switch, listed = np.empty(int(first[-1]) + 1, np.uint32), np.empty(int(first[-1]) + 1)
    for i, c in enumerate(sites.live):
        entry, load_dual = first[i], part * sites.load_dual[c]
        for v in range(len(cap)):
            switch[entry], listed[entry] = v, cost[c, v]
            entry += np.uint64(cap[v] - cost[c, v] >= load_dual * sites.demand[v])
    return first, switch, listed


@bare_kernel
def _rough_gains(pairs: Pairs, sites: Sites, dual: Floats) -> None:
    """At least each site's gain on its list, by its last load dual. That rules most sites out."""
    for i, c in enumerate(sites.live):
        load_dual = sites.load_dual[c]
        gain = (
            offered(sites.queue[c], sites.room[c], load_dual)[1]
            if load_dual > 0
            else load_dual * sites.least
        )
        for entry in range(pairs.first[i], pairs.first[i + 1]):
            v = pairs.switch[entry]
            gain += max(0.0, dual[v] - pairs.cost[entry] - load_dual * sites.demand[v])
        sites.gain[c], pairs.solved[i] = gain, False


@bare_kernel
def _exact_gains(pairs: Pairs, sites: Sites, choice: Choice, dual: Floats, items: Items) -> bool:
    """Solve the knapsacks of the sites that may have a share. False if none was left."""
    more = False
    for i, c in enumerate(sites.live):
        floor = -np.inf if i < sites.opened else -choice.bonus[c] - FAINT * choice.smoothing
        if sites.gain[c] > floor and not pairs.solved[i]:
            first, end, pairs.solved[i], more = pairs.first[i], pairs.first[i + 1], True, True
            for entry in range(first, end):
                v = pairs.switch[entry]
                items.margin[entry - first] = dual[v] - pairs.cost[entry]
                items.demand[entry - first] = sites.demand[v]
            _solve(sites, c, items, int(np.int64(end - first)), floor)
            for entry in range(first, end):
                pairs.taken[entry] = items.taken[entry - first]
    return more


@bare_kernel
def _subgradient(pairs: Pairs, sites: Sites, share: Floats, subgradient: Floats) -> None:
    """One less the shares of the sites that take each switch."""
    for v in range(len(subgradient)):
        subgradient[v] = 1.0
    for i, c in enumerate(sites.live):
        if pairs.solved[i] and share[c] > 0:
            for entry in range(pairs.first[i], pairs.first[i + 1]):
                subgradient[pairs.switch[entry]] -= share[c] * pairs.taken[entry]
                if share[c] > 0.5 and pairs.taken[entry]:
                    v = pairs.switch[entry]
                    pairs.doubt[v], pairs.owner[v] = pairs.doubt[v] + (pairs.owner[v] != c), c


@kernel
def ascend(
    pairs: Pairs, sites: Sites, choice: Choice, items: Items, ascent: Ascent, flag: Ints
) -> float:
    """Climb the smoothed bound by Nesterov's method. Returns its best, and leaves those duals."""
    dual, rate, momentum, share, cutoff, steps, memory, damping = ascent
    opened, free = sites.live[: sites.opened], sites.live[sites.opened :]
    trial, subgradient, count_dual = dual.copy(), np.empty(len(dual)), choice.count_dual.copy()
    best, square = -np.inf, 1.0
    for step in range(steps):
        _rough_gains(pairs, sites, trial)
        _exact_gains(pairs, sites, choice, trial, items)
        gained, entropy = share_out(choice, free, sites.gain)
        while _exact_gains(pairs, sites, choice, trial, items):
            gained, entropy = share_out(choice, free, sites.gain)
        bound = -gained
        for c in opened:
            bound, choice.share[c] = bound - sites.gain[c], 1.0
        for v in range(len(dual)):
            bound += trial[v]
        if bound - entropy > best or bound >= cutoff:
            best = bound - entropy
            for v in range(len(dual)):
                dual[v] = trial[v]
            for r in range(len(count_dual)):
                count_dual[r] = choice.count_dual[r]
        if bound >= cutoff or stopped(flag):
            break
        for c in free:
            share[c] += max(0.1, 1 / (step + 1)) * (choice.share[c] - share[c])
        _subgradient(pairs, sites, choice.share, subgradient)
        norm = 0.0
        for v in range(len(dual)):
            momentum[v] = memory * momentum[v] + (1 - memory) * subgradient[v]
            norm += subgradient[v] ** 2 / len(dual)
        square = norm if step == 0 else square + 0.3 * (norm - square)
        length = (1 - 0.8 * step / steps) / (square + damping)
        for v in range(len(dual)):
            ahead = memory * momentum[v] + (1 - memory) * subgradient[v]
            trial[v] = min(trial[v] + length * rate[v] * ahead, pairs.cap[v])
    for r in range(len(count_dual)):
        choice.count_dual[r] = count_dual[r]
    return best
