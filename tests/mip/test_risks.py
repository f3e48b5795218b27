"""The rows of the risks' metrics admit exactly the sites that keep the limit."""

import itertools

import numpy as np
import pytest

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import OF_RISKS
from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip
from ctrlplace.mip.risks import add_risk_rows
from ctrlplace.runtime.budget import Budget
from tests.support import slow_risks
from tests.support.networks import random_network, with_risks


@pytest.mark.parametrize("name", OF_RISKS)
@pytest.mark.parametrize("seed", range(4))
def test_rows(name, seed):
    network, fewest = with_risks(random_network(seed, 8), seed, 8), 1 + seed % 2
    context, candidates = Context(network, Settings()), network.sites[:5]
    sets = [sites for k in (fewest, 3) for sites in itertools.combinations(candidates.tolist(), k)]
    values = [slow_risks.values(network, sites)[name] for sites in sets]
    limit = float(np.quantile(values, 0.3, method="lower"))
    for sites, value in zip(sets, values, strict=True):
        mip, opened = Mip(), np.isin(candidates, sites)
        variables = mip.variables(len(opened), opened, opened, integer=True)
        add_risk_rows(name, mip, variables, context, candidates, fewest, limit)
        assert (highs.solve(mip, Budget()).values is not None) == (value <= limit + 1e-9)
