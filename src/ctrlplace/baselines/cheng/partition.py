"""Algorithm 3 of Cheng, Wang and Jia, "QoS-Guaranteed Controller Placement in SDN".

The map is cut into square cells whose side a signal crosses in the bound, from the south-west
corner of the network. The incremental greedy then runs in each cell, on its own sites and switches.
"""

import numpy as np

from ctrlplace.baselines.cheng.incremental_greedy import serve
from ctrlplace.baselines.domains import UNSERVED, answer
from ctrlplace.errors import InputError
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.geometry import EARTH_RADIUS_KM
from ctrlplace.network.model import Network
from ctrlplace.runtime.arrays import Ints
from ctrlplace.units import KM_PER_MS


def solve(problem: Problem) -> Solution:
    instance, budget = problem.instance, problem.budget
    network = instance.context.network
    nodes = np.concatenate([instance.rules.candidates, network.switches])
    cell = cells(network, nodes, instance.limit * KM_PER_MS)
    of_site, of_switch = np.split(cell, [len(instance.capacity)])
    owner = np.full(len(of_switch), UNSERVED)
    for number in np.unique(of_switch):
        sites, switches = np.flatnonzero(of_site == number), np.flatnonzero(of_switch == number)
        serve(instance, sites, switches, owner, budget)
    return answer(instance, owner)


def cells(network: Network, nodes: Ints, side: float) -> Ints:
    """The number of each node's cell, on a flat map in km that is true at the middle latitude."""
    north, east = np.radians(network.latitude[nodes]), np.radians(network.longitude[nodes])
    if len(lacking := nodes[np.isnan(north + east)]):
        raise InputError(
            f"the method partition needs coordinates, and {network.label(lacking[0])} has none. "
            "Give them with --nodes FILE, or use another method."
        )
    # The western edge follows the widest empty stretch, so the date line splits no network.
    meridians = np.sort(east)
    west = meridians[np.diff(meridians, prepend=meridians[-1] - 2 * np.pi).argmax()]
    x = (east - west) % (2 * np.pi) * np.cos((north.min() + north.max()) / 2)
    grid = np.floor(np.column_stack([x, north - north.min()]) * EARTH_RADIUS_KM / side)
    return np.unique(grid, axis=0, return_inverse=True)[1].ravel()
