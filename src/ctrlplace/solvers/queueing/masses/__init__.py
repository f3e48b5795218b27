"""The fewest controllers for very many switches on few sites.

The other searches move one switch at a time, which is too slow with thousands in a domain. Here
the sites are sought apart from the assignment: by rows that a flow finds (`rows`, `tabu`), or for
a mean on a sample (`mean`). Only then does each switch get its place, by prices (`balance`).
"""
