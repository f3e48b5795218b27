"""Plans for limits on each switch, from a search on few rows and a check on all switches.

Each open site has a level: a room, and the switches whose caps are at least that. The switches
that a choice leaves out of reach become rows of `tabu`, and so do the groups for which a maximum
flow finds no room. Where the flow fits and `balance` still fails, as it may with backups, the
switches of the overloaded sites count for more from then on.
"""

import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.draws import seeded
from ctrlplace.runtime.jit import bare_kernel
from ctrlplace.solvers.common.dominance import FEW_SITES
from ctrlplace.solvers.common.shortfall import short_groups
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.queueing.count_bound import lagrangian_bound
from ctrlplace.solvers.queueing.counting import counting_bound
from ctrlplace.solvers.queueing.covering import Covering
from ctrlplace.solvers.queueing.masses import tabu
from ctrlplace.solvers.queueing.masses.balance import balance
from ctrlplace.solvers.queueing.reach import is_whole, list_pairs

_MANY, _DOMAIN = 10_000, 50
_LEVELS, _NEW_SINGLES = 24, 20
_MOST_SINGLES, _MOST_WORTHS, _MOST_CLASSES = 20_000, 10_000_000, 100_000
_STEPS, _CHECK, _FLOW, _BALANCE = 10_000, 10, 100, 1000
"""The effort on one count, and what each check takes of it."""


def pays(instance: Instance) -> bool:
    """Whether the domains are large, and one measure of load decides."""
    sites, switches = instance.latency.shape
    if switches <= max(_MANY, FEW_SITES * sites):
        return False
    one_measure = instance.most == switches or np.ptp(instance.rates) == 0
    return bool(one_measure and switches > _DOMAIN * counting_bound(instance))


@bare_kernel
def _reached(level: Ints, members: Ints, demand: Floats, sums: Floats) -> None:
    for site in range(len(level)):
        for i, v in enumerate(members):
            sums[site, level[site, v]] += demand[i]


def _levels(instance: Instance) -> tuple[Floats, Ints]:
    """The rooms by site and level, which fall ever faster; and each pair's first level."""
    after, top = instance.in_failure if instance.survive else instance, instance.most_loads[:, None]
    room = top
    if after.limit < math.inf:
        lost = np.geomspace(
            np.maximum(instance.capacity - top[:, 0], 0.003 * instance.capacity),
            0.85 * instance.capacity,
            _LEVELS,
        )
        room = np.minimum(top, instance.capacity[:, None] - lost.T)
    room = np.minimum(room, instance.most * instance.rates.max() * (1 + 1e-12))
    level = np.zeros(instance.latency.shape, np.uint8)
    for site, rooms in enumerate(room):
        caps = np.where(after.usable[site], after.caps(site), -1.0)
        for each in rooms:
            level[site] += caps < each
    return room, level


class Search:
    def __init__(self, instance: Instance, best: Best, budget: Budget) -> None:
        self._instance, self._best, self._budget = instance, best, budget
        self._room, self._level = _levels(instance)
        (sites, levels), self._rng = self._room.shape, np.random.default_rng(instance.seed)
        self._tables = [(self._level, 1 + instance.survive)]
        if instance.survive and not np.array_equal(instance.usable, instance.in_failure.usable):
            self._tables.append((np.where(instance.usable, self._level, np.uint8(levels)), 1))
        areas = max(20, _MOST_WORTHS // self._room.size)
        self._rows = tabu.Rows(
            singles=0,
            level=np.zeros((sites, _MOST_SINGLES), np.uint8),
            times=np.zeros(_MOST_SINGLES, np.int16),
            weight=np.zeros(_MOST_SINGLES),
            areas=0,
            worth=np.zeros((sites, areas, levels), np.float32),
            need=np.zeros(areas),
            area_weight=np.zeros(areas),
        )
        self._switch = np.zeros(_MOST_SINGLES, np.int64)
        self._choices = np.count_nonzero(self._level < levels, axis=0)
        reached = np.bincount(self._level[:, ::16].ravel(), minlength=levels + 1)[:-1].cumsum()
        self._knee = int((reached * self._room.mean(axis=0)).argmax())
        """The level at which room times reach is greatest."""
        self._demand = instance.rates
        self._sites: Ints = np.flatnonzero(instance.fixed)

    def _add_singles(self, sites: Ints, levels: Ints) -> bool:
        added = False
        for table, times in self._tables:
            missed = np.flatnonzero((table[sites] <= levels[:, None]).sum(0, np.int16) < times)
            missed = self._rng.permutation(missed)[: 20 * _NEW_SINGLES]
            for v in missed[np.argsort(self._choices[missed], kind="stable")[:_NEW_SINGLES]]:
                rows, added = self._rows, True
                row = rows.singles if rows.singles < _MOST_SINGLES else self._lightest(rows.weight)
                rows.level[:, row], rows.times[row], rows.weight[row] = table[:, v], times, 1.0
                self._switch[row], self._rows = v, rows._replace(singles=max(rows.singles, row + 1))
        return added

    def _lightest(self, weight: Floats) -> int:
        return 1 + int((weight + self._rng.random(len(weight)))[1:].argmin())

    def _add_area(self, members: Ints, demand: Floats, table: Ints, lost: float = 0.0) -> None:
        """`lost` is what a controller that fails takes away."""
        rows, unit = self._rows, self._room.max()
        sums = np.zeros((len(self._room), self._room.shape[1] + 1))
        _reached(table, members, demand, sums)
        area = rows.areas if rows.areas < len(rows.need) else self._lightest(rows.area_weight)
        rows.worth[:, area] = np.minimum(sums.cumsum(axis=1)[:, :-1], self._room) / unit
        rows.need[area], rows.area_weight[area] = (demand.sum() + lost) / unit * (1 - 1e-7), 1.0
        self._rows = rows._replace(areas=max(rows.areas, area + 1))

    def _add_areas(self, usable: Bools, room: Floats, demand: Floats, failing: Ints) -> bool:
        """For each slot of `failing`, where -1 stands for none. Like switches flow as one."""
        key, added = np.zeros(usable.shape[1], np.uint64), False
        for byte in np.packbits(usable, axis=0):
            key = key * np.uint64(0x9E3779B97F4A7C15) + byte
        _, first, kind = np.unique(key, return_index=True, return_inverse=True)
        sums = np.bincount(kind, demand).astype(np.float64)
        for failed in failing.tolist()[: 1 + _MOST_CLASSES // len(first)]:
            left = 1.0 * (np.arange(len(room)) != failed)
            for group in short_groups(usable[:, first] & (left > 0)[:, None], sums, room, left):
                members, added = np.flatnonzero(group[kind]), True
                lost = min(room[failed], demand[members] @ usable[failed, members]) * (failed >= 0)
                self._add_area(members, demand[members], self._tables[-(failed < 0)][0], lost)
        return added

    def _check(self, sites: Ints, levels: Ints) -> tuple[Placement | None, int]:
        """A plan, or new rows; and the effort that it took."""
        instance, room, levels = self._instance, self._room[sites, levels], levels.astype(np.uint8)
        if self._add_singles(sites, levels):
            return None, _CHECK
        backs, serves = (self._tables[i][0][sites] <= levels[:, None] for i in (0, -1))
        intact, each = np.array([-1]), self._rng.permutation(len(room))
        if room.min() < self._demand.sum() and (
            self._add_areas(serves, room, self._demand, intact)
            or (instance.survive and self._add_areas(backs, room, instance.rates, each))
        ):
            return None, _FLOW
        homes, peak = balance(
            instance.latency[sites],
            serves,
            backs if instance.survive else None,
            instance.rates,
            room,
            self._budget.flag,
        )
        if (peak <= room).all():
            nodes = instance.rules.candidates[sites]
            backup = nodes[homes[1]] if instance.survive else None
            return Placement(np.sort(nodes), nodes[homes[0]], backup), _BALANCE
        held = np.bincount(homes[0], self._demand, len(room))
        growth = np.where(peak > room, (peak / np.maximum(held, 1e-200)).clip(1.002, 1.3), 1.0)
        self._demand = self._demand * growth[homes[0]]
        self._add_areas(serves, room, self._demand, intact)
        return None, _BALANCE

    def attempt(self, k: int, effort: float) -> bool:
        """Whether a plan with `k` controllers is found, from the sites of the last."""
        instance, (sites, levels) = self._instance, self._room.shape
        self._demand, self._rows = instance.rates, self._rows._replace(areas=0)
        if instance.rates.any():
            lost = instance.rates.sum() / (k - 1) if instance.survive else 0.0
            self._add_area(np.arange(len(instance.rates)), instance.rates.copy(), self._level, lost)
        order = [np.flatnonzero(instance.fixed), self._sites, self._rng.permutation(sites)]
        site = np.array(list(dict.fromkeys(np.concatenate(order).tolist()))[:k])
        enough = np.count_nonzero(self._room.max(axis=0)[1:] >= instance.rates.sum() / k)
        usual = min(int(enough), self._knee)
        seats = tabu.Seats(
            site=site,
            level=np.full(k, usual),
            fixed=instance.fixed,
            barred=np.zeros(sites, np.int64),
            bias=abs(np.arange(levels, dtype=np.float64) - usual) / 50,
            clock=np.zeros(1, np.int64),
            random=seeded(int(self._rng.integers(1 << 30))),
        )
        areas = len(self._rows.need)
        scratch = tabu.Scratch(
            open=np.zeros(_MOST_SINGLES, np.int16),
            lack=np.zeros(areas),
            notes=np.zeros((2 * _MOST_SINGLES + areas * (k + 1) + 1, 2), np.int32),
            loss=np.zeros(k),
            change=np.zeros((k + 1, levels + 1)),
        )
        steps, flag = int(_STEPS * effort), self._budget.flag
        while (steps := tabu.search(self._rows, seats, scratch, steps, flag)) >= 0:
            plan, spent = self._check(seats.site, seats.level)
            if self._best.offer(plan):
                self._sites = self._rng.permutation(seats.site)
                return True
            steps -= spent
        return False

    def refute(self, nodes: int) -> Iterator[None]:
        """Raise the bound, by the switches whose rows have been broken most."""
        best, below = self._best, 0.0
        hard = self._switch[np.argsort(-self._rows.weight[: self._rows.singles], kind="stable")]
        with self._budget.part(0.85) as part:
            cover = Covering(self._instance, part, hard)
            while below <= best.bound < best.value:
                below = max(best.bound + 1, best.value - 1)
                best.raise_bound(cover.solve(nodes, below)[1])
                yield


def stages(instance: Instance, best: Best, budget: Budget, effort: int) -> Iterator[None]:
    """More controllers up to a first plan, then fewer in steps that shrink, then the bound."""
    search, k = Search(instance, best, budget), int(best.bound)
    while best.plan is None and k < 2 * instance.site_count:
        search.attempt(min(k := 2 * k, instance.site_count), effort)
        yield
    step = instance.site_count
    loaded = instance.context.has_queue or instance.most < len(instance.rates)
    for length in (effort, 4 * effort, 16 * effort) if best.plan else ():
        while step := int(min(step, (best.value - best.bound + 2) // 3)):
            found = search.attempt(int(best.value) - step, length if step == 1 else effort / 2)
            step = step if found else step // 2
            yield
        if length == 4 and effort == 1 and loaded and not instance.survive and is_whole(instance):
            with budget.part(0.3) as part:
                reach = list_pairs(instance, part)
                best.raise_bound(lagrangian_bound(instance, reach, best.value, part).bound)
            yield
        # A proof that is cut short starts anew, so after a first look it gets most of the time.
        yield from search.refute(100 if length == 1 else 10_000 * length)
        step = 1
