"""GNPy's optical networks: `elements`, and the `connections` from each to the next."""

from typing import Any

from ctrlplace.errors import InputError, unknown
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, entries, need, part
from ctrlplace.readers.tables.records import quoted

_KINDS = ("Roadm", "Transceiver", "Fiber", "RamanFiber", "Edfa", "Multiband_amplifier", "Fused")
_KM = {"km": 1.0, "m": 1e-3}


def read_gnpy(document: Any, where: str) -> Draft:
    """The draft whose nodes are the ROADMs, and the transceivers that end a line without one.

    A link is the chain of fibres, amplifiers and splices between two of them.
    """
    document = part(document, "gnpy-api:api") or document
    document = part(document, "gnpy-network-topology:topology") or document
    elements: dict[str, Fields] = {}
    for element, at in entries(document.get("elements"), "element", where):
        if elements.setdefault(uid := need(element, "uid", at), element) is not element:
            raise InputError(f"{at}: the uid {quoted(uid)} is used twice. Change one.")
    kinds = {uid: _kind(element, f"{where}, {quoted(uid)}") for uid, element in elements.items()}
    following: dict[str, dict[str, None]] = {}
    add_drop = set[str]()
    for connection, at in entries(document.get("connections"), "connection", where):
        ends = need(connection, "from_node", at), need(connection, "to_node", at)
        for uid in (uid for uid in ends if uid not in elements):
            raise unknown("element", uid[:200], elements, at)
        following.setdefault(ends[0], {})[ends[1]] = None
        if {kinds[uid] for uid in ends} == {"Roadm", "Transceiver"}:
            add_drop.update(uid for uid in ends if kinds[uid] == "Transceiver")
    found = Topology(where)
    for uid, kind in kinds.items():
        if kind in ("Roadm", "Transceiver") and uid not in add_drop:
            found.node(uid)
    passed: set[str] = set()
    for source in found.nodes:
        for uid in following.get(source, ()):
            km = 0.0
            while uid not in found.nodes and uid not in add_drop:
                at = f"{where}, {quoted(uid)}"
                if uid in passed or len(following.get(uid, ())) != 1:
                    raise InputError(
                        f"{at}: an element of a line needs one connection in and one out. Give "
                        "each direction its own fibre, and end each line at a ROADM or transceiver."
                    )
                passed.add(uid)
                km += _length(elements[uid], at) if kinds[uid].endswith("Fiber") else 0
                (uid,) = following[uid]
            if uid in found.nodes:
                found.link(source, uid, {"length_km": km}, two_way=False)
    _describe(found, {uid: part(elements[uid], "metadata", "location") for uid in found.nodes})
    return found.draft(document.get("network_name"))


def _kind(element: Fields, at: str) -> str:
    """An unknown one could be a fibre, whose length would be lost."""
    if (kind := need(element, "type", at).rpartition(":")[2]) not in _KINDS:
        raise unknown("type", kind[:200], _KINDS, at)
    return kind


def _length(fibre: Fields, at: str) -> float:
    params = part(fibre, "params")
    try:
        km = float(str(params["length"])) * _KM[params.get("length_units", "km")]
    except (KeyError, ValueError, TypeError):
        km = -1
    if not km >= 0:
        raise InputError(
            f'{at}: the fibre needs a "length" of 0 or more, in "km" or "m". Give one.'
        )
    return km


def _describe(found: Topology, places: dict[str, Fields]) -> None:
    """A node goes by its city, if each has its own."""
    cities = {uid: city for uid, at in places.items() if isinstance(city := at.get("city"), str)}
    if len(set(cities.values())) == len(cities):
        for uid, city in cities.items():
            found.nodes[uid]["name"] = city
    found.locate({uid: (at.get("latitude"), at.get("longitude")) for uid, at in places.items()})
