"""BRITE's output: the counts and the model, a section `Nodes:`, and a section `Edges:`."""

import re

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Topology, bad_line, check_count, worded_lines

_HEADING = re.compile(r"(Nodes|Edges) ?: ?(?:\( ?(\d{1,9}))?")
_NO_DELAY = re.compile(r"-1(?:[.,]0*)?")


def read_brite(text: str, where: str) -> Draft:
    """The draft of a topology. Lengths are km and delays ms; an AS's links have the delay -1."""
    found = Topology(where)
    section, promised = "", {"Nodes": 0, "Edges": 0}
    for number, words in worded_lines(text):
        if words[0].startswith(("Nodes", "Edges")) and (head := _HEADING.match(" ".join(words))):
            section = head[1]
            promised[section] = int(head[2] or 0)
        elif section == "Nodes":
            found.declare(words[0], f"{where}, line {number}")
        elif section == "Edges":
            if len(words) < 6:
                raise bad_line(where, number, words, "ID FROM TO LENGTH DELAY BANDWIDTH")
            timed = not _NO_DELAY.fullmatch(words[4])
            fields = {"delay_ms": words[4]} if timed else {"length_km": words[3]}
            found.link(words[1], words[2], fields, two_way=words[-1] != "D", line=number)
    check_count(where, promised["Nodes"], len(found.nodes), "node")
    check_count(where, max(promised["Edges"], len(found.nodes) > 1), len(found.links), "edge")
    return found.draft()
