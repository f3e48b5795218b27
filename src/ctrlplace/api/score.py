"""`score`: the metrics of many placements at once."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ctrlplace.api.options.public import public
from ctrlplace.api.options.shared import Measuring
from ctrlplace.api.shared_arguments import ask
from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.bulk import measure
from ctrlplace.model.servers import equip
from ctrlplace.model.user import Metrics, UserCode
from ctrlplace.readers.options import Source
from ctrlplace.runtime.arrays import Floats


@public
def score(
    network: Source,
    placements: ArrayLike,
    metrics: Metrics = "avg-latency",
    **options: Unpack[Measuring],
) -> Floats:
    """Score many placements, each switch on its nearest controller, for a search of your own.

    Args:
        network: What `load` takes. In a loop, pass what `load` returned.
        placements: An integer array with a row of distinct site indices for each placement. Index
            `i` is column `i` of `Network.distances()`: the `i`-th site in file order.
        metrics: Names of metrics, or `Metric`s.

    Returns:
        A row for each placement and a column for each metric. NaN marks an undefined value.

    Raises:
        InputError: A bad argument or file, or a metric of yours that raised or answered wrongly.
    """
    code = UserCode()
    items = [metrics] if isinstance(metrics, str) or not np.iterable(metrics) else metrics
    wanted = [metric for item in items for metric in code.listed(item)]
    try:
        batch = np.asarray(placements)
    except ValueError:  # rows of different lengths
        batch = np.empty(0)
    if batch.ndim != 2 or batch.dtype.kind not in "iu" or not batch.shape[1]:
        raise InputError(
            "placements must be integers, with a row of site indices for each placement and all "
            "rows of one length, such as [[0, 4, 7], [1, 2, 9]]."
        )
    asked = ask(network, {**options, "time_limit": np.inf}, code)
    for metric in wanted:
        metric.check(asked.context)
    asked.tell_unused(options, wanted)
    context, sites = asked.context, asked.rules.candidates
    values = measure(context, sites, batch, wanted)
    columns = [j for j, m in enumerate(wanted) if m.name == "price" or m.needs == "queue"]
    for row in range(len(batch) if columns and context.network.servers else 0):
        placement = equip(context, nearest(context, sites[batch[row]]))
        values[row, columns] = [wanted[j](context, placement) for j in columns]
    return values
