"""The questions place, size and evaluate, and the choice of a solver for each."""
