"""What still runs after one failure, as a network and a placement of its own."""

from dataclasses import dataclass, replace

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Homes, Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.network.failure import Failure, remainder, working_links
from ctrlplace.network.pieces import components
from ctrlplace.runtime.arrays import Ints


@dataclass(frozen=True, eq=False)
class Outage:
    """Arrays here hold the whole network's node numbers."""

    failure: Failure
    outcome: Outcomes
    assignment: Ints
    """The controller of each of `network.switches`, or -1 where it is stranded or down."""
    stranded: Ints
    """The switches that are up, and reach no controller that they may use."""
    moved: Ints
    """Those that have another controller than before."""
    lost: Ints
    """The controllers that are down."""
    left: tuple[Context, Placement] | None
    """The served switches, on a network with the same ids. None if there are none."""
    split: bool
    """Whether that network is in several pieces."""


def outage(context: Context, placement: Placement, failure: Failure) -> Outage:
    network, sites = context.network, placement.controllers
    outcome = Outcomes(Homes(context, placement), [failure])
    after, alive = outcome.assignment(0), outcome.serving[0]
    served, left, split = after >= 0, None, False
    if served.any():
        rest, kept = context, np.arange(len(network))
        if failure.cuts or not served.all():
            works = working_links(network, failure)
            if failure.cuts and network.matrix is None:
                piece = components(len(network), network.links[works])
                kept = np.flatnonzero(np.isin(piece, piece[sites[alive]]))
                split = len(np.unique(piece[kept])) > 1
            smaller = remainder(network, kept, works, network.switches[served])
            rest = Context(smaller, context.settings)
            rest.deadline = context.deadline
        if context.settings.consensus:
            rest = rest.afresh()
            rest.members = len(sites)
        leader = None
        if placement.leader is not None and placement.leader in sites[alive]:
            leader = int(np.searchsorted(kept, placement.leader))
        elif context.settings.leader == "best":
            rest.settings = replace(rest.settings, leader="any")
        servers = None if placement.servers is None else placement.servers[alive]
        running, owner = (np.searchsorted(kept, nodes) for nodes in (sites[alive], after[served]))
        left = rest, Placement(running, owner, servers=servers, leader=leader)
    moved = network.switches[served & (after != placement.assignment)]
    stranded = outcome.nodes(0, outcome.stranded)
    return Outage(failure, outcome, after, stranded, moved, sites[outcome.down[0]], left, split)
