"""`--method paper-mip`: the program (1)-(9) of He, Basta, Blenk and Kellerer, "Modeling Flow Setup
Time for Controller Placement in SDN: Evaluation for Dynamic Flows".

    (1)   sum of p(c) = k
    (2)   sum over c of a(v,c) = 1                 sum over v of a(v,c) <= |V| p(c)
    (3)   cl(v) = sum over c of D(v,c) a(v,c)
    (8)   a(u,c) + a(v,c) - 1 <= sd(c,u,v) <= a(u,c), a(v,c)
    (5)   dd(u,v) = 1 - sum over c of sd(c,u,v)
    (9)   cl(v) - M (1 - dd(u,v)) <= nr(u,v) <= cl(v), M dd(u,v)
    (7)   minimise the mean over the flows of 2 cl(source) + 2 (sum of nr on the path) + D

As printed, `sd`, `dd` and `nr` exist for every ordered pair of switches, linked or not.
"""

import math

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.flow_setup import Shares, own_shares
from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip, linear
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Ints

_MOST_TRIPLES = 500_000


def solve(problem: Problem) -> Solution:
    _check(problem)
    budget = problem.budget
    shares = own_shares(problem.context, budget)
    mip, p, a = _program(problem, shares)
    outcome = highs.solve(
        mip, budget, report=lambda value, bound: budget.report("flow-setup", value, bound)
    )
    bound = None if outcome.bound == -math.inf else outcome.bound
    if outcome.values is None:
        return _without_a_solution(problem, bound)
    candidates, values = problem.rules.candidates, outcome.values
    return Solution(Placement(candidates[values[p] > 0.5], candidates[values[a].argmax(0)]), bound)


def _without_a_solution(problem: Problem, bound: float | None) -> Solution:
    """The most central sites, so that the time limit does not leave the user with nothing."""
    context, rules = problem.context, problem.rules
    totals = problem.site_latency().sum(axis=1)
    totals[rules.kept] = -1.0
    placement = nearest(context, rules.candidates[np.argsort(totals, kind="stable")[: problem.k]])
    if rules.broken_by(context, placement):
        return Solution(None, bound)
    note = "The paper's program found no plan in time: these are only the most central sites."
    return Solution(placement, bound, (note,))


def _check(problem: Problem) -> None:
    if problem.objective.name != "flow-setup":
        raise InputError("--method paper-mip minimises flow-setup only. Use --method auto.")
    problem.rules.refuse_all_but({"max-switches", "max-latency"}, "paper-mip")
    triples = len(problem.rules.candidates) * len(problem.context.network.switches) ** 2
    if triples > _MOST_TRIPLES:
        raise InputError(
            f"--method paper-mip needs {triples:,} binary variables here, and past "
            f"{_MOST_TRIPLES:,} it finds no plan. Use --method auto."
        )


def _program(problem: Problem, shares: Shares) -> tuple[Mip, Ints, Ints]:
    rules, mip, latency = problem.rules, Mip(), problem.site_latency()
    # Latencies are counted in units of the longest, M, so that any unit suits the tolerances.
    unit = float(latency.max()) or 1.0
    sites, count = latency.shape
    each_site, each_switch = np.arange(sites), np.arange(count)
    u, v = np.nonzero(~np.eye(count, dtype=bool))
    pairs = np.arange(len(u))
    allowed = rules.allowed(problem.context)
    p = mip.variables(sites, np.isin(rules.candidates, rules.keep), integer=True)
    a = mip.variables(latency.size, upper=allowed.ravel(), integer=True).reshape(sites, count)
    sd = mip.variables(sites * len(u), integer=True)
    dd = mip.variables(len(u), integer=True)
    cl, nr = mip.variables(count, upper=np.inf), mip.variables(len(u), upper=np.inf)
    most = min(count, rules.max_switches or count)
    mip.row(linear(p), problem.k, problem.k)
    mip.sums(count, (each_switch, a, 1.0), lower=1, upper=1)
    mip.sums(sites, (each_site[:, None], a, 1.0), (each_site, p, -most), upper=0)
    mip.sums(count, (each_switch, a, latency / unit), (each_switch, cl, -1.0), lower=0, upper=0)
    a_u, a_v = a[:, u].ravel(), a[:, v].ravel()
    mip.each((sd, 1.0), (a_u, -1.0), upper=0)
    mip.each((sd, 1.0), (a_v, -1.0), upper=0)
    mip.each((sd, 1.0), (a_u, -1.0), (a_v, -1.0), lower=-1)
    mip.sums(len(u), (pairs, dd, 1.0), (pairs, sd.reshape(sites, -1), 1.0), lower=1, upper=1)
    mip.each((nr, 1.0), (dd, -1.0), upper=0)
    mip.each((nr, 1.0), (cl[v], -1.0), upper=0)
    mip.each((nr, 1.0), (cl[v], -1.0), (dd, -1.0), lower=-1)
    used = shares.tail * (count - 1) + shares.head - (shares.head > shares.tail)
    mip.objective = linear(cl, 2 * unit * shares.start, shares.path)
    mip.objective += linear(nr[used], 2 * unit * shares.passing)
    return mip, p, a
