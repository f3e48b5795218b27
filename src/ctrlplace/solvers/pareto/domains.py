"""Domains as bitsets of switches, which give a placement's imbalance in a few ANDs.

Few placements are well balanced, and no bound on a prefix sees that. So the walk counts the
domains of the last sites outright, before it adds them in full.
"""

import numpy as np

from ctrlplace.metrics.assignment import preferences
from ctrlplace.metrics.context import Context
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.jit import bare_kernel

MOST_BITS = 30_000_000
"""Past this many, the table takes too long to make."""


def staying(context: Context, nodes: Ints) -> Ints:
    """Entry `[b, a]` is the bitset of the switches that site `b` does not take from site `a`."""
    rank = np.argsort(preferences(context, nodes), axis=0).astype(np.int16)
    sites, switches = rank.shape
    bits = np.zeros((sites, sites, -(-switches // 64) * 8), np.uint8)
    bits[:, :, : -(-switches // 8)] = np.packbits(rank <= rank[:, None], axis=2)
    return bits.view(np.int64)


@bare_kernel
def _count(word: int) -> int:
    """The compiler knows this loop, and makes one instruction of it."""
    count = 0
    while word:
        word, count = word & (word - 1), count + 1
    return count


@bare_kernel
def least_imbalance(
    stays: Ints, sites: Ints, d: int, domains: Ints, rest: Ints, switches: int
) -> int:
    """Of the `sites` up to number `d` and, unless that is the last, the best one of `rest`.

    `domains` is scratch space.
    """
    held, words = min(d + 1, len(sites) - 1), stays.shape[2]
    for slot in range(held):
        for word in range(words):
            bits = -1
            for other in range(held):
                bits &= stays[np.uint64(sites[other]), np.uint64(sites[slot]), word]
            domains[slot, word] = bits
    least = switches
    for last in rest if held > d else sites[d:]:
        lightest, heaviest, left = switches, 0, switches
        for slot in range(held):
            kept = stays[np.uint64(last), np.uint64(sites[slot])]
            load = _count(domains[slot, 0] & kept[0])
            for word in range(1, words):
                load += _count(domains[slot, word] & kept[word])
            lightest, heaviest, left = min(lightest, load), max(heaviest, load), left - load
        least = min(least, max(heaviest, left) - min(lightest, left))
    return least
