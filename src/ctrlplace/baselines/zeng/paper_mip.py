"""The integer program of Zeng et al., "Flow Setup Time aware Minimum Cost Switch-Controller
Association in Software-Defined Networks", for sites i and switches j and k:

    minimise the sum of c(i)
    sum over i of e(i, j) = 1                                                         (2)
    e(i, j) <= c(i)                                                                   (4)
    sum over k of rate(k) e(i, k) < capacity(i)                                       (5)
    x(i, j, k) <= e(i, j),  x(i, j, k) <= e(i, k),  x(i, j, k) >= e(i, j) + e(i, k) - 1   (8)-(10)
    capacity(i) d(i, j) e(i, j) + sum over k of rate(k) (T e(i, k) - d(i, j) x(i, j, k))
        <= T capacity(i) - w e(i, j)                                                  (11)

The paper drops (5), and has `w` (its 1) in place of `w e(i, j)`, which binds unused pairs too.
"""

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.queue import inside
from ctrlplace.mip.siting import Siting
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.program import fewest_in

_MOST_PRODUCTS = 1_000_000


def solve(problem: Problem) -> Solution:
    instance, budget = problem.instance, problem.budget
    sites, switches = instance.latency.shape
    if (products := sites * switches**2) > _MOST_PRODUCTS:
        raise InputError(
            f"the method paper-mip needs {products:,} variables here, and cannot get through more "
            f"than {_MOST_PRODUCTS:,}. Use --method auto, or fewer --candidates."
        )
    rules = instance.rules
    model = Siting(instance.context, rules.candidates, rules.keep, None)
    rules.without(["capacity", "max-response"]).add_rows(model)
    mip, e = model.mip, model.assign
    # (5) as the paper has it: on the capacity alone, with no help from c(i).
    stable = instance.under(rules.where(lambda r: r.name == "capacity")).caps(slice(None))[:, 0]
    share = instance.rates[model.switch] / instance.capacity[model.site]
    mip.sums(sites, (model.site, e, share), upper=stable / instance.capacity)
    x = mip.variables(products, integer=True)
    ij, k = np.divmod(np.arange(products), switches)
    ik = model.site[ij] * switches + k
    mip.each((x, 1.0), (e[ij], -1.0), upper=0)
    mip.each((x, 1.0), (e[ik], -1.0), upper=0)
    mip.each((x, 1.0), (e[ij], -1.0), (e[ik], -1.0), lower=-1)
    delay, limit = instance.trips * model.latency, inside(instance.limit)
    mip.sums(  # (11), over capacity(i)
        len(e),
        (np.arange(len(e)), e, delay + instance.wait / instance.capacity[model.site]),
        (ij, e[ik], limit * share[ik]),
        (ij, x, -delay[ij] * share[ik]),
        upper=limit,
    )
    found = fewest_in(model, instance, budget)
    # A solution that the time limit cut short may have active controllers with no switch.
    used = found.placement and instance.placement(instance.rows(found.placement.assignment))
    return Solution(used, found.bound)
