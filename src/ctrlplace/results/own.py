"""A user's own metrics in a result, which keeps their names, directions and values."""

import re
from typing import Any, NoReturn

from ctrlplace.errors import InputError
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.results.plan import Plan

OWN = "own-metrics"
"""The key of a plan's `details` that says of each whether to `minimise` or `maximise` it."""


def own_metrics(plan: Plan | None) -> dict[str, str]:
    own = plan.details.get(OWN) if plan else None
    return own if isinstance(own, dict) else {}


def describe(name: str, plan: Plan | None = None) -> Metric:
    """The metric that a result calls `name`. Only `plan` knows the direction of a user's."""
    own = own_metrics(plan)
    if name in METRICS and name not in own:
        return METRICS[name]
    if name == CONTROLLERS.name:
        return CONTROLLERS

    def no_code() -> NoReturn:
        raise InputError(f"a result keeps no code of the metric {name}. Pass the Metric again.")

    return Metric(name, "your own", "number", own.get(name) == "maximise", no_code)


def limits_in(plan: Plan) -> dict[str, Any]:
    """A plan's question for `Rules.parse`, less the choice of sites and a user's own metrics."""
    limits = {key: x for key, x in plan.question.items() if key not in ("candidates", "keep")}
    for key in limits.keys() & {"require", "require_intact"}:
        rules = [limits[key]] if isinstance(limits[key], str) else limits[key] or ()
        limits[key] = [r for r in rules if re.split("[<>]", str(r))[0] not in own_metrics(plan)]
    return limits
