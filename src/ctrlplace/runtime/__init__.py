"""How work runs: compiled kernels, threads, the time budget, notices and atomic files."""
