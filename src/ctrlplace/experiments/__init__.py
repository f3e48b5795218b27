"""Studies: grids of experiments, on this machine or a cluster."""
