"""`k-means`: assign to the nearest centre, move each centre within its cluster, and repeat.

The form for networks of Wang, Zhao, Huang, Duan and Li, "A K-means-based Network Partition
Algorithm for Controller Placement in Software Defined Network" (2016), from a random start.
Whatever the objective, it lowers the total latency.
"""

import numpy as np

from ctrlplace.baselines.classic.search import drawn, first_least, ids
from ctrlplace.model.problem import Problem
from ctrlplace.units import TOLERANCE


def solve(problem: Problem) -> list[str]:
    centres, nodes = drawn(problem), problem.rules.candidates
    as_switch = problem.context.switch_position[nodes]
    moved = True
    while moved and not problem.budget.expired:
        latency, owner, moved = problem.latency, problem.placed(centres).assignment, False
        for place in range(len(problem.keep), problem.k):
            centre = centres[place]
            members = owner == nodes[centre]
            # A site that is no switch lies in no cluster, so any may take it.
            open_to = members[as_switch] | (as_switch < 0)
            open_to[centres] = False
            open_to[centre] = True
            sites = np.flatnonzero(open_to)
            totals = problem.weights[members] @ latency[np.ix_(members, sites)]
            best = first_least(totals)
            # Only a gain moves a centre, so the rounds end.
            if totals[best] < totals[sites == centre][0] * (1 - 1e-12) - TOLERANCE:
                centres[place], moved = sites[best], True
    return ids(problem, centres)
