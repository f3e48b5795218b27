"""Plans for a Raft cluster, for fixed homes, and for failures of links, nodes and risks.

    minimise    the objective with nothing down
    subject to  each rule that outlasts, in each case of --survive
    over        the sites, their servers, the leader, and each switch's ordered homes

Given the sites, each case has a bound that needs no homes: every switch takes its best controller
that serves (`floors`). Sets of sites are tried in the order of that bound on the objective
(`solve`), and the homes of each are a small integer program (`homes`, `program`). Both start with
no case, check a plan against all, and add those that it breaks. The bound is the least of the sets
that are left; where they are too many to list, it is that of a relaxation (`master`).
"""
