"""OR-Library's p-median graphs: a line `nodes links p`, then a line `node node cost` a link."""

import io
import re

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft, Nodes
from ctrlplace.readers.assembly.repairs import pair_keys
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import Records
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_FIRST_LINE = re.compile(r"\s*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]*(?:\n|$)")


def read_orlib(text: str, where: str) -> Draft | None:
    """The draft of a `pmed` file, or None if `text` is something else, such as an edge table."""
    if (first := _FIRST_LINE.match(text)) is None:
        return None
    count, promised, medians = map(int, first.groups())
    if not 1 <= medians <= count <= promised + 1:
        return None
    body = text[first.end() :]
    rows, broken = _rows(body)
    ends = rows[:, :2]
    inside = ((ends >= 1) & (ends <= count) & (ends == ends.round())).all(axis=1)
    # As the first row of an edge table, the number of links would be a node like the others.
    surely = promised > count + 1 and (
        promised > ends.max(initial=0) + 1 and 2 * inside.sum() >= len(rows)
    )
    if not surely and (broken or len(rows) != promised or not inside.all()):
        return None
    check_size(where, count, promised)

    def at(row: int) -> str:
        filled = [number for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        return f"{where}, line {filled[row + 1]}"

    otherwise = "If this is an edge table, add the header: source target latency."
    if broken or not inside.all():
        raise InputError(
            f"{at(len(rows) if inside.all() else int(inside.argmin()))}: a link of this "
            f"OR-Library file needs two nodes from 1 to {count} and a cost. The file may be cut "
            f"short or damaged. {otherwise}"
        )
    if len(rows) != promised:
        raise InputError(
            f"{where}: the first line promises {plural(promised, 'link')}, as in an OR-Library "
            f"file, but {len(rows):,} follow. The file may be cut short. {otherwise}"
        )
    if not surely:
        notice(f"{where} was read as an OR-Library file. {otherwise}")
    links = ends.astype(np.int64) - 1
    cost = Records(len(rows), ["cost"], lambda _: rows[:, 2], at).amounts("cost")
    last = np.sort(len(links) - 1 - np.unique(pair_keys(links)[::-1], return_index=True)[1])
    fields = Records(len(last), ["cost"], lambda _: cost[last], lambda row: at(last[row]))
    nodes = Nodes.called([str(node + 1) for node in range(count)])
    draft = Draft(where, nodes, links[last], fields, undirected=True)
    if repeated := len(links) - len(last):
        draft.repairs.append(
            f"{plural(repeated, 'line')} repeated a pair of nodes: the last cost holds, as is "
            "the rule for OR-Library files."
        )
    return draft


def _rows(body: str) -> tuple[Floats, bool]:
    """The lines up to the first that is not three numbers, and whether there is such a line."""
    if body and not body.isspace():
        try:
            rows = np.loadtxt(io.StringIO(body), ndmin=2, comments=None)
            if rows.shape[1] == 3:
                return rows, False
        except ValueError:
            pass
    good: list[tuple[float, float, float]] = []
    for line in io.StringIO(body):
        if cells := line.split():
            try:
                source, target, cost = map(float, cells)
            except ValueError:
                return np.array(good).reshape(-1, 3), True
            good.append((source, target, cost))
    return np.array(good).reshape(-1, 3), False
