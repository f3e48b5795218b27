"""The names of nodes in tables: their one spelling, and the nodes that they stand for."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from ctrlplace.errors import InputError, unknown
from ctrlplace.readers.tables.records import cell_text, is_unknown, listing, quoted
from ctrlplace.readers.tables.text import composed
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

LEFT_OUT = -1
_DECIMAL = re.compile(r"-?(?:0|[1-9]\d{0,30})(?:[.,]\d{1,30}|(?:[.,]\d{1,30})?[eE]\+\d\d)")


def spellings(cells: Iterable[str]) -> dict[str, str]:
    """The id for each distinct cell, in order of appearance.

    A spreadsheet's `1.0` is the node `1`, unless a name such as `1.1` shows that the part after
    the point counts.
    """
    ids = {cell: _tidy(cell) for cell in dict.fromkeys(cells)}
    written = {cell: text for cell, text in ids.items() if _DECIMAL.fullmatch(text)}
    numbers = {cell: Decimal(text.replace(",", ".")) for cell, text in written.items()}
    if all(number == int(number) for number in numbers.values()):
        ids.update({cell: str(int(number)) for cell, number in numbers.items()})
    return ids


def _tidy(cell: str) -> str:
    if cell.startswith('="') and cell.endswith('"'):  # how exports keep Excel from eating zeros
        cell = cell[2:-1]
    return " ".join(cell.split())


def folded(name: str) -> str:
    """A name without what a slip can change: width, letter case, and a stop after a word."""
    return _unstopped(name).casefold()


def _unstopped(name: str) -> str:
    if name.isascii() and "." not in name:
        return name
    # Of the compatibility forms only width is a slip: `x²` is not `x2`.
    narrow = re.sub(r"[\u3000\uff00-\uffef]+", lambda m: unicodedata.normalize("NFKC", m[0]), name)
    return re.sub(r"(?<=\w) ?[.。](?= |$)", "", narrow)


def twins(names: Iterable[str]) -> list[list[str]]:
    """The groups of names that are the same when `folded`."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(folded(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def are_slips(group: Sequence[str]) -> bool:
    """Whether twins are one name, mistyped, rather than codes: `a` and `A`, `xKp` and `XkP`."""
    cased = set(map(_unstopped, group))
    odd = [name for name in cased if name not in (name.lower(), name.upper(), name.title())]
    return len(cased) == 1 or (len(odd) < 2 and sum(map(str.isalpha, group[0])) > 2)


class Finder:
    """Finds nodes by id or, where no id matches, by a name that is unique (letter case aside)."""

    def __init__(self, ids: Sequence[str], names: Sequence[str], excluded: Collection[str] = ()):
        self._ids, self._names = ids, names
        self._by_id = {_tidy(composed(node)): number for number, node in enumerate(ids)}
        self._by_id |= dict.fromkeys(excluded, LEFT_OUT)
        self._by_id |= {node: number for number, node in enumerate(ids)}
        self._by_name: dict[str, list[int]] = {}
        for number, name in enumerate(names):
            self._by_name.setdefault(_tidy(composed(name)).casefold(), []).append(number)

    @cached_property
    def _by_folded(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for name, numbers in self._by_name.items():
            found.setdefault(folded(name), []).extend(numbers)
        return found

    def _with_id(self, cell: str, plain: str) -> int | None:
        return self._by_id.get(cell, self._by_id.get(plain))

    def _with_name(self, cell: str, plain: str) -> list[int]:
        exact = self._by_name.get(cell.casefold()) or self._by_name.get(plain.casefold())
        return exact or self._by_folded.get(folded(plain), [])

    def misses(self, cells: Iterable[str]) -> int:
        """How many distinct cells name no node, or several."""
        return sum(
            self._with_id(*texts) is None and len(self._with_name(*texts)) != 1
            for texts in spellings(cells).items()
        )

    def listed(self, cell: str) -> list[str]:
        """The names in a cell, which may list several nodes."""
        for separator in (r"\Z", "[;|\n]", "[,;|\n]", r"\s"):
            parts = [part.strip() for part in re.split(separator, cell) if part.strip()]
            if not self.misses(parts):
                return parts
        parts = names_in(cell)  # the slip is then told by itself
        return parts if self.misses(parts) < len(parts) else [cell]

    def find_lists(self, cells: Sequence[str], at: Callable[[int], str]) -> list[list[int]]:
        """The nodes that each cell lists."""
        parts = {cell: self.listed(cell) for cell in set(cells)}
        rows = [row for row, cell in enumerate(cells) for _ in parts[cell]]
        names = [name for cell in cells for name in parts[cell]]
        nodes = iter(self.find(names, lambda place: at(rows[place])).tolist())
        return [[next(nodes) for _ in parts[cell]] for cell in cells]

    def find(self, cells: Sequence[str], at: Callable[[int], str], *, names: bool = False) -> Ints:
        """The node of each cell, or `LEFT_OUT`. `names` says that the column holds names."""
        plain = spellings(cells)
        by_id = {cell: self._with_id(cell, text) for cell, text in plain.items()}
        by_name = {cell: self._with_name(cell, text) for cell, text in plain.items()}
        # Where names are numbers, one text can be one node's id and another's name. The column
        # as a whole then decides, so that it is never read half one way and half the other.
        if all(len(found) == 1 for found in by_name.values()) and (names or None in by_id.values()):
            by_id = {cell: found[0] for cell, found in by_name.items()}
        node_of = {}
        for cell, node in by_id.items():
            found = by_name[cell] if node is None else [node]
            if len(found) != 1:
                raise self._error(cell, found, at(cells.index(cell)))
            node_of[cell] = found[0]
        if twofold := [c for c, found in by_name.items() if found and node_of[c] not in found]:
            notice(
                f"{at(cells.index(twofold[0]))}: {quoted(twofold[0])} is the id of one node and "
                "the name of another. It is read as the id."
            )
        return np.fromiter(map(node_of.__getitem__, cells), np.int64, len(cells))

    def _error(self, cell: str, found: list[int], where: str) -> InputError:
        if not cell:
            return InputError(f"{where}: a node's name is missing. Fill it in, or delete the row.")
        if found:
            ids = listing([self._ids[node] for node in found], 10)
            return InputError(
                f"{where}: {len(found)} nodes are called {quoted(cell)}. Use an id: {ids}."
            )
        return unknown("node", cell[:200], (*self._names, *self._ids), where)


def names_in(cell: Any) -> list[str]:
    """A list, or a text with `,`, `;` or `|` between the names. Spaces part only numbers."""
    if isinstance(cell, Mapping):
        return names_in(list(cell.values()))
    if isinstance(cell, Iterable) and not isinstance(cell, str):
        items = sorted(cell, key=str) if isinstance(cell, set | frozenset) else cell
        whole = ([one_name(item)] if isinstance(item, str) else names_in(item) for item in items)
        return [name for names in whole for name in names if name]
    text = cell_text(cell)
    if listed := re.fullmatch(r"\[([^][]*)\]", text):  # as Python and JSON print a list
        text = re.sub("[\"']", "", listed[1])
    parts = text.split() if re.fullmatch(r"[\d ]+", text) else re.split("[,;|\n]", text)
    return [one_name(part) for part in parts if not is_unknown(part)]


def one_name(cell: Any) -> str:
    """A name is a text: `007` is not `7`. Only a spreadsheet's `7.0` is."""
    text = _tidy(cell_text(cell))
    return text[:-2] if re.fullmatch(r"[1-9]\d*\.0", text) else text


def filled_down(cells: Sequence[str], what: str, tell: Callable[[str], object]) -> Sequence[str]:
    """Merged cells leave a column in which each name stands once, above some empty cells."""
    written = list(filter(None, cells)) if "" in cells and cells[0] else []
    if not written or len(set(written)) < len(written):
        return cells
    tell(f"In {plural(len(cells) - len(written), 'row')}, the {what} is that of the row above.")
    above = ""
    return [above := cell or above for cell in cells]
