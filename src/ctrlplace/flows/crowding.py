"""Local search under a limit on the switches of a controller."""

import numpy as np

from ctrlplace.flows.moves import recentre, settle, total
from ctrlplace.flows.task import Costs
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget

_TOLL_ROUNDS = 12


def spread(costs: Costs, sites: Ints, slot: Ints, budget: Budget) -> tuple[Ints, Ints]:
    """A good plan within the limit. Tolls on full controllers shift whole regions and the sites;
    single switches then make the counts exact."""
    k, most = len(sites), costs.most_switches
    toll, pace = np.zeros(k), np.zeros(k)
    before, best = np.zeros(k), (np.inf, sites, slot)
    for turn in range(_TOLL_ROUNDS):
        settle(costs, sites, slot, toll, budget.flag)
        over = np.bincount(slot, minlength=k) - most
        value = total(costs, sites, slot, np.zeros(k))
        unit = min(value, costs.penalty / 100) / len(slot) or costs.penalty * 1e-6
        if not turn:
            if over.max() <= 0:
                return sites, slot
            pace[:] = unit / 4
        if (score := value + unit * np.maximum(over, 0).sum()) < best[0]:
            best = score, sites.copy(), slot.copy()
        pace *= np.where(over * before < 0, 0.5, np.where(over * before > 0, 1.3, 1.0))
        toll = np.maximum(0.0, toll + pace * np.sign(over))
        before = np.where((toll > 0) | (over > 0), over, 0)
    _, sites, slot = best
    exchange(costs, sites, slot, budget)
    while not budget.expired and recentre(costs, sites, slot, 1e-13 * best[0]):
        exchange(costs, sites, slot, budget)
    return sites, slot


def exchange(costs: Costs, sites: Ints, slot: Ints, budget: Budget) -> None:
    """Pass single switches along chains of controllers, in place, until all are within the limit
    and no chain helps. The best chains of a round are one assignment problem."""
    from scipy.optimize import linear_sum_assignment

    k, count, no_toll = len(sites), len(slot), np.zeros(len(sites))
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
        gain = total(costs, sites, slot, no_toll) * (1 - 1e-13) - total(
            costs, sites, trial, no_toll
        )
        if over.max() > 0 or gain > 0:
            slot[:] = trial
        else:  # neighbours that change together do not cost the sum of their changes
            resting[passed[0]], failures = True, failures + 1
    if np.bincount(slot).max() > costs.most_switches:
        slot[:] = filled(_placing(costs, sites, slot), costs.most_switches)


def filled(cost: Floats, most: int) -> Ints:
    """A row for each column of `cost`, at most `most` to a row: the cheapest that has room. The
    columns that lose most by their second choice go first."""
    ranked, room = np.sort(cost, axis=0), np.full(len(cost), most)
    row = np.empty(cost.shape[1], np.int64)
    for column in np.argsort(ranked[0] - ranked[min(1, len(cost) - 1)], kind="stable"):
        row[column] = np.where(room > 0, cost[:, column], np.inf).argmin()
        room[row[column]] -= 1
    return row


def _placing(costs: Costs, sites: Ints, slot: Ints) -> Floats:
    """What each switch (a column) would cost at each slot, but for a constant, if no other moved."""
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
