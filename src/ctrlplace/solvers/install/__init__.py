"""The least `install-latency`: sites, and a site a(v) for each switch v, that minimise

    the sum over s != t of  d(a(s), s) + max over m on their path of (d(a(s), a(m)) + d(a(m), m))

The bound puts d(a(s), m) in the maximum, which leaves a p-median problem (`bound`). `site_sets`
lists the sets of sites that it leaves, and `proof` closes each by `branching` on the assignment.
"""
