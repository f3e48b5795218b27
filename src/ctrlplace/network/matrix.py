"""The latencies of a network without links: measured ones, or the direct lines between points."""

import base64
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ctrlplace.network.geometry import in_space
from ctrlplace.runtime.arrays import Floats, Ints, blocks
from ctrlplace.runtime.memory import need_memory, need_pairs
from ctrlplace.units import MANY_NODES


def need_table(rows: int, columns: int) -> None:
    """Refuse a table of latencies that is past the limit, or cannot fit in memory."""
    what = f"a table of {rows:,} by {columns:,} latencies"
    way_out = "Narrow the sites with --candidates or a candidate column in --nodes FILE."
    need_pairs(rows * columns, f"the question needs {what}", way_out)
    need_memory(8.0 * rows * columns, what, way_out)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Measured latencies: `latency[i, j]` lies between the nodes `rows[i]` and `columns[j]`.

    The rows hold every switch and the columns every site. An infinite entry says that the switch
    may not use the site.
    """

    rows: Ints
    columns: Ints
    latency: Floats

    @cached_property
    def has_gaps(self) -> bool:
        return bool(self.latency.max(initial=0) == np.inf)

    def between(self, sources: Ints, targets: Ints) -> Floats:
        """Sources by targets, or NaN. Where both directions are known, a source is the site."""
        count = 1 + max(
            nodes.max(initial=0) for nodes in (self.rows, self.columns, sources, targets)
        )
        row_of, column_of = np.full(count, -1), np.full(count, -1)
        row_of[self.rows] = np.arange(len(self.rows))
        column_of[self.columns] = np.arange(len(self.columns))
        out = np.where(sources[:, None] == targets, 0.0, np.nan)
        for table, down, across in (
            (self.latency, row_of[sources], column_of[targets]),
            (self.latency.T, column_of[sources], row_of[targets]),
        ):
            known = np.flatnonzero(across >= 0)
            for part in blocks(len(known), int((down >= 0).sum())):
                columns = known[part]
                out[np.ix_(down >= 0, columns)] = table[np.ix_(down[down >= 0], across[columns])]
        return out

    def sample(self, most: int) -> "Matrix":
        """Evenly spaced rows and columns, at most so many of each."""
        down, across = (slice(None, None, 1 + len(s) // most) for s in (self.rows, self.columns))
        return Matrix(self.rows[down], self.columns[across], self.latency[down, across])

    def saved(self) -> dict[str, Any]:
        """What a plan's JSON holds, beside the rows and columns."""
        if len(self.rows) <= MANY_NODES:
            rows = self.latency.tolist()
            return {
                "latency": [[ms if ms < np.inf else None for ms in row] for row in rows]
                if self.has_gaps
                else rows
            }
        packed = zlib.compress(np.ascontiguousarray(self.latency, "<f8").data, 1)
        return {"packed": base64.b64encode(packed).decode()}

    @classmethod
    def unpacked(cls, rows: Ints, columns: Ints, packed: str) -> "Matrix | None":
        """From what `saved` packed, or None if that is damaged."""
        need_table(len(rows), len(columns))
        stream = zlib.decompressobj()
        try:
            data = stream.decompress(base64.b64decode(packed), 8 * len(rows) * len(columns) + 1)
            latency = np.frombuffer(data, "<f8").reshape(len(rows), len(columns))
        except (ValueError, zlib.error):
            return None
        whole = stream.eof and latency.size and latency.min() >= 0
        return cls(rows, columns, latency) if whole else None


@dataclass(frozen=True, eq=False)
class Points:
    """Stands for a `Matrix` of straight lines or great circles, and works them out on demand."""

    rows: Ints
    columns: Ints
    position: Floats
    """A row for each node, in the unit of latency: 2 columns in the plane, and 3 on a sphere."""
    radius: float = 0.0
    """That of the sphere, or 0."""
    grain: ClassVar[float] = 0.0
    """For a subclass whose `along` rounds down to multiples of this."""

    @classmethod
    def on_sphere(
        cls, rows: Ints, columns: Ints, latitude: Floats, longitude: Floats, radius: float
    ) -> "Points":
        return cls(rows, columns, radius * in_space(latitude, longitude), radius)

    def along(self, chord: Floats) -> Floats:
        """The latency between points that lie so far apart. It is never `grain` below that."""
        if not self.radius:
            return chord
        return 2 * self.radius * np.arcsin(np.minimum(chord / (2 * self.radius), 1))

    def chords(self, sources: Ints, targets: Ints) -> Floats:
        """The straight lines, for arrays of nodes that broadcast together."""
        squares = sum((axis[sources] - axis[targets]) ** 2 for axis in self.position.T)
        return np.asarray(np.sqrt(squares))

    def between(self, sources: Ints, targets: Ints) -> Floats:
        out = np.empty((len(sources), len(targets)))
        for part in blocks(len(sources), len(targets)):
            out[part] = self.along(self.chords(sources[part, None], targets))
        return out

    @property
    def latency(self) -> Floats:
        """The whole table, as a `Matrix` has it."""
        need_table(len(self.rows), len(self.columns))
        return self.between(self.rows, self.columns)

    def sample(self, most: int) -> Matrix:
        rows, columns = (nodes[:: 1 + len(nodes) // most] for nodes in (self.rows, self.columns))
        return Matrix(rows, columns, self.between(rows, columns))

    def saved(self) -> dict[str, Any]:
        return {"points": self.position.tolist(), "radius": self.radius}
