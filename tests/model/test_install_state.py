"""The update for a move, and its screen, against the definition."""

import numpy as np
import pytest

from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.install_state import attempt, new_walk, paths_of, survey
from ctrlplace.model.points import points_of
from ctrlplace.model.problem import Problem
from tests.support.networks import random_network
from tests.support.slow_clustering import Slow


@pytest.mark.parametrize("seed", range(8))
def test_a_move_is_made_just_if_it_gains(seed):
    rng, network = np.random.default_rng(seed), random_network(seed, 28, roles=seed % 2)
    asked, slow = ask(network, {}), Slow(network)
    problem = Problem(asked.context, asked.rules, 4, METRICS["install-latency"])
    points = points_of(problem, asked.budget)
    paths, count = paths_of(asked.context, points, asked.budget), points.switches
    sites = rng.choice(points.candidates, 4, replace=False)
    walk = new_walk(paths, sites[points.latency[sites, :count].argmin(axis=0)])

    def total(owner):
        assignment = dict(zip(slow.switches, points.nodes[owner].tolist(), strict=True))
        return slow.install(assignment) * count * (count - 1)

    before, outcomes = total(walk.owner), set()
    for step in range(30):
        size = int(rng.choice([1, 1, 2, 2, 6]))  # few are repaired, and many scored afresh
        walk.moved[:size] = moved = rng.choice(count, size, replace=False)
        walk.target[:size] = target = rng.choice(sites, size)
        old, new = walk.owner.copy(), walk.owner.copy()
        new[moved] = target
        after, generous = total(new), step % 3 == 0
        if generous:
            survey(paths, walk)
        allowance = after - before + (1e-6 if generous else -1e-6)
        made = attempt(paths, walk, size, allowance, 1.0 if step % 2 or generous else 1e9)
        outcomes.add(made)
        assert made == generous
        assert walk.owner.tolist() == (new if made else old).tolist()
        before = after if made else before
        assert walk.total[0] == pytest.approx(before)
        fresh = new_walk(paths, walk.owner)
        for name in ("reach", "slowest", "time", "load", "pull"):
            np.testing.assert_allclose(getattr(walk, name), getattr(fresh, name), atol=1e-7)
    assert outcomes == {True, False}
