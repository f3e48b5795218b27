"""Choosing each controller's kind of server, once the sites and the assignment stand."""

import dataclasses
import math

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.price import site_prices
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.units import loose

_WIDTH = 5_000


def equip(
    context: Context,
    placement: Placement,
    rules: Rules | None = None,
    objective: Metric | None = None,
) -> Placement:
    """The cheapest kinds that keep the rules, among the best for `objective`.

    Where no kinds keep them, the result breaks a rule. Kinds that are chosen already stay.
    """
    if not context.network.servers or placement.servers is not None:
        return placement
    prices, k = context.server_prices, len(placement.controllers)
    if not context.has_queue:
        return dataclasses.replace(placement, servers=np.full(k, prices.argmin()))

    rules = rules or Rules(placement.controllers, placement.controllers)
    capacity = context.server_capacities(placement.controllers)
    fits = np.ones(capacity.shape, bool)
    means: list[tuple[Floats, float]] = []
    tables = [(*_responses(case, capacity), held) for case, held in rules.cases(context, placement)]
    for worst, share, held in tables:
        fits &= (np.isfinite(worst) & (worst <= loose(held.most("max-response")))).all(axis=0)
        if (mean := held.most("avg-response")) < math.inf:
            # Only a case that some kinds would break can bind.
            worst_sums = np.where(np.isfinite(worst), share, 0.0).max(axis=2).sum(axis=1)
            means += [(each, loose(mean)) for each in share[worst_sums > mean]]
    largest = capacity == capacity.max(axis=1, keepdims=True)
    kinds = np.where(
        np.where(fits.any(axis=1, keepdims=True), fits, largest), prices, np.inf
    ).argmin(1)
    name = objective.name if objective is not None and objective.needs == "queue" else ""
    if fits.any(axis=1).all() and (means or name):
        (worst,), (share,), _ = tables[0]
        spend = METRICS["price"].ceiling(rules.most("price"))
        if spend < math.inf:
            spend -= site_prices(context, placement.controllers).sum()
        columns = [(np.broadcast_to(prices, fits.shape), spend), (share, math.inf), *means]
        sums, bounds = zip(*columns, strict=True)
        found = _best_kinds(fits, np.stack(sums, axis=2), np.array(bounds), worst, name)
        kinds = np.where(largest, prices, np.inf).argmin(axis=1) if found is None else found
    return dataclasses.replace(placement, servers=kinds)


def _responses(outcomes: Outcomes, capacity: Floats) -> tuple[Floats, Floats]:
    """By case, controller and kind: its switches' worst response, and their part of the mean."""
    worst, total = np.stack([queue.responses_in(outcomes, kind) for kind in capacity.T], axis=3)
    served = outcomes.sizes.sum(axis=1).clip(min=1)
    return worst, np.where(np.isfinite(total), total, 0.0) / served[:, None, None]


def _best_kinds(fits: Bools, sums: Floats, bounds: Floats, worst: Floats, name: str) -> Ints | None:
    """Extend the choices one controller at a time. `sums` has the price, the mean, and others.

    Past `_WIDTH` choices only the best of each price goes on, which loses nothing while one
    figure binds besides the price.
    """
    least = np.where(fits[:, :, None], sums, np.inf).min(axis=1)
    to_come = np.cumsum(least[::-1], axis=0)[::-1] - least
    chosen, totals, top = np.zeros((1, 0), np.int64), np.zeros((1, len(bounds))), np.zeros(1)

    def goal() -> Floats:
        return {"max-response": top, "avg-response": totals[:, 1]}.get(name, totals[:, 0])

    for c in range(len(fits)):
        ahead = totals[:, None] + sums[c] + to_come[c]
        row, kind = np.nonzero(fits[c] & (ahead <= bounds).all(axis=2))
        chosen, totals = np.column_stack([chosen[row], kind]), totals[row] + sums[c, kind]
        top = np.maximum(top[row], worst[c, kind])
        if len(top) > _WIDTH:
            price = _rounded(totals[:, 0])
            order = np.lexsort((totals[:, 1:].max(axis=1), goal(), price))
            kept = order[np.diff(price[order], prepend=-1.0) > 0]
            kept = kept[:: len(kept) // _WIDTH + 1]
            chosen, totals, top = chosen[kept], totals[kept], top[kept]
    if not len(top):
        return None
    return np.asarray(
        chosen[np.lexsort((totals[:, 1], _rounded(totals[:, 0]), _rounded(goal())))[0]]
    )


def _rounded(values: Floats) -> Floats:
    """So that sums which differ only by rounding tie."""
    return np.asarray((values / (values.max() or 1.0)).round(12))
