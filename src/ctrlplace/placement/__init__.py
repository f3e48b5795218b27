"""The questions place and evaluate, and the choice of a solver for each."""
