"""A controller, and perhaps a backup, for each of very many switches, on given sites.

Each switch in turn takes what is cheapest by its latency and the prices of the loads. A price is
an overload plus a multiplier, which grows until the load is a margin below its room. Latency and
the margin count for less in each sweep.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, inlined_kernel, stopped

_SWEEPS, _FADING, _PATIENCE = 120, 0.75, 12


class _State(NamedTuple):
    """A table holds at `[c, f]` what moves to `c` if `f` fails, and at `[c, c]` its own."""

    first: Ints
    """The entries from `first[v]` to `first[v + 1]` are the controllers in reach of `v`."""
    slot: Ints
    latency: Floats
    serves: Bools
    rate: Floats
    room: Floats
    survive: bool
    homes: Ints
    """By switch: the entries of its controller and its backup, or -1."""
    load: Floats
    multiplier: Floats
    price: Floats
    """It counts only above 0."""
    total: Floats
    """Each controller's sum of those that count, their number, and the highest of the others."""


@inlined_kernel
def _excess(s: _State, c: int, f: int) -> float:
    return float(s.load[c, c] + s.load[c, f] * (f != c) - s.room[c])


@inlined_kernel
def _reprice(s: _State, c: int) -> None:
    total, count, highest = 0.0, 0.0, -math.inf
    for f in range(0 if s.survive else c, len(s.room) if s.survive else c + 1):
        price = s.price[c, f] = s.multiplier[c, f] + _excess(s, c, f)
        total, count = total + max(0.0, price), count + (price > 0)
        highest = max(highest, price if price <= 0 else -math.inf)
    s.total[c, 0], s.total[c, 1], s.total[c, 2] = total, count, highest


@inlined_kernel
def _add(s: _State, v: int, sign: float) -> None:
    own = s.slot[s.homes[v, 0]]
    for role in range(1 + s.survive):
        s.load[s.slot[s.homes[v, role]], own] += sign * s.rate[v]
        _reprice(s, s.slot[s.homes[v, role]])


@bare_kernel
def _sweep(s: _State, pull: float, pricing: float) -> None:
    for v in range(len(s.rate)):
        least, best, rate = math.inf, (-1, -1), s.rate[v] * pricing
        for i in range(s.first[v], s.first[v + 1]):
            c = s.slot[i]
            # The prices hold the switch's own load where it is, and would hold it elsewhere.
            more = s.rate[v] * (i != s.homes[v, 0])
            own = s.total[c, 0] + more * s.total[c, 1] + max(0.0, s.total[c, 2] + more)
            cost = pull * s.latency[i] + rate * own
            if not s.serves[i] or cost >= least:
                continue
            if not s.survive:
                least, best = cost, (i, -1)
            for j in range(s.first[v], s.first[v + 1] if s.survive else 0):
                more = s.rate[v] * (i != s.homes[v, 0] or j != s.homes[v, 1])
                price = max(0.0, s.price[s.slot[j], c] + more)
                both = cost + 0.1 * pull * s.latency[j] + rate * price
                if j != i and both < least:
                    least, best = both, (i, j)
        if best[0] != s.homes[v, 0] or best[1] != s.homes[v, 1]:
            if s.homes[v, 0] >= 0:
                _add(s, v, -1.0)
            s.homes[v, 0], s.homes[v, 1] = best
            _add(s, v, 1.0)


@bare_kernel
def _settle(s: _State, pull: float, margin: float, flag: Ints) -> None:
    least, waited = math.inf, 0
    for sweep in range(_SWEEPS):
        _sweep(s, pull * _FADING**sweep, 1.0 * (sweep > 0))
        overload, margin = 0.0, 0.97 * margin
        for c in range(len(s.room)):
            for f in range(len(s.room)):
                excess = _excess(s, c, f) if s.survive or f == c else -math.inf
                s.multiplier[c, f] = max(0.0, s.multiplier[c, f] + 0.5 * (excess + margin))
                overload += max(0.0, excess)
            _reprice(s, c)
        least, waited = (overload, 0) if overload < 0.9 * least else (least, waited + 1)
        if not overload or (waited > _PATIENCE and sweep > 2 * _PATIENCE) or stopped(flag):
            return


def balance(
    latency: Floats, serves: Bools, backs: Bools | None, rates: Floats, room: Floats, flag: Ints
) -> tuple[Ints, Floats]:
    """The rows of each switch's controller and backup, and each row's load in its worst case.

    `serves` and `backs` mark the pairs that may be used. Each switch has enough of them.
    """
    usable, k, unit = serves if backs is None else backs, len(room), float(rates.mean()) or 1.0
    switch, slot = np.nonzero(usable.T)
    state = _State(
        first=np.append(0, np.cumsum(usable.sum(axis=0))),
        slot=slot.copy(),
        latency=latency[slot, switch],
        serves=serves[slot, switch],
        rate=rates / unit,
        room=room / unit,
        survive=backs is not None,
        homes=np.full((len(rates), 2), -1),
        **{name: np.zeros((k, k)) for name in ("load", "multiplier", "price")},
        total=np.zeros((k, 3)),
    )
    domain, lump = len(rates) / k, float((state.rate**2).mean())
    _settle(state, domain / (float(state.latency.mean()) or 1.0), 2 * lump + 0.003 * domain, flag)
    own = np.diag(state.load)
    return slot[state.homes.T], (own + (state.load - np.diag(own)).max(axis=1)) * unit
