"""Choosing a point of a frontier that was just found, or saved."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ctrlplace.api.frontier import Found, placement_at
from ctrlplace.api.options.option import flag_of
from ctrlplace.api.options.own import Preferring
from ctrlplace.api.options.shared import Solving
from ctrlplace.api.preferences import Preferences
from ctrlplace.errors import InfeasibleError, InputError, NoPlanError
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition, Metric
from ctrlplace.model.constraints.nearest import NEAREST
from ctrlplace.model.problem import Solution
from ctrlplace.model.rules import Rules
from ctrlplace.model.unused import no_effect
from ctrlplace.model.user import UserCode
from ctrlplace.results.choice import rank
from ctrlplace.results.own import describe, limits_in, own_metrics
from ctrlplace.results.scoring import context_of, make_plan
from ctrlplace.results.tradeoff import Tradeoff
from ctrlplace.runtime.budget import Budget


def _recalled(saved: Tradeoff, name: str) -> Metric:
    """A criterion of a saved trade-off. A user's has no code, only its values on the frontier."""
    if name not in own_metrics(saved.choice):
        return describe(name)
    index = saved.network.index
    values = {frozenset(map(index.get, p.controllers)): p.values[name] for p in saved.frontier}
    found = Definition(
        lambda _, at: values[frozenset(at.controllers.tolist())], assignment="matters"
    )
    return dataclasses.replace(describe(name, saved.choice), load=lambda: found)


def choose_again(saved: Tradeoff, options: Mapping[str, Any]) -> Tradeoff:
    """With the preferences among `options`. Any that would change the frontier is refused."""
    criteria = [_recalled(saved, name) for name in saved.criteria]
    for key, value in options.items():
        if value is None or value is False or (key, value) == ("survive", 0):
            continue
        if key == "criteria":
            own = UserCode()
            own.metrics = {metric.name: metric for metric in criteria}
            if tuple(metric.name for metric in own.listed(value)) == saved.criteria:
                continue
        if key == "seed":
            no_effect(key, "a saved trade-off is only chosen from again")
        elif key not in Solving.__annotations__ | Preferring.__annotations__:
            raise InputError(
                f"{flag_of(key)} would change the frontier, and a saved trade-off is "
                "only chosen from again. Give -k as well to search its network anew."
            )
    preferences = Preferences.parse(criteria, saved.network.unit, saved.question, options)
    if options["levels"] == "all" and saved.worst is None:
        raise InputError(
            "--levels all needs the worst values over every placement, which this trade-off does "
            "not hold. Search again with -k, or set the levels with --reserve."
        )
    context = context_of(saved.choice)
    found = Found(saved.frontier, saved.complete, saved.method, saved.worst)
    rules = Rules.parse(context, {**saved.question, **limits_in(saved.choice)})
    chosen = choose_from(context, rules, found, preferences, saved.question, Budget())
    stopped = saved.stopped if saved.stopped == "time-limit" else None
    return dataclasses.replace(chosen, seconds=saved.seconds, stopped=stopped)


def choose_from(
    context: Context,
    rules: Rules,
    found: Found,
    preferences: Preferences,
    question: Mapping[str, Any],
    budget: Budget,
) -> Tradeoff:
    criteria, points = preferences.criteria, found.points
    levels = preferences.levels(points, found.worst)
    values = [[point.values[metric.name] for metric in criteria] for point in points]
    ranked = rank(values, list(levels.values()), [metric.sign for metric in criteria], 1)
    if not ranked:
        error = InfeasibleError if found.complete else NoPlanError
        raise error(
            f"no placement {'' if found.complete else 'that was found '}lies within the "
            f"reservation levels. It works with {preferences.nearest_reserves(points)}."
        )
    placement = placement_at(context, rules, points[ranked[0]])
    notes = []
    if NEAREST.excess(context, placement):
        notes.append(
            f"No placement {'' if found.complete else 'that was found '}keeps --max-switches "
            f"{rules.max_switches} with each switch on its nearest controller. The frontier's "
            "values leave the limit aside; in the chosen plan, switches move to keep it."
        )
    if preferences.over_all and found.worst is None:
        notes.append("Not every placement was measured, so the levels are the frontier's.")
    question = {**question, **preferences.to_question()}
    choice = make_plan(
        context,
        Solution(placement, route=("frontier",) * (found.method in ("enumerate", "search"))),
        budget,
        question=question,
        method=found.method,
        objective=None,
        rules=rules,
        metrics=criteria,
    )
    return Tradeoff(
        question=question,
        method=found.method,
        seconds=round(budget.elapsed, 4),
        criteria=tuple(levels),
        complete=found.complete,
        frontier=points,
        levels=levels,
        choice=choice,
        worst=found.worst,
        notes=tuple(notes),
        stopped=budget.stopped,
    )
