"""The one check of sense, after any reader: can these numbers be what was meant?"""

from collections.abc import Collection, Iterator

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.geometry import great_circles
from ctrlplace.network.matrix import Points
from ctrlplace.network.model import Network
from ctrlplace.network.pieces import largest_component
from ctrlplace.readers.assembly.draft import Draft, Nodes
from ctrlplace.readers.assembly.latencies import Choice
from ctrlplace.readers.tables.names import twins
from ctrlplace.readers.tables.records import listing, quoted
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import KM_PER_MS, plural, show

_LONGEST_MEAN_MS = 400
_LIGHT_KM_PER_MS = 299.8
_ROUGH_KM = 50
"""Coordinates are often those of the nearest city."""
_SAMPLE = 500
"""The most rows, and columns, of a matrix whose pairs are checked."""


def forget_null_island(nodes: Nodes, repairs: list[str]) -> None:
    """Latitude and longitude 0 lie in the open sea: programs write them for "unknown"."""
    null = (nodes.latitude == 0) & (nodes.longitude == 0)
    if not null.any():
        return
    others = np.column_stack([nodes.latitude, nodes.longitude])[~null & ~np.isnan(nodes.latitude)]
    names = listing([nodes.names[node] for node in np.flatnonzero(null)])
    # A made-up map has its origin there, with other nodes close by or along the axes.
    on_axis = (others == 0).any(axis=1)
    made_up = on_axis.any() and (on_axis.mean() >= 0.5 or not (others % 1).any())
    if made_up or (abs(others) < 4).all(axis=1).any():
        notice(f"Latitude and longitude 0 are taken as the real coordinates of {names}.")
    else:
        nodes.latitude[null] = nodes.longitude[null] = np.nan
        repairs.append(f"The coordinates 0, 0 of {names} are taken as unknown.")


def doubts(
    network: Network, draft: Draft, choice: Choice, located: Collection[str]
) -> Iterator[str]:
    """A line for each thing that is unlikely to be meant. What cannot be meant is refused.

    `located` holds the ids of the nodes whose coordinates the input gave.
    """
    yield from _size(network, draft)
    ends, latency = _pairs(network)
    if network.unit == "ms" and len(latency):
        yield from _slow(latency, draft, choice)
        if len(located) > 1:
            known = np.array([node in located for node in network.ids])
            km = great_circles(np.where(known, network.latitude, np.nan), network.longitude, ends)
            _refuse_metres(km, latency, draft, choice)
            yield from _faster_than_light(network, ends, latency, km)
    yield from _at_zero(network)
    if 2 * (network.latitude < -60).sum() > np.isfinite(network.latitude).sum():
        yield "Most nodes lie in Antarctica. Check that latitude and longitude are not swapped."
    for group in twins(network.ids)[:1]:
        if len({node.casefold() for node in group}) > 1 or network.names != network.ids:
            yield (
                f"{listing(group)} differ only in width, case or a stop, and are read as different "
                "nodes. If they are one, spell them alike."
            )


def _size(network: Network, draft: Draft) -> Iterator[str]:
    left_out, whole = len(network.excluded), len(network) + len(network.excluded)
    if len(network) == 1 and len(draft.links) > 1:
        raise InputError(
            f"{draft.where}: {plural(len(draft.links), 'link')} give a network of one node, since "
            "none joins two. Check that the columns source and target hold the two ends."
        )
    if left_out > len(network):
        text = f"Most nodes are left out, {left_out:,} of {whole:,}, as no link leads to them."
        if draft.guessed_ends and whole > 5:
            raise InputError(
                f"{draft.where}: this is hardly a list of links. {text} Add a header that says "
                "what the columns hold, such as source, target, latency or name, latitude, "
                "longitude."
            )
        yield f"{text} Check that the file is whole."


def _pairs(network: Network) -> tuple[Ints, Floats]:
    """The links, or an even sample of a matrix's pairs."""
    if (matrix := network.matrix) is None:
        return network.links, network.latency
    matrix = matrix.sample(_SAMPLE)
    ends = np.stack(np.meshgrid(matrix.rows, matrix.columns, indexing="ij"), axis=-1)
    apart = (ends[..., 0] != ends[..., 1]) & np.isfinite(matrix.latency)
    return ends[apart], matrix.latency[apart]


def _slow(latency: Floats, draft: Draft, choice: Choice) -> Iterator[str]:
    if (mean := float(latency.mean())) <= _LONGEST_MEAN_MS:
        return
    text = f"The mean latency is {show(mean, 'ms')}, more than twice round the Earth in fibre."
    way_out = "Say which unit the values have, as with --unit us, --unit km or --unit m"
    if choice.assumed and (draft.guessed_ends or choice.assumed == "km"):
        raise InputError(
            f"{draft.where}: the file names no unit, and {choice.assumed} cannot be right. {text} "
            f"{way_out}. If it is right, give --unit {choice.assumed}."
        )
    if choice.assumed:
        yield f"{text} {way_out}, or --unit ms if it is right."
    else:
        notice(f"{text} Check the unit.")


def _refuse_metres(km: Floats, latency: Floats, draft: Draft, choice: Choice) -> None:
    """No cable is hundreds of times as long as the way between its ends."""
    apart = km > 0.05
    detours = latency[apart] * KM_PER_MS / km[apart]
    if choice.assumed == "km" and len(detours) and detours.min() > 500:
        raise InputError(
            f"{draft.where}: the lengths name no unit, and as km they are {detours.min():,.0f} "
            "times the distance between the ends or more. Give --unit m, or --unit km if so."
        )


def _faster_than_light(network: Network, ends: Ints, latency: Floats, km: Floats) -> Iterator[str]:
    fast = np.flatnonzero(km - _ROUGH_KM > latency * _LIGHT_KM_PER_MS)
    if len(fast):
        first = fast[0]
        one, other = (quoted(network.label(node)) for node in ends[first])
        yield (
            f"{len(fast):,} of {len(latency):,} latencies are faster than light, such as "
            f"{show(float(latency[first]), 'ms')} for the {km[first]:,.0f} km from {one} to "
            f"{other}. Check their unit (--unit), and the order of latitude and longitude."
        )


def _at_zero(network: Network) -> Iterator[str]:
    if len(network) < 3:
        return
    if (matrix := network.matrix) is not None:
        if isinstance(matrix, Points):
            zero = (matrix.position[matrix.columns] == matrix.position[matrix.rows[0]]).all(axis=1)
            zero &= not np.ptp(matrix.position[matrix.rows], axis=0).any()
        else:
            zero = ~matrix.latency.any(axis=0)
        sites = matrix.columns[zero & (len(matrix.rows) > 1)]
    else:
        sites = largest_component(len(network), network.links[network.latency == 0])
        sites = sites if len(sites) == len(network) else sites[:0]
    if len(sites):
        yield (
            f"{quoted(network.label(sites[0]))} is at latency 0 from all other nodes. Check that "
            "0 does not stand for a value that is missing."
        )
