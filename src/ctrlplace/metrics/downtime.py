"""`avg-downtime` and `max-downtime`, in minutes a year.

    downtime(v) = 525,600 * P(v reaches no serving controller that it may use | v's node is up)

Links, nodes and controllers fail independently, and at most one listed risk is in force. Each
switch gets a proven interval from its fault tree, and a metric is that of the upper ends.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics import fault_tree
from ctrlplace.metrics.assignment import Placement, homes_of, nearest
from ctrlplace.metrics.availability import chances
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.fault_tree import CUT, DOWN, GIVEN, LEFT, NEXT, REACHED, STEPS, Parts, Tree
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.witnesses import INSIDE, OUT_OF_ORDER, TIED, Witnesses
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.units import MINUTES_A_YEAR, PROVEN_GAP, TOLERANCE

WIDE = 0.01
"""A wider interval than this share of its upper end gets a note."""
_WIDTH, _EXACT_NODES = 0.005, 15
"""No interval is narrower, but on so few nodes. Countless placements differ by less."""
_STEPS_A_LOT, _STEPS_NEVER_CUT, _MOST_AT_ONCE = 3e6, 3e7, 1e8
_STEPS_WORTH_KEEPING, _DEEPER, _MOST_CUTS = 3e4, 20, 3_000


class Goal(NamedTuple):
    """How narrow each switch's interval is to be, if it takes no more `steps`, each some 25 ns."""

    of_own: float
    of_mean: float
    steps: float


_ROUGH = Goal(0.02, 0.02, 1e7)
"""For a probe. The lower ends are then far closer to the truth than this."""
_PROMISED = Goal(WIDE / 2, WIDE / 2, 1e9)
_FINE = Goal(_WIDTH / 20, _WIDTH / 20, 1e8)
_EACH = Goal(_WIDTH, 0.0, 5e7)
_EXACT = Goal(1e-10, 0.0, 1e7)


def width(context: Context) -> float:
    return _WIDTH if len(context.network) > _EXACT_NODES else 0.0


class Intervals:
    """The downtime of each switch under one placement: from `low` to `high`."""

    def __init__(self, context: Context, placement: Placement) -> None:
        network, sites = context.network, placement.controllers
        self._context, self.parts = context, Parts.of(network, sites)
        self.risks = [risk for risk in network.risks if risk.probability]
        """The first cases. In the last, none is in force."""
        count, given, switches = len(self.parts.role), chances(context), len(network.switches)
        chance = np.zeros(len(self.parts.state))
        chance[: len(network)], chance[count + sites] = given.nodes, given.controller
        chance[2 * count :][: len(network.links)] = given.links
        self.parts.state[chance == 0] = fault_tree.UP
        down = [[*risk.nodes, *(2 * count + link for link in risk.links)] for risk in self.risks]
        shares = [risk.probability or 0.0 for risk in self.risks]
        usable = np.ones((len(sites), switches), bool)
        if context.settings.homes is not None:
            usable = (homes_of(context, placement) == sites[:, None, None]).any(axis=1)
        if (barred := context.barred(sites)) is not None:
            usable &= ~barred
        self._tree = Tree(
            chance,
            np.cumsum([0, *map(len, down), 0]),
            np.array([part for parts in down for part in parts], np.int64),
            np.array([*shares, max(0.0, 1 - sum(shares))]),
            np.array(network.switches, np.int64),
            np.array(sites, np.int64),
            np.where(usable, fault_tree.USABLE, fault_tree.MEMBER).T.astype(np.int8, "C"),
            context.quorum(len(sites)),
            np.full(switches, 1e-3),
            np.zeros((switches, 5)),
            np.zeros((0, 0), np.int8),
            np.zeros((0, 2)),
            np.zeros(len(chance), np.int64),
            np.zeros(len(chance)),
        )
        self.low, self.high = np.zeros(switches), np.full(switches, float(MINUTES_A_YEAR))
        self.steps = 0.0

    def _minutes(self, chance: Floats, switches: Ints | int) -> Floats:
        given = self._tree.totals[switches, GIVEN]
        return np.asarray(MINUTES_A_YEAR * chance / np.where(given > TOLERANCE, given, np.inf))

    def _lots(self, goal: Goal) -> Iterator[Ints]:
        """The switches that miss a goal, round after round, the widest first."""
        totals, end = self._tree.totals, self.steps + goal.steps
        while self.steps < end:
            excess = self.high - self.low * (1 + goal.of_own) - self.low.mean() * goal.of_mean
            due = np.flatnonzero((excess > 0) & (totals[:, STEPS] < _MOST_AT_ONCE))
            if not len(due):
                return
            due = due[np.argsort(-excess[due], kind="stable")]
            turn = np.cumsum(10 * totals[due, STEPS] + len(self.parts.state)) // _STEPS_A_LOT
            for lot in np.split(due, np.flatnonzero(np.diff(turn)) + 1):
                if self.steps < end:
                    yield lot

    def narrow(self, goal: Goal) -> bool:
        """Follow less and less likely events. False if the deadline ends that."""
        tree = self._tree
        for lot in self._lots(goal):
            if self.steps > _STEPS_NEVER_CUT and CLOCK.now() > self._context.deadline:
                return False
            again = lot[tree.totals[lot, STEPS] > 0]
            tree.least[again] = tree.totals[again, NEXT] / _DEEPER
            fault_tree.explore(self.parts, tree, lot, _MOST_AT_ONCE)
            cut, left, steps = tree.totals[lot][:, [CUT, LEFT, STEPS]].T
            self.high[lot] = np.minimum(self.high[lot], self._minutes(cut + left, lot))
            self.low[lot] = np.maximum(self.low[lot], self._minutes(cut, lot))
            self.steps += steps.sum() + 100 * len(lot)
        return True

    def cuts(self, switch: int) -> tuple[Ints, Floats, Ints]:
        """Disjoint events that leave a switch unserved: the parts' states, minutes and cases."""
        tree = self._tree._replace(
            least=np.maximum(self._tree.least, 1e-7 * self._tree.totals[:, CUT]),
            totals=np.zeros_like(self._tree.totals),
            cuts=np.empty((_MOST_CUTS, len(self.parts.state)), np.int8),
            cut_facts=np.empty((_MOST_CUTS, 2)),
        )
        one = np.array([switch])
        while (count := fault_tree.explore(self.parts, tree, one, _MOST_AT_ONCE)) == _MOST_CUTS:
            tree.least[switch] *= _DEEPER
        chance, case = tree.cut_facts[:count].T
        return tree.cuts[:count], self._minutes(chance, switch), case.astype(np.int64)

    def pieces(self, states: Ints) -> Ints:
        """What some cuts say of each node, in the terms of `Witnesses`."""
        network, count = self._context.network, len(self.parts.role)
        nodes, controllers = (states[:, first:][:, : len(network)] for first in (0, count))
        inside = (nodes == REACHED) | (network.matrix is not None)
        down = (nodes == DOWN) | (controllers == DOWN)
        return np.where(down, OUT_OF_ORDER, INSIDE * inside).astype(np.int8)


def measured(context: Context, placement: Placement, *, at_any_width: bool = False) -> Intervals:
    """Where the deadline leaves the metrics' intervals wide, it gives up unless `at_any_width`."""
    settings, slow = context.settings, context.kept("downtimes", dict[object, Intervals])
    homes = settings.homes and np.sort(homes_of(context, placement), axis=0).tobytes()
    if (key := (placement.controllers.tobytes(), settings.consensus, homes)) in slow:
        return slow[key]
    found = Intervals(context, placement)
    if not found.narrow(_PROMISED) and not at_any_width:
        raise OutOfTimeError("time ran out while measuring downtime. Raise --time-limit.")
    for goal in (_FINE, _EACH, *[_EXACT] * (not width(context))):
        found.narrow(goal)
    if found.steps > _STEPS_WORTH_KEEPING:
        slow[key] = found
    return found


def _fewer(out: Floats, quorum: int) -> Floats:
    """The chance that fewer than `quorum` work, of controllers (rows) that are out so often."""
    working = np.zeros((quorum, *out.shape[1:]))
    working[0] = 1.0
    for chance in out:
        working[1:] = working[1:] * chance + working[:-1] * (1 - chance)
        working[0] *= chance
    return np.asarray(working.sum(axis=0))


class _Cuts(Witnesses):
    """A group is a switch, and a row its cuts under one placement.

    The baseline is the time for which too few controllers work, wherever they stand. A cut adds to
    that only while enough of the controllers that it spares work.
    """

    def __init__(self, context: Context, *, mean: bool) -> None:
        super().__init__(context, len(context.network.switches), mean=mean)
        given, self.width = chances(context), width(context)
        self._alone = given.controller
        self._out = given.nodes + given.controller * (1 - given.nodes)

    def _counted(self, k: int) -> int:
        """Independent controllers that are no homes do not help."""
        settings = self.context.settings
        return k if settings.consensus else min(k, settings.homes or k)

    def _too_few(self, out: Floats, k: int) -> Floats:
        out = np.sort(out, axis=0)[: self._counted(k)]
        return MINUTES_A_YEAR * _fewer(out, self.context.quorum(k))

    def baseline(self, sets: Ints) -> Floats:
        if not self._out.any():
            return super().baseline(sets)
        out, k = self._out[sets.T], sets.shape[1]
        found = np.tile(self._too_few(out, k), (self.groups + 1, 1))  # the last is for no switch
        for slot, hosts in enumerate(self.context.switch_position[sets.T]):
            given_up = np.where(np.arange(k)[:, None] == slot, self._alone, out)
            found[hosts, np.arange(len(sets))] = self._too_few(given_up, k)
        return found[:-1] * self._spared[:, None]

    @cached_property
    def _spared(self) -> Bools:
        """By switch: whether some case leaves its node up. If none does, it has no downtime."""
        network = self.context.network
        taken = np.zeros(len(network))
        for risk in network.risks:
            taken[list(risk.nodes)] += risk.probability or 0.0
        return taken[network.switches] < 1 - TOLERANCE

    def least_baseline(self, candidates: Ints, k: int) -> float:
        out = np.append(self._alone, np.sort(self._out[candidates])[: k - 1])
        return float(self._too_few(out[:, None], k)[0]) * bool(self._spared.all())

    def beside_baseline(self, k: int) -> Floats:
        spared = self._counted(k) - np.arange(k + 1)
        out = np.where(np.arange(k)[:, None] < spared, self._out.max(), 1.0)
        return np.maximum(1 - _fewer(out, self.context.quorum(k)), 0.0)

    def below(self, value: float) -> float:
        return value * (1 - max(self.width * (1 - TIED), PROVEN_GAP / 2))

    def probe(self, sites: Ints, enough: float) -> float:
        context, placement = self.context, nearest(self.context, sites)
        found = Intervals(context, placement)
        found.narrow(_ROUGH)
        if self.combined(found.low) <= enough < math.inf:
            found = measured(context, placement)
        known, value = self.by_group(sites[None])[:, 0], float(self.combined(found.low))
        slack = _FINE.of_mean * value
        due = np.flatnonzero(found.low > (known if self.mean else known.max()) + slack)
        for switch in due.tolist():
            states, minutes, _ = found.cuts(switch)
            pieces = found.pieces(states)
            _, firsts, same = np.unique(pieces.view(f"V{len(context.network)}"), True, True)
            weights = np.bincount(same.ravel(), minutes).astype(np.float64)
            order = np.argsort(weights, kind="stable")
            order = order[np.cumsum(weights[order]) > slack]
            self.add(switch, pieces[firsts[order]], weights[order])
        return value


def _downtime(*, mean: bool) -> Definition:
    """With `--homes` the assignment does count, and a solver is then held to the nearest."""
    combine = np.mean if mean else np.max
    return Definition(
        lambda context, placement: float(combine(measured(context, placement).high)),
        assignment="ignored",
        check=chances,
        witnesses=partial(_Cuts, mean=mean),
    )


AVG_DOWNTIME, MAX_DOWNTIME = _downtime(mean=True), _downtime(mean=False)
