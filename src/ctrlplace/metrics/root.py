"""Borcoci et al.'s hierarchy: the controllers report to one root, which may stand at any site."""

from functools import partial

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context, known_between
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.paths import distances
from ctrlplace.runtime.arrays import Floats
from ctrlplace.units import TOLERANCE


def _to_sites(context: Context, controller: int) -> Floats:
    network = context.network
    if network.matrix is None:
        return np.asarray(distances(network, np.array([controller]), network.sites)[0])
    if controller not in network.sites:  # one that runs today
        return np.asarray(known_between(context, np.append(network.sites, controller))[-1, :-1])
    between = context.kept("between sites", lambda: known_between(context, network.sites))
    return np.asarray(between[np.searchsorted(network.sites, controller)])


def _reach(context: Context, placement: Placement) -> Floats:
    """For each site as the root, the latency to the farthest controller."""
    rows = [
        context.kept(("to sites", node), partial(_to_sites, context, node))
        for node in placement.controllers.tolist()
    ]
    return np.asarray(np.max(rows, axis=0))


def root_latency(context: Context, placement: Placement) -> float:
    return float(_reach(context, placement).min())


def _root(context: Context, placement: Placement) -> tuple[dict[str, str], str]:
    reach, network = _reach(context, placement), context.network
    root = network.sites[np.argmax(reach <= reach.min() + TOLERANCE)]
    return {"root": network.ids[root]}, f"The root for root-latency: {network.label(root)}."


ROOT_LATENCY = Definition(root_latency, assignment="ignored", details=_root)
