"""The placements of one question, with the means to measure and sift them in bulk."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.stranded import pack_pieces
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.rules import Rules
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pareto import domains, kinds, walk
from ctrlplace.solvers.pareto.columns import (
    Column,
    column_for,
    failure_columns,
    has_column,
)
from ctrlplace.solvers.pareto.front import Front
from ctrlplace.solvers.pareto.stages import Inputs
from ctrlplace.solvers.pareto.tables import Ahead, State, Tables, Tasks
from ctrlplace.units import loose

_STEPS_A_TURN = 2e7
"""The work between two looks at the budget. A step is about a nanosecond."""
_OF_HOMES = ("nearest", "nearest-homes", "max-sessions")


class Explored(NamedTuple):
    front: Front
    steps: float
    finished: bool
    worst: Floats
    """Each column's greatest value among the placements that were measured."""


class Space:
    """Every set of `k` candidates that holds those to keep, each switch on its nearest.

    The columns are the `criteria`, negated where they are maximised, then the other limits of the
    rules, and `avg-latency` to break ties. In a `relaxed` space the limits are goals instead, each
    met in full at its limit, so that a search can cross placements that break them.
    """

    def __init__(
        self,
        context: Context,
        rules: Rules,
        k: int,
        criteria: Sequence[Metric],
        budget: Budget,
        *,
        relaxed: bool = False,
    ) -> None:
        self.rules, self.k, self.criteria = rules, k, tuple(criteria)
        latency = np.ascontiguousarray(context.reach(rules.candidates, budget))
        self.inputs = inputs = Inputs(context, rules.candidates, latency, k)
        columns, self.tie = _columns(inputs, rules, self.criteria, budget)
        self.limits = np.array([column.limit for column in columns])
        self.goals = len(criteria)
        if relaxed:
            self.goals = max([self.goals, *(np.flatnonzero(np.isfinite(self.limits)) + 1).tolist()])
            for j, column in enumerate(columns):
                met = j >= len(criteria) and math.isfinite(column.limit)
                floor = max(column.floor, column.limit) if met else column.floor
                columns[j] = replace(column, floor=floor, limit=math.inf)
        self.tables = _tables(inputs, columns, budget)
        staged = [(stage, j) for j, column in enumerate(columns) for stage in column.stages]
        self.stages = sorted(staged, key=lambda pair: pair[0].steps)
        named = _measured(rules, criteria)
        self.pieces = {m: c.pieces for m, c in zip(named, columns, strict=False) if c.pieces}
        passes = (self.tables.kind >= kinds.NEAR_SUM).sum()
        self.steps_a_site = 100 + (10 + 0.2 * latency.shape[1]) * passes
        self.steps_a_site += len(self.tables.case_piece) / 4
        self.anywhere = self.ahead()
        self._widened = np.array([1 + column.width for column in columns])
        self.threaded = all(map(has_column, named)) and not any(stage.rare for stage, _ in staged)
        """A user's function may not be safe in threads, and would only fight for the GIL."""
        self.overdue: OutOfTimeError | None = None
        """Why a slow metric gave up, if one did."""

    def fork(self) -> "Space":
        """A copy for another thread. What it learns along the way stays its own."""
        twin = copy.copy(self)
        twin.inputs = replace(
            self.inputs, detours=list(self.inputs.detours), witnesses=list(self.inputs.witnesses)
        )
        return twin

    def empty(self) -> Front:
        return Front.empty(len(self.limits), self.k, self.goals, self.tie)

    def allowed(self, front: Front) -> Bools:
        """Which points keep the rules. In a space that is not relaxed, all do."""
        return np.asarray((front.values <= self.limits).all(axis=1))

    def ahead(self, pool: Ints | None = None) -> Ahead:
        """For a walk through `pool` or, with none, through any pools."""

        def best(rows: Floats | Ints, combine: np.ufunc, nothing: float) -> NDArray[Any]:
            out = np.full(
                (2 if pool is None else len(pool) + 1, rows.shape[1]), nothing, rows.dtype
            )
            if pool is None:
                out[0] = combine.reduce(rows, axis=0)
            else:
                out[:-1] = combine.accumulate(rows[pool[::-1]], axis=0)[::-1]
            return out

        tables = self.tables
        latency = best(tables.latency, np.minimum, np.inf)
        if self.inputs.hosts_pass_nearer_sites:  # any host may still take its own switch
            latency[:-1, tables.host[tables.host >= 0]] = 0.0
        by_site = best(tables.by_site.T, np.minimum, 0.0)
        return Ahead(
            latency, latency.view(np.int64), by_site, best(tables.serves, np.bitwise_or, 0)
        )

    def offer(self, front: Front, placements: Ints, budget: Budget) -> Front:
        """`front` with these rows of sites offered to it, even past the time limit.

        Past the limit, slow measures go on only until the front has a point.
        """

        def tasks(rows: Ints) -> Tasks:
            return Tasks(rows, np.tile([self.k - 1, 0, 1], (len(rows), 1)), rows[:, -1:].copy())

        rows = np.array(placements, np.int64).reshape(-1, self.k)
        front = self.explore(front, tasks(rows), budget if self.stages else Budget()).front
        if self.stages and budget.expired:
            for row in range(len(rows)):
                if not len(front) and self.overdue is None:
                    front = self.explore(front, tasks(rows[row : row + 1]), Budget()).front
        return front

    def explore(
        self,
        front: Front,
        tasks: Tasks,
        budget: Budget,
        ahead: Ahead | None = None,
        *,
        most_steps: float = math.inf,
        prune: bool = True,
    ) -> Explored:
        """Offer `front` every placement of `tasks` that keeps the limits."""
        state, nobody = State.start(self.tables, self.k, tasks.pools.shape[1]), self.empty()
        quota = int(_STEPS_A_TURN / self.steps_a_site) + 1
        steps, worst, whole = 0.0, np.full(len(self.limits), -np.inf), True
        # waiting[i] holds the placements that are due for stage i, the last those that are done.
        nothing = nobody.values, nobody.sites
        waiting = [nothing] * (len(self.stages) + 1)
        while True:
            due = max((i for i, (values, _) in enumerate(waiting) if len(values)), default=-1)
            rivals = front if prune else nobody
            if due == len(self.stages):
                front = front.merged(*waiting[due])
                worst, waiting[due] = np.maximum(worst, waiting[due][0].max(axis=0)), nothing
            elif due < 0 and state.cursor[0] == len(tasks.spans):
                return Explored(front, steps, whole, worst)
            elif budget.expired or steps > most_steps:
                return Explored(front, steps, False, worst)
            elif due < 0:
                tried = state.cursor[3]
                found = walk.walk(
                    self.tables, ahead or self.anywhere, tasks, rivals.index, state, quota
                )
                steps += (state.cursor[3] - tried) * self.steps_a_site
                steps += found * (50 + len(front) / 10)
                waiting[0] = state.found_values[:found], np.sort(state.found_sites[:found], axis=1)
            else:
                # A stage takes small lots, since each result may spare it some of the next.
                stage, column = self.stages[due]
                keep = np.flatnonzero(rivals.non_dominated(waiting[due][0] * self._widened))
                lot = max(1, int(_STEPS_A_TURN / 8 / stage.steps))
                values, sites = waiting[due]
                waiting[due] = values[keep[lot:]], sites[keep[lot:]]
                values, sites = values[keep[:lot]], sites[keep[:lot]]
                if len(values):
                    steps += len(values) * stage.steps + 5e4
                    value = values[:, column]
                    try:
                        np.maximum(value, stage.measure(self.inputs, sites, budget), out=value)
                    except OutOfTimeError as error:
                        self.overdue = error
                        budget.expire()
                        return Explored(front, steps, False, worst)
                    whole = not budget.expired  # or else the stage may have left rows out
                    passed = (value <= self.tables.limit[column]) & np.isfinite(value)
                    waiting[due + 1] = values[passed], sites[passed]


def _measured(rules: Rules, criteria: Sequence[Metric]) -> list[Metric]:
    """The metrics that have a column. Every placement here has each switch on its nearest."""
    return list(
        dict.fromkeys([*criteria, *(rule.metric for rule in rules.without(_OF_HOMES).constraints)])
    )


def _columns(
    inputs: Inputs, rules: Rules, criteria: tuple[Metric, ...], budget: Budget
) -> tuple[list[Column], int]:
    """The columns, and which of them breaks ties."""
    average, columns = METRICS["avg-latency"], []
    for metric in _measured(rules, criteria):
        rule = rules.tightest.get(metric.name)
        limit = math.inf if rule is None else rule.ceiling
        columns.append(replace(column_for(metric, inputs, budget), limit=limit))
    if rules.chooses_homes:
        columns += failure_columns(inputs, rules)
    if average in criteria:
        return columns, -1
    return [*columns, column_for(average, inputs, budget)], len(columns)


def _tables(inputs: Inputs, columns: list[Column], budget: Budget) -> Tables:
    (sites, switches), settings = inputs.latency.shape, inputs.context.settings
    kind = np.array([column.kind for column in columns])
    by_switch = np.array([np.broadcast_to(c.by_switch, switches) for c in columns], np.float64)
    pairs = np.isin(kind, (kinds.PAIR_MAX, kinds.PAIR_SUM)).any()
    schedule: list[int] = []
    for j in np.argsort(kind, kind="stable").tolist():
        schedule += [kinds.COMPARE, j] if kind[j] >= kinds.LOAD_SPREAD else [j]

    def plain(wanted: int) -> int:
        found = (
            j for j, c in enumerate(columns) if (c.kind, c.offset, c.divisor) == (wanted, 0, 1)
        )
        return next(found, -1)

    spread = plain(kinds.LOAD_SPREAD)
    if (by_switch[spread] != 1).any() or sites**2 * switches > domains.MOST_BITS:
        spread = -1
    no_bits = np.zeros((0, 0, 0), np.int64)
    return Tables(
        inputs.latency,
        inputs.latency.view(np.int64),
        inputs.between(budget) if pairs else np.zeros((0, 0)),
        inputs.host,
        np.array([*schedule, kinds.COMPARE]),
        kind,
        by_switch,
        np.array([np.broadcast_to(column.by_site, sites) for column in columns], np.float64),
        np.array([column.offset for column in columns], np.float64),
        np.array([column.divisor for column in columns], np.float64),
        np.array([column.floor for column in columns], np.float64),
        np.array([column.limit for column in columns], np.float64),
        (by_switch == np.rint(by_switch)).all(axis=1),
        plain(kinds.PAIR_MAX),
        plain(kinds.NEAR_MAX),
        spread,
        domains.staying(inputs.context, inputs.nodes) if spread >= 0 else no_bits,
        loose(float(settings.within or 0.0)),
        inputs.context.network.matrix is None,
        *_joined_pieces(columns, sites),
    )


def _joined_pieces(columns: list[Column], sites: int) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints]:
    """The last fields of `Tables`: the pieces and cases of all columns, one after the other."""
    nothing = pack_pieces([], sites)
    lists = [column.pieces or nothing for column in columns]
    holds = np.concatenate([pieces.holds for pieces in lists]).T
    holds = np.pad(holds, ((0, 0), (0, -holds.shape[1] % 64)))
    before = np.cumsum([0, *(len(pieces.holds) for pieces in lists)])
    return (
        np.packbits(holds, axis=1, bitorder="little").copy("C").view(np.int64),
        np.cumsum([0, *(len(pieces.total) for pieces in lists)]),
        np.concatenate([pieces.total for pieces in lists]),
        np.cumsum(np.concatenate([[0], *(np.diff(pieces.first) for pieces in lists)])),
        np.concatenate([pieces.piece + n for pieces, n in zip(lists, before, strict=False)]),
        np.concatenate([pieces.switches for pieces in lists]),
    )
