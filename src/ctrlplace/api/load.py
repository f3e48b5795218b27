"""`load`: read a network."""

from typing import Unpack

from ctrlplace.api.options.public import public
from ctrlplace.api.options.shared import Reading
from ctrlplace.network.model import Network
from ctrlplace.readers import load as reader
from ctrlplace.readers.options import Source


@public
def load(source: Source, **options: Unpack[Reading]) -> Network:
    """Read a network, and repair what has to be repaired before it can be planned.

    Each table is a file or a DataFrame.

    Args:
        source: A file's path, a TopoHub key such as `topozoo/AttMpls`, a NetworkX graph, a
            Network, a DataFrame (read as the same table in a file would be), or a 2-D array of
            measured latencies, switches by sites. A file wins over a key of the same name.

    Raises:
        InputError: The input cannot be used. The message names the cause and the way out.
    """
    return reader.load(source, **options)
