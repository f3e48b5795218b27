"""Local search for a cheaper choice on a large network, with the assignment of `queueing.chains`.

The choice always costs less than the best so far, and may leave switches unserved. A step opens a
controller that can take one of them, and closes others until the cost is low enough again. It
stands if the unserved switches weigh no more than before. They gain weight as they wait.
"""

from typing import Any, NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.draws import uniform
from ctrlplace.runtime.jit import bare_kernel, stopped
from ctrlplace.solvers.facility.task import Task
from ctrlplace.solvers.queueing import chains
from ctrlplace.solvers.queueing.packing import blank_state
from ctrlplace.solvers.queueing.reach import Reach, joined, list_pairs

_MOST_CLOSED = 3
_NONE: Any = np.int64(-1)  # a plain -1 would compile a kernel a second time


class Offers(NamedTuple):
    """An entry for each site with each kind of server."""

    cost: Floats
    site: Ints
    reduced_cost: Floats
    """What it adds to the Lagrangian bound. The search favours those that add little."""
    open_at: Ints
    """By site: its open entry, or -1."""
    counts: tuple[int, int]
    changed: Ints
    """The entries that the present step has opened or closed."""


@bare_kernel
def _toggle(reach: Reach, s: chains.State, o: Offers, c: int) -> float:
    """The change in cost."""
    chains.toggle(reach, s, c)
    o.open_at[o.site[c]] = c if s.is_open[c] else -1
    return float(o.cost[c] if s.is_open[c] else -o.cost[c])


@bare_kernel
def _least_needed(reach: Reach, s: chains.State, x: chains.Scratch, o: Offers, new: int) -> int:
    """The controller whose switches matter least for its cost, now that `new` is open."""
    x.loss[:] = 0.0
    shared = 0.5 * uniform(x.random)
    for v in range(len(s.owner)):
        if s.owner[v] >= 0:
            x.loss[s.owner[v]] += s.weight[v] * (1.0 if s.degree[v] == 1 else shared)
    for entry in range(reach.first[max(new, 0)], reach.first[new + 1]):
        near = reach.switch[entry]
        if s.owner[near] >= 0:
            x.loss[s.owner[near]] -= 0.8 * shared * s.weight[near]
    least, found = np.inf, -1
    for c in o.open_at:
        if c >= 0 and c != new and not s.fixed[c] and o.cost[c] > 0:
            loss = (x.loss[c] + 1e-9) / o.cost[c] * (0.3 + uniform(x.random))
            if loss < least:
                least, found = loss, c
    return found


@bare_kernel
def search(
    reach: Reach, s: chains.State, x: chains.Scratch, o: Offers, most: float, steps: int, flag: Ints
) -> int:
    """Seek a choice that serves all for `most`. The steps that are left, or 0 on failure."""
    switches, total, count, changed = len(s.owner), 0.0, 0, o.changed
    for c in o.open_at:
        total, count = total + o.cost[c] * (c >= 0), count + (c >= 0)
    while total > most:
        c = _least_needed(reach, s, x, o, _NONE)
        if c < 0:
            break
        total, count = total + _toggle(reach, s, o, c), count - 1
    chains.insert_all(s, x, np.inf, flag)
    while steps > 0 and not stopped(flag):
        steps, before, v, unserved = steps - 1, 0.0, -1, 0
        for u in range(switches):
            x.owner[u], x.room[u] = s.owner[u], s.room[u]
            if s.owner[u] < 0:
                s.weight[u] += 1
                before, unserved = before + s.weight[u], unserved + 1
                v = u if uniform(x.random) * unserved < 1 else v
        if not unserved and total <= most and o.counts[0] <= count <= o.counts[1]:
            return steps + 1
        if v < 0 or uniform(x.random) < 0.4:  # what is saved elsewhere can be spent here
            v = int(uniform(x.random) * switches)
        new, first = -1, reach.first_site[v]
        for _ in range(1 + int(uniform(x.random) ** 2 * 12)):
            c = int(reach.site[first + int(uniform(x.random) * (reach.first_site[v + 1] - first))])
            new = (
                c
                if not s.is_open[c] and (new < 0 or o.reduced_cost[c] < o.reduced_cost[new])
                else new
            )
        done, spent, held, c = 0, total, count, -1 if new < 0 else o.open_at[o.site[new]]
        c = new if c < 0 else c
        while c >= 0 and done <= _MOST_CLOSED:
            spent, changed[done], done = spent + _toggle(reach, s, o, c), c, done + 1
            held += 1 if s.is_open[c] else -1
            c = -1 if s.is_open[new] else new
            if c < 0 and (spent > most or held > o.counts[1]):
                c = _least_needed(reach, s, x, o, new)
        if (
            spent <= most
            and held <= o.counts[1]
            and chains.insert_all(s, x, before, flag) <= before
        ):
            total, count = spent, held
            continue
        for i in range(done - 1, -1, -1):
            _toggle(reach, s, o, changed[i])
        chains.restore(s, x, o.open_at)
    return 0


class Exchange:
    """It keeps the limits of each switch while all controllers run, and no other rule."""

    def __init__(self, task: Task, reduced_cost: Floats, budget: Budget) -> None:
        """`reduced_cost` is by site and kind. Where it is infinite, the pair is left out."""
        self._task, self._budget = task, budget
        self._site, self._kind = site, kind = np.nonzero(np.isfinite(reduced_cost))
        kinds = task.by_kind(task.instance.running)
        self._reach = joined([list_pairs(each, budget) for each in kinds], site, kind)
        self._reduced_cost = reduced_cost[site, kind]

    def run(
        self, start: Ints, most: float, steps: int, stream: int
    ) -> tuple[Ints, Placement] | None:
        """The cheapest choice that is found from `start` for up to `most`, and its plan."""
        task, reach, site, kind, best = self._task, self._reach, self._site, self._kind, None
        instance, cost = task.instance.running, task.cost[site, kind]
        width = int(np.diff(reach.first_site).max())
        state, scratch = blank_state(instance, instance.fixed[site], width, stream)
        offers = Offers(
            cost,
            site.copy(),
            self._reduced_cost,
            np.full(len(start), -1),
            task.counts,
            np.zeros(_MOST_CLOSED + 1, np.int64),
        )
        for c in np.flatnonzero(start[site] == kind).tolist():
            chains.toggle(reach, state, c)
            offers.open_at[site[c]] = c
        nodes, flag = instance.rules.candidates[site], self._budget.flag
        while np.diff(reach.first_site).all() and search(
            reach, state, scratch, offers, most, steps, flag
        ):
            choice = np.where(offers.open_at >= 0, kind[offers.open_at], -1)
            best = choice, Placement(nodes[state.is_open], nodes[state.owner])
            most = task.cutoff(task.total(choice), ties=False)
        return best
