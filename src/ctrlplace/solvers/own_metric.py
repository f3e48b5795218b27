"""A user's metric as the objective. Nothing is known of it, so the proof measures every set.

Each set of sites is measured once, in lots, and the rules are checked only on the best. The general
solver takes over if the rest cannot end in time, or if none of the best keeps the rules.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.metrics.bulk import Candidates
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.incumbent import best_placement

_SHORTLIST = 2_000
_TRIAL = 0.02
"""The share of the time after which the pace counts."""
_MOST_CELLS = 1_000_000


def solve(problem: Problem, budget: Budget) -> Solution:
    best = best_placement(problem, budget)
    with contextlib.suppress(OutOfTimeError):
        rows, values, whole = _shortlist(problem, budget)
        for row, value in zip(rows, values.tolist(), strict=True):
            best.raise_bound(value if whole else None)
            if best.offer(problem.placed(row)) or budget.expired:
                break
    if not best.closed and (best.plan is None or not budget.expired):
        from ctrlplace.solvers.general import solve as general

        best.learn(general.solve(problem, budget))
    return best.solution()


def _shortlist(problem: Problem, budget: Budget) -> tuple[Ints, Floats, bool]:
    """The best sets in order, their signed values, and whether all were measured.

    Among ties, `avg-latency` decides.
    """
    rules, objective = problem.rules, problem.objective
    latency = np.ascontiguousarray(problem.site_latency(budget))
    sites = Candidates(problem.context, rules.candidates, latency)
    length = _SHORTLIST if rules.names - {"nearest"} else 1
    rows, keys = np.empty((0, problem.k), np.int64), np.empty((0, 2))
    for lot, left in _lots(problem):
        began = budget.elapsed
        values = objective.sign * sites.measure(lot, [objective], budget)[:, 0]
        ranked = np.partition(values, cut := min(length, len(lot)) - 1)
        good = values <= np.fmin(ranked[cut], keys[-1, 0] if len(keys) == length else math.inf)
        means = sites.measure(lot[good], [METRICS["avg-latency"]])
        rows, keys = np.vstack([rows, lot[good]]), np.vstack([keys, np.c_[values[good], means]])
        order = np.lexsort(keys.T[::-1])[:length]
        rows, keys = rows[order], keys[order]
        budget.report(f"enumerating, {left:,} to go")
        needed = (budget.elapsed - began) * left / len(lot)
        if budget.expired or (budget.elapsed > _TRIAL * budget.limit and needed > budget.remaining):
            budget.mark_cut()
            return rows, keys[:, 0], False
    return rows, keys[:, 0], True


def _lots(problem: Problem) -> Iterator[tuple[Ints, int]]:
    """Every set, in lots that grow while they are quick. With each comes the count of the rest.

    Set number r has the free sites c_1 < ... < c_m with r = C(c_1, 1) + ... + C(c_m, m).
    """
    kept, budget = problem.rules.kept, problem.budget
    free = np.delete(np.arange(len(problem.rules.candidates)), kept)
    count = math.comb(len(free), problem.k - len(kept))
    binomials = [np.ones(len(free), np.int64)]
    for _ in range(problem.k - len(kept)):
        binomials.append(np.minimum(np.cumsum(binomials[-1]) - binomials[-1], count))
    done, size = 0, 64
    while done < count:
        numbers, began = np.arange(done, done := min(count, done + size)), budget.elapsed
        lot = np.empty((len(numbers), problem.k), np.int64)
        for slot in range(len(binomials) - 1, 0, -1):
            chosen = np.searchsorted(binomials[slot], numbers, "right") - 1
            lot[:, slot - 1] = free[chosen]
            numbers -= binomials[slot][chosen]
        if len(kept):
            lot[:, -len(kept) :] = kept
            lot.sort(axis=1)
        yield lot, count - done
        if budget.elapsed - began < 0.02:
            size = min(20 * size, _MOST_CELLS // problem.k + 1)
