"""Response times as rows of a program.

A switch `v` at site `c` caps the site's load at `cap(c, v)`, which falls with distance. With the
distinct caps of a site as `cap_0 > cap_1 > ...`, and `z(c, r)` for "reaches a switch of cap_r":

    open(c) = z(c, 0) >= z(c, 1) >= ...
    assign(c, v) <= z(c, r)                              for the level r of each pair
    load(c) <= sum over r of (cap_r - cap_(r-1)) z(c, r)     with cap_(-1) = 0

That takes O(sites x switches) variables, where Zeng et al. take O(sites x switches^2).
"""

import math

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.queue import load_limits, rate_grain, reachable_loads, trips, wait_factor
from ctrlplace.mip.program import Linear, linear
from ctrlplace.mip.siting import Siting
from ctrlplace.runtime.arrays import Bools, Floats, Ints

_MOST_CHORD_ENTRIES = 2_000_000


def _caps(context: Context, capacity: Floats, latency: Floats, limit: float) -> Floats:
    settings = context.settings
    caps = load_limits(capacity, trips(settings) * latency, wait_factor(settings), limit)
    return reachable_loads(caps, rate_grain(context.rates))


def pair_caps(model: Siting, limit: float) -> Floats:
    """`cap(c, v)` for each pair of the model."""
    capacity = model.context.capacities[model.candidates]
    return _caps(model.context, capacity[model.site], model.latency, limit)


def allowed_pairs(context: Context, candidates: Ints, limit: float) -> Bools:
    """The pairs (candidates by switches) that answer within `limit` with no other load."""
    capacity = context.capacities[candidates, None]
    return _caps(context, capacity, context.latency(candidates), limit) >= context.rates


def site_loads(model: Siting) -> tuple[Ints, Ints, Floats]:
    """The term of `Mip.sums` for each site's load, in units of the largest rate."""
    rates = model.context.rates
    return model.site, model.assign, rates[model.switch] / (rates.max() or 1.0)


def staircase(model: Siting, caps: Floats, top: Floats) -> tuple[Ints, Ints, Floats]:
    """Add the levels below each site's `top`. The result is minus its cap, like `site_loads`."""
    mip, unit = model.mip, model.context.rates.max() or 1.0
    pairs = np.flatnonzero(caps < top[model.site])
    pairs = pairs[np.lexsort((-caps[pairs], model.site[pairs]))]
    site, cap = model.site[pairs], caps[pairs]
    first = np.diff(site, prepend=-1) > 0
    step = first | (np.diff(cap, prepend=np.inf) < 0)
    site, cap, first = site[step], cap[step], first[step]
    reaches = mip.variables(len(site), integer=True)
    mip.each((reaches, 1.0), (np.where(first, model.open[site], reaches - 1), -1.0), upper=0)
    mip.each((model.assign[pairs], 1.0), (reaches[np.cumsum(step) - 1], -1.0), upper=0)
    drop = np.where(first, top[site], np.roll(cap, 1)) - cap
    rows = np.concatenate([np.arange(len(top)), site])
    return rows, np.concatenate([model.open, reaches]), np.concatenate([-top, drop]) / unit


def limit_max_response(model: Siting, limit: float) -> None:
    """Every switch is answered within `limit`, and so every queue is stable."""
    for view in model.by_kind or [model]:
        _limit_loads(view, limit)


def _limit_loads(model: Siting, limit: float) -> None:
    rates = model.context.rates[model.switch]
    caps = pair_caps(model, limit)
    model.mip.upper[model.assign[caps < rates]] = 0
    # A cap above all the load that can reach its site needs no level of its own.
    caps = np.clip(caps, 0.0, np.bincount(model.site, rates, len(model.open))[model.site])
    top = np.zeros(len(model.open))
    np.maximum.at(top, model.site, caps)
    model.mip.sums(len(top), site_loads(model), staircase(model, caps, top), upper=0)


def keep_stable(model: Siting) -> None:
    """Each load stays below its capacity."""
    limit_max_response(model, math.inf)


def avg_response(model: Siting, known: float = math.inf) -> Linear | None:
    """An expression that is at least `avg-response`, and equal to it at its least.

    It needs `keep_stable`. With unequal rates it also needs a limit on a response metric among the
    `limits`, or a mean `known` that no plan of interest exceeds; otherwise the result is None.
    """
    context = model.context
    rates, switches = context.rates, len(context.rates)
    mean, each = (model.limits.get(name) or math.inf for name in ("avg-response", "max-response"))
    longest = min(each, switches * min(mean, known)) * (1 + 1e-6)
    total = linear(model.assign, trips(context.settings) * model.latency)
    for view in model.by_kind or [model]:
        if rates.min() == rates.max():
            waits = _waits_by_count(view)
        else:
            waits = _waits_by_products(view, longest) if longest < math.inf else None
        if waits is None:
            return None
        total += waits
    return total * (1 / switches)


def _waits_by_count(model: Siting) -> Linear | None:
    """With one rate, the waits `m w / (capacity - m rate)` of `m` switches are convex in `m`."""
    context, mip, sites = model.context, model.mip, len(model.open)
    rate, wait = float(context.rates[0]), wait_factor(context.settings)
    capacity = context.capacities[model.candidates]
    most = np.bincount(model.site, minlength=sites)
    if rate:
        stable = _caps(context, capacity, np.zeros(sites), math.inf)
        most = np.minimum(most, (stable / rate).round()).astype(np.int64)
    if 3 * most.sum() > _MOST_CHORD_ENTRIES:
        return None
    site = np.repeat(np.arange(sites), most)
    m = np.arange(len(site)) - np.repeat(np.cumsum(most) - most, most)
    here, further = (j * wait / (capacity[site] - j * rate) for j in (m, m + 1))
    unit = wait / capacity.max()
    count, waits = mip.variables(sites, upper=most), mip.variables(sites, upper=np.inf)
    mip.sums(sites, (model.site, model.assign, 1), (np.arange(sites), count, -1), lower=0, upper=0)
    slope = (further - here) / unit
    chords = (count[site], -slope), (model.open[site], slope * m - here / unit)
    mip.each((waits[site], 1.0), *chords, lower=0)
    return linear(waits, unit)


def _waits_by_products(model: Siting, longest: float) -> Linear:
    """`W (capacity - load) >= w` is linear in the products `paid(c, v) = W(c) assign(c, v)`."""
    context, mip, sites = model.context, model.mip, np.arange(len(model.open))
    capacity = context.capacities[model.candidates]
    idle = wait_factor(context.settings) / capacity  # each site's waits are in this unit
    top = np.maximum(longest / idle, 1.0)
    share = context.rates[model.switch] / capacity[model.site]
    waits, paid = mip.variables(len(sites), upper=top), mip.variables(len(share), upper=np.inf)
    big = top[model.site]
    mip.each((paid, 1.0), (waits[model.site], -1.0), (model.assign, -big), lower=-big)
    mip.each((paid, 1.0), (model.assign, -1 / np.maximum(1 - share, 1 / big)), lower=0)
    mip.sums(
        len(sites),
        (sites, waits, 1.0),
        (model.site, paid, -share),
        (sites, model.open, -1),
        lower=0,
    )
    return linear(paid, idle[model.site])
