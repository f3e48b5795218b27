"""The arguments that say how to read a network. Every question takes them."""

import os
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from ctrlplace.network.model import Network

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame

    Array: TypeAlias = NDArray[Any]
else:
    from numpy import ndarray as Array

    class DataFrame:
        """Stands for pandas' class where type hints are evaluated, which must not import it."""


class Graph(Protocol):
    """A NetworkX graph."""

    def is_multigraph(self) -> bool: ...


FilePath: TypeAlias = str | os.PathLike[str]

TableSource: TypeAlias = FilePath | DataFrame
"""A table: its file, or a DataFrame."""

Source: TypeAlias = FilePath | Network | Graph | DataFrame | Array
"""A path, a TopoHub key, a Network, a NetworkX graph, a DataFrame, or an array of latencies."""
