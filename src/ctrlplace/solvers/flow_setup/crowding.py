"""Local search under a limit on the switches of a controller."""

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.transport import by_regret
from ctrlplace.solvers.flow_setup.expansion import NOISE, descend, expand, recentre, total
from ctrlplace.solvers.flow_setup.task import Costs

_DUAL_ROUNDS = 20


def worth(costs: Costs, sites: Ints, slot: Ints) -> float:
    """The cost of a plan, with the penalty for each switch too many."""
    over = np.maximum(np.bincount(slot) - costs.most_switches, 0).sum()
    return float(total(costs, sites, slot, np.zeros(len(sites))) + costs.penalty * over)


def spread(costs: Costs, sites: Ints, slot: Ints, budget: Budget) -> tuple[Ints, Ints]:
    """A plan that is nearly within the limit.

    Duals on the loads of full controllers shift whole regions and the sites, while the cost of a
    border rises from almost nothing.
    """
    k, most = len(sites), costs.most_switches
    load_dual, best = np.zeros(k), (np.inf, sites, slot)
    for progress in np.linspace(0, 1, _DUAL_ROUNDS):
        eased = costs._replace(inflow=costs.inflow * (0.05 + 0.45 * progress))
        descend(eased, sites, slot, load_dual, budget.flag)
        over = np.bincount(slot, minlength=k) - most
        value = total(costs, sites, slot, np.zeros(k))
        unit = value % costs.penalty / len(slot)
        if (score := value + 2 * unit * np.maximum(over, 0).sum()) < best[0]:
            best = score, sites.copy(), slot.copy()
        step_size = 0.3 * unit * (1 - 0.7 * progress)
        load_dual = np.maximum(0.0, load_dual + step_size * np.clip(over / most, -1, 1))
    return best[1:]


def descend_within(costs: Costs, sites: Ints, slot: Ints, budget: Budget) -> tuple[Ints, Ints]:
    """`descend` under the limit: an expansion may overfill a little, and is then mended."""
    k, most, no_duals = len(sites), costs.most_switches, np.zeros(len(sites))
    trial = sites.copy(), slot.copy()
    descend(costs, *trial, no_duals, budget.flag)
    if np.bincount(trial[1]).max() <= most:
        return trial
    value = _mend(costs, sites, slot, budget)
    for taker in [*range(k)] * 2:
        for load_dual in (0.0, 0.3, 0.6):
            if budget.expired:
                break
            trial = sites.copy(), slot.copy()
            load_duals = (np.arange(k) == taker) * load_dual * value / len(slot)
            expand(costs, sites, slot, load_duals, taker, trial[1])
            if np.bincount(trial[1]).max() > 1.25 * most + 1:
                continue
            if (trial[1] != slot).any() and (after := _mend(costs, *trial, budget)) < value:
                (sites, slot), value = trial, after
            break
    return sites, slot


def _mend(costs: Costs, sites: Ints, slot: Ints, budget: Budget) -> float:
    """Bring a plan within the limit, in place, and return its cost."""
    while True:
        exchange(costs, sites, slot, budget)
        value = total(costs, sites, slot, np.zeros(len(sites)))
        if budget.expired or not recentre(costs, sites, slot, NOISE * value):
            return value


def exchange(costs: Costs, sites: Ints, slot: Ints, budget: Budget) -> None:
    """Pass single switches along chains of controllers, in place, until all are within the limit
    and no chain helps. The best chains of a round are one assignment problem."""
    from scipy.optimize import linear_sum_assignment

    k, count, no_duals = len(sites), len(slot), np.zeros(len(sites))
    resting, failures = np.zeros(count, bool), 0
    while failures < 4 and not budget.expired:
        over = np.bincount(slot, minlength=k) - costs.most_switches
        change = _placing(costs, sites, slot)
        change -= change[slot, np.arange(count)]
        change[:, resting] = np.inf
        # Row a, column b: a gives b its cheapest switch. The others start and end the chains.
        table, which = np.full((2 * k, 2 * k), np.inf), np.zeros((k, k), np.int64)
        for a in np.unique(slot):
            members = np.flatnonzero(slot == a)
            which[a] = members[change[:, members].argmin(axis=1)]
            table[a, :k] = change[np.arange(k), which[a]]
        each = np.arange(k)
        table[each, each], table[k:, k:] = 0.0, 0.0
        table[k + each, each] = np.where(over > 0, -4 * k * costs.penalty, 0.0)
        table[each, k + each] = np.where(over < 0, 0.0, np.inf)
        taker = linear_sum_assignment(table)[1][:k]
        givers = np.flatnonzero((taker < k) & (taker != each))
        if not len(givers):
            break
        trial, passed = slot.copy(), which[givers, taker[givers]]
        trial[passed] = taker[givers]
        gain = total(costs, sites, slot, no_duals) * (1 - NOISE) - total(
            costs, sites, trial, no_duals
        )
        if over.max() > 0 or gain > 0:
            slot[:] = trial
        else:  # neighbours that change together do not cost the sum of their changes
            resting[passed[0]], failures = True, failures + 1
    if np.bincount(slot).max() > costs.most_switches:
        slot[:] = by_regret(_placing(costs, sites, slot), costs.most_switches)


def _placing(costs: Costs, sites: Ints, slot: Ints) -> Floats:
    """What each switch (a column) would cost at each slot, plus a constant, if it moved alone."""
    k, count = len(sites), len(slot)
    latency = costs.latency[sites]
    owner, facing = np.repeat(np.arange(count), np.diff(costs.arcs.first)), slot[costs.arcs.other]
    cells = facing * count + owner
    inside = np.bincount(cells, costs.inflow, k * count).reshape(k, count)
    spared = costs.inflow[costs.arcs.twin] * latency[facing, costs.arcs.other]
    return np.asarray(
        (costs.start + inside.sum(axis=0) - inside) * latency
        - np.bincount(cells, spared, k * count).reshape(k, count)
        + costs.penalty * (latency > costs.radius)
        + costs.reassign_cost * (np.arange(k)[:, None] != costs.home)
    )
