"""The least `flow-setup`: sites, and a site s(v) for each switch v, that minimise

    2 sum over v of latency(s(v), v) (start(v) + sum of passing(u, v) over the u with s(u) != s(v))

and, for `adapt`, the cost of change. `start` and `passing` are the shares of the flows that start
at v, and that come to it from u. The bound is the Lagrangian relaxation of "each switch has one
controller", which leaves a minimum cut for each site (`pricing`, `relaxation`). Plans come from
`search` by `expansion` moves, and `proof` closes the gap.
"""
