"""The capacitated p-median problem: k sites, each of which carries a limited load.

    minimise the sum of cost(c, v) x(c, v), for x and open in {0, 1}
    sum over c of x(c, v) = 1                 sum of open(c) = k
    least open(c) <= sum over v of demand(v) x(c, v) <= room(c) open(c)

The bound is the Lagrangian relaxation of the first rows, which leaves a `knapsack` for each site
(`bound`, `smoothing`, `relaxation`). Plans come from `assignment`, `rounding` and `neighbourhoods`,
and `tree` closes the gap. Where controllers are many, `cuts` raise the bound. `limits` makes the
problem from a question.
"""
