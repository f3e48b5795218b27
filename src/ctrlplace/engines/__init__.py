"""What solvers share: the problem, HiGHS, and the check that turns an answer into a plan."""
