"""The covering rows for `stranded`, against brute force."""

import itertools

import numpy as np
import pytest

from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.stranded import stranded
from ctrlplace.mip import highs
from ctrlplace.mip.stranded import limit_stranded
from tests.support.networks import random_network


@pytest.mark.parametrize("seed", range(8))
def test_the_rows_give_the_least_stranded_and_the_fewest_controllers(seed):
    asked = ask(random_network(seed, 8, roles=seed % 2 == 1), {"failures": 1 + seed % 3 % 2})
    context, sites = asked.context, asked.rules.candidates
    least = {
        k: min(
            stranded(context, nearest(context, np.array(chosen)))
            for chosen in itertools.combinations(sites, k)
        )
        for k in range(1, len(sites) + 1)
    }
    k = 2 + seed % 3
    model = asked.rules.program(context, k, whole=False)
    model.mip.objective = limit_stranded(model)
    assert highs.solve(model.mip, asked.budget).bound == pytest.approx(least[k], abs=1e-6)

    for limit in (0, 2, 7):
        model = asked.rules.program(context, None, whole=False)
        limit_stranded(model, limit)
        model.mip.objective = model.count
        fewest = min((k for k in least if least[k] <= limit), default=np.inf)
        assert highs.solve(model.mip, asked.budget).bound == pytest.approx(fewest)
