"""Every placement, in shares that threads or a cluster's workers take on their own.

Each share starts from the same front, and the shares are merged in order, so the result does not
depend on who ran which. Memory follows the frontier, not the number of placements.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.solvers.pareto.front import Front
from ctrlplace.solvers.pareto.space import Explored, Space
from ctrlplace.solvers.pareto.tables import Ahead, Tasks

STEPS_A_SECOND = 1e9
"""What a small machine does. It is fixed, so that the choice of method is the same on any."""
MOST_PRUNING = 1e5
"""Pruning is not expected to spare more than this factor."""

_STEPS_A_SHARE = 1.5e7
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
    fixed = len(space.rules.keep)
    return math.comb(len(space.rules.candidates) - fixed, space.k - fixed)


def prefixes(sites: int, fixed: int, k: int) -> float:
    """How many sites a walk with no pruning adds."""
    return float(min(math.comb(sites - fixed + 1, k - fixed), 1e200))


def steps_unpruned(space: Space) -> float:
    walked = prefixes(len(space.rules.candidates), len(space.rules.keep), space.k)
    staged = sum(stage.steps for stage, _ in space.stages if not stage.rare)
    return float(walked * (space.steps_a_site + staged))


def steps_allowed(budget: Budget) -> float:
    """The limit counts in powers of two, since that of a budget's part varies with the clock."""
    seconds = budget.limit if math.isfinite(budget.limit) else 3600.0
    return STEPS_A_SECOND * math.ldexp(1.0, round(math.log2(seconds))) if seconds else 0.0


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
    steps, order, tie = steps_unpruned(space), _order(space), front.tie
    count = int(min(_MOST_SHARES, steps / _STEPS_A_SHARE + 1))
    if steps > _MOST_STEPS_FOR_TIES:  # looking at every tie would undo the pruning
        front = replace(front, tie=-1)
    shares = [
        Share(space, front, tasks, prune, budget.remaining) for tasks in _cut(space, order, count)
    ]
    if scheduler is None:
        found = _run_here(
            shares, space.ahead(order), budget, most_steps if steps > most_steps else None
        )
    else:
        from ctrlplace.runtime.cluster import scatter_map

        done = scatter_map(scheduler, explore_share, shares, budget)
        found = [part for part in done if part is not None]
    complete = len(found) == len(shares) and all(part.finished for part in found)
    if scheduler is not None and not complete:
        budget.mark_cut()
    worst = np.max([np.full(len(space.limits), -np.inf), *(part.worst for part in found)], axis=0)
    return Enumerated(replace(front.joined([p.front for p in found]), tie=tie), complete, worst)


def explore_share(share: Share) -> Explored:
    """A share, on a worker."""
    share.space.inputs.context.deadline = CLOCK.now() + share.seconds  # by this machine's clock
    ahead = share.space.ahead(share.tasks.pools[0])
    return _explore(share, ahead, math.inf, Budget(share.seconds, 1))


def _explore(share: Share, ahead: Ahead, most_steps: float, budget: Budget) -> Explored:
    found = share.space.fork().explore(
        share.front.fork(), share.tasks, budget, ahead, most_steps=most_steps, prune=share.prune
    )
    return found._replace(front=found.front.newcomers())


def _run_here(
    shares: list[Share], ahead: Ahead, budget: Budget, most_steps: float | None
) -> list[Explored]:
    """Run the shares on threads. With `most_steps`, two small waves come first, as a sample.

    Each wave starts from the finds of those before it.
    """
    count, started = len(shares), itertools.count()
    each = math.inf if most_steps is None else most_steps / count
    samples = [] if most_steps is None else [(count // 128, 2.0), (count // 8, 6.0)]
    found: list[Explored] = []
    front, allowance = shares[0].front, 0.0

    def run(share: Share) -> Explored:
        nonlocal allowance
        budget.report(f"enumerating, {next(started) / count:.0%}")
        part = _explore(share._replace(front=front), ahead, allowance, budget)
        allowance = allowance if part.finished else -1.0  # the others need not start
        return part

    for end, slack in [*samples, (count, math.inf)]:
        allowance = slack * each
        due = shares[len(found) : end]
        wave = budget.map(run, due) if shares[0].space.threaded else list(map(run, due))
        if not all(part.finished for part in wave):
            # Which shares of a wave ran before it was given up depends on the threads.
            return found + wave if budget.expired else found
        found += wave
        if end == count or sum(part.steps for part in found) > 1.5 * each * end:
            break
        front = front.joined([part.front for part in wave])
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


def _cut(space: Space, order: Ints, count: int) -> list[Tasks]:
    """Cut the walk into tasks of about equal size, and deal them out in turn."""
    k, fixed, width = space.k, space.rules.kept.tolist(), len(order)
    if len(fixed) == k:
        return [Tasks(np.array([fixed]), np.array([[k - 1, 0, 1]]), np.array([fixed[-1:]]))]
    most = placements(space) // (min(_TASKS_A_SHARE, count) * count) + 1
    rows, spans, waiting = [], [], [(fixed, 0)]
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
