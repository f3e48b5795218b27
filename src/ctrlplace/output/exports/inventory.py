"""The inventory: where the controllers listen, and what the switches are called.

Its values end up in scripts, so each must have a narrow form before it is let through.
"""

import ipaddress
import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ctrlplace.errors import InputError
from ctrlplace.output.cells import cell, to_csv
from ctrlplace.output.exports.wiring import OPENFLOW_PORT, bridge_name, datapath_id
from ctrlplace.readers.tables.headings import words
from ctrlplace.readers.tables.names import LEFT_OUT, Finder
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.readers.tables.table_file import read_table
from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.words import name_nodes
from ctrlplace.runtime.notices import notice

_HOST = r"[A-Za-z0-9](?:[\w.-]*[A-Za-z0-9])?|\[[0-9A-Fa-f:.]+\]"
_HEADINGS = {
    "node": "node nodeid id switch site name nodename label",
    "address": "address controlleraddress ip ipaddress controllerip",
    "port": "port controllerport",
    "bridge": "bridge bridgename",
    "dpid": "dpid datapathid datapath deviceid",
    "ovsdb": "ovsdb db",
    "onos": "onos onosid onosnode onosnodeid",
    "raft": "raft raftaddress",
}


class Address(NamedTuple):
    """Where a controller listens. An IPv6 host has its brackets."""

    protocol: str
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.protocol}:{self.host}:{self.port}"


def _address(text: str) -> Address:
    if text.count(":") > 1 and re.fullmatch(r"[0-9A-Fa-f:.]+", text):
        text = f"[{text}]"
    match = re.fullmatch(rf"(?:(tcp|ssl):)?({_HOST})(?::(\d+))?", text, re.ASCII)
    if match is None:
        raise ValueError(text)
    if re.fullmatch(r"[\d.]+|\[.*", match[2]):
        ipaddress.ip_address(match[2].strip("[]"))
    return Address(match[1] or "tcp", match[2], _port(match[3] or str(OPENFLOW_PORT)))


def _port(text: str) -> int:
    if not 0 < int(text) < 2**16:
        raise ValueError(text)
    return int(text)


def _dpid(text: str) -> str:
    # A spreadsheet's 1E+15 and 1.0 have lost digits, and so fail here.
    digits = re.sub(r"^(?:of:|0x)|:", "", text.lower())
    if not re.fullmatch(r"[0-9a-f]{1,16}", digits) or not int(digits, 16):
        raise ValueError(text)
    return digits.zfill(16)


def _like(pattern: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(text)
        return text

    return parse


_PARSERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "address": (_address, "192.0.2.1, 192.0.2.1:6653 or ssl:[2001:db8::1]:6653"),
    "port": (_port, "6653"),
    "bridge": (_like(r"\w[\w.-]*"), "br0, in letters, digits, _, . and -"),
    "dpid": (_dpid, "of:000000000000002a: up to 16 hexadecimal digits, not all 0"),
    "ovsdb": (
        _like(rf"(?:tcp|ssl):(?:{_HOST})(?::\d+)?|unix:[\w./-]+"),
        "tcp:192.0.2.7:6640, ssl:192.0.2.7:6640 or unix:PATH",
    ),
    "onos": (_like(r"\w[\w.:-]*"), "192.0.2.1 or onos-1"),
    "raft": (
        _like(rf"(?:tcp|ssl):(?:{_HOST}):\d+|unix:[\w./-]+"),
        "tcp:192.0.2.1:6644, ssl:192.0.2.1:6644 or unix:PATH",
    ),
}


@dataclass(frozen=True)
class Inventory:
    plan: Plan
    where: str | None = None
    """The file, if one was given."""
    columns: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each key of `_PARSERS`, the values that were given, by node id."""

    def given(self, column: str) -> Mapping[str, Any]:
        return self.columns.get(column, {})

    def need(self, column: str, nodes: Iterable[str]) -> Mapping[str, Any]:
        """A column in which each of `nodes` has a value."""
        if self.where is None:
            raise InputError(
                "this export needs --inventory FILE, a table of node, address, bridge and dpid. "
                "Write one to edit with: ctrlplace export PLAN --to inventory -o inventory.csv"
            )
        if lacking := [node for node in nodes if node not in self.given(column)]:
            raise InputError(
                f"{self.where}: no {column} for {name_nodes(self.plan.network, lacking, most=5)}. "
                f"Give it in a column called {column}, such as {_PARSERS[column][1]}."
            )
        return self.given(column)

    def distinct(self, what: str, values: Mapping[str, Hashable], way_out: str) -> None:
        """Refuse two nodes with one value: the second would silently undo the first."""
        first: dict[Hashable, str] = {}
        for node, value in values.items():
            if first.setdefault(value, node) != node:
                a, b = (name_nodes(self.plan.network, [each]) for each in (first[value], node))
                raise InputError(f"{self.where}: {a} and {b} have the same {what}. {way_out}")

    def with_defaults(self, column: str) -> dict[str, Any]:
        """`address`, `bridge` or `dpid`, with the values of an emulation where none is given."""
        nodes = self.plan.controllers if column == "address" else self.plan.network.ids
        defaults: dict[str, Callable[[int], Any]] = {
            "address": lambda n: Address("tcp", "127.0.0.1", OPENFLOW_PORT + n),
            "bridge": bridge_name,
            "dpid": datapath_id,
        }
        default = defaults[column]
        return {node: self.given(column).get(node, default(n)) for n, node in enumerate(nodes)}


def _meanings(names: Iterable[str]) -> dict[str, str]:
    """The column that has each meaning, under its most usual heading."""
    spelled = {"".join(words(name.split("(")[0])): name for name in names}
    return {
        meaning: found[0]
        for meaning, headings in _HEADINGS.items()
        if (found := [spelled[heading] for heading in headings.split() if heading in spelled])
    }


def read_inventory(path: str | os.PathLike[str] | None, plan: Plan) -> Inventory:
    """The file's values, over the datapath ids that the network itself has."""
    network = plan.network
    dpids = {node: dpid for node, dpid in zip(network.ids, network.dpid, strict=True) if dpid}
    if path is None:
        return Inventory(plan, None, {"dpid": dpids})
    records = read_table(
        path,
        lambda row: "node" in (found := _meanings(row)) and len(found) > 1,
        "node, and any of address, port, bridge, dpid, ovsdb, onos and raft",
    )
    meanings = _meanings(records.names)
    rivals = _meanings(name for name in records.names if name not in meanings.values())
    for meaning in sorted(rivals.keys() - {"node"}):
        raise InputError(
            f"{os.fspath(path)}: both {quoted(meanings[meaning])} and {quoted(rivals[meaning])} "
            f"could be the {meaning}. Rename the one that is not."
        )
    nodes = _nodes(records, meanings["node"], plan)
    columns = {
        meaning: _column(records, meanings[meaning], meaning, nodes)
        for meaning in _PARSERS
        if meaning in meanings
    }
    for node, port in columns.pop("port", {}).items():
        if (address := columns.get("address", {}).get(node)) is not None:
            if address.port not in (port, OPENFLOW_PORT):
                where = records.at(nodes.index(node))
                raise InputError(f"{where}: the address and the port column differ. Keep one.")
            columns["address"][node] = address._replace(port=port)
    if unused := [name for name in records.names if name not in {*meanings.values(), "name"}]:
        notice(f"Columns of the inventory that are not used: {listing(unused, 5)}.")
    typed = columns.get("dpid", {})
    if differing := [node for node, dpid in dpids.items() if typed.get(node, dpid) != dpid]:
        notice(
            "The inventory's dpid is used in place of the network's own for "
            f"{name_nodes(network, differing, most=5)}."
        )
    return Inventory(plan, os.fspath(path), columns | {"dpid": dpids | typed})


def _nodes(records: Records, column: str, plan: Plan) -> list[str | None]:
    """Each row's node id, or None for a node outside the planned component."""
    network = plan.network
    # Undo the apostrophe that `--to inventory` puts before what looks like a formula.
    guarded = {cell(text): text for text in (*network.ids, *network.names)}
    cells = [t if t in network.index else guarded.get(t, t) for t in records.column(column)]
    finder = Finder(network.ids, network.names, network.excluded)
    numbers = finder.find(cells, records.at, names="name" in words(column))
    return [None if number == LEFT_OUT else network.ids[number] for number in numbers]


def _column(records: Records, name: str, meaning: str, nodes: list[str | None]) -> dict[str, Any]:
    parse, example = _PARSERS[meaning]
    values: dict[str, Any] = {}
    for row, (node, text) in enumerate(zip(nodes, records.column(name), strict=True)):
        if node is None or not text:
            continue
        try:
            value = parse(text)
        except ValueError:
            way_out = f"Write one such as {example}."
            raise records.fault(row, name, text, f"is no valid {meaning}", way_out) from None
        if values.setdefault(node, value) != value:
            raise InputError(f"{records.at(row)}: node {quoted(node)} has a second {meaning}.")
    return values


def inventory_text(plan: Plan, inventory: Inventory) -> str:
    """An inventory to edit. What is not known is filled in as the Mininet script has it, but
    no made-up dpid stands among real ones."""
    network = plan.network
    address, bridge = map(inventory.with_defaults, ("address", "bridge"))
    known = inventory.given("dpid") if any(network.dpid) else inventory.with_defaults("dpid")
    # The prefix keeps a spreadsheet from reading the digits as a number.
    dpid = {node: f"of:{digits}" for node, digits in known.items()}
    more = ["ovsdb", "onos", *["raft"] * bool(inventory.given("raft"))]
    rows = [
        [
            node,
            name,
            address.get(node, inventory.given("address").get(node)),
            *((bridge[node], dpid.get(node)) if node in plan.assignment else (None, None)),
            *(inventory.given(column).get(node) for column in more),
        ]
        for node, name in zip(network.ids, network.names, strict=True)
        if node in plan.assignment or node in address
    ]
    return to_csv(["node", "name", "address", "bridge", "dpid", *more], rows)
