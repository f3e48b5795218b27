"""The message for a question that has no plan: the cause, and the nearest questions that have one.

Every value that it advises is that of a plan which was found, and which keeps all other rules.
"""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial

import numpy as np

from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.downtime import measured
from ctrlplace.metrics.failures import and_list
from ctrlplace.model.constraints.base import Constraint
from ctrlplace.model.constraints.requirement import Requirement
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.survive import Survive
from ctrlplace.network.failure import Failure
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.results.downtime import causes
from ctrlplace.results.scoring import judge
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.causes import cause
from ctrlplace.solvers.queueing.mean_bound import lone_times
from ctrlplace.units import PROVEN_GAP, plural, show, show_limit

_HALVINGS = 10


def explain(problem: Problem, budget: Budget, *, always_nearest: bool = False) -> str:
    """It takes a few seconds at most. With `always_nearest`, that rule is not the user's choice."""
    always_nearest |= any(metric.kind == "number" for metric in problem.metrics)
    rules = problem.rules.without(["nearest"] * always_nearest)
    who = f"plan with {plural(problem.k, 'controller')}" if problem.k else "number of controllers"
    stated = rules.without(["capacity"] * any(m.needs == "queue" for m in problem.metrics))
    lasting = [rule.words for rule in stated.constraints if rule.outlasts or not rules.survives]
    kept = " and ".join(dict.fromkeys(lasting)) or "every switch served"
    kept += " through a failure" * bool(rules.survives)
    kept += "".join(f", and {r.words}" for r in stated.constraints if r.words not in lasting)
    opening = (
        f"no {who} keeps {kept}{', with each switch on its nearest controller' * always_nearest}."
    )
    reason = None
    with budget.aside() as part:
        with contextlib.suppress(OutOfTimeError):
            problem.site_latency(part)
            reason = cause(problem.instance, problem.k) or _weak_switch(problem)
            reason = reason or _fatal_case(problem.within(part))
        ways = _ways_out(problem.within(part), rules.constraints)
    last = f"Try {'another -k, ' * bool(problem.k)}more candidates or capacity, or looser rules."
    return " ".join(filter(None, [opening, reason, ways or last * (reason is None)]))


def _weak_switch(problem: Problem) -> str | None:
    """One that is down for longer than `max-downtime` allows, wherever the controllers stand."""
    context, rules, network = problem.context, problem.rules, problem.network
    if (rule := rules.tightest.get("max-downtime")) is None:
        return None
    k = problem.k or (3 if context.settings.consensus else 1)
    sites = rules.candidates[: k if context.settings.consensus else None]
    found = measured(context, nearest(context, sites))
    for switch in np.argsort(-found.low, kind="stable")[:5].tolist():
        links = causes(context, found, switch, rules.candidates, k)[1]
        for link, minutes in links.most_common(1):
            if minutes > rule.ceiling:
                who = "3 members or more" if k > 1 and not problem.k else "the controllers"
                return (
                    f"Wherever {who} stand, {network.label(network.switches[switch])} is cut off "
                    f"for {show(minutes)} minutes a year or more. It takes doubling "
                    f"{link.words(network)}."
                )
    return None


def _fatal_case(problem: Problem) -> str | None:
    """A few failures that no plan outlasts: add one that breaks each plan, then drop the spare."""
    context, rules, survives = problem.context, problem.rules, problem.rules.survives
    if survives.is_plain:
        return None
    with problem.part(0.5) as part:

        def solved(count: int, cases: Iterable[Failure]) -> Solution:
            fewer = dataclasses.replace(rules, survives=Survive(count, others=tuple(cases)))
            return routing.any_plan(part.under(fewer))

        count, cases = 0, list[Failure]()
        while (found := solved(count, cases)).placement is not None:
            lots = rules.failures(context, part.equip(found.placement))
            broken = [
                f for lot in lots for f in itertools.compress(lot.failures, rules.breaks(lot))
            ]
            if not (new := [f for f in broken if (f not in cases if f.cuts else not count)]):
                return None
            cases, count = (
                (cases + new[:1], count) if new[0].cuts else (cases, survives.controllers)
            )
        if found.bound != math.inf or not (count or cases):
            return None
        for case in cases[:-1] if count or len(cases) > 1 else ():
            if solved(count, rest := [c for c in cases if c != case]).bound == math.inf:
                cases = rest
        count *= not cases or solved(0, cases).bound != math.inf
    words = [*Survive(count).words, *(case.words(context.network) for case in cases)]
    which = "all of these, one at a time:" if len(words) > 1 else "the loss of"
    return f"None outlasts {which} {and_list(words)}."


def _ways_out(problem: Problem, rules: Collection[Constraint]) -> str:
    """Each way that changes one thing or, if there is none, one that changes all it must."""
    names = [*dict.fromkeys(rule.name for rule in rules if rule.option)]
    ways: list[Callable[[Problem], str | None]] = [partial(_loosened, name=n) for n in names]
    ways += [_more_capacity] * ("capacity" in problem.rules.names)
    for name, words in (
        ("nearest", "with --assign free"),
        ("survive", "without --survive" + " 1" * problem.rules.survives.is_plain),
    ):
        if problem.rules.survives if name == "survive" else any(r.name == name for r in rules):
            ways.append(partial(_dropped, name=name, words=words))
    ways += [_other_count] * bool(problem.k)
    found = list(_tried(problem, ways)) or list(_tried(problem, [partial(_all, names=names)]))
    best = [way for way in found if way.startswith("The best")]
    others = ", or ".join(way for way in found if way not in best)
    return " ".join([*best, *[f"It {'also ' * bool(best)}works {others}."] * bool(others)])


def _tried(problem: Problem, ways: list[Callable[[Problem], str | None]]) -> Iterator[str]:
    for done, way in enumerate(ways):
        with (
            problem.part(1 / (len(ways) - done + 0.5)) as part,
            contextlib.suppress(OutOfTimeError),
        ):
            if not part.budget.expired and (words := way(part)):
                yield words


def _plan(problem: Problem) -> Placement | None:
    """A plan, if a short search finds one."""
    with problem.part(0.5) as part, contextlib.suppress(OutOfTimeError):
        if not part.budget.expired and (found := routing.any_plan(part).placement) is not None:
            return None if problem.broken_by(found := problem.equip(found)) else found
    return None


def _value(problem: Problem, rule: Constraint, plan: Placement) -> float:
    """The worst over the promised cases, times the metric's sign."""
    values = [np.array([rule.metric(problem.context, plan)], np.float64)]
    if bool(problem.rules.survives) and rule.outlasts:
        values += [rule.in_cases(lot)[0] for lot, _ in problem.rules.cases(problem.context, plan)]
    return float(
        np.nan_to_num(
            rule.metric.sign * np.concatenate(values), nan=math.inf, posinf=math.inf
        ).max()
    )


def _kept_by(problem: Problem, rules: Iterable[Constraint], plan: Placement) -> list[Constraint]:
    """Each of `rules`, loosened as far as `plan` needs. Those that cannot give are left out."""
    values = ((rule, _value(problem, rule, plan)) for rule in rules)
    kept = (r if value <= r.ceiling else r.loosened(r.metric.sign * value) for r, value in values)
    return [rule for rule in kept if rule is not None]


def _options(problem: Problem, plan: Placement) -> str | None:
    """What to type in place of the limits that `plan` breaks."""
    asked = problem.rules.constraints
    if len(kept := _kept_by(problem, asked, plan)) < len(asked):
        return None
    return " and ".join(dict.fromkeys(rule.option or "" for rule in kept if rule not in asked))


def _loosened(problem: Problem, name: str) -> str | None:
    """How far the limits on one metric must give, with the other rules as they are."""
    rule = _widest(problem, name)
    metric, lasting = rule.metric, bool(problem.rules.survives) and rule.outlasts
    if lasting or not isinstance(rule, Requirement) or not (problem.k or metric.definition.by_site):
        options = (plan := _closest(problem, name)) and _options(problem, plan)
        return f"with {options}" if options else None
    found = routing.solve(easier := problem.seeking(metric).without([name]))
    plan = found.placement and easier.equip(found.placement)
    if plan is None or not (options := _options(problem, plan)):
        return None
    judged = judge(metric, metric(problem.context, plan), found.bound)
    what = "possible" if judged.gap is not None and judged.gap <= PROVEN_GAP else "found"
    value = show_limit(judged.value or 0.0, up=not metric.maximise)
    return f"The best {name} {what} is {value}: {options}."


def _widest(problem: Problem, name: str) -> Constraint:
    """Of the limits on one metric, that which holds in the most cases."""
    own = (rule for rule in problem.rules.constraints if rule.name == name)
    return min(own, key=lambda rule: (not rule.outlasts, rule.ceiling))


def _closest(problem: Problem, name: str) -> Placement | None:
    """By bisection, a plan that misses the limits on one metric by little, and keeps all others."""
    rule, easier = _widest(problem, name), problem.without([name])
    metric = rule.metric

    def works(level: float) -> tuple[float, Placement] | None:
        limited = rule.loosened(metric.sign * level)
        plan = _plan(easier.under(easier.rules.plus(limited)) if limited else easier)
        return None if plan is None else (_value(problem, rule, plan), plan)

    fails = max(metric.sign * rule.limit, metric.floor)
    if (best := works(math.inf)) is None or best[0] == math.inf:
        return None
    if fails < (floor := _floor(problem, rule)) < best[0]:
        best, fails = works(floor) or best, floor
    for _ in range(_HALVINGS):
        whole = metric.kind == "count" and not problem.context.settings.weighted
        middle = math.floor((fails + best[0]) / 2) if whole else _between(fails, best[0])
        if middle <= fails or best[0] - fails <= 1e-3 * abs(fails):
            break
        best, fails = (best, middle) if (closer := works(middle)) is None else (closer, fails)
    return best[1]


def _between(low: float, high: float) -> float:
    return math.sqrt(low * high) if low > 0 else (low + high) / 2


def _floor(problem: Problem, rule: Constraint) -> float:
    """A value that few plans beat, and some may reach: that of a controller on every site."""
    if rule.name == "max-response":
        return float(
            lone_times(problem.instance, int(problem.rules.survive and rule.outlasts)).max()
        )
    return _value(problem, rule, nearest(problem.context, problem.rules.candidates))


def _larger(problem: Problem, spare: float = 1.0) -> tuple[str, Problem] | None:
    """The least capacity that is found to work, times `spare`, and the question with it."""
    context, sites = problem.context, problem.rules.candidates
    if context.network.servers:
        return None
    uniform = np.isnan(context.network.capacity[sites]).all()
    base = 1.0 if not uniform else float(context.capacities[sites[0]])

    def at(value: float) -> Problem:
        larger = context.with_capacities(sites, context.capacities[sites] * value / base)
        return dataclasses.replace(problem, context=larger)

    fails = base
    best = _rounded_up(base * max(1e3, 10 * context.rates.sum() / context.capacities[sites].min()))
    if _plan(at(best)) is None:
        return None
    for _ in range(_HALVINGS + 2):
        if (middle := _rounded_up(math.sqrt(fails * best))) >= best:
            break
        best, fails = (best, middle) if _plan(at(middle)) is None else (middle, fails)
    best = _rounded_up(best * spare)
    return f"--capacity {best:.10g}" if uniform else f"capacities {best:.10g} times as large", at(
        best
    )


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / step * (1 - 1e-12)) * step:.10g}")


def _more_capacity(problem: Problem) -> str | None:
    return (found := _larger(problem)) and f"with {found[0]}"


def _dropped(problem: Problem, name: str, words: str) -> str | None:
    return words if _plan(problem.without([name])) else None


def _other_count(problem: Problem) -> str | None:
    found = routing.solve(Problem.of(problem.instance, problem.budget)).placement
    return f"with -k {len(found.controllers)}" if found else None


def _all(problem: Problem, names: list[str]) -> str | None:
    """From no limit at all, and more capacity if it takes that, each limit as far as it goes."""
    easier, capacity = problem.without(names), ""
    if (plan := _plan(easier)) is None and "capacity" in easier.rules.names:
        if (found := _larger(easier, spare=1.05)) is None:
            return None
        capacity, easier = f" and {found[0]}", found[1]
        problem, plan = dataclasses.replace(problem, context=easier.context), _plan(easier)
    for name in names if plan else ():
        own = [rule for rule in problem.rules.constraints if rule.name == name]
        trial = easier.under(easier.rules.plus(*own))
        if (closer := _plan(trial) or _closest(trial, name)) is not None:
            plan, easier = closer, easier.under(easier.rules.plus(*_kept_by(trial, own, closer)))
    options = _options(problem, plan) if plan else None
    return options and f"with {options}{capacity}"
