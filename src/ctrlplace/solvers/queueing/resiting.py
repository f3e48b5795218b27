"""The kernels of the search for cheap sites that outlast a failure, on the pairs of `pairing`.

An *offer* is a site with a kind of server. A trial opens, closes or moves one controller, and lets
the switches around it negotiate. It stands if it lowers

    thrift * cost + the penalties of the overloads and of the missing backups.

The thrift rises while there are few such faults, and falls while there are many. So the search
runs along the edge of what holds, and it notes the cheapest plan that it passes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.draws import uniform
from ctrlplace.runtime.jit import bare_kernel, stopped
from ctrlplace.solvers.queueing import pairing
from ctrlplace.solvers.queueing.pairing import COUNT, LACKING, WORK, Pairs, below
from ctrlplace.solvers.queueing.reach import Reach

_NONE: Any = np.int64(-1)  # a plain number would compile a kernel a second time
TRIAL: Any = np.int64(0)
BEST: Any = np.int64(1)
_TRIES = 20
_ADAPTING = 0.001
"""The share by which the thrift rises in a turn with no fault."""


class Offers(NamedTuple):
    reach: Reach
    serves: Bools
    """For each entry of `reach`: whether the pair may be used while nothing has failed."""
    site: Ints
    cost: Floats
    reduced_cost: Floats
    """The search favours the offers with the least."""
    fixed: Bools
    fewest: int


class Seats(NamedTuple):
    offer: Ints
    """Each slot's, or -1."""
    slot: Ints
    """Each site's, or -1."""
    saved_offer: Ints
    """With `saved_at`, the state before the present TRIAL, and the BEST."""
    saved_at: Ints
    least: Floats
    """The cost of the BEST."""
    reached: Ints
    """For each switch, the last offer that was found to reach it."""


class Pace(NamedTuple):
    thrift: float
    """Below this it falls slowly. At 0 the search only adds and moves controllers."""
    faults: float
    """How many are aimed at."""
    luck: float
    """The temperature of the trials."""
    enough: float
    steps: int
    """Of negotiation after a move."""


@bare_kernel
def _seat(o: Offers, t: Seats, s: Pairs, slot: int, offer: int) -> None:
    """Give a slot another offer, or none. Its switches lose their pairs."""
    reach, former = o.reach, t.offer[slot]
    while s.head[slot] >= 0:
        pairing.unpair(s, s.head[slot] % len(s.rate))
    if former >= 0:
        t.slot[o.site[former]] = -1
        for v in reach.switch[reach.first[former] : reach.first[former + 1]]:
            i, last = 0, s.degree[v] - 1
            while s.near[v, i] != slot:
                i += 1
            s.near[v, i], s.near_cap[v, i] = s.near[v, last], s.near_cap[v, last]
            s.near_serves[v, i], s.degree[v] = s.near_serves[v, last], last
            s.tally[WORK] += 2 + i // 4
    if offer >= 0:
        t.slot[o.site[offer]] = slot
        for entry in range(reach.first[offer], reach.first[offer + 1]):
            v = reach.switch[entry]
            i, s.degree[v] = s.degree[v], s.degree[v] + 1
            s.near[v, i], s.near_cap[v, i] = slot, reach.cap[entry]
            s.near_serves[v, i] = o.serves[entry]
            if entry == reach.first[offer]:
                s.room[slot] = s.cap[slot, slot] = reach.cap[entry]
    t.offer[slot] = offer
    s.tally[COUNT] += int(offer >= 0) - int(former >= 0)


@bare_kernel
def _save(t: Seats, s: Pairs, level: int) -> None:
    for slot in range(len(t.offer)):
        t.saved_offer[level, slot] = t.offer[slot]
    for item in range(len(s.at)):
        t.saved_at[level, item] = s.at[item]
    s.tally[WORK] += len(s.at) // 16


@bare_kernel
def _restore(o: Offers, t: Seats, s: Pairs) -> None:
    at, switches = t.saved_at[TRIAL], len(s.rate)
    for opening in range(2):
        for slot in range(len(t.offer)):
            if t.offer[slot] != t.saved_offer[TRIAL, slot]:
                _seat(o, t, s, slot, t.saved_offer[TRIAL, slot] if opening else _NONE)
    for v in range(switches):
        if s.at[v] != at[v] or s.at[v + switches] != at[v + switches]:
            pairing.unpair(s, v)
            pairing.pair_with(s, v, at[v], at[v + switches])
            s.tally[WORK] += 10
    s.tally[WORK] += switches // 4


@bare_kernel
def _complete(s: Pairs) -> None:
    for v in range(len(s.rate)):
        if s.at[v + len(s.rate)] < 0:
            pairing.choose(s, v)


@bare_kernel
def _move(o: Offers, t: Seats, s: Pairs, slot: int, offer: int) -> None:
    """`_seat`, after which the switches have their pairs of the TRIAL again, or else new ones."""
    at, switches = t.saved_at[TRIAL], len(s.rate)
    _save(t, s, TRIAL)
    _seat(o, t, s, slot, offer)
    for v in range(switches):
        if at[v] == slot or at[v + switches] == slot:
            pairing.pair_with(s, v, at[v], at[v + switches])
    _complete(s)
    s.tally[WORK] += switches // 4


@bare_kernel
def _spent(o: Offers, t: Seats) -> tuple[float, int]:
    """The cost, and a free slot or -1."""
    total, free = 0.0, -1
    for slot, offer in enumerate(t.offer):
        total, free = (total + o.cost[offer], free) if offer >= 0 else (total, slot)
    return total, free


@bare_kernel
def _drawn(o: Offers, t: Seats, s: Pairs, v: int) -> int:
    """An offer that reaches `v` and is not taken, or -1."""
    first, best = o.reach.first_site[v], -1
    choices = o.reach.first_site[v + 1] - first
    for _ in range(1 + int(uniform(s.random) ** 2 * min(choices, _TRIES))):
        offer = o.reach.site[first + below(s, choices)]
        slot = t.slot[o.site[offer]]
        if (slot < 0 or t.offer[slot] != offer) and (
            best < 0 or o.reduced_cost[offer] < o.reduced_cost[best]
        ):
            best = offer
    return best


@bare_kernel
def _beside(o: Offers, t: Seats, s: Pairs, offer: int) -> int:
    """A slot near an offer or, now and then, anywhere. It may be empty."""
    if uniform(s.random) < 0.8:
        first, end = o.reach.first[offer], o.reach.first[offer + 1]
        v = o.reach.switch[first + int(uniform(s.random) ** 2 * (end - first))]
        if s.degree[v]:
            own = s.at[v] >= 0 and uniform(s.random) < 0.5
            return int(s.at[v] if own else s.near[v, below(s, s.degree[v])])
    return below(s, len(t.offer))


@bare_kernel
def _loss(t: Seats, s: Pairs, slot: int, offer: int) -> float:
    """The penalties of the switches that lack a backup if `offer` takes the place of `slot`."""
    item, loss = s.head[slot], 0.0
    while item >= 0:
        v, item = item - len(s.rate) * (item >= len(s.rate)), s.after[item]
        if s.degree[v] + (offer >= 0 and t.reached[v] == offer) <= 2:
            loss += s.need[v]
        s.tally[WORK] += 1
    return loss


@bare_kernel
def _cost(o: Offers, offer: int) -> float:
    return float(o.cost[offer]) if offer >= 0 else 0.0


@bare_kernel
def _propose(o: Offers, t: Seats, s: Pairs, v: int, thrift: float) -> tuple[int, int, float]:
    """A slot, an offer for it that reaches `v`, and about what that adds in cost and lack."""
    free, best, least = _spent(o, t)[1], (-1, -1), math.inf
    s.tally[WORK] += len(t.offer) // 4
    for _ in range(1 + below(s, 12 if s.tally[LACKING] else 6)):
        offer, gain = _drawn(o, t, s, v), 0.0
        if offer < 0:
            continue
        for u in o.reach.switch[o.reach.first[offer] : o.reach.first[offer + 1]]:
            t.reached[u], gain = offer, gain + s.need[u] * (s.at[u + len(s.rate)] < 0)
        s.tally[WORK] += (o.reach.first[offer + 1] - o.reach.first[offer]) // 2
        taken = t.slot[o.site[offer]]
        for turn in range(1 if taken >= 0 else 8):
            slot = _beside(o, t, s, offer) if turn or free < 0 else free
            slot = taken if taken >= 0 else slot
            former = t.offer[slot]
            if former < 0 or taken >= 0 or not o.fixed[former]:
                change = (
                    _loss(t, s, slot, offer) - gain + thrift * (o.cost[offer] - _cost(o, former))
                )
                if change < least:
                    best, least = (slot, offer), change
    return best[0], best[1], least


@bare_kernel
def _closing(o: Offers, t: Seats, s: Pairs, thrift: float) -> tuple[int, int, float]:
    """Likewise for no offer: of a few slots, the one that does least for its cost."""
    best, least, change = -1, math.inf, math.inf
    for _ in range(2 + below(s, _TRIES)):
        slot = below(s, len(t.offer))
        offer = t.offer[slot]
        if offer >= 0 and not o.fixed[offer] and o.cost[offer] > 0:
            loss = _loss(t, s, slot, _NONE)
            worth = (loss + 0.3 * s.load[slot, slot] + 1) / o.cost[offer]
            if worth < least:
                best, least, change = slot, worth, loss - thrift * o.cost[offer]
    return best, _NONE, change


@bare_kernel
def _negotiated(s: Pairs, steps: int) -> tuple[float, float, int]:
    """The penalties of overloads and of missing backups after a turn, and a switch with one."""
    over = pairing.negotiate(s, steps, 1.0)
    lack, v = pairing.lacks(s, 1.0)
    if v >= 0:
        pairing.count_bump(s)
    if over and (v < 0 or uniform(s.random) < 0.3):
        pairing.crowd(s, pairing.overloads(s, 0)[1])
        v = s.chosen[0]
    return over, lack, v


@bare_kernel
def search(
    o: Offers, t: Seats, s: Pairs, pace: Pace, thrift: float, effort: int, flag: Ints
) -> float:
    """Go on for `effort`, or at first from the saved TRIAL. Returns the thrift that it ends at."""
    if not s.tally[WORK]:
        _restore(o, t, s)
        _complete(s)
    end = s.tally[WORK] + effort
    while s.tally[WORK] < end and not stopped(flag):
        over, lack, v = _negotiated(s, 7 * pace.steps)
        if v < 0 and s.tally[COUNT] >= o.fewest and _spent(o, t)[0] <= t.least[0]:
            t.least[0] = _spent(o, t)[0]
            _save(t, s, BEST)
        if t.least[0] <= pace.enough and t.least[0] < math.inf:
            break
        faults = s.tally[LACKING]
        for excess in s.excess:
            faults += excess > 0
        if thrift:
            pull = max(-2.0 if thrift > pace.thrift else -0.5, 1 - faults / pace.faults)
            thrift = min(max(thrift * (1 + _ADAPTING * pull), pace.thrift / 10), 1000 * pace.thrift)
        if v < 0 or (thrift and uniform(s.random) < 0.5):  # room won elsewhere is passed along
            v = below(s, len(s.rate))
        may_close = thrift > 0 and faults <= 2 * pace.faults and s.tally[COUNT] > o.fewest
        if may_close and uniform(s.random) < 0.15:
            slot, offer, change = _closing(o, t, s, thrift)
        else:
            slot, offer, change = _propose(o, t, s, v, thrift)
        luck = -pace.luck * math.log(1 - uniform(s.random))
        if change <= over + luck:
            allowed = over + lack + luck - thrift * (_cost(o, offer) - _cost(o, t.offer[slot]))
            _move(o, t, s, slot, offer)
            if pairing.negotiate(s, pace.steps, 0.0) + pairing.lacks(s, 0.0)[0] > allowed:
                _restore(o, t, s)
    return thrift
