import numpy as np
import pytest

from ctrlplace.errors import NoPlanError
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Solution
from ctrlplace.model.rules import Rules
from ctrlplace.network.build import from_links
from ctrlplace.results.scoring import make_plan
from ctrlplace.runtime.budget import Budget


def plan_with(bound, **rules):
    """The middle of a path of three nodes, whose max-latency is 2."""
    context = Context(from_links(3, [0, 1, 1, 2], [1, 2]))
    solution = Solution(nearest(context, np.array([1])), bound)
    given = {"question": {}, "method": "auto", "objective": METRICS["max-latency"]}
    return make_plan(context, solution, Budget(), rules=Rules.parse(context, rules), **given)


@pytest.mark.parametrize(
    ("bound", "status", "reported"),
    [
        (2, "optimal", 2),
        (1.999999, "optimal", 1.999999),
        (1.99999, "feasible", 1.99999),
        (None, "feasible", None),
        (2.1, "feasible", None),
    ],
)
def test_only_a_bound_that_meets_the_value_proves_it(bound, status, reported):
    plan = plan_with(bound)
    assert (plan.status, plan.objective.bound) == (status, reported)


@pytest.mark.parametrize(
    "rules", [{"keep": 0}, {"candidates": 2}, {"max_switches": 2}, {"require": "avg-latency<=0.9"}]
)
def test_a_plan_that_breaks_a_rule_is_never_returned(rules):
    with pytest.raises(NoPlanError, match=next(iter(rules)).replace("_", "-")):
        plan_with(2, **rules)
