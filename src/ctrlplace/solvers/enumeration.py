"""Every plan of a small problem in turn, sites and assignment both: the proof for any metric."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ctrlplace.metrics.assignment import Placement, ideal, nearest
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.incumbent import Best
from ctrlplace.units import loose

_MOST_PLANS = 50_000_000
_MOST_ASSIGNMENTS = 600_000
_ROWS_A_STEP = 500
"""To sift this many assignments takes about as long as to score one."""


def enumerable(problem: Problem) -> bool:
    rules, k = problem.rules, problem.k
    assignments = 1 if rules.nearest else k ** min(len(problem.context.network.switches), 64)
    if assignments > _MOST_ASSIGNMENTS:
        return False
    sets = math.comb(len(rules.candidates) - len(rules.keep), k - len(rules.keep))
    return bool(sets * assignments <= _MOST_PLANS)


class Enumeration:
    """A pass over all plans that goes on where it left off. It leaves a large problem alone."""

    def __init__(self, problem: Problem, best: Best) -> None:
        self.possible = enumerable(problem)
        self._steps = _offer_all(problem, best) if self.possible else iter(())

    def advance(self, steps: int) -> Iterator[None]:
        """A stage that scores about `steps` plans."""
        return itertools.islice(self._steps, steps)


def _offer_all(problem: Problem, best: Best) -> Iterator[None]:
    for placement in plans(problem, lambda: best.value):
        best.offer(placement)
        yield
    best.raise_bound(best.value)
    yield


def plans(problem: Problem, cutoff: Callable[[], float]) -> Iterator[Placement | None]:
    """All plans that may keep the rules with a signed objective below `cutoff()`, and some others.

    None stands for a step of work that gave no plan, so that the caller can stop in time.
    """
    context, rules, objective = problem.context, problem.rules, problem.objective
    free = np.setdiff1d(rules.candidates, rules.keep).tolist()
    choices = itertools.combinations(free, problem.k - len(rules.keep))
    site_sets = (np.array(sorted([*rules.keep, *chosen]), np.int64) for chosen in choices)
    if rules.nearest:
        yield from (nearest(context, sites) for sites in site_sets)
        return
    domains, loads = _assignments(problem)
    allowed, switches = rules.allowed(context), np.arange(domains.shape[1])
    longest = rules.limit("avg-latency")
    for sites in site_sets:
        yield None
        latency = context.latency(sites)
        if rules.rule_out(context, sites):
            continue
        least = -math.inf
        if objective.assignment != "matters":
            value = objective(context, ideal(context, sites))
            least = least if value is None else objective.sign * value
        if cutoff() <= least and cutoff() < math.inf:
            continue
        yield from itertools.repeat(None, len(domains) // _ROWS_A_STEP)
        usable = allowed[np.searchsorted(rules.candidates, sites)]
        shares = np.where(usable, latency * context.weights / context.weights.sum(), np.inf)
        mean = shares[domains, switches].sum(axis=1)
        if context.has_queue:
            mean[(loads > context.capacities[sites] * (1 + 1e-9)).any(axis=1)] = np.inf
        rows = np.flatnonzero(
            mean < (math.inf if longest is None else loose(longest) * (1 + 1e-12))
        )
        for row in rows[np.argsort(mean[rows], kind="stable")]:
            yield Placement(sites, sites[domains[row]])
            least = mean[row] if objective.name == "avg-latency" else least
            if cutoff() <= least and cutoff() < math.inf:
                break


def _assignments(problem: Problem) -> tuple[Ints, Floats]:
    """The ways to deal the switches to k controllers that keep the counts, and their loads."""
    context, rules, k = problem.context, problem.rules, problem.k
    switches = len(context.network.switches)
    domains = np.arange(k**switches)[:, None] // k ** np.arange(switches) % k

    def totals(weights: Floats) -> Floats:
        return np.stack([(domains == slot) @ weights for slot in range(k)], axis=1)

    if rules.max_switches is not None:
        domains = domains[totals(np.ones(switches)).max(axis=1) <= rules.max_switches]
    if (spread := rules.limit("imbalance")) is not None:
        slack = 1e-12 * context.weights.sum()
        domains = domains[np.ptp(totals(context.weights), axis=1) <= loose(spread) + slack]
    return domains, totals(context.rates) if context.has_queue else np.empty(0)
