"""NetworkX's own edge list, where each line ends in the link's fields: `a b {'delay': 2}`."""

import re

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Topology, bad_line
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.text import lines_of

_LINE = re.compile(r"(\S++) (\S++) \{(.*)\}")
# Only plain values can be latencies, so the fields are picked out and never evaluated.
_FIELD = re.compile(r"(?:^|, )'([^']*+)': (?:np\.\w+\()?(?:'([^']*+)'|([^\s,)]++))")


def read_edge_list(text: str, where: str) -> Draft:
    """The draft of a file that `networkx.write_edgelist` wrote."""
    check_size(where, links=text.count("}\n"))
    found = Topology(where)
    for number, whole in enumerate(lines_of(text), 1):
        if (line := whole.strip()) and not line.startswith("#"):
            if (match := _LINE.fullmatch(line)) is None:
                raise bad_line(where, number, [line], "NAME NAME {'delay': 2}")
            outer = re.sub(r"\{[^{}]*+\}", "", match[3])
            fields = {key: text or bare for key, text, bare in _FIELD.findall(outer)}
            found.node(match[1])
            found.node(match[2])
            found.link(match[1], match[2], fields, two_way=False, line=number)
    return found.draft()
