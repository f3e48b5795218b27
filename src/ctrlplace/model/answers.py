"""Placements that are given by ids, as a user or a simple method gives them."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.network.model import Network
from ctrlplace.runtime.arrays import Ints

Sites: TypeAlias = Iterable[str] | Mapping[str, str]
"""The ids of the controllers' sites, or each switch's controller."""


def read_placement(context: Context, answer: Any, who: str, idle: Ints) -> Placement:
    """`who` opens a message, as in "the method returned". A mapping gains the sites `idle`."""
    network = context.network
    if hasattr(answer, "items"):
        pairs = list(answer.items())
        switches, owners = (_numbers(network, (pair[i] for pair in pairs), who) for i in (0, 1))
        _refuse_barred(network, owners, who)
        return assigned(network, switches, owners, who, idle)
    if isinstance(answer, str | bytes) or not np.iterable(answer):
        raise InputError(
            f"{who} {reprlib.repr(answer)}, and not a list of site ids or a mapping from switch "
            "to controller."
        )
    nodes = _numbers(network, answer, who)
    if not len(nodes):
        raise InputError(f"{who} no site.")
    _refuse_repeats(network, nodes, who)
    _refuse_barred(network, nodes, who)
    return nearest(context, nodes)


def assigned(network: Network, switches: Ints, owners: Ints, who: str, idle: Ints) -> Placement:
    """Each of `switches`, which must be all of the network's, on its owner."""
    _refuse_repeats(network, switches, who)
    if len(strays := np.setdiff1d(switches, network.switches)):
        raise InputError(f"{who} a controller for {network.ids[strays[0]]!r}, which is no switch.")
    if len(lacking := np.setdiff1d(network.switches, switches)):
        more = f", nor for {len(lacking) - 1} more" * (len(lacking) > 1)
        raise InputError(f"{who} no controller for the switch {network.ids[lacking[0]]!r}{more}.")
    return Placement(np.union1d(owners, idle), owners[np.argsort(switches)])


def _numbers(network: Network, ids: Iterable[Any], who: str) -> Ints:
    found = []
    for node in ids:
        # A number could be an id or a position, and a wrong guess would be another placement.
        if not isinstance(node, str):
            raise InputError(
                f"{who} {reprlib.repr(node)}, which is no id: ids are text, such as "
                f"{network.ids[network.sites[0]]!r}. Position i is problem.sites[i]."
            )
        found.append(network.find(node, f"{who} a wrong id"))
    return np.array(found, np.int64)


def _refuse_repeats(network: Network, nodes: Ints, who: str) -> None:
    ranked = np.sort(nodes)
    if len(twice := ranked[1:][ranked[1:] == ranked[:-1]]):
        raise InputError(f"{who} {network.ids[twice[0]]!r} twice.")


def _refuse_barred(network: Network, nodes: Ints, who: str) -> None:
    if len(barred := nodes[~np.isin(nodes, network.sites)]):
        raise InputError(f"{who} {network.ids[barred[0]]!r}, which is no candidate site.")
