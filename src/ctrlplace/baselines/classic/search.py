"""What the classic methods share. They hold a placement as positions in `problem.sites`."""

import numpy as np

from ctrlplace.model.problem import Problem
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.units import TOLERANCE

_SECONDS_A_LOT = 0.02
_LEAST_VIOLATION = 1e-6


def ids(problem: Problem, positions: Ints) -> list[str]:
    return [problem.sites[position] for position in positions.tolist()]


def first_least(values: Floats) -> int:
    """Ties, to within rounding, go to the first in file order."""
    return int(np.argmax(values <= values.min() + TOLERANCE))


def free_sites(problem: Problem) -> Ints:
    """The sites that are not kept."""
    return np.delete(np.arange(len(problem.rules.candidates)), problem.rules.kept)


def drawn(problem: Problem) -> Ints:
    """The kept sites, and after them others, drawn uniformly, up to k."""
    kept = problem.rules.kept
    return np.concatenate(
        [kept, problem.rng.choice(free_sites(problem), problem.k - len(kept), replace=False)]
    )


def is_forced(problem: Problem) -> bool:
    """Whether the rules leave only one set of sites."""
    return problem.k in (len(problem.rules.keep), len(problem.rules.candidates))


def swapped(problem: Problem, batch: Ints) -> Ints:
    """Each row with one of its sites, never a kept one, replaced by one that it lacks."""
    rng, (rows, k) = problem.rng, batch.shape
    new = rng.integers(len(problem.rules.candidates) - k, size=rows)
    # The n-th site that a row lacks lies past each of its own that has at most n gaps before it.
    new += (np.sort(batch, axis=1) - np.arange(k) <= new[:, None]).sum(axis=1)
    changed = batch.copy()
    changed[np.arange(rows), rng.integers(len(problem.rules.keep), k, size=rows)] = new
    return changed


class Scorer:
    """Scores in lots that are short enough to heed the time limit. What is left costs infinity."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._lot = 1
        self._columns = len(problem.criteria) or 1

    def costs(self, batch: Ints) -> Floats:
        """As `Problem.costs`."""
        return self.rated(batch, rules=False)[0]

    def rated(self, batch: Ints, *, rules: bool = True) -> tuple[Floats, Floats]:
        """The costs, and how far each row is from keeping the rules: 0 if it does."""
        problem, done = self._problem, 0
        costs, violation = np.full((len(batch), self._columns), np.inf), np.full(len(batch), np.inf)
        while done < len(batch) and not problem.budget.expired:
            lot, began = slice(done, done + self._lot), problem.budget.elapsed
            try:
                costs[lot] = problem.costs(batch[lot])
                violation[lot] = _violation(problem, batch[lot]) if rules else 0.0
            except OutOfTimeError:
                break
            done += self._lot
            if done <= len(batch) and problem.budget.elapsed - began < _SECONDS_A_LOT:
                self._lot *= 2
        return costs, violation


def _violation(problem: Problem, batch: Ints) -> Floats:
    """The sum of the shares by which the limits are passed, each switch on its nearest."""
    context, rules, total = problem.context, problem.rules, np.zeros(len(batch))
    if required := rules.requirements:
        from ctrlplace.metrics.bulk import measure

        values = measure(context, rules.candidates, batch, [rule.metric for rule in required])
        for rule, column in zip(required, values.T, strict=True):
            over = np.nan_to_num(rule.metric.sign * (column - rule.limit), nan=1e9, posinf=1e9)
            kept = rule.metric.sign * column <= rule.ceiling
            total += np.where(kept, 0.0, over / (abs(rule.limit) or 1.0))
    others = [rule for rule in rules.without(["nearest"]).constraints if rule not in required]
    for row in range(len(batch) if others or rules.survives else 0):
        placement = problem.placed(batch[row])
        total[row] += sum(rule.excess(context, placement) for rule in others)
        if rules.survives and not total[row] and rules.broken_by(context, placement):
            total[row] = _LEAST_VIOLATION
    return total
