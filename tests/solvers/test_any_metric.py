"""Every metric as the objective and as a limit, against all plans scored by the metrics."""

import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import METRICS
from tests.support.networks import for_every_metric, random_network

NAMES = list(METRICS)


def check(objective, required, seed):
    rng, network = np.random.default_rng(seed), random_network(seed, 5, rates=True)
    pair = METRICS[objective], METRICS[required]
    network, options = for_every_metric(network, seed)
    options |= {"failures": 1, "consensus": any(metric.needs == "consensus" for metric in pair)}
    if any(metric.needs == "queue" for metric in pair):
        options["capacity"] = 0.8 * network.rate.sum()
    context, rows = Context(network, Settings(**options)), []
    for sites in itertools.combinations(range(5), 2):
        for choice in itertools.product(sites, repeat=5):
            placement = Placement(np.array(sites), np.array(choice))
            if not context.has_queue or METRICS["max-response"](context, placement) < np.inf:
                rows.append([metric.sign * metric(context, placement) for metric in pair])
    values, limits = np.array(rows).T
    limit = np.unique(limits)[: 3 if seed % 2 else 8][-1] if rng.random() < 0.8 else limits.min()
    best = values[limits <= limit + 1e-9].min()
    rule = f"{required}{'>=' if pair[1].maximise else '<='}{float(pair[1].sign * limit)!r}"
    plan = ctrlplace.place(network, 2, objective=objective, require=rule, **options)
    sign = pair[0].sign
    assert pair[1].sign * plan.metrics[required] <= limit + 1e-9
    assert plan.objective.bound is None or sign * plan.objective.bound <= best + 1e-9
    assert sign * plan.objective.value == pytest.approx(best)
    return plan


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("objective", NAMES)
def test_a_limit_holds_and_no_bound_passes_the_optimum(objective, step):
    seed = NAMES.index(objective) + step
    plan = check(objective, NAMES[seed % len(NAMES)], seed)
    assert plan.status == "optimal"
