"""The table of formats: the signs that tell each by its content, and what reads it."""

import gc
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats import (
    geojson,
    gnpy,
    json_tables,
    orlib,
    saved,
    sheets,
    sndlib,
    tabular,
)
from ctrlplace.readers.formats.controllers import floodlight, onos, opendaylight, ryu
from ctrlplace.readers.formats.emulators import containerlab, mininet, ndnsim
from ctrlplace.readers.formats.generators import brite, inet, repetita, totem
from ctrlplace.readers.formats.graphs import dot, edgelist, gexf, gml, graphml, nodelink
from ctrlplace.readers.formats.unread import refuse_unread
from ctrlplace.readers.options import FilePath
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.markup import root_tag
from ctrlplace.readers.tables.text import ZIP, decode, parse_json, read_bytes
from ctrlplace.readers.tables.workbook import read_sheets

_JSON = re.compile(
    r'\s*+(?:/[/*].*+\s*+)?(?:\{\s*+(?:["\'{}/]|$)|\[\s*+(?:\[(?![a-z.]+\]\]\n)|[\]{"]|$))'
)
_XML = re.compile(r"\s*<(?:[?!]|[\w:.-]+(?:\s+[\w:.-]+\s*=|\s*/?>\s*(?:<|$)))")
_START = 65536
_ONOS = r"'src': (?:\{[^{}]*'(?:device|host)': |'\w+:[^']*/)|^'\w+:[^']*/\d+-"
_YANG = r'"(?:topology-id|network-id|source-node|termination-point)"\s*:'
_SNDLIB = r"\A\s*\?SNDlib|^[ \t]*(?:NODES|DEMANDS)[ \t]*\([ \t]*$"
_DOT = (
    r"(?is)\A(?:\s++|(?:#|//)[^\n]*+|/\*.*?\*/)*+(?:strict\s++)?(?:di)?graph\b\s*+"
    r'(?:"[^"]*+"|[^\s,;{\[]*+)(?:\s++|//[^\n]*+|/\*.*?\*/)*+\{'
)
_GML = r'(?i)^[ \t]*+(?:\w++ ++(?:"[^"\n]*+"|[\d.]++) ++)*+graph\s*+\['
_NDN_NODES = r"(?i)^[ \t]*+\[(?:nodes|stations|switches)\]"
_NDN_LINKS = r"(?i)^[ \t]*+\[links\](?:\s++|[#;].*+)*+[^\s:,]++:[^\s:,]++[^\S\n]*+(?:$|_|#|\w++=)"
_YAML_LINKS = r"^(?:links|edges):[ \t]*+(?:#.*+)?\n(?:\s++|#.*+)*+-\s"
_INET = r"\A(?:\s++|#.*+)*+[0-9]{1,9}[ \t]++[0-9]{1,9}[ \t]*+\n\s*+[01](?:[ \t]++[-\d.]++){2}\s"

Reader = Callable[[Any, str], Draft | Network | None]


@dataclass
class File:
    """A file's text, and what is parsed of it to tell its format."""

    text: str
    where: str

    @cached_property
    def syntax(self) -> str:
        """`json`, `xml` or `text`."""
        start = self.text[:_START]
        if _JSON.match(start):
            return "json"
        is_page = start.lstrip().startswith("<!--") and "|" in start and "</" not in start
        return "xml" if _XML.match(start) and not is_page else "text"

    @cached_property
    def document(self) -> Any:
        text = self.text
        if '"format"' not in text[:200]:  # a saved result can hold its network many times
            pairs = min(text.count('"source"'), text.count('"target"'))
            check_size(self.where, links=pairs - text.count('"volume"'))
        return parse_json(text, self.where)

    @cached_property
    def root(self) -> str:
        return root_tag(self.text)


Sign = Callable[[File], object]


def keys(*wanted: str) -> Sign:
    """The document is an object with these keys."""
    return lambda file: isinstance(file.document, dict) and file.document.keys() >= set(wanted)


def first(pattern: str, *, under: str = "links") -> Sign:
    """The first entry of a list, bare or under a key, looks like this in Python's notation."""

    def sign(file: File) -> object:
        items = file.document.get(under) if isinstance(file.document, dict) else file.document
        entry = next(iter(items), None) if isinstance(items, list | dict) else None
        return entry is not None and re.search(pattern, repr(entry)[:2000])

    return sign


def nodes_and_links(file: File) -> bool:
    """The document has a list of nodes, and links or edges."""
    found = file.document if isinstance(file.document, dict) else {}
    return isinstance(found.get("nodes"), list) and ("links" in found or "edges" in found)


def root(*tags: str) -> Sign:
    """The outermost element has one of these tags."""
    return lambda file: file.root in tags


def has(*patterns: str, later: str = "") -> Sign:
    """Each pattern stands near the start of the text, and `later` anywhere."""

    def sign(file: File) -> object:
        near = all(re.search(pattern, file.text[:_START], re.MULTILINE) for pattern in patterns)
        return near and re.search(later, file.text, re.MULTILINE)

    return sign


def _read_yaml(text: str, where: str) -> Draft | Network:
    """A document with a list of links is read as the same in JSON would be."""
    from ctrlplace.readers.tables.yaml_text import as_json

    return _read(File(as_json(text, where), where))


FORMATS: dict[str, dict[Reader, list[Sign]]] = {
    "json": {
        saved.read_saved: [],
        nodelink.read_node_link: [nodes_and_links],
        geojson.read_geojson: [keys("type", "features")],
        gnpy.read_gnpy: [keys("elements", "connections"), has('"gnpy-network-topology:topology"')],
        mininet.read_miniedit: [first("'opts': ", under="switches")],
        floodlight.read_floodlight: [first("'src-switch': ")],
        ryu.read_ryu: [first(r"'src': \{[^{}]*'dpid': ")],
        onos.read_onos: [first(_ONOS)],
        opendaylight.read_opendaylight: [has(_YANG)],
        containerlab.read_containerlab: [
            keys("nodes", "links", "clab"),
            has(r'"topology"\s*:', r'"endpoints"\s*:'),
        ],
        json_tables.read_json_table: [],
    },
    "xml": {
        graphml.read_graphml: [root("graphml")],
        gexf.read_gexf: [root("gexf")],
        opendaylight.read_opendaylight_xml: [
            root("network-topology", "networks"),
            has("<topology-id>"),
        ],
        totem.read_domain: [root("domain")],
        refuse_unread: [],
        sndlib.read_sndlib: [root("network")],
    },
    "text": {
        sndlib.read_sndlib: [has(_SNDLIB)],
        dot.read_dot: [has(_DOT)],
        gml.read_gml: [has(_GML)],
        edgelist.read_edge_list: [has(r"^[^\s#]++ \S++ \{(?:\}$|')")],
        containerlab.read_containerlab_yaml: [
            has(r"^topology: *(?:#.*)?$", later=r"^[ \t]++(?:nodes|links):")
        ],
        _read_yaml: [has(r"^(?:nodes|links|edges):", later=_YAML_LINKS)],
        mininet.read_minindn: [has(_NDN_NODES, later=_NDN_LINKS)],
        ndnsim.read_ndnsim: [has(r"^[ \t]*+router[ \t]*+$", later=r"^[ \t]*+link[ \t]*+$")],
        onos.read_onos_console: [has(r"^[ \t]*+src=\S+/\S+, dst=")],
        repetita.read_repetita: [has(r"^NODES[ \t\d]*+\s++label[ \t]++x[ \t]++y[ \t]*+$")],
        brite.read_brite: [has(r"^[ \t]*+Topology: *\( *\d+ Nodes")],
        inet.read_inet: [has(_INET)],
        orlib.read_orlib: [has(r"\A\s*+\d++(?:[ \t]++\d++){2}[ \t]*+$")],
        sheets.read_page: [],
        refuse_unread: [],
        tabular.read_table_network: [],
    },
}
"""For each syntax, each reader and its signs, of which one must hold if it has any.

Rows are tried from the top. A reader takes the text, or the document if that is JSON, and the
file's name. If it returns None, it leaves the file to the rows below.
"""
_WAYS_OUT = {
    "html": "Download the raw file.",
    "TrafficMatrixFile": "It holds traffic: give it with --traffic.",
}


def readers_of(file: File) -> Iterator[Reader]:
    """The rows that recognise a file."""
    for reader, signs in FORMATS[file.syntax].items():
        if not signs or any(sign(file) for sign in signs):
            yield reader


def read_file(path: FilePath) -> Draft | Network:
    """What a network file says. A network that ctrlplace saved comes back whole."""
    where = os.fspath(path)
    data = read_bytes(path)
    if data.startswith(ZIP):
        found: Draft | Network = sheets.sheets_draft(read_sheets(data, where, links=True), where)
    else:
        if data.startswith(b"Topology:"):  # a NUL can end the line with BRITE's model
            data = data.replace(b"\0\n", b"\n", 3)
        file = File(decode(data, where), where)
        del data
        collecting = gc.isenabled()
        gc.disable()  # a reader makes many small objects and no cycles, which it would only count
        try:
            found = _read(file)
        finally:
            if collecting:
                gc.enable()
    if isinstance(found, Draft) and not found.name:
        found.name = Path(Path(where).name.removesuffix(".gz")).stem
    return found


def _read(file: File) -> Draft | Network:
    content = file.document if file.syntax == "json" else file.text
    for reader in readers_of(file):
        if (found := reader(content, file.where)) is not None:
            return found
    way_out = _WAYS_OUT.get(file.root, "Save the network as GraphML.")
    raise InputError(f"{file.where}: XML of the kind <{file.root[:40]}> is not read. {way_out}")
