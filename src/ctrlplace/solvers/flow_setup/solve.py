"""`place --objective flow-setup`: local search for the plan, a Lagrangian bound for proof."""

from ctrlplace.metrics.flow_setup import own_shares
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.flow_setup.optimise import optimise
from ctrlplace.solvers.flow_setup.task import Task


def solve(problem: Problem, budget: Budget) -> Solution:
    """The optimum. Among ties, `avg-latency` is improved."""
    shares = own_shares(problem.context, budget)
    task = Task(problem.context, problem.rules, problem.k, shares, problem.seed)
    layout, bound = optimise(task, budget)[:2]
    notes = () if shares.volume else ("There is no flow, and so no flow setup time.",)
    return Solution(layout and layout.placement, bound, notes)
