"""The capacitated p-median solver and its kernels, against every plan of small problems."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.capacitated.cuts import cut_bounds
from ctrlplace.solvers.capacitated.knapsack import make_whole, new_items, relax, relax_near
from ctrlplace.solvers.capacitated.neighbourhoods import improve
from ctrlplace.solvers.capacitated.problem import Capacitated
from ctrlplace.solvers.capacitated.search import Search
from ctrlplace.solvers.capacitated.tree import Tree
from ctrlplace.solvers.common.transport import Limits, transport
from ctrlplace.solvers.pmedian.median import Median

CEILING = 1e5


def random_problem(seed, sites=7, switches=8, k=3):
    """Counts or loads, by turns with kept sites, barred pairs, conflicts and unequal rooms."""
    rng = np.random.default_rng(seed)
    at, to = rng.integers(0, 30, (sites, 1, 2)), rng.integers(0, 30, (switches, 2))
    cost = np.abs(at - to).sum(axis=2) + rng.random((sites, switches)) * (seed % 3 == 0)
    cost[rng.random(cost.shape) < 0.2 * (seed % 5 == 0)] = CEILING
    conflict = np.triu(rng.random((sites, sites)) < 0.2, 1)
    conflict = conflict | conflict.T if seed % 7 < 2 else np.zeros((0, 0), bool)
    kept = np.arange(int(seed % 11 < 3))
    median = Median(cost, k, kept, np.ones(switches), float(seed % 3 > 0), CEILING, conflict)
    if seed % 2:
        demand = rng.integers(0, 9, switches) + rng.random(switches) * (seed % 4 == 1)
        return Capacitated(median, demand, demand.sum() / k * rng.uniform(0.95, 1.3, sites))
    room = -(-switches // k) + rng.integers(-1, 2, sites) * (seed % 4 == 0) + 2.0 * (seed % 6 == 0)
    if seed % 8 in (2, 4):
        queue = np.cumsum(rng.integers(1, 6, (sites, switches)), axis=1)
        queue = np.where(np.arange(switches) < room[:, None] + 1, queue, np.inf)
        return Capacitated(median, np.ones(switches), np.minimum(room + 1, switches), queue=queue)
    spread = [1, 2, math.inf][seed // 2 % 3]
    return Capacitated(median, np.ones(switches), room, int(rng.integers(3)), spread)


def fits(problem, sites, owners):
    """For each row of `owners`."""
    loads = (owners[:, None] == np.arange(len(sites))[:, None]) @ problem.demand
    within = ((loads <= problem.room[sites]) & (loads >= problem.least)).all(axis=1)
    allowed = problem.agree(sites) and set(problem.median.kept) <= set(sites)
    return within & (np.ptp(loads, axis=1) <= problem.spread) & allowed


def totals(problem, sites, owners):
    total = problem.median.cost[sites[owners], np.arange(owners.shape[1])].sum(axis=1)
    for slot, queue in enumerate(problem.queue[sites] if problem.queue.size else []):
        total += np.cumsum([0, *queue])[(owners == slot).sum(axis=1)]
    return total


def pair_optima(problem):
    """For each site and switch, the least total of the plans that use that pair."""
    median, switches = problem.median, np.arange(len(problem.demand))
    owners = np.array(list(itertools.product(range(median.k), repeat=len(switches))))
    least = np.full(median.cost.shape, CEILING)
    for sites in map(np.array, itertools.combinations(range(len(median.cost)), median.k)):
        kept = owners[fits(problem, sites, owners)]
        np.minimum.at(least, (sites[kept], switches), totals(problem, sites, kept)[:, None])
    return least


def assert_sound(problem, plan):
    assert len(set(plan.sites)) == problem.median.k
    assert fits(problem, plan.sites, plan.owner[None])[0]
    assert plan.total == pytest.approx(totals(problem, plan.sites, plan.owner[None])[0])


def check_tree(seed, **size):
    problem, budget = random_problem(seed, **size), Budget(jobs=1)
    optima = pair_optima(problem)
    search = Search(problem, budget, seed, found=lambda plan: assert_sound(problem, plan))
    if not problem.counted:
        search.visit = lambda _sites: None  # the tree must find the plans itself
    list(search.ascend())
    assert search.root.usable(search.cutoff)[optima < search.cutoff].all(), seed
    tree = Tree(search)
    while tree.bound < search.cutoff:
        assert tree.bound <= optima.min() + 1e-9, seed
        tree.branch(1)
    assert search.total == pytest.approx(optima.min()), seed
    return tree.nodes, optima.min() < CEILING


def test_the_tree_finds_the_optimum_and_no_bound_passes_it():
    nodes, feasible = np.array([check_tree(seed) for seed in range(40)]).T
    assert (nodes > 2).sum() > 3
    assert 25 < feasible.sum() < 40


def in_towns(seed):
    """Two towns far apart, each of which could do with half of the three controllers."""
    problem = random_problem(seed)
    median, apart = problem.median, (np.arange(7) < 3)[:, None] != (np.arange(8) < 4)
    cost = np.where(median.cost < CEILING, median.cost + 200 * apart, CEILING)
    return dataclasses.replace(problem, median=dataclasses.replace(median, cost=cost))


def test_cuts_raise_the_bound_and_never_past_the_optimum():
    raised = []
    for seed in range(30):
        problem, budget = in_towns(seed), Budget(jobs=1)
        if (best := pair_optima(problem).min()) == CEILING:
            continue
        search = Search(problem, budget, seed, known=lambda best=best: 1.2 * best)
        list(itertools.chain(search.ascend(), search.polish()))
        bounds = list(cut_bounds(problem, search.root.node, lambda s=search: s.cutoff, budget))
        assert max(bounds, default=0) <= best + 1e-6, seed
        if max(bounds, default=0) > search.root.bound + 0.01 * best:
            raised.append(problem.counted)
    assert len(raised) > 4 and set(raised) == {True, False}


def test_the_root_alone_rules_out_most_pairs():
    problem = random_problem(13)
    best = pair_optima(problem).min()
    search = Search(problem, Budget(), 0, known=lambda: best + 1.5)
    list(search.ascend())
    assert 0 < search.root.usable(search.cutoff).mean() < 0.5


def test_neighbourhoods_improve_a_plan_and_keep_every_rule():
    gains = []
    for seed in range(2, 14):
        problem = random_problem(seed, 30, 40, 8)
        conflict = problem.median.conflict.copy()
        conflict[:8, :8] = False
        median = dataclasses.replace(problem.median, conflict=conflict)
        problem = dataclasses.replace(problem, median=median)
        search = Search(problem, Budget(), 0, found=lambda plan, p=problem: assert_sound(p, plan))
        search.visit(np.arange(8), promise=0)
        if search.plan is not None:
            before = search.total
            search.visit = lambda _sites: None
            list(improve(search, 3))
            gains.append(1 - search.total / before)
    assert len(gains) > 8
    assert np.median(gains) > 0.1


def test_the_flow_is_the_linear_programs_from_any_tolls():
    for seed in range(40):
        rng, k, size = np.random.default_rng(seed), 4, 15
        cost = rng.integers(0, 9, (k, size)) + 1.0 * rng.integers(0, 9, (k, 1))
        demand = rng.integers(0, 5, size) * 0.7 if seed % 2 else np.ones(size)
        least, room = int(rng.integers(4)), rng.integers(2, 9, k) * 1.0
        loads, once = np.kron(np.eye(k), demand), np.tile(np.eye(size), k)
        limits = [*room, *[-least] * k]
        slow = linprog(cost.ravel(), np.vstack([loads, -loads]), limits, once, np.ones(size))
        tolls = rng.integers(-2, 3, k) * 1.0
        found = transport(cost, demand, Limits(least, room, np.zeros((k, 0))), tolls, Budget().flag)
        assert (found is not None) == slow.success, seed
        if found is not None:
            assert (found[0] * cost).sum() == pytest.approx(slow.fun), seed
            assert seed % 2 or np.isin(found[0], (0, 1)).all()


def test_a_sliver_of_a_switch_does_not_throttle_the_flow():
    """Rooms a hair below whole loads leave slivers, and paths on a line tie."""
    raised = np.ones(1, np.int64)  # so that each gets 200 paths and no more
    for seed in range(300):
        rng = np.random.default_rng(seed)
        cost = np.abs(rng.random((6, 1)) - rng.random(12) ** 2)
        demand = rng.integers(1, 9, 12) * 100.0
        limits = Limits(0, np.full(6, demand.sum() // 600 * 100 + 100 - 1e-9), np.zeros((6, 0)))
        share, _ = transport(cost, demand, limits, np.zeros(6), raised, 200)
        assert (share @ demand <= limits.room + 1e-6).all() and share.min() > -1e-12


def test_the_knapsack_is_exact():
    subsets = np.array(list(itertools.product((0, 1), repeat=10)))
    for seed in range(200):
        rng, items, counted = np.random.default_rng(seed), new_items(10), seed % 3 == 0
        margin = rng.integers(-4, 9, 10) + rng.random(10) * (seed % 2)
        demand = np.ones(10) if counted else rng.integers(0, 9, 10) * 1.0
        room = float(rng.integers(1, 11 if counted else 30))
        least = float(rng.integers(room + 1) * counted)
        items.margin[:10], items.demand[:10] = margin, demand
        gain, toll, left = relax(items, 10, least, room, np.zeros(0))
        gain -= make_whole(items, 10, toll, left) if toll * left > 0 else 0.0
        allowed = subsets[(subsets @ demand <= room) & (subsets @ demand >= least)]
        assert gain == pytest.approx((allowed @ margin).max()), seed
        assert gain == pytest.approx(items.taken[:10] @ margin), seed
        assert least <= items.taken[:10] @ demand <= room, seed


def test_a_knapsack_of_ones_is_exact_from_any_guess_or_gives_up():
    found = 0
    for seed in range(300):
        rng, items = np.random.default_rng(seed), new_items(30)
        items.margin[:30] = margin = rng.integers(-9, 9, 30) + rng.random(30) * (seed % 4 > 0)
        least, room = sorted(rng.integers(0, 31, 2).tolist())
        gain, toll = relax_near(items, 30, float(least), float(room), rng.normal(0, 5))
        if not math.isnan(gain):
            found, taken = found + (toll != 0), items.taken[:30]
            best = np.cumsum([0, *np.sort(margin)[::-1]])[least : room + 1].max()
            assert gain == pytest.approx(best) == margin[taken].sum(), seed
            assert least <= taken.sum() <= room, seed
    assert found > 30
