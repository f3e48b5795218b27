"""Mini-NDN's topology files: `[nodes]`, perhaps `[switches]`, and `[links]`."""

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.emulators.delays import mininet_draft
from ctrlplace.readers.formats.topology import Topology, bad_line, worded_lines

_NODES = ("[nodes]", "[switches]", "[stations]", "[accesspoints]")


def read_minindn(text: str, where: str) -> Draft:
    """The draft of its nodes, switches and links. Like Mini-NDN, it ignores a name's case."""
    found = Topology(where)
    section, links = "", []
    for number, words in worded_lines(text):
        if words[0].startswith("["):
            section = words[0].lower()
        elif words[0].startswith(";"):
            continue
        elif section in _NODES:
            if not (name := words[0].partition(":")[0]):
                raise bad_line(where, number, words, "NAME: _")
            found.declare(name, f"{where}, line {number}")
        elif section == "[links]":
            ends, options = words[0].split(":"), _before_comment(words[1:])
            if len(ends) != 2 or not all("=" in word or word == "_" for word in options):
                raise bad_line(where, number, words, "NAME:NAME delay=10ms")
            fields = dict(word.split("=", 1) for word in options if word.startswith("delay="))
            links.append((ends, fields, number))
    spelled = {name.lower(): name for name in found.nodes}
    for ends, fields, number in links:
        source, target = (e if e in found.nodes else spelled.get(e.lower(), e) for e in ends)
        found.link(source, target, fields, two_way=True, line=number)
    return mininet_draft(found)


def _before_comment(words: list[str]) -> list[str]:
    return words[: next((n for n, word in enumerate(words) if word[0] in "#;"), len(words))]
