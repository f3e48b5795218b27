"""A Network from clean arrays, for generators. Files go through the readers and their repairs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctrlplace.network.fields import NODE_FIELDS, node_attributes
from ctrlplace.network.matrix import Matrix, Points
from ctrlplace.network.model import Network


def from_links(
    ids: int | Sequence[str], links: ArrayLike, latency: ArrayLike, **given: Any
) -> Network:
    """A network in ms whose nodes are all switches and sites. `given` overrides any field."""
    labels = tuple(map(str, range(ids))) if isinstance(ids, int) else tuple(ids)
    count = len(labels)
    defaults: dict[str, Any] = {
        "name": "network",
        "unit": "ms",
        "ids": labels,
        "names": labels,
        **node_attributes({column.key: column.blank(count) for column in NODE_FIELDS}),
        "links": np.array(links, np.int64).reshape(-1, 2),
        "latency": np.array(latency, np.float64),
    }
    return Network(**(defaults | given))


def from_matrix(ids: int | Sequence[str], matrix: Matrix | Points, **given: Any) -> Network:
    """A network whose switches are the matrix's rows and whose sites are its columns."""
    roles = {"switches": np.sort(matrix.rows), "sites": np.sort(matrix.columns)}
    return from_links(ids, [], [], matrix=matrix, **(roles | given))
