"""Directed flows between nodes."""

from dataclasses import dataclass

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Traffic:
    """Flow `i` carries `volume[i]` from node `source[i]` to node `target[i]`."""

    source: Ints
    target: Ints
    volume: Floats

    def __len__(self) -> int:
        return len(self.volume)

    def both_ways(self) -> "Traffic":
        """Each flow, and its reverse with the same volume."""
        return Traffic(
            np.concatenate([self.source, self.target]),
            np.concatenate([self.target, self.source]),
            np.concatenate([self.volume, self.volume]),
        )

    def merged(self) -> "Traffic":
        """One flow for each pair that has any volume, in order of first appearance."""
        keys = self.source.astype(np.int64) << 32 | self.target
        _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
        volume = np.bincount(pair, self.volume, len(first)).astype(np.float64)
        order = np.argsort(first)
        order = order[volume[order] > 0]
        return Traffic(self.source[first[order]], self.target[first[order]], volume[order])
