"""Files that are no table and in no format that is read: what each seems to be, and the way out."""

import re

from ctrlplace.errors import InputError

_TABLE = "Write its links as a table with the header: source, target, latency"
_GRAPHML = "Save it as GraphML or CSV"
_SIGNS = (
    (r"(?i:\A\s*\*(?:vertices|network)\s)", "a Pajek file", _GRAPHML),
    (r"^[ \t]*+(?:param|set)\b[^\n;]{0,500}:=", "data for an AMPL or MathProg model", _TABLE),
    (r"^@(?:nodes|edges|arcs)\b", "a LEMON graph (LGF)", _TABLE),
    (r"^(?:INTERFACES|NODES)_TABLE\b", "a pyNTM model", "Save its interfaces as a table"),
    (
        r"^<(?:Network|Nodes|Circuits|Interfaces)>\s*?\n[^<\n]*\t",
        "a plan file of Cisco's WAE",
        "Save its table <Circuits> as a file of its own",
    ),
    (r"<network\b[^>]*\bnextElementId=|\boriginNodeId=", "a Net2Plan design", _TABLE),
    (
        r"^\S+-eth\d+<->|^\S+ (?:lo: +)?\S+-eth\d+:\S+-eth\d|^mininet> ",
        "the output of Mininet's console",
        "Save the controller's list of links",
    ),
    (
        r"^(?:from [\w.]+ import [\w*(]|import [\w.]+(?: as \w+)?$|[ \t]*def \w+\(.*:$)",
        "a Python program",
        "Have it write its graph as GraphML, or pass the graph to ctrlplace.load",
    ),
    (r"^#include ?[<\"]|^#!/|^set \w+ \[|^package [\w.]+;", "a program", _TABLE),
    (r"^network \w+[^\n{]*\s*\{|^\s*submodules:", "an OMNeT++ network (NED)", _TABLE),
    (
        r"(?i:OSPFv?\d? (?:Router with ID|database)|^\s*LS (?:age|Type):|Router Link States)",
        "an OSPF database",
        _TABLE,
    ),
    (r"(?i:IS-IS .*link.state database)|^\s*LSPID\s+LSP Seq", "an IS-IS database", _TABLE),
    (r"(?i:^Device.ID\s+Local Int|^Capability Codes:)", "a list of LLDP or CDP neighbours", _TABLE),
    (
        r"^interface [A-Za-z-]+ ?\d[\d/.]*\n +\w|^set interfaces \S+ |^\S+[#>] ?show \w",
        "a router's configuration or output",
        _TABLE,
    ),
    (
        r"^(?:traceroute to|Tracing route to|PING \S+ \()",
        "the output of ping or traceroute",
        _TABLE,
    ),
    (r"^p (?:sp|edge|min|max) \d+ \d+$", "a DIMACS graph", _TABLE),
    (r"^(?:NODE_COORD|EDGE_WEIGHT)_SECTION", "a TSPLIB instance", "Write a table of name, x, y"),
    (r"^\d+ @\S+ .*-> ", "a Rocketfuel map (cch)", "Give its file of latencies"),
    (r"(?i:^(?:CREATE TABLE|INSERT INTO) )", "an SQL dump", "Export its links as CSV"),
    (
        r"\A\d+ \d+ \d+ *\n[\d ]+\n\d+ \d+ \d+\w?bps ",
        "a fabric for ns-3",
        "Put the header `source target speed delay loss` in place of its first two lines",
    ),
    (r'\A(?:#.*\n|\s)*\[\[?[\w.]+\]\]?\n\w+ ?= ?["\d]', "a TOML or INI file", _TABLE),
    (r"\A(?:#.*\n|---\n)*\w+:\n +(?:- )?\w+:", "YAML without a list `links`", _TABLE),
    (r"<kml\b", "a KML map", "Save it as GeoJSON"),
    (r"<mx(?:file|GraphModel)\b", "a draw.io diagram", _TABLE),
)


def refuse_unread(text: str, where: str) -> None:
    """Refuse a file whose start shows one of these formats."""
    for sign, kind, way_out in _SIGNS:
        if re.search(sign, text[:4096], re.MULTILINE):
            raise InputError(
                f"{where}: this seems to be {kind}, which ctrlplace does not read. {way_out}."
            )
