"""Sites for a plan that outlasts a failure, by annealing on a smoothed Lagrangian dual.

An annealing on whole assignments leaves its controllers where they began: to move one overloads
its neighbours until many switches have followed. Here they follow at once. Each switch spreads
over the pairs (controller, backup) in its reach, less where the duals are high, and a dual rises
while a controller is overloaded after some failure. The overload of a set of sites is

    max over the duals of   sum over switches of softmin(duals of a pair) - duals * room,

which is 0 if an even spread fits. Any duals give at most that, so a bad move fails early. The
overload only guides the search: it bounds nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.draws import seeded, uniform
from ctrlplace.runtime.jit import bare_kernel, stopped
from ctrlplace.solvers.queueing.annealing import near_sites

_SMOOTHING, _MARGIN = 1.5, 0.3
"""A dual of 1 answers a load of `_SMOOTHING` switches past the room, less `_MARGIN`."""
_FAR = 0.5
"""The share of a cap's fall that each far switch is charged: several cost no more than one."""
_LACK, _MOST_DUAL, _CONVERGED = 60.0, 40.0, 1.5
_HOT, _COLD = 2.5, 0.3


class _Model(NamedTuple):
    """Loads are in mean rates."""

    bulk: Floats
    """Sites by switches: 1, or more where the distance lowers the site's cap, or 0 out of reach."""
    serves: Bools
    """The pairs that may be used while nothing has failed."""
    rate: Floats
    room: Floats
    fixed: Bools
    near: Ints
    home: Ints


class _State(NamedTuple):
    site: Ints
    best: Ints
    degree: Ints
    slots: Ints
    """For each switch, the first `degree` entries are the controllers in its reach."""
    bulk: Floats
    need: Floats
    """The overload of each controller that a switch lacks. It grows while that lasts."""
    dual: Floats
    """At `[c, f]`, on the load of `c` once `f` has failed; at `[c, c]`, on its own switches."""
    saved: Floats
    """The duals before a move."""
    reached: Floats
    """Where the last step led, without its momentum."""
    discount: Floats
    """`exp(-dual)`."""
    moved: Floats
    slope: Floats
    """How fast `moved`, the load that goes from `f` to `c`, falls with its dual."""
    own: Floats
    """For each controller, its DUAL, LOAD, and the SLOPE of the one against the other."""
    weight: Floats
    work: Ints
    random: Ints


_DUAL, _LOAD, _SLOPE = range(3)


@bare_kernel
def _seat(m: _Model, s: _State, slot: int, site: int) -> float:
    """Move `slot` to `site`. Returns the overload of the switches that lack a controller or two."""
    lacking, former, s.site[slot] = 0.0, s.site[slot], site
    for v in range(len(m.rate)):
        degree = s.degree[v]
        if former >= 0 and m.bulk[former, v]:
            degree, i = degree - 1, 0
            while s.slots[v, i] != slot:
                i += 1
            s.slots[v, i], s.bulk[v, i] = s.slots[v, degree], s.bulk[v, degree]
        if m.bulk[site, v]:
            s.slots[v, degree], s.bulk[v, degree], degree = slot, m.bulk[site, v], degree + 1
        s.degree[v] = degree
        lacking += max(0, 2 - degree) * s.need[v]
    s.work[0] += len(m.rate)
    return lacking


@bare_kernel
def _spread(m: _Model, s: _State, v: int) -> float:
    """Add the shares of `v` to the loads, and return the soft minimum of its pairs' duals."""
    degree, least, total, choices = s.degree[v], math.inf, 0.0, 0
    for i in range(degree):
        if m.serves[s.site[s.slots[v, i]], v]:
            least = min(least, s.own[s.slots[v, i], _DUAL] * s.bulk[v, i])
    if least == math.inf:
        return _LACK * min(degree, 1)
    for i in range(degree):
        f, first = s.slots[v, i], 0.0
        if m.serves[s.site[f], v]:
            first, choices = math.exp(least - s.own[f, _DUAL] * s.bulk[v, i]), choices + 1
        for j in range(degree):
            c, bulk = s.slots[v, j], s.bulk[v, j]
            second = s.discount[c, f] if bulk == 1 else math.exp(-s.dual[c, f] * bulk) + 1e-200
            s.weight[i, j] = first * second * (i != j or degree == 1)
            total += s.weight[i, j]
    rate, scale = m.rate[v], 1 / total
    for i in range(degree):
        f, share = s.slots[v, i], 1.0 * (degree == 1)
        for j in range(degree * (degree > 1)):
            c, bulk, part = s.slots[v, j], s.bulk[v, j], s.weight[i, j] * scale
            share += part
            s.moved[c, f] += rate * part * bulk
            s.slope[c, f] += rate * part * bulk * bulk
        s.own[f, _LOAD] += rate * share * s.bulk[v, i]
        s.own[f, _SLOPE] += rate * share * (1 - share) * s.bulk[v, i] ** 2
    s.work[0] += 10 + degree * (degree + 3)
    return float(rate * (least - math.log(total / (choices * max(1, degree - 1)))))


@bare_kernel
def _dual_value(m: _Model, s: _State) -> float:
    """Set the loads at the present duals, and return the overload that those show."""
    overload, k = 0.0, len(s.site)
    for c in range(k):
        s.own[c, _DUAL] = s.own[c, _LOAD] = s.own[c, _SLOPE] = 0.0
        for f in range(k):
            dual, room = s.dual[c, f], m.room[s.site[c]]
            s.moved[c, f], s.discount[c, f] = 0.0, math.exp(-dual) if dual and f != c else 1.0
            s.own[c, _DUAL], s.slope[c, f] = s.own[c, _DUAL] + dual, 0.0
            overload -= dual * (room + _SMOOTHING * dual / 2)
    for v in range(len(m.rate)):
        overload += _spread(m, s, v)
    s.work[0] += k * k
    return overload


@bare_kernel
def _adjust(m: _Model, s: _State, c: int, memory: float) -> float:
    """Newton's step on the duals of `c`. Returns about what it gains.

    All of them bear on its own load, which `falls` by their sum times its slope.
    """
    k, room, falls, slope = len(s.site), m.room[s.site[c]], 0.0, s.own[c, _SLOPE] + 0.3
    for f in range(k):  # from here on, `moved` is the excess, and `discount` the step for each unit
        s.discount[c, f] = 1 / (s.slope[c, f] + _SMOOTHING + 0.3)
        s.moved[c, f] += s.own[c, _LOAD] - _SMOOTHING * s.dual[c, f] - room
    for _ in range(3):
        rise, rate = 0.0, 1 / slope
        for f in range(k):
            step = (s.moved[c, f] - falls) * s.discount[c, f]
            rise += max(step, -s.dual[c, f])
            rate += s.discount[c, f] * (step > -s.dual[c, f])
        falls += (rise - falls / slope) / rate
    gain = 0.0
    for f in range(k):
        dual = s.dual[c, f]
        step = max(-dual, min(3.0, _MOST_DUAL - dual, (s.moved[c, f] - falls) * s.discount[c, f]))
        gain += step * s.moved[c, f]
        reached = dual + step / 2
        dual = min(_MOST_DUAL, reached + memory * (reached - s.reached[c, f]))
        s.dual[c, f], s.reached[c, f] = dual if dual > 1e-3 else 0.0, reached
    return gain


@bare_kernel
def _ascend(m: _Model, s: _State, ceiling: float, steps: int, flag: Ints) -> float:
    """Raise the overload towards its true value, or until it passes `ceiling`."""
    most, run = 0.0, 0
    for _ in range(steps):
        if stopped(flag):
            return math.inf
        overload = _dual_value(m, s)
        run, most = run + 1 if overload >= most - 1 else 1, max(most, overload)
        if not overload <= ceiling:
            return math.inf
        gain = 0.0
        for c in range(len(s.site)):
            gain += _adjust(m, s, c, min(0.8, (run - 1) / (run + 1)))
        s.work[0] += len(s.site) ** 2
        if gain < _CONVERGED and run > 2:
            return most
    return most + gain


@bare_kernel
def _copy(source: Floats, target: Floats) -> None:
    for c in range(len(source)):
        for f in range(len(source)):
            target[c, f] = source[c, f]


@bare_kernel
def _lacking(s: _State) -> int:
    """A switch with fewer than two controllers in reach, at random; or -1."""
    chosen, seen = -1, 0
    for v in range(len(s.degree)):
        if s.degree[v] < 2:
            seen += 1
            chosen = v if uniform(s.random) * seen < 1 else chosen
    return chosen


@bare_kernel
def _anneal(m: _Model, s: _State, effort: int, flag: Ints) -> None:
    """From the sites `best`, and back into them."""
    k, lack = len(s.site), 0.0
    for slot in range(k):
        lack = _seat(m, s, slot, s.best[slot])
    now, failed, s.work[0] = lack + _ascend(m, s, math.inf, 200, flag), 0, 0
    _copy(s.dual, s.saved)
    while s.work[0] < effort and not stopped(flag):
        needy, kind, slot = _lacking(s), uniform(s.random), int(uniform(s.random) * k)
        for c in range(k if needy < 0 else 0):
            s.best[c] = s.site[c]
        former, rank = s.site[slot], int(uniform(s.random) ** 2 * m.near.shape[1])
        site = m.near[m.home[former], rank]
        if kind < 0.1:
            site = int(uniform(s.random) * len(m.room))
        elif kind < 0.4 and needy >= 0:
            site = m.near[needy, rank]
            s.need[needy] += 1
            now += 2 - s.degree[needy]
        s.work[0] += len(m.rate)
        taken = m.fixed[former]
        for c in range(k):
            taken |= s.site[c] == site
        if taken:
            continue
        temperature = _HOT * (_COLD / _HOT) ** (s.work[0] / effort)
        ceiling, lack = now - temperature * math.log(1 - uniform(s.random)), _seat(m, s, slot, site)
        overload = lack + _ascend(m, s, ceiling - lack, 40, flag) if lack <= ceiling else math.inf
        if overload <= ceiling:
            now, failed = overload, 0
            _copy(s.dual, s.saved)
            continue
        tried, lack = lack <= ceiling, _seat(m, s, slot, former)
        if tried:
            _copy(s.saved, s.dual)
            if (failed := failed + 1) % 8 == 0:  # an overload that came out too low bars every move
                now = lack + _ascend(m, s, math.inf, 40, flag)
                _copy(s.dual, s.saved)


class Sharing:
    def __init__(self, instance: Instance, budget: Budget) -> None:
        self._instance, self._budget = instance, budget
        unit, after = float(instance.rates.mean()) or 1.0, instance.in_failure
        room = instance.most_loads / unit
        bulk = 1 + _FAR * (room[:, None] - after.caps(slice(None)) / unit).clip(min=0)
        self._model = _Model(
            bulk=np.where(after.usable, bulk, 0.0),
            serves=instance.usable,
            rate=instance.rates / unit,
            room=np.minimum(room, instance.most) - _MARGIN,
            fixed=instance.fixed,
            near=near_sites(instance, budget),
            home=instance.latency.argmin(axis=1),
        )

    def relocated(self, nodes: Ints, effort: int, stream: int) -> Ints:
        """As many nodes, the kept among them, with two in reach of each switch; or else `nodes`."""
        instance, k = self._instance, len(nodes)
        switches = len(instance.rates)
        tables = ("dual", "saved", "reached", "discount", "moved", "slope", "weight")
        state = _State(
            site=np.full(k, -1),
            best=instance.rows(nodes),
            degree=np.zeros(switches, np.int64),
            slots=np.zeros((switches, k), np.int64),
            bulk=np.zeros((switches, k)),
            need=np.full(switches, _LACK),
            own=np.zeros((k, 3)),
            work=np.zeros(1, np.int64),
            random=seeded(instance.seed, stream, k),
            **{name: np.zeros((k, k)) for name in tables},
        )
        _anneal(self._model, state, effort, self._budget.flag)
        return instance.rules.candidates[np.sort(state.best)]
