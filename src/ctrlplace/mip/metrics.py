"""The metrics that a program can hold: as an expression to optimise, or as a limit to keep."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ctrlplace.metrics.context import Context, known_between
from ctrlplace.metrics.failover import failures_among
from ctrlplace.metrics.latency import covered
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.price import shares
from ctrlplace.metrics.table import DOWNTIMES, METRICS, OF_RISKS, SITE_SUMS
from ctrlplace.metrics.today import domain_sizes, running
from ctrlplace.mip import response
from ctrlplace.mip.fairness import limit_fairness
from ctrlplace.mip.flow_setup import flow_setup
from ctrlplace.mip.program import Linear, linear
from ctrlplace.mip.risks import add_risk_rows
from ctrlplace.mip.siting import MOST_PAIRS, Siting
from ctrlplace.mip.stranded import limit_stranded
from ctrlplace.units import loose


def _avg_latency(model: Siting) -> Linear:
    weights = model.context.weights
    return linear(model.assign, model.latency * weights[model.switch] / weights.sum())


def _site_sum(name: str, model: Siting) -> Linear:
    table = shares(METRICS[name], model.context, model.candidates)
    return (
        linear(model.open, table.min(axis=1)) if model.kinds is None else linear(model.kinds, table)
    )


def _reassigned(model: Siting) -> Linear:
    today = running(model.context).assignment
    return linear(model.assign[model.candidates[model.site] != today[model.switch]])


def _limit_reassigned(model: Siting, limit: float) -> None:
    """The second row follows from the first, and tells HiGHS which sites cannot all close."""
    model.mip.row(_reassigned(model), upper=math.floor(loose(limit)))
    sizes = domain_sizes(model.context, model.candidates)
    staying = len(model.context.network.switches) - math.floor(loose(limit))
    model.mip.row(linear(model.open, sizes), lower=staying)


def _of_risks(name: str, model: Siting, limit: float = math.inf) -> Linear | None:
    sites = model.candidates
    return add_risk_rows(name, model.mip, model.open, model.context, sites, model.k or 1, limit)


def _limit_downtime(name: str, model: Siting, limit: float) -> None:
    model.add_witnessed(METRICS[name].witnesses(model.context), METRICS[name].ceiling(limit))


def _coverage(model: Siting) -> Linear:
    share = 1 / len(model.context.network.switches)
    return linear(model.assign[covered(model.context, model.latency)], share)


def _imbalance(model: Siting) -> Linear:
    """`least <= load(c) <= most` at each open site. A closed one is let off by the mean load."""
    assert model.k is not None
    unit = model.context.weights.max()
    weights = model.context.weights / unit
    mean, whole = weights.sum() / model.k, bool((weights == 1).all())
    floor, ceiling = (math.floor(mean), math.ceil(mean)) if whole else (mean, mean)
    least, most = model.mip.variables(2, [0, ceiling], [floor, weights.sum()], integer=whole)
    sites = np.arange(len(model.open))
    load = (model.site, model.assign, weights[model.switch])
    model.mip.sums(
        len(sites), load, (sites, most, -1), (sites, model.open, -ceiling), upper=-ceiling
    )
    model.mip.sums(len(sites), load, (sites, least, -1), (sites, model.open, -floor), lower=-floor)
    return linear([least, most], [-unit, unit])


def load_range(context: Context, spread: float, k: int) -> tuple[float, float]:
    """The least and the most weight that an `imbalance` of `spread` leaves any one controller."""
    total = float(context.weights.sum())
    if context.settings.weighted:
        reach = (k - 1) * (loose(spread))
        return max(0.0, (total - reach) / k), (total + reach) / k
    reach = (k - 1) * math.floor(loose(spread))
    return max(0, math.ceil((total - reach) / k)), math.floor((total + reach) / k)


def _limit_imbalance(model: Siting, limit: float) -> None:
    if model.k is None:  # these rows need the mean load
        return
    weights = model.context.weights
    model.mip.row(_imbalance(model), upper=loose(limit))
    least, most = load_range(model.context, limit, model.k)
    model.limit_loads(weights, np.full(len(model.open), most))
    model.limit_loads(weights, np.full(len(model.open), least), at_least=True)


def _limit_max_latency(model: Siting, limit: float) -> None:
    model.mip.upper[model.assign[model.latency > loose(limit)]] = 0


def _limit_max_load(model: Siting, limit: float) -> None:
    model.limit_loads(model.context.weights, np.full(len(model.open), loose(limit)))


def _limit_inter_latency(model: Siting, limit: float) -> None:
    far = known_between(model.context, model.candidates) > loose(limit)
    a, b = np.nonzero(np.triu(far))
    model.mip.each((model.open[a], 1.0), (model.open[b], 1.0), upper=1)


def _limit_failover_latency(model: Siting, limit: float) -> None:
    """Each switch has one controller more in reach than can fail."""
    near = model.context.latency(model.candidates) <= loose(limit)
    areas = np.unique(near.T, axis=0)
    area, site = np.nonzero(areas)
    needed = 1 + failures_among(model.context, model.k or 2)
    model.mip.sums(len(areas), (area, model.open[site], 1.0), lower=needed)


def _avg_inter_latency(model: Siting) -> Linear | None:
    """`both(a, b)` is at most `open(a)` and `open(b)`, and an open site has k - 1 such fellows."""
    if not model.k or model.k < 2 or len(model.open) ** 2 > MOST_PAIRS:
        return None
    a, b = np.triu_indices(len(model.open), 1)
    both, sites = model.mip.variables(len(a)), np.arange(len(model.open))
    for end in (a, b):
        model.mip.each((both, 1.0), (model.open[end], -1.0), upper=0)
    fellows = (a, both, 1.0), (b, both, 1.0), (sites, model.open, 1.0 - model.k)
    model.mip.sums(len(sites), *fellows, lower=0, upper=0)
    between = known_between(model.context, model.candidates)
    return linear(both, between[a, b] / math.comb(model.k, 2))


# At the optimum over its own variables, each expression equals its metric.
EXPRESSIONS: dict[str, Callable[[Siting], Linear | None]] = {
    "avg-latency": _avg_latency,
    "coverage": _coverage,
    "avg-inter-latency": _avg_inter_latency,
    "reassigned": _reassigned,
    "imbalance": _imbalance,
    "flow-setup": flow_setup,
    "stranded": limit_stranded,
    **{name: partial(_of_risks, name) for name in ("risk-stranded", "expected-stranded")},
    "avg-response": response.avg_response,
    **{name: partial(_site_sum, name) for name in SITE_SUMS},
}

LIMITS: dict[str, Callable[[Siting, float], object]] = {
    "max-latency": _limit_max_latency,
    "max-load": _limit_max_load,
    "inter-latency": _limit_inter_latency,
    "inter-rtt": lambda model, limit: _limit_inter_latency(model, limit / 2),
    "failover-latency": _limit_failover_latency,
    "imbalance": _limit_imbalance,
    "fairness": limit_fairness,
    "reassigned": _limit_reassigned,
    "stranded": limit_stranded,
    **{name: partial(_of_risks, name) for name in OF_RISKS},
    **{name: partial(_limit_downtime, name) for name in DOWNTIMES},
    "max-response": response.limit_max_response,
}


def add_limit(model: Siting, metric: Metric, limit: float) -> None:
    """The rows that hold `metric` to `limit`, if it has any."""
    if metric.name in LIMITS:
        LIMITS[metric.name](model, limit)
    elif metric.name in EXPRESSIONS and (value := EXPRESSIONS[metric.name](model)) is not None:
        model.mip.row(value * metric.sign, upper=metric.ceiling(limit))


def is_formulated(metric: Metric) -> bool:
    return metric.name in EXPRESSIONS or metric.name in LIMITS
