"""Entropic smoothing of the choice of sites: each opens by a share that rises with its gain.

Neighbouring sites gain nearly alike, so a hard choice of the best makes the subgradient jump about,
and the duals stall far below their best. The shares are those of greatest gain plus entropy. Each
limit on a count of open sites has a dual, which is a bonus for the sites that it counts.
"""

import math
from typing import NamedTuple

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel

FAINT = 7.0
"""A site has no share if it falls short by so many times the smoothing."""


class Choice(NamedTuple):
    """Exactly `wanted[0]` of the free sites open, and at least `wanted[r]` of those `inside[r]`."""

    inside: Bools
    wanted: Ints
    count_dual: Floats
    bonus: Floats
    """The sum of each site's count duals."""
    share: Floats
    smoothing: float


@bare_kernel
def _lift(choice: Choice, free: Ints, gain: Floats, r: int, side: bool) -> float:
    """The rise in bonus that meets the count of the sites in, or outside, the region `r`."""
    count = choice.wanted[r] if side else choice.wanted[0] - choice.wanted[r]
    rise, stride, before = 0.0, 2 * choice.smoothing, 0.0
    for _ in range(60):  # Newton's steps, no longer than a stride that doubles or halves
        lack, rate = float(count), 1e-9
        for c in free:
            z = (gain[c] + choice.bonus[c] + rise) / choice.smoothing
            if z > -FAINT and choice.inside[r, c] == side:
                share = 1 / (1 + math.exp(-z))
                lack, rate = lack - share, rate + share * (1 - share)
        if abs(lack) < 0.01:
            break
        stride *= 0.3 if lack * before < 0 else 1.6
        rise, before = rise + max(-stride, min(stride, choice.smoothing * lack / rate)), lack
    return rise


@bare_kernel
def share_out(choice: Choice, free: Ints, gain: Floats) -> tuple[float, float]:
    """Set the count duals and shares. Returns at least the best gain, and the entropy's term."""
    for r in range(len(choice.wanted) - 1, -1, -1):
        within = without = 0.0
        if r == 0:
            within = without = _lift(choice, free, gain, r, r == 0)
        elif choice.wanted[r] > 0:
            without = _lift(choice, free, gain, r, r == 0)
            within = _lift(choice, free, gain, r, r != 0)
        if r and (within - without < -choice.count_dual[r] or choice.wanted[r] <= 0):
            within, without = -choice.count_dual[r], 0.0
        choice.count_dual[r] += within - without
        choice.count_dual[0] += without
        for c in free:
            choice.bonus[c] += within if choice.inside[r, c] else without
    gained = entropy = 0.0
    for r in range(len(choice.wanted)):
        gained -= choice.count_dual[r] * choice.wanted[r]
    for c in free:
        z, choice.share[c] = (gain[c] + choice.bonus[c]) / choice.smoothing, 0.0
        if z > -FAINT:
            choice.share[c] = 1 / (1 + math.exp(-z))
            gained += choice.smoothing * max(z, 0.0)
            entropy += choice.smoothing * math.log(1 + math.exp(-abs(z)))
    return gained, entropy
