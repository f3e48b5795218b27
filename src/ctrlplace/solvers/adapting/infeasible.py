"""Why `adapt` has no plan, and the nearest question that has one."""

import numpy as np

from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.adapting.modes import Period


def explain(period: Period, budget: Budget) -> str:
    """For rules that no plan keeps. They do not depend on the traffic, so `place` words it."""
    from ctrlplace.solvers import refusal

    problem = Problem(period.context, period.rules, period.k, METRICS["avg-latency"], period.seed)
    return refusal.explain(problem, budget)


def explain_mode(period: Period, mode: str) -> str:
    """For rules that some plan keeps, but none that `mode` can reach."""
    start, rules = period.start, period.rules
    if start is None:
        fixed = "domains of spectral clustering" if mode == "move" else "sites of least avg-latency"
        return f"mode {mode} holds the {fixed}, which cannot keep the rules. Use --mode joint."
    opening = f"the plan of --start breaks {rules.broken_by(period.context, start.placement)}"
    most = period.prices.most_moves
    if mode != "joint":
        return f"{opening}, and mode {mode} cannot mend that. Use --mode joint."
    assert most is not None
    least = max(most + 1, int((~np.isin(start.sites, rules.candidates)).sum()))
    return f"{opening}, and --max-moves {most} cannot mend that. It takes {least} or more."
