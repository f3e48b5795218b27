"""The best homes and leader on given sites, with given capacities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement, first_nearest, homed, ideal, nearest
from ctrlplace.metrics.consensus import named_leader, own_waits
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.queue import capacities
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.mip import highs
from ctrlplace.mip.program import linear
from ctrlplace.mip.siting import MOST_PAIRS
from ctrlplace.model.constraints.nearest import NEAREST
from ctrlplace.model.constraints.nearest_homes import NEAREST_HOMES
from ctrlplace.model.constraints.served import SERVED
from ctrlplace.model.rules import Rules
from ctrlplace.network.failure import NOTHING, Failure
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.cluster.floors import BOUNDED, Case, excess, floors
from ctrlplace.solvers.cluster.program import Program
from ctrlplace.solvers.cluster.sessions import Sessions
from ctrlplace.units import PROVEN_GAP

_CASES_A_ROUND = 6
_QUORUM = METRICS["quorum-latency"]


def usual_mean(context: Context) -> Metric:
    """What decides among plans of one value."""
    return METRICS["avg-reaction" if context.settings.consensus else "avg-latency"]


def below(value: float) -> float:
    """A plan counts as better only under this."""
    return value - PROVEN_GAP / 2 * abs(value) if value < math.inf else value


class Found(NamedTuple):
    """Values carry the objective's sign."""

    plan: Placement | None
    value: float
    bound: float
    """No plan is below it. It is infinite where there is none."""
    witnesses: list[Failure]
    """Failures that these sites cannot outlast, whatever the homes."""


@dataclass
class Known:
    """What has broken a plan on these sites."""

    failures: dict[Failure, Case] = field(default_factory=dict)
    cases: dict[tuple[Failure, str], None] = field(default_factory=dict)
    """Each a failure and the name of a scenario."""


class HomeSearch:
    """For plans on `rules.candidates` below `cutoff`. One within the share `slack` will do."""

    def __init__(
        self,
        context: Context,
        rules: Rules,
        objective: Metric,
        cutoff: float,
        slack: float = 0.0,
        known: Known | None = None,
    ) -> None:
        self._context, self._rules, self._objective = context, rules, objective
        self._sites, self._cutoff, self._slack = rules.candidates, cutoff, slack
        self._names, self._known = {objective.name, *rules.tightest}, known or Known()
        self._scenarios = {each.scenario: each for each in context.scenarios}
        self._busiest = context.busiest()
        self._known.cases[NOTHING, self._busiest.scenario] = None
        self._intact = self._case(NOTHING)
        self._found = Found(None, math.inf, math.inf, [])

    @property
    def _goal(self) -> float:
        value = self._found.value
        return min(self._cutoff, below(value), value * (1 - math.copysign(self._slack, value)))

    def run(self, budget: Budget) -> Found:
        context, sites = self._context, self._sites
        leaders = sites.tolist() if context.settings.leader == "best" else [named_leader(context)]
        if any(self._fatal(*case) for case in self._known.cases):
            return self._found
        if NEAREST_HOMES in self._rules.constraints:
            for each in leaders:
                self._offer(self._led(nearest(context, sites), each))
            return self._found._replace(bound=self._goal)
        floor = math.inf if self._rules.rule_out(self._busiest, sites) else self._floor()
        starts = self._starts(leaders) if floor < self._goal else []
        for start in sorted(starts or (), key=lambda each: self._measure(each, self._busiest)):
            if floor < self._goal and not self._found.witnesses:
                self._offer(start)
        floor = math.inf if starts is None else floor
        least = {each: max(floor, self._floor_under(each)) for each in leaders}
        bound = min(self._under(each, least[each], budget) for each in leaders)
        return self._found._replace(bound=bound)

    def _floor(self) -> float:
        context, objective, sites = self._context, self._objective, self._sites
        if objective.assignment != "matters":
            return self._measure(ideal(context, sites), context)
        if self._rules.nearest and objective.definition.in_bulk is not None:
            return self._measure(nearest(context, sites), context)
        if objective.name in BOUNDED:
            batch = np.arange(len(sites))[None]
            return float(floors(context, self._intact, batch, [objective.name])[objective.name][0])
        return objective.floor

    def _floor_under(self, leader: int | None) -> float:
        """`quorum-latency` depends on the leader, and on no home."""
        context, rules = self._context, self._rules
        if context.settings.leader != "best" or _QUORUM.name not in self._names:
            return -math.inf
        led = self._led(ideal(context, self._sites), leader)
        for outcomes, held in rules.cases(self._busiest, led):
            if (rule := held.tightest.get(_QUORUM.name)) and rule.in_cases(outcomes)[1].any():
                return math.inf
        return self._measure(led, context) if self._objective is _QUORUM else -math.inf

    def _led(self, placement: Placement, leader: int | None) -> Placement:
        chosen = self._context.settings.leader == "best"
        return replace(placement, leader=leader if chosen else None)

    def _starts(self, leaders: list[int | None]) -> list[Placement] | None:
        """Each switch on its nearest, on the first to answer, or where its sessions have room.

        None where they have none.
        """
        context, rules, sites = self._context, self._rules, self._sites
        plain = [closest := nearest(context, sites)]
        if "max-sessions" in rules.tightest:
            sessions = Sessions(context, rules, self._intact)
            if sessions.cut(np.arange(len(sites))) is not None:
                return None
            firsts = [closest.domain, None][: 2 - rules.nearest]
            plain += [homed(sites, sites[h]) for h in map(sessions.homes, firsts) if h is not None]
        found = [self._led(each, leader) for leader in leaders for each in plain]
        for leader in leaders if context.settings.consensus and not rules.nearest else ():
            led = self._led(closest, leader)
            times = 2 * self._intact.latency + own_waits(context, led)[:, None]
            found.append(replace(led, assignment=sites[first_nearest(times)]))
        return found

    def _measure(self, placement: Placement, context: Context) -> float:
        value = self._objective(context, placement)
        return math.inf if value is None else self._objective.sign * value

    def _offer(self, placement: Placement) -> Literal["taken", "learned", "first", "later"]:
        """Where it fails in a known case, that is by its `first` homes or by `later` ones."""
        context, rules = self._context, self._rules
        harms, first = dict[tuple[Failure, str], float](), rules.of_first_homes.without(["nearest"])
        if rules.of_first_homes.broken_by(self._busiest, placement):
            return "first"
        varying = first.where(lambda rule: rule.metric.varies(context)).constraints
        values = {"": self._measure(placement, self._busiest)}
        for name, each in self._scenarios.items() if values[""] < self._goal else ():
            if self._objective.varies(context):
                values[name] = self._measure(placement, each)
            over = max(0.0, values.get(name, -math.inf) - self._goal + 1e-300)
            if harm := over + sum(rule.excess(each, placement) for rule in varying):
                harms[NOTHING, name] = harm
        if harms or (value := max(values.values())) >= self._goal:
            return "learned" if self._learn(harms) else "first"
        lot: Sequence[Failure] = ()
        for outcomes in rules.failures(context, placement):
            if harms and outcomes.failures is not lot:
                break
            lot, total = outcomes.failures, np.zeros(len(outcomes))
            for rule in (SERVED, *rules.in_failure.tightest.values()):
                figures, broken = rule.in_cases(outcomes)
                total += broken * np.nan_to_num(figures / (rule.limit or 1.0), nan=9).clip(1, 9)
            name = outcomes.context.scenario or self._busiest.scenario
            harms |= {(lot[case], name): total[case] for case in np.flatnonzero(total).tolist()}
        sessions = rules.tightest.get("max-sessions")
        if harms or (sessions and sessions.excess(context, placement)):
            return "learned" if self._learn(harms) else "later"
        self._found = self._found._replace(plan=placement, value=value)
        return "taken"

    def _learn(self, harms: dict[tuple[Failure, str], float]) -> bool:
        """The worst few of the new cases, with each failure in its worst scenario."""
        new: dict[Failure, str] = {}
        for failure, scenario in sorted(harms, key=harms.__getitem__, reverse=True):
            if (failure, scenario) not in self._known.cases and len(new) < _CASES_A_ROUND:
                new.setdefault(failure, scenario)
        self._known.cases |= dict.fromkeys(new.items())
        self._found.witnesses.extend(case[0] for case in new.items() if self._fatal(*case))
        return bool(new)

    def _case(self, failure: Failure) -> Case:
        if failure not in (cases := self._known.failures):
            cases[failure] = Case.of(self._context, self._sites, failure, self._names)
        return cases[failure]

    def _fatal(self, failure: Failure, scenario: str) -> bool:
        rules = self._rules if failure is NOTHING else self._rules.in_failure
        batch = np.arange(len(self._sites))[None]
        return bool(excess(self._scenarios[scenario], rules, self._case(failure), batch)[0])

    def _program(self, leader: int | None, rules: Rules, refused: list[Ints]) -> Program:
        program = Program(self._context, rules, self._intact, leader)
        for failure, scenario in self._known.cases:
            held = rules if failure is NOTHING else rules.in_failure
            program.add(self._case(failure), self._scenarios[scenario], held)
        for taken in refused:
            program.mip.row(linear(taken), upper=len(taken) - 1)
        return program

    def _under(self, leader: int | None, bound: float, budget: Budget) -> float:
        """Close the gap for one leader, and give its bound.

        An objective with no rows is held as a limit: halfway, and just below the best, in turns.
        """
        objective, halve, refused = self._objective, False, list[Ints]()
        while bound < self._goal and not self._found.witnesses:
            if budget.expired or self._intact.latency.size > MOST_PAIRS:
                return bound
            level = goal = self._goal
            rates = [self._scenarios[s] for failure, s in self._known.cases if failure is NOTHING]
            program = self._program(leader, self._rules, refused)
            value = program.objective(objective, rates, goal)
            if value is None and goal < math.inf and objective.assignment != "ignored":
                wide = self._found.plan is not None and 0.02 * abs(goal) < goal - bound < math.inf
                level = (bound + goal) / 2 if halve and wide else goal
                limit = objective.sign * (2 * level - objective.ceiling(objective.sign * level))
                program = self._program(leader, self._rules.requiring(objective, limit), refused)
            guide = value or program.objective(usual_mean(self._context), rates[:1], goal)
            program.mip.objective = guide or linear([])
            enough = {"mip_rel_gap": self._slack} if self._slack else {}
            enough = {"mip_max_improving_sols": 1} if value is None else enough
            cutoff = goal if value is not None and goal < math.inf else None
            outcome = highs.solve(program.mip, budget, cutoff=cutoff, options=highs.PLAIN | enough)
            if value is not None:
                bound = max(bound, outcome.bound)
            elif outcome.bound == math.inf:
                bound = level
            if outcome.values is not None and bound < self._goal:
                came = self._offer(self._led(program.placement(outcome.values), leader))
                if self._slack and value is not None and came != "learned":
                    break
                if came in ("first", "later"):
                    refused.append(program.decisions(outcome.values, first_only=came == "first"))
            halve = not halve
        return math.inf if self._found.witnesses else bound


def other_homes(
    context: Context, rules: Rules, placement: Placement, budget: Budget
) -> Placement | None:
    """For each switch on its nearest controller: further homes that keep the rules, if any do."""
    sites = placement.controllers
    if placement.servers is not None and context.has_queue:
        context = context.with_capacities(sites, capacities(context, placement))
    held = rules.on(sites).without(["nearest", "price"]).plus(NEAREST)
    found = HomeSearch(context, held, CONTROLLERS, math.inf).run(budget)
    if found.plan is None and found.bound < math.inf:
        raise OutOfTimeError("time ran out in the choice of homes. Raise --time-limit.")
    return found.plan and replace(found.plan, servers=placement.servers)
