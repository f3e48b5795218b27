"""The non-dominated sites and switches of a dense cover, by sets of bits."""

import numpy as np

from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.jit import bare_kernel, stopped

FEW_SITES = 8
"""With so many switches for each site, most are covered along with some other."""
_MOST_HARD = 5000


@bare_kernel
def _maximal(bits: Ints, order: Ints, kept: Ints, flag: Ints) -> int:
    count = 0
    for row in order:
        inside = False
        for i in range(count):
            if not i and stopped(flag):
                break
            word = 0
            while word < bits.shape[1] and not bits[row, word] & ~bits[kept[i], word]:
                word += 1
            if word == bits.shape[1]:
                inside = True
                break
        if not inside:
            kept[count] = row
            count += 1
            if count == len(kept):
                break
    return count


def maximal_rows(sets: Bools, flag: Ints, most: int | None = None) -> Ints:
    """The rows that lie within no other, and the first of equal ones; ascending.

    With `most`, only so many of the largest.
    """
    packed = np.zeros((len(sets), -(-sets.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-sets.shape[1] // 8)] = np.packbits(sets, axis=1)
    bits = packed.view(np.uint64)
    sizes = np.bitwise_count(bits).sum(axis=1, dtype=np.int64)
    kept = np.empty(most or len(sets), np.int64)
    return np.sort(kept[: _maximal(bits, np.argsort(-sizes, kind="stable"), kept, flag)])


def hardest_switches(covers: Bools, flag: Ints) -> Ints:
    """Switches (columns) such that a cover of them covers all; of too many, the hardest."""
    return maximal_rows(~covers.T, flag, _MOST_HARD)
