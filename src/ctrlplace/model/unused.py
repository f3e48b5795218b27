"""Options that a question takes, and that change nothing in it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.runtime.notices import notice


def no_effect(key: str, reason: str) -> None:
    notice(f"--{key.replace('_', '-')} has no effect: {reason}.")


def tell_unused(context: Context, options: Mapping[str, Any], metrics: Iterable[Metric]) -> None:
    """One line for each of `options` that neither `metrics` nor the queues depend on."""
    network = context.network
    given = [key for key, value in options.items() if value is not None and value is not False]
    read = {key for metric in metrics for key in metric.definition.options}
    own = {"rate": (network.switches, "switch"), "capacity": (network.sites, "site")}
    own["price"] = own["capacity"]
    for key in given:
        if key in own and not np.isnan(getattr(network, key)[own[key][0]]).any():
            no_effect(key, f"every {own[key][1]} has a {key} of its own, which comes first")
        elif key in ("one_way", "percentile") and not context.has_queue:
            no_effect(key, "without rates and capacities there is no response time")
        elif key == "scenarios" and not context.has_queue and not context.settings.weighted:
            no_effect(key, "without capacities or --weighted, no metric depends on a rate")
        elif key == "scale" and not context.has_rates:
            no_effect(key, "no switch has a rate")
        elif key in read or (key == "traffic" and "total_rate" in given):
            continue
        elif key == "within":
            no_effect(key, "coverage is at most shown, as it is no objective, criterion or rule")
        elif key in ("failures", "controller_failures", "traffic"):
            no_effect(key, "no metric of this question depends on it")
