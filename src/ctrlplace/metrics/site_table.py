"""Sites with their latencies: what the measure of many placements starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctrlplace.metrics.assignment import first_nearest, own_switches
from ctrlplace.metrics.context import Context
from ctrlplace.runtime.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class SiteTable:
    """A placement is a row of positions in `nodes`."""

    context: Context
    nodes: Ints
    latency: Floats
    """From each candidate to each switch, as `Context.reach` gives it."""

    @cached_property
    def host(self) -> Ints:
        """Each candidate's own switch, or -1."""
        return own_switches(self.context, self.nodes)

    def owners(self, batch: Ints) -> Ints:
        """By placement and switch: the position of its controller. Each row must ascend."""
        owners = np.take_along_axis(batch, first_nearest(self.latency[batch.T]), axis=1)
        rows, slots = np.nonzero(self.host[batch] >= 0)
        owners[rows, self.host[batch[rows, slots]]] = batch[rows, slots]
        return owners
