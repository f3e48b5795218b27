"""Subgradient steps that raise a Lagrangian bound.

The rule is that of Barahona and Anbil, "The volume algorithm: producing primal solutions with a
subgradient method". A step starts from the best duals, along a running average of the subgradients:

    dual + step_size * (upper - best bound) * scale * direction / sum(scale * direction ** 2)
"""

from typing import NamedTuple

from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.jit import bare_kernel


class Volume(NamedTuple):
    """The duals of an ascent, and the rule for their steps."""

    dual: Floats
    cap: Floats
    """Each dual's upper limit."""
    scale: Floats
    direction: Floats
    memory: float
    """The weight of the past in `direction`."""
    growth: float
    """The factor on the step size after a good step."""
    decay: float
    """That after about as many failures as `direction` remembers."""


@bare_kernel
def volume_step(
    volume: Volume, subgradient: Floats, failures: int, step_size: float
) -> tuple[float, float]:
    """Turn towards `subgradient`, after so many `failures` in a row to raise the bound.

    Returns the new step size, and the factor on `scale * direction` that aims to gain one unit.
    """
    dual, cap, scale, direction, memory, growth, decay = volume
    norm = agreement = 0.0
    for v in range(len(subgradient)):
        agreement += subgradient[v] * direction[v] * scale[v]
        direction[v] = memory * direction[v] + (1 - memory) * subgradient[v]
        if dual[v] < cap[v] or direction[v] < 0:
            norm += direction[v] ** 2 * scale[v]
    if not failures and agreement > 0:
        step_size = min(2.0, step_size * growth)
    elif failures and failures % int(1 + 1 / (1 - memory)) == 0:
        step_size *= decay
    return step_size, 1 / max(norm, 1e-3)
