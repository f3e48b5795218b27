"""The share of the time for which each node, controller and link is down."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.failures import link_words
from ctrlplace.metrics.settings import OF_AVAILABILITY
from ctrlplace.network.fields import OF_FAILURES
from ctrlplace.runtime.arrays import Floats
from ctrlplace.units import KM_PER_MS, MINUTES_A_YEAR


class Chances(NamedTuple):
    nodes: Floats
    controller: float
    links: Floats


def has_failure_data(context: Context) -> bool:
    """Whether an option or a field says how often something is down."""
    given = any(getattr(context.settings, key) is not None for key in OF_AVAILABILITY)
    fields = (prefix + known.key for prefix in ("", "link_") for known in OF_FAILURES)
    return given or not all(np.isnan(getattr(context.network, key)).all() for key in fields)


def chances(context: Context) -> Chances:
    """It refuses a question whose data give none, or only half of one."""
    return context.kept("chances", lambda: _chances(context))


def _chances(context: Context) -> Chances:
    network, settings = context.network, context.settings
    if not has_failure_data(context) and all(risk.probability is None for risk in network.risks):
        raise InputError(
            "downtime needs to know how often things fail. Give --cut-rate and --mttr, "
            "--node-availability or --controller-availability, or the links or nodes a field "
            "availability, or mtbf and mttr."
        )
    nodes = _down(
        network.availability,
        network.mtbf,
        network.mttr,
        lambda node: f"the node {network.label(node)}",
        ("", ""),
    )
    usual_node, usual_controller = (
        1.0 if share is None else share
        for share in (settings.node_availability, settings.controller_availability)
    )
    return Chances(np.nan_to_num(nodes, nan=1 - usual_node), 1 - usual_controller, _links(context))


def _links(context: Context) -> Floats:
    network, rate, repair = context.network, context.settings.cut_rate, context.settings.mttr
    availability, mtbf, mttr = network.link_availability, network.link_mtbf, network.link_mttr
    if rate is not None:
        network.need_links("--cut-rate")
        if network.unit != "ms":
            raise InputError(
                f"--cut-rate needs the links' lengths, but this network is measured in "
                f"{network.unit}. Give lengths, latencies or coordinates, or each link's mtbf."
            )
        km = np.where(
            np.isnan(network.link_length), KM_PER_MS * network.latency, network.link_length
        )
        with np.errstate(divide="ignore"):
            mtbf = np.where(np.isnan(mtbf), MINUTES_A_YEAR / 60 * 1000 / (rate * km), mtbf)
    if repair is not None:
        if np.isnan(mtbf).all():
            raise InputError(
                "--mttr is the time to repair a link, and nothing says how often one is cut. "
                "Add --cut-rate, or give the links a field mtbf."
            )
        mttr = np.where(np.isnan(mttr) & ~np.isnan(mtbf), repair, mttr)
    ways_out = ", or --cut-rate", ", or --mttr"
    return np.nan_to_num(_down(availability, mtbf, mttr, partial(link_words, network), ways_out))


def _down(
    availability: Floats,
    mtbf: Floats,
    mttr: Floats,
    name: Callable[[int], str],
    ways_out: tuple[str, str],
) -> Floats:
    """NaN where none of the three is known. An availability comes before the times."""
    timed = np.isnan(availability) & (mtbf != np.inf)
    for part in np.flatnonzero(timed & (np.isnan(mtbf) != np.isnan(mttr)))[:1].tolist():
        if np.isnan(mtbf[part]):
            raise InputError(f"{name(part)} has an mttr, and no mtbf. Give one{ways_out[0]}.")
        raise InputError(f"{name(part)} fails, and has no mttr. Give one{ways_out[1]}.")
    for part in np.flatnonzero(timed & (mtbf == 0))[:1].tolist():
        raise InputError(f"{name(part)} has an mtbf of 0. Give the hours between two failures.")
    return np.where(timed, mttr / np.where(timed, mtbf + mttr, 1.0), 1 - availability)
