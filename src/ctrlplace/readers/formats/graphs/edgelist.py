"""NetworkX's own edge list, where each line ends in the link's fields: `a b {'delay': 2}`."""

import re
from itertools import chain

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft, no_fields
from ctrlplace.readers.formats.topology import by_line, graph_draft
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import Records, quoted
from ctrlplace.readers.tables.text import lines_of

_LINE = re.compile(r"(\S++) (\S++) \{(.*)\}")
# Only plain values can be latencies, so the fields are picked out and never evaluated.
_FIELD = re.compile(r"(?:^|, )'([^']*+)': (?:np\.\w+\()?(?:'([^']*+)'|([^\s,)]++))")


def read_edge_list(text: str, where: str) -> Draft:
    """The draft of a file that `networkx.write_edgelist` wrote."""
    check_size(where, links=text.count("}\n"))
    sources, targets, fields, lines = [], [], [], []
    for number, whole in enumerate(lines_of(text), 1):
        if (line := whole.strip()) and not line.startswith("#"):
            if (match := _LINE.fullmatch(line)) is None:
                raise InputError(
                    f"{where}, line {number}: cannot read {quoted(line)}. A line of this list is "
                    "two names without spaces, then the link's fields in braces."
                )
            sources.append(match[1])
            targets.append(match[2])
            outer = re.sub(r"\{[^{}]*+\}", "", match[3])
            fields.append({key: text or bare for key, text, bare in _FIELD.findall(outer)})
            lines.append(number)
    ids = list(dict.fromkeys(chain.from_iterable(zip(sources, targets, strict=True))))
    links = Records.of(fields, by_line(where, lines))
    return graph_draft(where, ids, no_fields(len(ids), where), (sources, targets), links)
