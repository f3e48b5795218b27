"""Inet's output: a line `nodes links`, a line `id x y` a node, and a line `id id weight` a link."""

from itertools import islice

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Topology, bad_line, check_count, worded_lines


def read_inet(text: str, where: str) -> Draft | None:
    """The draft, or None if the counts stand above a plain list of links."""
    lines = worded_lines(text)
    nodes, links = map(int, next(lines)[1])
    listed = list(islice(lines, nodes))
    first = int(listed[0][1][0]) if listed else 0
    if not listed or any(words[0] != str(n) for n, (_, words) in enumerate(listed, first)):
        return None
    rows = sum(1 for _ in worded_lines(text)) - 1
    ids = set(map(str, range(first, first + nodes + 1))) if nodes <= rows + 1 else set()
    if rows != nodes + links and all(words[1:2] and words[1] in ids for _, words in listed):
        return None  # a chain or a ring begins in the same way
    check_count(where, nodes, len(listed), "node")
    found = Topology(where)
    for number, words in listed:
        if len(words) != 3:
            raise bad_line(where, number, words, "ID X Y")
        found.node(words[0])
    for number, words in lines:
        if len(words) not in (2, 3):
            raise bad_line(where, number, words, "ID ID WEIGHT")
        fields = {"weight": words[2]} if words[2:] else {}
        found.link(words[0], words[1], fields, two_way=True, line=number)
    check_count(where, links, len(found.links), "link")
    if len(found.links) > links:
        raise InputError(
            f"{where}: line 1 promises {links:,} links, as in a file of Inet, but "
            f"{len(found.links):,} follow the nodes. Correct the count."
        )
    return found.draft()
