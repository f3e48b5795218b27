"""Sites that are fixed open or closed at a node, and the reduced costs that fix them."""

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel

FREE, OPEN, CLOSED = 0, 1, 2


def reduced_costs(gain: Floats, chosen: Bools, begin: Ints | None = None) -> Floats:
    """How much a Lagrangian bound rises if each site goes against the choice of the greatest gains.

    A site that is forced in or out trades places with the best one for that in its group, which is
    some `begin[g]:begin[g + 1]`, or all. With none to trade with, the rise is infinite.
    """
    begin = np.array([0, len(gain)]) if begin is None else begin
    last_in = np.minimum.reduceat(np.where(chosen, gain, np.inf), begin[:-1])
    first_out = np.maximum.reduceat(np.where(chosen, -np.inf, gain), begin[:-1])
    sizes = np.diff(begin)
    return np.where(chosen, gain - first_out.repeat(sizes), last_in.repeat(sizes) - gain)


@bare_kernel
def close_conflicts(state: Ints, conflict: Bools) -> bool:
    """Close what cannot stand beside an open site. False if two open sites conflict."""
    for a in range(len(conflict)):
        if state[a] == OPEN:
            for b in range(len(conflict)):
                if conflict[a, b]:
                    if state[b] == OPEN:
                        return False
                    state[b] = CLOSED
    return True
