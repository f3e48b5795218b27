"""GEXF, as Gephi and NetworkX write it."""

from xml.etree.ElementTree import Element

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, need
from ctrlplace.readers.tables.headings import measure
from ctrlplace.readers.tables.markup import elements, text_in
from ctrlplace.readers.tables.records import quoted

_ENDS = ("end", "endopen", "timestamp", "timestamps", "intervals")


def read_gexf(text: str, where: str) -> Draft:
    """The draft of a GEXF document. Groups are opened, and positions belong to the drawing."""
    found, name, groups, lives = Topology(where), "", set[str](), set[tuple[str, ...]]()
    titles: dict[tuple[str, str], str] = {}
    for item, around in elements(text, where, "attribute", "node", "edge", "graph"):
        at = f"{where}, {item.tag} {len(found.links if item.tag == 'edge' else found.nodes) + 1}"
        if item.tag == "edge":
            graph = around[min(1, len(around) - 1)]
            two_way = item.get("type", graph.get("defaultedgetype")) != "directed"
            source, target = need(item.attrib, "source", at), need(item.attrib, "target", at)
            found.link(source, target, _fields(item, titles, at), two_way=two_way)
            spells = (item, *item.iter("spell"))
            lives.add(
                tuple(spell.attrib[key] for spell in spells for key in _ENDS if spell.get(key))
            )
        elif item.tag == "node":
            found.declare(need(item.attrib, "id", at), at).update(_fields(item, titles, at))
            groups.update(
                [item.get("pid", ""), *(o.get("id", "") for o in around if o.tag == "node")]
            )
        elif item.tag == "attribute":
            kind, key = around[-1].get("class", ""), item.get("id", "")
            titles[kind, key] = item.get("title", key)
            if kind in found.defaults and text_in(item, "default"):
                found.defaults[kind][titles[kind, key]] = text_in(item, "default")
        else:
            name = item.get("name", "")
    if len(lives) > 1:
        raise InputError(f"{where}: the graph's links come and go over time. Export one moment.")
    found.drop_unlinked(groups)
    if any(link.get("weight", "1") not in ("1", "1.0") for link in found.links):
        found.defaults["edge"].setdefault("weight", "1")  # Gephi leaves out a weight of 1
    else:
        for link in found.links:
            link.pop("weight", None)
    return found.draft(name)


def _fields(item: Element, titles: dict[tuple[str, str], str], at: str) -> Fields:
    fields: Fields = {key: value for key, value in item.items() if key in ("weight", "label")}
    for said in item.iter("attvalue"):
        key, value = said.get("for", said.get("id", "")), said.get("value")
        title = titles.get((item.tag, key), key)
        if fields.get(title, value) != value and item.tag == "edge" and measure(title):
            raise InputError(f"{at}: {quoted(title)} changes over time. Export one moment.")
        fields[title] = value
    return fields
