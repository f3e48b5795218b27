"""Every placement, in shares that threads or a cluster's workers take on their own.

Each share starts from the same front, and the shares are merged in order, so the result does not
depend on who ran which. Memory follows the frontier, not the number of placements.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ctrlplace.frontier.front import Front
from ctrlplace.frontier.space import Explored, Space
from ctrlplace.frontier.tables import Ahead, Tasks
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.lazy import resolve

STEPS_A_SECOND = 1e9
"""What a small machine does. It is fixed, so that the choice of method is the same on any."""
MOST_PRUNING = 1e5
"""Pruning is not expected to spare more than this factor."""

_STEPS_A_SHARE = 3e7
_MOST_SHARES = 256
_TASKS_A_SHARE = 32
_MOST_STEPS_FOR_TIES = 3e9
_MOST_PEELED = 300


class Share(NamedTuple):
    """All that a worker needs."""

    space: Space
    front: Front
    tasks: Tasks
    prune: bool
    seconds: float


class Enumerated(NamedTuple):
    front: Front
    complete: bool
    worst: Floats


def placements(space: Space) -> int:
    kept = len(space.rules.keep)
    return math.comb(len(space.rules.candidates) - kept, space.k - kept)


def prefixes(sites: int, kept: int, k: int) -> float:
    """How many sites a walk with no pruning adds."""
    return float(min(math.comb(sites - kept + 1, k - kept), 10**200))


def steps_unpruned(space: Space) -> float:
    walked = prefixes(len(space.rules.candidates), len(space.rules.keep), space.k)
    return walked * (space.steps_a_site + sum(stage.steps for stage, _ in space.stages))


def steps_allowed(budget: Budget) -> float:
    return STEPS_A_SECOND * (budget.limit if math.isfinite(budget.limit) else 3600.0)


def enumerate_all(
    space: Space,
    front: Front,
    budget: Budget,
    *,
    most_steps: float = math.inf,
    prune: bool = True,
    scheduler: str | None = None,
) -> Enumerated:
    """Offer `front` every placement. Give up early if the first shares point past `most_steps`."""
    steps = steps_unpruned(space)
    order = _order(space)
    shares = _shares(space, order, int(min(_MOST_SHARES, steps / _STEPS_A_SHARE + 1)))
    tie, worst = front.tie, np.full(len(space.limits), -np.inf)
    if steps > _MOST_STEPS_FOR_TIES:  # looking at every tie would undo the pruning
        front = replace(front, tie=-1)
    if scheduler is not None:
        start = front.settled()
        items = [Share(space, start, tasks, prune, budget.remaining) for tasks in shares]
        done = resolve("runtime.cluster:scatter_map")(scheduler, explore_share, items, budget)
        found = [part for part in done if part is not None]
        complete = len(found) == len(shares) and all(part.finished for part in found)
        if not complete:
            budget.mark_cut()
        front = front.joined([part.front for part in found])
        worst = np.max([worst, *(part.worst for part in found)], axis=0)
        return Enumerated(replace(front, tie=tie), complete, worst)
    ahead, each, count = space.ahead(order), most_steps / len(shares), len(shares)
    # Where it takes pruning to end in time, the first waves are a sample of the whole.
    waves = [(0, count // 128, 2), (count // 128, count // 8, 6), (count // 8, count, math.inf)]
    spent, complete = 0.0, True
    for start_at, end, slack in waves if steps > most_steps else [(0, count, math.inf)]:
        wave = _Wave(Share(space, front, shares[0], prune, 0.0), ahead, slack * each, budget)
        wave.progress = [start_at, count]
        found = budget.map(wave.run, shares[start_at:end])
        spent += sum(part.steps for part in found)
        complete = all(part.finished for part in found)
        if complete or budget.expired:  # which shares of a dropped wave ran depends on the threads
            front = front.joined([part.front for part in found])
            worst = np.max([worst, *(part.worst for part in found)], axis=0)
        if not complete or (end < count and spent > 1.5 * each * end):
            return Enumerated(replace(front, tie=tie), False, worst)
    return Enumerated(replace(front, tie=tie), complete, worst)


def explore_share(share: Share) -> Explored:
    """A share, on a worker."""
    ahead = share.space.ahead(share.tasks.pools[0])
    return _explore(share, ahead, math.inf, Budget(share.seconds, 1))


def _explore(share: Share, ahead: Ahead, most_steps: float, budget: Budget) -> Explored:
    found = share.space.fork().explore(
        share.front.settled(), share.tasks, budget, ahead, most_steps=most_steps, prune=share.prune
    )
    return found._replace(front=found.front.newcomers())


class _Wave:
    """Shares that run side by side. Once one takes too long, the others do not start."""

    def __init__(self, model: Share, ahead: Ahead, most_steps: float, budget: Budget) -> None:
        self.model, self.ahead, self.most_steps, self.budget = model, ahead, most_steps, budget
        self.progress = [0, 1]

    def run(self, tasks: Tasks) -> Explored:
        found = _explore(self.model._replace(tasks=tasks), self.ahead, self.most_steps, self.budget)
        if not found.finished:
            self.most_steps = -1.0
        self.progress[0] += 1
        self.budget.report(f"enumerating, {self.progress[0] / self.progress[1]:.0%}")
        return found


def _order(space: Space) -> Ints:
    """The free candidates, outermost first: skipping them soon makes the bounds bite."""
    latency = space.tables.latency
    free = np.setdiff1d(np.arange(len(latency)), space.rules.kept)
    free = free[np.argsort(-latency.sum(axis=1)[free], kind="stable")]
    if len(free) > _MOST_PEELED:
        return free
    # Each next site is an end of the longest span among those that are left.
    apart, order = latency[np.ix_(free, latency[free].argmin(axis=1))], []
    for _ in free:
        order.append(int(apart.max(axis=1).argmax()))
        apart[order[-1]] = apart[:, order[-1]] = -1.0
    return free[order]


def _shares(space: Space, order: Ints, count: int) -> list[Tasks]:
    """Cut the walk into tasks of about equal size, and deal them out in turn."""
    k, kept, width = space.k, space.rules.kept.tolist(), len(order)
    if len(kept) == k:
        return [Tasks(np.array([kept]), np.array([[k - 1, 0, 1]]), np.array([kept[-1:]]))]
    most = placements(space) // (_TASKS_A_SHARE * count if count > 1 else 1) + 1
    rows, spans, waiting = [], [], [(kept, 0)]
    while waiting:
        prefix, start = waiting.pop()
        left, size = k - len(prefix) - 1, 0
        for position in range(start, width - left):
            below = math.comb(width - position - 1, left)
            if below > most:
                waiting.append(([*prefix, order[position]], position + 1))
                start = position + 1
                continue
            size += below
            if 2 * size >= most or position == width - left - 1:
                rows.append(prefix + [0] * (left + 1))
                spans.append((len(prefix), start, position + 1))
                start, size = position + 1, 0
    table, ranges = np.array(rows, np.int64), np.array(spans, np.int64)
    count = min(count, len(rows))
    return [
        Tasks(table[first::count].copy(), ranges[first::count].copy(), order[None])
        for first in range(count)
    ]
