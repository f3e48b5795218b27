"""The best homes, servers and leader on given sites."""

import math
from dataclasses import replace

import numpy as np

from ctrlplace.metrics.assignment import Placement, first_nearest, ideal, nearest
from ctrlplace.metrics.consensus import own_waits
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.queue import capacities
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.mip import highs
from ctrlplace.mip.program import linear
from ctrlplace.mip.siting import MOST_PAIRS
from ctrlplace.model.constraints.nearest import NEAREST
from ctrlplace.model.constraints.served import SERVED
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.network.failure import NOTHING, Failure
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.cluster.floors import BOUNDED, Case, excess, floors
from ctrlplace.solvers.cluster.program import Program
from ctrlplace.units import PROVEN_GAP

_CASES_A_ROUND = 6


def usual_mean(context: Context) -> Metric:
    """What decides among plans of one value."""
    return METRICS["avg-reaction" if context.settings.consensus else "avg-latency"]


def below(value: float) -> float:
    """A plan counts as better only under this."""
    return value - PROVEN_GAP / 2 * abs(value) if value < math.inf else value


class HomeSearch:
    """For plans on `rules.candidates` below `cutoff`. Values carry the objective's sign."""

    def __init__(self, context: Context, rules: Rules, objective: Metric, cutoff: float) -> None:
        self._context, self._rules, self._objective = context, rules, objective
        self._sites, self._cutoff = rules.candidates, cutoff
        self._names = {objective.name, *rules.tightest}
        self._priced = (
            bool(context.network.servers) and context.has_queue and "price" in self._names
        )
        self._intact = Case.of(context, self._sites, NOTHING, self._names)
        self._cases: dict[Failure, Case] = {}
        self.plan: Placement | None = None
        self.value, self.bound = math.inf, -math.inf
        self.witnesses: list[Failure] = []
        """The cases that these sites cannot outlast, whatever the homes."""

    @property
    def _goal(self) -> float:
        return min(self._cutoff, below(self.value))

    def run(self, budget: Budget) -> "HomeSearch":
        """Afterwards no plan is below `bound`. It is infinite where there is none."""
        context, sites, leader = self._context, self._sites, self._context.settings.leader
        leaders: list[int | None] = [context.network.index.get(leader) if leader != "any" else None]
        floor = math.inf if self._rules.rule_out(context, sites) else self._floor()
        starts = [self._starts(each) for each in (sites.tolist() if leader == "best" else leaders)]
        for start in sorted((s for own in starts for s in own), key=self._measure):
            if floor < self._goal and not self.witnesses:
                self._offer(start)
        leaders = sites.tolist() if leader == "best" else leaders
        self.bound = min(self._under(each, floor, budget) for each in leaders)
        return self

    def _floor(self) -> float:
        context, objective, sites = self._context, self._objective, self._sites
        if objective.assignment != "matters":
            return self._measure(ideal(context, sites))
        if self._rules.nearest and objective.definition.in_bulk is not None:
            return self._measure(nearest(context, sites))
        if objective.name in BOUNDED:
            batch = np.arange(len(sites))[None]
            return float(floors(context, self._intact, batch, [objective.name])[objective.name][0])
        return objective.floor

    def _led(self, placement: Placement, leader: int | None) -> Placement:
        return replace(
            placement, leader=leader if self._context.settings.leader == "best" else None
        )

    def _starts(self, leader: int | None) -> list[Placement]:
        """Each switch on its nearest controller, and on the one that answers first."""
        context, sites = self._context, self._sites
        found = [self._led(nearest(context, sites), leader)]
        if context.settings.consensus and not self._rules.nearest:
            times = 2 * self._intact.latency + own_waits(context, found[0])[:, None]
            found.append(replace(found[0], assignment=sites[first_nearest(times)]))
        if self._priced:
            return [equip(context, each, self._rules, self._objective) for each in found]
        return found

    def _measure(self, placement: Placement) -> float:
        value = self._objective(self._context, placement)
        return math.inf if value is None else self._objective.sign * value

    def _offer(self, placement: Placement) -> str:
        """Says if it was `taken`, `learned` new cases, or failed `intact` or `otherwise`."""
        context, rules, value = self._context, self._rules, self._measure(placement)
        if value >= self._goal or rules.of_first_homes.broken_by(context, placement):
            return "intact"
        if rules.without(["survive"]).broken_by(context, placement):
            return "otherwise"
        for outcomes in rules.failures(context, placement):
            harm = np.zeros(len(outcomes))
            for rule in (SERVED, *rules.in_failure.tightest.values()):
                values, broken = rule.in_cases(outcomes)
                harm += broken * np.nan_to_num(values / (rule.limit or 1.0), nan=9, posinf=9).clip(
                    1, 9
                )
            if harm.any():
                worst = np.argsort(-harm, kind="stable")[: np.count_nonzero(harm)].tolist()
                new = [f for case in worst if (f := outcomes.failures[case]) not in self._cases]
                self._learn(new[:_CASES_A_ROUND])
                return "learned" if new else "otherwise"
        self.plan, self.value = placement, value
        return "taken"

    def _learn(self, failures: list[Failure]) -> None:
        context, batch = self._context, np.arange(len(self._sites))[None]
        for failure in failures:
            case = self._cases[failure] = Case.of(context, self._sites, failure, self._names)
            if excess(context, self._rules.in_failure, case, batch)[0]:
                self.witnesses.append(failure)

    def _under(self, leader: int | None, bound: float, budget: Budget) -> float:
        """Close the gap for one leader, and give its bound.

        An objective with no rows is held as a limit: halfway, and just below the best, in turns.
        """
        context, objective, halve = self._context, self._objective, False
        refused: list[Ints] = []
        while bound < self._goal and not self.witnesses:
            if budget.expired or self._intact.latency.size > MOST_PAIRS:
                return bound
            level = goal = self._goal
            program = Program(context, self._rules, self._intact, leader, priced=self._priced)
            if (value := program.objective(objective, goal)) is None:
                wide = self.plan is not None and 0.02 * abs(goal) < goal - bound < math.inf
                level = (bound + goal) / 2 if halve and wide else goal
                limit = (
                    2 * level - objective.ceiling(objective.sign * level)
                    if level < math.inf
                    else level
                )
                held = self._rules.requiring(objective, objective.sign * limit)
                program = Program(context, held, self._intact, leader, priced=self._priced)
            for case in self._cases.values():
                program.add(case, self._rules.in_failure)
            for taken in refused:
                program.mip.row(linear(taken), upper=len(taken) - 1)
            program.mip.objective = (
                value or program.objective(usual_mean(context), goal) or linear([])
            )
            cutoff = goal if value is not None and goal < math.inf else None
            enough = {} if value is not None else {"mip_rel_gap": 0.02}
            outcome = highs.solve(program.mip, budget, cutoff=cutoff, options=highs.PLAIN | enough)
            if value is not None:
                bound = max(bound, outcome.bound)
            elif outcome.bound == math.inf:
                bound = level
            if outcome.values is not None and bound < self._goal:
                came = self._offer(self._led(program.placement(outcome.values), leader))
                if came in ("intact", "otherwise"):
                    refused.append(program.decisions(outcome.values, first_only=came == "intact"))
            halve = not halve
        return math.inf if self.witnesses else bound


def other_homes(
    context: Context, rules: Rules, placement: Placement, budget: Budget
) -> Placement | None:
    """For each switch on its nearest controller: further homes that keep the rules, if any do."""
    sites = placement.controllers
    if placement.servers is not None and context.has_queue:
        context = context.with_capacities(sites, capacities(context, placement))
    held = rules.on(sites).without(["nearest", "price"]).plus(NEAREST)
    search = HomeSearch(context, held, CONTROLLERS, math.inf).run(budget)
    if search.plan is None and search.bound < math.inf:
        raise OutOfTimeError("time ran out in the choice of homes. Raise --time-limit.")
    return search.plan and replace(search.plan, servers=placement.servers)
