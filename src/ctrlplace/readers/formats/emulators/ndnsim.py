"""ndnSIM's annotated topologies: a section `router`, then a section `link`."""

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.emulators.mininet import has_bare_delay
from ctrlplace.readers.formats.topology import Topology, bad_line, worded_lines
from ctrlplace.units import plural


def read_ndnsim(text: str, where: str) -> Draft:
    """The draft of its routers and links. The positions belong to the drawing."""
    found = Topology(where)
    section, pairs, reversed_ = "", set(), 0
    for number, words in worded_lines(text):
        if words == ["link" if section else "router"]:
            section = words[0]
        elif section == "router":
            found.declare(words[0], f"{where}, line {number}")
        elif section == "link":
            if len(words) < 2:
                raise bad_line(where, number, words, "NAME NAME BANDWIDTH METRIC DELAY")
            if (words[1], words[0]) in pairs:
                reversed_ += 1
                continue
            pairs.add((words[0], words[1]))
            fields = {"delay": words[4]} if words[4:] else {"metric": words[3]} if words[3:] else {}
            found.link(words[0], words[1], fields, two_way=True, line=number)
    draft = found.draft()
    if reversed_:
        draft.repairs.append(
            f"Skipped {plural(reversed_, 'line')} that reversed an earlier link, as ndnSIM does."
        )
    if has_bare_delay(found):
        told = "Read delays without a unit as seconds, as ndnSIM does. For ms, give --unit ms."
        draft.usual_unit = "s", told
    return draft
