"""The name under which `queueing` imports `common.dominance`."""

from ctrlplace.solvers.common.dominance import FEW_SITES, hardest_switches

__all__ = ["FEW_SITES", "hardest_switches"]
