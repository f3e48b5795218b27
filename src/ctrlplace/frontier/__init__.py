"""Trade-offs: the Pareto frontier, and a choice from it."""
