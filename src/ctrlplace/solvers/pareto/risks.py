"""`risk-latency` in the walk, and its optimum by way of the p-center solver.

Both rest on *witnesses*. One is a switch in one case, with its latency to each candidate. Those
that were the worst for a few placements mostly tell the worst for all others.
"""

import functools

import numpy as np

from ctrlplace.metrics.risk_cases import cases_in
from ctrlplace.metrics.risk_latency import farthest, reach_after, reach_by_case, worst_served
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pareto.stages import Inputs, witnessed
from ctrlplace.solvers.pcenter.center import CenterSearch
from ctrlplace.units import TOLERANCE

_MOST_WITNESSES, _NEW_WITNESSES, _ROUNDS = 256, 24, 200
_MOST_CELLS, _MOST_STEPS = 15_000_000, 1_000_000


def _farthest(inputs: Inputs, sites: Ints) -> tuple[Floats, Ints]:
    """Where there is room, each site is searched from once, and a placement only compares."""
    context, cases, nodes = inputs.context, cases_in(inputs.context), inputs.nodes[sites]
    cells = len(cases) * len(context.network.sites) * len(context.network.switches)
    if cells > _MOST_CELLS or cases.steps > _MOST_STEPS:
        return farthest(context, nodes)
    tables = (
        context.kept(
            ("reach by case", node),
            functools.partial(reach_by_case, context, np.array([node]), range(len(cases))),
        )
        for node in nodes.tolist()
    )
    return worst_served(context, functools.reduce(np.minimum, tables))


def _witnesses(inputs: Inputs, sites: Ints, above: float, most: int) -> tuple[float, list[Floats]]:
    """A placement's value, and the worst witnesses past a level: one for each switch."""
    worst, switch = _farthest(inputs, sites)
    cases = np.argsort(-worst, kind="stable")[: int((worst > above + TOLERANCE).sum())]
    cases = cases[np.sort(np.unique(switch[cases], return_index=True)[1])][:most]
    rows = [reach_after(inputs.context, c, switch[c : c + 1], inputs.nodes)[0] for c in cases]
    return float(worst.max()), rows


def known_latencies(inputs: Inputs, batch: Ints, _: Budget) -> Floats:
    """A bound."""
    return witnessed(inputs.witnesses, batch)


def latencies(inputs: Inputs, batch: Ints, budget: Budget) -> Floats:
    values = known_latencies(inputs, batch, budget)
    for row, sites in enumerate(batch):
        values[row], found = _witnesses(inputs, sites, values[row], 2)
        inputs.witnesses.extend(found)
    del inputs.witnesses[:-_MOST_WITNESSES]
    return values


def least_latency(inputs: Inputs, kept: Ints, seed: int, budget: Budget) -> tuple[Ints, float]:
    """The best sites found, and a bound. They meet unless it pays to strand a witness."""
    room, rows, bound = len(inputs.nodes) - inputs.k, list[Floats](), 0.0
    free = np.setdiff1d(np.argsort(inputs.latency.sum(axis=1)), kept, assume_unique=True)
    best = sites = np.concatenate([kept, free])[: inputs.k]
    least = np.inf
    for _ in range(_ROUNDS):
        value, found = _witnesses(inputs, sites, bound, _NEW_WITNESSES)
        best, least = (sites, value) if value < least else (best, least)
        inputs.witnesses.extend(found)
        # Only a witness that reaches a controller wherever they stand gives a bound.
        sure = [row for row in found if np.isfinite(row).sum() > room or any(row[kept] < np.inf)]
        if not sure or least <= bound + TOLERANCE or budget.expired:
            break
        rows += sure
        table = np.stack(rows, axis=1)
        table[np.isinf(table)] = table[np.isfinite(table)].max()
        center = CenterSearch(table, inputs.k, kept, budget, seed)
        center.reach(np.inf)
        center.minimise()
        sites, bound = center.sites, max(bound, center.bound)
    del inputs.witnesses[:-_MOST_WITNESSES]
    return best, min(bound, least)
