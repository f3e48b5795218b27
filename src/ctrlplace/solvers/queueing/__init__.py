"""Controllers as M/M/1 queues: the fewest that keep a response time, and the best k of them.

    response(v) = trips * latency(c, v) + wait / (capacity(c) - load(c))   for v at controller c

`fewest` minimises the number of open sites, where each response, or their mean, is within a limit.
With `survive` that also holds once any one controller's switches have gone to their backups.
`fixed_k` minimises the mean or the worst of the latencies or the responses, with k sites open.

Plans come from ejection chains (`packing`), negotiation (`survival`) and annealing. Bounds come
from `counting`, from a set cover (`covering`, `reserves`), or are Lagrangian (`count_bound`,
`mean_bound`, `spare_bound`). HiGHS closes the gap.
"""
