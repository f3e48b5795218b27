"""Single-source capacitated facility location, with the next best sets of sites.

    minimise the sum of cost(c, j) open(c, j) over the sites c and the kinds of server j,
    where a site has at most one kind, and some assignment to the open sites keeps the rules

The bound is that of Benders's master problem (`master`, `cuts`), or of a branch and bound on a
Lagrangian relaxation (`tree`, `relaxation`). Among plans of one value, the least mean wins.
"""
