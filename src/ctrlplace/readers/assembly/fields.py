"""What a file's columns say about its nodes and links, by the tables of `network/fields.py`."""

import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctrlplace.errors import InputError, unknown
from ctrlplace.network.fields import NODE_FIELDS, Field
from ctrlplace.network.model import Network
from ctrlplace.network.risks import Risk, united
from ctrlplace.readers.assembly.draft import Nodes
from ctrlplace.readers.tables.amounts import currency_in, one_currency, read_amounts
from ctrlplace.readers.tables.headings import find_columns, vocabulary, words
from ctrlplace.readers.tables.names import names_in, one_name
from ctrlplace.readers.tables.records import Records, cell_text, is_blank, listing, quoted, text_of
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

PLANNING = tuple(field for field in NODE_FIELDS if field.kind != "degrees")
_DPID = re.compile(r"(?:of:|0x)?([0-9a-f]{1,16})")
_ALL = re.compile(r"100(?:[.,]0*)? ?%?$")
_TICKS = vocabulary("x ✓ ✔")
_YES = vocabulary("yes y true t 1 1.0 1,0 ja wahr oui vrai si sí")
_NO = vocabulary("no n false f 0 0.0 0,0 - nein falsch non faux")
_UP = vocabulary(
    "up on ok active connected enabled online live lit inservice inuse operational installed "
    "production existing current working provisioned"
)
_DOWN = vocabulary(
    "down off inactive disconnected disabled offline outofservice notinservice admindown shutdown "
    "administrativelydown lowerlayerdown failed faulty broken cut decommissioned decommissioning "
    "deprovisioned deprovisioning retired removed deleted ceased terminated cancelled canceled "
    "abandoned planned proposed future ordered provisioning underconstruction"
)
_LEVELS = vocabulary(
    "high medium med low critical severe moderate minor major veryhigh verylow none"
)


def read_field(records: Records, field: Field) -> tuple[NDArray[Any], Bools] | None:
    """Each record's value and whether it gives one, or None if no column holds the field."""
    if (name := records.heading(field.key)) is None:
        return None
    if field.kind in ("dpid", "text"):
        texts = _datapath_ids(records, name) if field.kind == "dpid" else _texts(records, name)
        return texts, texts != ""
    if field.kind in ("share", "hours") and not re.search(r"\d", str(list(records.column(name)))):
        return None  # a grade, such as high
    if field.kind == "flag":
        values = _answers(records, name, field)
    else:
        values = read_amounts(records, name, field.key, field.kind, field.most)
    return values, ~np.isnan(values)


def set_field(nodes: Nodes, numbers: Ints, records: Records, field: Field) -> None:
    """Give node `numbers[i]` the value of record `i`, where it has one."""
    if (found := read_field(records, field)) is not None:
        values, given = found
        nodes.columns[field.key][numbers[given]] = values[given]
        if field.kind == "money":
            read = currency_in(records, records.heading(field.key) or "")
            nodes.currency = one_currency(nodes.currency, read)


def _texts(records: Records, name: str) -> NDArray[np.object_]:
    """A list, or a cell of several lines, gets `;` between its names."""
    lists = (
        names_in(cell) if isinstance(cell, list | tuple | set) else cell_text(cell).split("\n")
        for cell in records.column(name)
    )
    return np.array(["; ".join(map(one_name, names)) for names in lists], object)


def check_allow(network: Network, where: str) -> None:
    """Refuse a name in `allow` that is neither a group nor a node, since it would bar sites."""
    for allow, node in dict(zip(network.allow.tolist(), network.ids, strict=True)).items():
        for name, nodes in network.allowed_by(allow).items():
            if not nodes and name not in network.excluded:
                known = filter(None, (*network.group, *network.names, *network.ids))
                raise unknown("group or site", name, known, f"{where}, allow of {quoted(node)}")


def _datapath_ids(records: Records, name: str) -> NDArray[np.object_]:
    """16 hex digits, from an integer or from hex text."""
    ids = np.full(records.count, "", object)
    for row, cell in enumerate(records.column(name)):
        text = f"{cell:x}" if type(cell) is int else text_of(cell).strip().lower()
        if match := _DPID.fullmatch(re.sub(r"(?<=[0-9a-f]{2})[:-]", "", text)):
            ids[row] = match[1].zfill(16)
        elif not is_blank(cell):  # no plan depends on them, so this is no reason to refuse
            cause = f"{quoted(cell)} is no datapath id, so {quoted(name)} is not used."
            notice(f"{records.at(row)}: {cause}")
            return np.full(records.count, "", object)
    return ids


def _answers(records: Records, name: str, field: Field) -> Floats:
    """A yes-or-no column as 1 and 0, with NaN where the node stays as it is."""
    cells = records.column(name)
    said = [cell_text(cell).casefold() for cell in cells]
    used = set(said)
    for word in sorted(used - _YES - _NO - _TICKS - {""}, key=said.index)[:1]:
        row = said.index(word)
        raise records.fault(row, name, cells[row], "is neither yes nor no", "Write yes or no.")
    if used & _YES and "" in used and not used & _NO and field.default:
        raise InputError(
            f"{records.at(said.index(''))}: {quoted(name)} is empty here and says yes elsewhere, "
            "so the empty cells could mean either. Write yes or no in each."
        )
    blank = 0.0 if used & _TICKS else np.nan
    return np.array([float(word not in _NO) if word else blank for word in said])


def in_service(links: Records) -> tuple[Bools, list[str]]:
    """The links that no column marks as down, and the columns that say so."""
    usable, read = np.ones(links.count, bool), []
    # The Topology Zoo's `LinkStatus` marks future links, which the papers count.
    for name in find_columns([n for n in links.names if n != "LinkStatus"], "status"):
        cells = list(map(cell_text, links.column(name)))
        said = {cell: "".join(words(cell)) for cell in dict.fromkeys(cells) if cell}
        heading, up, down = set(words(name)), _UP, _DOWN
        if heading & _DOWN:
            up, down = up | _NO, down | _YES | _TICKS
        elif heading & {"service", *_UP}:
            up, down = up | _YES, down | _NO
        else:  # a status of 0 can be either
            up, down = up | _YES - {"1"}, down | _NO - {"0"}
        if (up | down).isdisjoint(said.values()) and "status" not in heading:
            continue  # the word means something else here
        varied = len(set(cells)) > 1
        for cell in (c for c, word in said.items() if word not in up | down and varied):
            way_out = "Write up or down, or give the column another name."
            raise links.fault(cells.index(cell), name, cell, "is no known status", way_out)
        if marks := [cell for cell, word in said.items() if word in down]:
            usable &= (up_here := ~np.isin(cells, marks))
            left_out = plural(int((~up_here).sum()), "link")
            notice(f"Left out {left_out} whose {quoted(name)} is {listing(marks)}.")
        read.append(name)
    for name in find_columns(links.names, "loss"):  # a probe that never came back measures nothing
        if lost := [row for row, cell in enumerate(links.column(name)) if _ALL.match(str(cell))]:
            usable[lost] = False
            notice(f"Left out {plural(len(lost), 'link')} whose {quoted(name)} is 100%.")
            read.append(name)
    if links.count and not usable.any():
        raise InputError(
            f"{links.at(0)}: by {listing(read)}, no link is in service. To use them all the same, "
            "give that column another name."
        )
    return usable, read


def risk_columns(records: Records) -> list[str]:
    """The columns that name risks. One that grades them, as high or low, names none."""

    def grades(name: str) -> bool:
        said = {"".join(words(cell_text(cell))) for cell in records.column(name)[:1000]} - {""}
        return bool(said) and said <= _LEVELS

    return [name for name in find_columns(records.names, "risk") if not grades(name)]


def named_risks(records: Records, numbers: Ints) -> list[tuple[str, int]]:
    """Each risk that record `i` names, with `numbers[i]`, unless that is negative."""
    return [
        (name, number)
        for column in risk_columns(records)
        for number, cell in zip(numbers.tolist(), records.column(column), strict=True)
        if cell is not None and number >= 0
        for name in names_in(cell)
    ]


def risks_of_nodes(nodes: Nodes) -> list[Risk]:
    return [Risk(name, nodes=(node,)) for name, node in nodes.risks]


def risk_key(name: str) -> str:
    """A name without its letter case, accents, spaces and dashes, but for those between digits."""
    plain = unicodedata.normalize("NFKD", name.casefold())
    return re.sub(r"[\u0300-\u036f]|(?<!\d)[ ._-]+|[ ._-]+(?!\d)", "", plain)


def united_by_name(parts: list[Risk]) -> tuple[Risk, ...]:
    """One risk for each name, in whichever way it is spelled."""
    first: dict[str, str] = {}
    names = dict.fromkeys(risk.name for risk in parts)
    usual = {name: first.setdefault(risk_key(name), name) for name in names}
    if slips := [name for name in usual if usual[name] != name]:
        notice(f"Read the risk {listing(slips)} as {listing([usual[name] for name in slips])}.")
    return united(risk._replace(name=usual[risk.name]) for risk in parts)
