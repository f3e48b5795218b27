"""The solver for any objective under any mix of rules.

    minimise objective(plan) over the plans with k controllers that pass each rule's check

The bound is the best of four: the optimum under fewer rules, the Lagrangian bound under the limits
on load, that of the next set of sites in a `listing`, and HiGHS's on the rules that have rows, with
a no-good cut for a plan that breaks another.
"""
