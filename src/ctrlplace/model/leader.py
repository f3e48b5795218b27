"""`--leader best`: choosing the leader, once the sites and the homes stand."""

import math
from dataclasses import replace

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.rules import Rules


def led(
    context: Context,
    placement: Placement,
    rules: Rules | None = None,
    objective: Metric | None = None,
) -> Placement:
    """The member that keeps the rules, is best for `objective`, and then for the reaction."""
    if context.settings.leader != "best" or placement.leader is not None:
        return placement
    metrics = [*filter(None, [objective]), METRICS["max-reaction"], METRICS["avg-reaction"]]

    def order(trial: Placement) -> list[float]:
        values = ((metric.sign, metric(context, trial)) for metric in metrics)
        broken = rules is not None and rules.broken_by(context, trial) is not None
        return [broken, *(math.inf if value is None else sign * value for sign, value in values)]

    return min((replace(placement, leader=n) for n in placement.controllers.tolist()), key=order)
