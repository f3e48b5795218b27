"""Random instances like those of Zeng et al., who give ranges for the rates but no latencies."""

from typing import Any, NamedTuple

import numpy as np

from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.model import Network

Range = float | tuple[float, float]


class Generated(NamedTuple):
    network: Network
    arguments: dict[str, Any]
    """For `size`: the bound that was drawn, and `one_way`."""


def zeng_instance(
    sites: int = 10,
    switches: int = 20,
    seed: int = 0,
    *,
    latency: Range = (1, 15),
    rate: Range = (5_000, 10_000),
    capacity: Range = (40_000, 60_000),
    max_response: Range = (8, 15),
) -> Generated:
    """A latency matrix of switches `s1...` by sites `c1...`, in ms and requests a second.

    Each quantity is a number, or a range to draw from uniformly. Each has its own random stream,
    so that a study which varies one, or the number of switches, holds the others still.
    """

    def draw(stream: int, span: Range, *shape: int) -> Any:
        low, high = np.broadcast_to(np.asarray(span, np.float64), 2)
        return np.random.default_rng([seed, stream]).uniform(low, high, shape or None)

    ids = [*(f"s{j + 1}" for j in range(switches)), *(f"c{i + 1}" for i in range(sites))]
    matrix = Matrix(
        np.arange(switches), switches + np.arange(sites), draw(0, latency, switches, sites)
    )
    network = from_matrix(
        ids,
        matrix,
        name=f"Zeng {sites} x {switches}, seed {seed}",
        rate=np.concatenate([draw(1, rate, switches), np.full(sites, np.nan)]),
        capacity=np.concatenate([np.full(switches, np.nan), draw(2, capacity, sites)]),
    )
    return Generated(network, {"max_response": float(draw(3, max_response)), "one_way": True})
