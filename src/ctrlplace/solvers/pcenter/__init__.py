"""The p-center problem, behind `max-latency`.

    minimise over sets S of k sites:  max over switches v of  min over c in S of latency(c, v)

A radius is reached where k sites cover every switch within it. So the bound is the least radius
above one at which the set cover, or its linear relaxation, is proven to need more than k.
"""
