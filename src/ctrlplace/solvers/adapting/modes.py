"""The four ways to follow the traffic. Each decides step by step, from the last plan."""

import contextlib
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ctrlplace.errors import InfeasibleError, NoPlanError
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import Shares
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Problem
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import latency
from ctrlplace.solvers.flow_setup.change import Layout, Prices
from ctrlplace.solvers.flow_setup.optimise import Answer, optimise
from ctrlplace.solvers.flow_setup.task import Task

Decide: TypeAlias = Callable[[int, Answer | None, Layout | None, Budget], Answer]
"""From a step's number, the last answer and the last plan to the step's answer."""


@dataclass(frozen=True, eq=False)
class Period:
    """The question of `adapt`. At least one step has traffic."""

    context: Context
    rules: Rules
    k: int
    times: Sequence[str]
    traffic: Sequence[Shares]
    prices: Prices
    start: Layout | None
    seed: int

    def keeps_rules(self, layout: Layout | None) -> bool:
        return layout is not None and not self.rules.broken_by(self.context, layout.placement)

    def task(self, shares: Shares, last: Layout | None, rules: Rules | None = None) -> Task:
        return Task(self.context, rules or self.rules, self.k, shares, self.seed, last, self.prices)


def follow(
    period: Period, mode: str, budget: Budget, others: Mapping[str, list[Answer]]
) -> list[Answer]:
    """An answer with a plan for each step. `others` are the answers of other modes, and of the
    baseline: a joint step that is cut short takes one of theirs if it is better.

    A bound of minus infinity marks a step at which the mode had no choice to make.
    """
    rivals = dict(others)
    decide = _MODES[mode](period, budget, rivals)
    proven: dict[Hashable, Answer] = {}
    answers = _one_pass(period, mode, decide, budget, proven, len(period.traffic))
    # Time that the later steps did not need goes to those that were cut short.
    while budget.stopped and budget.remaining > budget.limit / 10:
        if not (unproven := sum(not answer.proven for answer in answers)):
            break
        rivals["an earlier pass"] = answers
        with contextlib.suppress(NoPlanError):
            again = _one_pass(period, mode, decide, budget, proven, unproven)
            if not budget.expired or _total(period, again) <= _total(period, answers):
                answers = again
    return answers


def _total(period: Period, answers: list[Answer]) -> float:
    total, last = 0.0, period.start
    for shares, answer in zip(period.traffic, answers, strict=True):
        layout = need_plan(answer, "")
        total += shares.setup_time(period.context, layout.placement) or 0.0
        total, last = total + period.prices.cost(last or layout, layout), layout
    return total


def _one_pass(
    period: Period,
    mode: str,
    decide: Decide,
    budget: Budget,
    proven: dict[Hashable, Answer],
    unproven: int,
) -> list[Answer]:
    """`proven` gathers the answers that need no second look, by their step and its last plan."""
    steps = len(period.traffic)
    answers: list[Answer] = []
    # With no plan yet, the first step that has traffic decides for those before it.
    first = 0 if period.start else next(i for i, s in enumerate(period.traffic) if s.volume)
    last, valid, began = period.start, period.keeps_rules(period.start), budget.elapsed
    for step in range(first, steps):
        shares, key = period.traffic[step], (step, last and np.concatenate(last).tobytes())
        if key in proven:
            answer = proven[key]
        elif valid and (not shares.volume or (mode == "static" and last is not None)):
            answer = Answer(last, -math.inf)
        elif valid and budget.expired and mode != "move":
            answer = Answer(last, shares.path, proven=False)
        else:
            # A hard step may take what the later ones, at twice the pace so far, will not need.
            left = min(steps - step, unproven + 1)
            needed = 2 * (left - 1) * (budget.elapsed - began) / max(1, step - first)
            spare = min(0.5, 1 - needed / (budget.remaining or 1.0)) if answers else 0.05
            share = 1.0 if mode == "static" else max(spare, 1.5 / (left + 0.5))
            with budget.part(share, quiet=True) as part:
                budget.report(f"mode {mode}, step {step + 1:,} of {steps:,}")
                answer = decide(step, answers[-1] if answers else None, last, part)
            if answer.proven:
                proven[key] = answer
        last, valid = need_plan(answer, f"in mode {mode}"), True
        answers.append(answer)
    return [Answer(answers[0].layout, -math.inf)] * first + answers


def need_plan(answer: Answer, where: str) -> Layout:
    if answer.layout is not None:
        return answer.layout
    if answer.bound == math.inf:
        raise InfeasibleError(f"no plan {where} keeps the rules.")
    raise NoPlanError(
        f"no plan {where} that keeps the rules was found, and none is ruled out. "
        "Raise --time-limit."
    )


def _optimiser(period: Period, rules: Rules, others: Mapping[str, list[Answer]]) -> Decide:
    first: list[Layout] = []  # what mode static holds

    def decide(step: int, before: Answer | None, last: Layout | None, budget: Budget) -> Answer:
        plans = (other[step].layout for other in others.values())
        rivals = [plan for plan in plans if plan and np.isin(plan.sites, rules.candidates).all()]
        task = period.task(period.traffic[step], last, rules)
        if not first and before is not None and before.layout is not None:
            first.append(before.layout)
        return optimise(task, budget, rivals + first, before and before.dual)

    return decide


def _joint(period: Period, _budget: Budget, others: Mapping[str, list[Answer]]) -> Decide:
    return _optimiser(period, period.rules, others)


def _static(period: Period, budget: Budget, others: Mapping[str, list[Answer]]) -> Decide:
    if period.start is not None:  # it is asked only about a start that breaks a rule
        return lambda *_: Answer(None, math.inf)
    if "joint" in others:
        return lambda step, *_: others["joint"][step]
    return _joint(period, budget, others)


def _reassign(period: Period, budget: Budget, others: Mapping[str, list[Answer]]) -> Decide:
    rules = period.rules
    if period.start is not None:
        sites = np.sort(period.start.sites)
        if not np.isin(sites, rules.candidates).all():
            return lambda *_: Answer(None, math.inf)
    else:
        plain = rules.where(lambda rule: rule.name == "max-latency")
        problem = Problem(period.context, plain, period.k, METRICS["avg-latency"], period.seed)
        with budget.part(0.3) as part:
            found = latency.solve(problem, part)
        if found.placement is None:
            return lambda *_: Answer(None, found.bound or 0.0)
        sites = found.placement.controllers
    return _optimiser(period, rules.on(sites), others)


def _move(period: Period, _budget: Budget, _others: Mapping[str, list[Answer]]) -> Decide:
    from ctrlplace.solvers.adapting.domains import Domains
    from ctrlplace.solvers.adapting.spectral import spectral_domains

    context, rules, start = period.context, period.rules, period.start
    if start is None:
        slot = spectral_domains(context.network, period.k, rules.max_switches, period.seed)
    else:
        slot = start.slot
    domains = Domains(context, rules, period.k, slot, start and start.sites)
    return lambda step, _before, last, _: domains.decide(period.traffic[step], last, period.prices)


_MODES = {"joint": _joint, "move": _move, "reassign": _reassign, "static": _static}
MODES = tuple(_MODES)
