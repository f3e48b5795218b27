"""The `.graph` files of Repetita and DEFO: a section `NODES`, then a section `EDGES`."""

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Topology, bad_line, check_count, worded_lines
from ctrlplace.readers.tables.numbers import is_number

_FORMS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay"}


def read_repetita(text: str, where: str) -> Draft:
    """The draft of a graph. A node's id is its number from 0, by which edges and demands go."""
    found = Topology(where)
    section, promised, places = "", {"NODES": 0, "EDGES": 0}, {}
    for number, words in worded_lines(text):
        if words[0] in _FORMS and len(words) < 3:
            section = words[0]
            promised[section] = int(words[-1][:10]) if words[-1].isdecimal() else 0
        elif not section or words == _FORMS[section].split():
            continue
        elif section == "NODES" and len(words) >= 3:
            node = str(len(found.nodes))
            found.node(node)["label"], places[node] = " ".join(words[:-2]), (words[-1], words[-2])
        elif section == "EDGES" and len(words) == 6:
            fields = {"delay": words[5], "weight": words[3]}
            found.link(words[1], words[2], fields, two_way=False, line=number)
        else:
            raise bad_line(where, number, words, _FORMS[section])
    check_count(where, promised["NODES"], len(found.nodes), "node")
    check_count(where, max(promised["EDGES"], len(found.nodes) > 1), len(found.links), "edge")
    found.locate(places)
    draft = found.draft()
    # Repetita's own graphs have µs. Those that it took over from DEFO have Rocketfuel's ms, and
    # no coordinates.
    delays = {link["delay"] for link in found.links}
    located = any("latitude" in node for node in found.nodes.values())
    if not located and all(is_number(d) and len(d.partition(".")[0]) < 3 for d in delays):
        told = (
            "Read the delays as ms, as in DEFO's graphs: all are below 100. For µs, give --unit us."
        )
        draft.usual_unit = "ms", told
    else:
        draft.usual_unit = "us", "Read the delays as µs, as in Repetita. For ms, give --unit ms."
    return draft
