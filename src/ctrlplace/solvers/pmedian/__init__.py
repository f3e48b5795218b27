"""The p-median problem, behind `avg-latency` and `coverage`. For sites c and switches v:

    minimise the sum of cost(c, v) x(c, v)
    sum over c of x(c, v) = 1        x(c, v) <= open(c)        sum of open(c) = k

The bound is the Lagrangian relaxation of the first rows, which at best equals the linear one.

Begin with `median` and `proof`. `problem` says what the solver needs of the costs, and `costs`
makes them from a question: as a matrix (`median`) or without one (`matrix_free`). `sifting` thins
the sites of a large network, and `proof` works on `lists` of each switch's nearest sites.
Plans come from `swap` on a matrix, and from `core`, with `annealing` and `crossover`, on lists.
Bounds come from `lagrangian` first. Then `tree` with `branching` closes a small problem, `cut_tree`
with `benders` a large one with few controllers, and `levels` with HiGHS one with many.
"""
