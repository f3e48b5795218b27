"""GraphML, as NetworkX, the Topology Zoo, yEd, Gephi and igraph write it."""

from xml.etree.ElementTree import Element

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, need
from ctrlplace.readers.tables.markup import elements, text_in

_STRUCTURE = {"id", "source", "target", "directed", "sourceport", "targetport"}
_DRAWN_LABELS = {"NodeLabel", "EdgeLabel", "Label.Text"}
"""Where yEd keeps the text that it draws on a node or a link."""


def read_graphml(text: str, where: str) -> Draft:
    """The draft of a GraphML document. Graphs within nodes, which are yEd's groups, are opened."""
    found, groups, graphs = Topology(where), set[str](), list[Fields]()
    names: dict[str, str] = {}
    for item, around in elements(text, where, "key", "node", "edge", "graph", "hyperedge"):
        if len(around) > 2 and any(outer.tag == "data" for outer in around):
            continue
        if item.tag == "edge":
            said = item.get("directed") or around[-1].get("edgedefault", "")
            two_way = said.strip().lower() in ("false", "0", "undirected")
            source, target = item.get("source", "").strip(), item.get("target", "").strip()
            if not source or not target:
                raise InputError(
                    f"{where}, edge {len(found.links) + 1}: give its source and target."
                )
            found.link(source, target, _fields(item, names), two_way=two_way)
        elif item.tag == "node":
            at = f"{where}, node {len(found.nodes) + 1}"
            found.declare(node := need(item.attrib, "id", at), at).update(_fields(item, names))
            groups.update([node] if item.find("graph") is not None else [])
        elif item.tag == "key":
            name = names[item.get("id", "")] = item.get("attr.name", item.get("id", ""))
            for kind, defaults in found.defaults.items():
                if item.get("for", "all") in (kind, "all") and text_in(item, "default"):
                    defaults[name] = text_in(item, "default")
        elif item.tag == "hyperedge":
            raise InputError(
                f"{where}: a hyperedge joins more than two nodes. Put a node in its place, with a "
                "link to each."
            )
        elif len(around) == 1:
            graphs.append(_fields(item, names))
    if len(graphs) > 1:
        raise InputError(f"{where}: it holds a second graph. Keep one a file.")
    found.drop_unlinked(groups)
    return found.draft(graph=graphs[0] if graphs else {})


def _fields(item: Element, names: dict[str, str]) -> Fields:
    """Files written by hand put fields into the tag itself."""
    plain = _STRUCTURE.issuperset(item.attrib)
    fields = {} if plain else {key: value for key, value in item.items() if key not in _STRUCTURE}
    for data in item.findall("data"):
        if data.text and (value := data.text.strip()):
            fields[names.get(key := data.get("key", ""), key)] = value
        for inner in data.iter() if len(data) else ():
            if inner.tag in _DRAWN_LABELS and text_in(inner):
                fields.setdefault("label", text_in(inner))
    return fields
