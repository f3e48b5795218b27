"""The Pareto frontier, and any one metric of the sites.

    find the non-dominated sets of k sites that keep the rules, each switch on its nearest

A branch and bound (`enumeration`, `walk`) proves a frontier complete. Its bound for a prefix is its
value with every later site open too. Where that cannot end in time, Pareto local search stands in.
"""
