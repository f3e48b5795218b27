"""The name under which `queueing` imports `common.transport`."""

from ctrlplace.solvers.common.transport import Limits, transport

__all__ = ["Limits", "transport"]
