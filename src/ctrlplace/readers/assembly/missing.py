"""From a matrix's cells to measured latencies or to links: finding its missing-value markers."""

import math
import re

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.pieces import largest_component
from ctrlplace.readers.assembly.draft import Cells, Draft, no_fields
from ctrlplace.readers.assembly.measures import in_unit, under_option
from ctrlplace.readers.tables.grid import NO_VALUE, is_endless
from ctrlplace.readers.tables.headings import chosen_measure
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.runtime.arrays import Bools, Floats
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_SPARSE = 0.2
"""With a lesser share of gaps, a matrix could as well be measured, with a few failures."""
_AS_GIVEN = "--missing none if every number is a latency"
_FAR = 500
"""Below this, a value that stands out is as likely a distant site."""


def settle_matrix(draft: Draft, cells: Cells, unit: str | None, missing: object) -> str:
    """Give `draft` the measured matrix that `cells` hold or, if they are an adjacency, links.

    Returns the unit that was assumed, if nothing names one.
    """
    measure = cells.measure
    if unit is not None:
        measure = under_option(measure, unit, cells.carried, draft.where)
    stated = measure.unit or next(iter(cells.carried), None)
    matrix = _Matrix(draft, cells)
    if missing is None:
        matrix.find_markers()
    else:
        matrix.take_marker(missing)
    matrix.bar_gaps(sure=missing is not None)
    matrix.drop_unmeasured()
    values, gaps = matrix.values, matrix.gaps()
    costs = measure.kind == "cost"
    scale = (measure.unit or "cost") if costs else "ms"
    draft.measures = {"latency": in_unit(chosen_measure("latency"), scale)}
    assumed = "" if stated or costs else measure.usual_unit
    if assumed and draft.usual_unit:
        notice(draft.usual_unit[1])
    in_hops = not stated and (values == 1).all(where=matrix.between & ~np.isnan(values))
    if not gaps.any() and not (in_hops and matrix.square and len(values) > 2):
        matrix.tell_measured()
        draft.matrix = Matrix(matrix.rows, matrix.columns, matrix.mirrored() * measure.units[""])
        draft.links, draft.link_fields = np.empty((0, 2), np.int64), no_fields(0, draft.where)
        return assumed
    if gaps.any():
        matrix.check_adjacency(gaps, sure=missing is not None)
    down, across = np.nonzero(~np.isnan(values) & matrix.between)
    latency = values[down, across] * measure.units[""]
    draft.links = np.column_stack([matrix.rows[down], matrix.columns[across]])
    draft.undirected = False
    draft.link_fields = Records(
        len(latency), [] if in_hops else ["latency"], lambda _: latency, lambda _: draft.where
    )
    return assumed


class _Matrix:
    """A matrix whose markers are turned into NaN, step by step."""

    def __init__(self, draft: Draft, cells: Cells) -> None:
        self.draft, self.cells = draft, cells
        self.rows, self.columns = cells.rows, cells.columns
        self.values = cells.values.copy()
        self.markers: list[float] = []
        self._index()
        own = self.values[~self.between]
        self.own = own[np.isfinite(own) & (own > 0)]
        self.values[~self.between] = 0
        self._blank_zero_triangle()

    def _index(self) -> None:
        self.between = self.rows[:, None] != self.columns
        _, down, across = np.intersect1d(self.rows, self.columns, return_indices=True)
        self.block = np.ix_(down, across)
        """The nodes that are both a row and a column, in one order."""
        self.square = len(down) == len(self.rows) == len(self.columns)

    def mirrored(self) -> Floats:
        """The values, with each gap filled from its mirror image. Do not write to them."""
        if not np.isnan(both := self.values[self.block]).any():
            return self.values
        values = self.values.copy()
        values[self.block] = np.where(np.isnan(both), both.T, both)
        return values

    def gaps(self) -> Bools:
        return np.isnan(self.mirrored())

    def _blank_zero_triangle(self) -> None:
        both = self.values[self.block]
        upper = np.triu(np.ones(both.shape, bool), 1)
        for side in (upper, upper.T):
            if len(both) > 1 and (both[side] == 0).all() and (both.T[side] > 0).any():
                self.draft.repairs.append(
                    "One triangle of the matrix is all zeros: it is filled from the other."
                )
                both[side] = np.nan
        self.values[self.block] = both

    def _blank(self, marker: float, where: Bools | None = None) -> bool:
        found = (self.values == marker) & (self.between if where is None else where)
        if found.any():
            self.values[found] = np.nan
            self.markers.append(marker)
        return bool(found.any())

    def _refuse(self, found: Bools, cause: str) -> None:
        """Refuse the first of these cells, if there is any."""
        for row, column in np.argwhere(found)[:1].tolist():
            value = f"{self.values[row, column]:g}"
            otherwise = "or correct it" if self.values[row, column] < 0 else f"or {_AS_GIVEN}"
            raise InputError(
                f"{self.cells.at(row, column)}: {quoted(value)} {cause}. "
                f"Give --missing {value} if it means no link, {otherwise}."
            )

    def _refuse_word(self, allowed: str = "") -> None:
        for word, at in self.cells.words.items():
            if word.casefold() != allowed:
                raise InputError(
                    f"{at}: {quoted(word)} is no usable number. Write one such as 2.5, or give "
                    f"--missing {quoted(word)} if it means no link."
                )

    def take_marker(self, missing: object) -> None:
        """Go by `--missing`: no other number is a marker."""
        text = str(missing).strip().casefold()
        self._refuse_word(allowed=text)
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        named = self.cells.words or text in NO_VALUE or is_endless(text)
        if not self._blank(number) and not named:
            notice(f"--missing {missing} has no effect: no pair of the matrix holds that value.")
        self._blank(math.inf)
        self._refuse(self.values < 0, "is negative")

    def find_markers(self) -> None:
        """Blank what can be no latency, and refuse where a value could be either."""
        self._refuse_word()
        self._blank(math.inf)
        negative = self.values < 0
        if len(np.unique(self.values[negative])) == 1:
            # One slip of the sign is no marker: that stands on both sides, or fills a whole line.
            both = negative[self.block]
            if (both & both.T).any() or negative.sum() >= max(2, min(negative.shape) - 1):
                self._blank(self.values[negative][0])
        self._refuse(self.values < 0, "is negative")
        self._judge_largest()
        self._judge_zeros()

    def _judge_largest(self) -> None:
        """How far the largest value stands out can make it a marker. Its digits never do."""
        values = self.mirrored()
        top = float(values.max(initial=0, where=self.between & ~np.isnan(values)))
        others = values[self.between & (values < top) & (values > 0)]
        if not len(others):
            return
        found, ratio = (values == top) & self.between, top / others.max()
        repeated = found.sum() > 2
        many = self.square and repeated and self._joined_without(found)
        if (many and ratio > (3 if top > _FAR else 10)) or (top >= 1e6 and ratio >= 1000):
            self._blank(top)
        elif many and (ratio > 3 or ((others % 50 > 0).mean() > 0.5 and _is_round(top))):
            self._refuse(self.values == top, "stands for many pairs")
        elif top > _FAR and (
            ratio > 3 or (_is_round(top) and top % 50 and (repeated or ratio >= 2))
        ):
            self._refuse(self.values == top, "stands out from the rest")

    def _joined_without(self, found: Bools) -> bool:
        """Whether many pairs are `found`, and the others join their nodes all the same."""
        found = found[self.block]
        linked = ~found & ~np.eye(len(found), dtype=bool)
        alive = linked.any(axis=0)
        count = int(alive.sum())
        if found[np.ix_(alive, alive)].sum() < max(3, _SPARSE * count * (count - 1)):
            return False
        return len(largest_component(len(found), np.argwhere(linked))) == count

    def _judge_zeros(self) -> None:
        if not (self.values > 0).any():
            return
        marked = bool(self.markers)
        empty = ~(self.values > 0)
        lines = (empty.all(axis=0) & (self.between.sum(axis=0) > 1))[None, :] | (
            empty.all(axis=1) & (self.between.sum(axis=1) > 1)
        )[:, None]
        self._blank(0, lines & self.between)
        zero = (self.values == 0) & self.between
        if not zero.any():
            return
        values = self.mirrored()
        known = self.between & ~np.isnan(values)
        share = (values[known] == 0).mean()
        gaps = np.isnan(values)
        gaps &= ~(gaps | ~self.between).all(axis=0) & ~(gaps | ~self.between).all(axis=1)[:, None]
        inner = np.zeros_like(zero)
        inner[self.block] = zero[self.block]
        if not inner.any() and share <= 0.5:
            return  # a switch may well stand at a site
        if gaps.any() and not marked:
            self._refuse(zero, "stands beside empty cells")
        if not marked and (share > 0.5 or set(np.unique(values[known]).tolist()) == {0, 1}):
            self._blank(0)
        elif marked or _at_one_place(values[self.block]) or (self.cells.measured and share < 0.3):
            notice(
                f"{self.draft.where}: 0 between two nodes is taken as a latency. If it means no "
                "link, give --missing 0."
            )
        else:
            self._blank(0)

    def bar_gaps(self, *, sure: bool) -> None:
        """Between a switch and another site, a gap says that the switch may not use the site."""
        gaps = self.gaps() & ~np.isin(self.rows, self.columns)[:, None]
        gaps &= ~np.isnan(self.values).all(axis=0)  # such a site is left out
        if gaps.any() and (sure or set(self.markers) <= {math.inf}):
            self.values[gaps] = math.inf
            row, column = np.argwhere(gaps)[0]
            names = self.draft.nodes.names
            notice(
                f"The matrix has no latency for {plural(int(gaps.sum()), 'pair')}, such as "
                f"{quoted(names[self.rows[row]])} and {quoted(names[self.columns[column]])}: the "
                "switch may not use that site."
            )

    def drop_unmeasured(self) -> None:
        """Leave out each row and column that holds nothing."""
        known = ~self.gaps() & self.between
        if not known.any():
            return
        rows = known.any(axis=1) | ~self.between.any(axis=1)
        columns = known.any(axis=0) | ~self.between.any(axis=0)
        if rows.all() and columns.all():
            return
        nodes = self.draft.nodes
        nodes.switch[self.rows[~rows]] = nodes.candidate[self.columns[~columns]] = False
        names = [nodes.names[n] for n in np.union1d(self.rows[~rows], self.columns[~columns])]
        self.draft.repairs.append(
            f"The matrix has no measurement of {listing(names)}: left out of the plan."
        )
        self.rows, self.columns = self.rows[rows], self.columns[columns]
        self.values = self.values[np.ix_(rows, columns)]
        self._index()

    def tell_measured(self) -> None:
        if own := int((~np.isin(self.own, self.markers)).sum()):
            self.draft.repairs.append(
                f"The matrix gives {plural(own, 'node')} a latency to itself: it counts 0."
            )
        if not self.markers:
            return
        was = self.cells.values[np.isin(self.cells.rows, self.rows)]
        was = was[:, np.isin(self.cells.columns, self.columns)]
        if filled := int((np.isnan(self.values) & np.isin(was, self.markers)).sum()):
            self.draft.repairs.append(
                f"In {plural(filled, 'cell')} of the matrix, {self._marker()} is taken as not "
                "measured: the other direction is used."
            )

    def _marker(self) -> str:
        return " or ".join(dict.fromkeys(f"{value:g}" for value in self.markers)) or "an empty cell"

    def check_adjacency(self, gaps: Bools, *, sure: bool) -> None:
        """Refuse gaps that could be failed measurements, and tell how the others are read."""
        if sure and self.square:
            return
        many = gaps.sum() >= max(_SPARSE * self.between.sum(), 0 if self.markers else 3)
        if self.square and (many or math.inf in self.markers):
            self.draft.repairs.append(
                f"Read the matrix as links, with {self._marker()} for no link. --missing names "
                "that value."
            )
            return
        row, column = np.argwhere(gaps)[0].tolist()
        ends = self.rows[row], self.columns[column]
        place = (self.cells.rows == ends[0]).argmax(), (self.cells.columns == ends[1]).argmax()
        value = self.cells.values[place]
        held = "none" if np.isnan(value) else f"{value:g}"
        ways = ["Fill it in"]
        if self.square:
            ways.append(f"give --missing {held} to read the known pairs as links")
        elif ends[0] not in self.columns:
            ways.append(f"give --missing {held} if the switch may not use the site")
        if 0 <= value < math.inf:
            ways.append(_AS_GIVEN)
        one, other = (quoted(self.draft.nodes.names[end]) for end in ends)
        raise InputError(
            f"{self.cells.at(*map(int, place))}: the matrix has no latency between {one} and "
            f"{other}{'' if np.isnan(value) else f', only {held}'}. {', or '.join(ways)}."
        )


def _is_round(value: float) -> bool:
    """Whether people or programs would choose this for infinity: 100, 999 or 65535."""
    nines = re.fullmatch(r"9{2,}(\.9+)?", f"{value:.15g}")
    return bool(nines or value % 50 == 0 or (value > 200 and math.log2(value + 1) % 1 == 0))


def _at_one_place(square: Floats) -> bool:
    """Whether nodes at 0 from each other are alike far from the rest, as neighbours would be."""
    pairs = np.argwhere((square == 0) & ~np.eye(len(square), dtype=bool))
    pairs = pairs[:: 1 + len(pairs) // 200]
    one, other = square[pairs[:, 0]], square[pairs[:, 1]]
    rounded = np.nanmax(square) >= 20 and not np.nansum(square % 1)
    slack = 0.15 * np.maximum(one, other) + rounded if len(square) > 3 else 0
    apart = abs(one - other) > slack
    return bool((apart.mean(axis=1) <= 0.1).all())
