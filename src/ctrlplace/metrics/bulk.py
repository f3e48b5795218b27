"""The metrics of many placements at once, each switch on its nearest controller.

The common metrics have kernels. Any other is measured by its definition, one placement at a time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics import failover
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.context import Context, known_between
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.site_table import SiteTable
from ctrlplace.metrics.table import METRICS
from ctrlplace.metrics.today import running
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel, kernel
from ctrlplace.runtime.memory import need_memory
from ctrlplace.units import TOLERANCE, loose

_NEAR = "avg-latency", "max-latency", "coverage", "imbalance"
_BETWEEN = "inter-latency", "avg-inter-latency", "quorum-latency"
_QUICK_CELLS = 1_000_000


def measure(context: Context, sites: Ints, batch: Ints, metrics: Sequence[Metric]) -> Floats:
    """A column for each metric, with NaN where it is undefined, and a row for each of `batch`.

    `sites` are ascending node numbers. A row of `batch` holds positions among them, in any order.
    """
    batch = np.require(batch, np.int64, ["C", "W"])
    if (row := _first_fault(batch, np.full(len(sites), -1))) >= 0:
        raise InputError(
            f"placement {row} is {batch[row].tolist()}, but must hold distinct site indices "
            f"from 0 to {len(sites) - 1}."
        )
    if batch.size < len(sites) and len(sites) * len(context.network) > _QUICK_CELLS:
        used, inverse = np.unique(batch, return_inverse=True)
        sites, batch = sites[used], inverse.reshape(batch.shape)
    latency = np.ascontiguousarray(context.reach(sites))
    values = Candidates(context, sites, latency).measure(batch, metrics)
    if (barred := context.barred(sites)) is not None:  # a switch may use none of the sites
        values[[bool(barred[row].all(axis=0).any()) for row in batch]] = np.nan
    return values


@dataclass(frozen=True, eq=False)
class Candidates(SiteTable):
    """The sites that placements are drawn from, with their tables."""

    @cached_property
    def hosts_pass_nearer_sites(self) -> bool:
        """Whether a matrix puts a node farther from itself than from some other site."""
        hosts = np.flatnonzero(self.host >= 0)
        own = self.latency[hosts, self.host[hosts]]
        return bool(own.any() and (own > self.latency.min(axis=0)[self.host[hosts]]).any())

    def between(self, budget: Budget | None = None) -> Floats:
        """The latencies among the candidates. The context holds the last such table."""
        last: dict[bytes, Floats] = self.context.kept("between", dict)
        if (table := last.get(key := self.nodes.tobytes())) is None:
            need_memory(
                self.latency.nbytes + 24.0 * len(self.nodes) ** 2,
                "the table of latencies between the sites",
                "Narrow the sites with --candidates or --skip-transit.",
            )
            table = np.ascontiguousarray(known_between(self.context, self.nodes, budget))
            last.clear()
            last[key] = table
        return table

    def measure(
        self, batch: Ints, metrics: Sequence[Metric], budget: Budget | None = None
    ) -> Floats:
        """As the function `measure`. Once `budget` ends, a definition leaves its rows NaN."""
        context, out = self.context, np.full((len(batch), len(metrics)), np.nan)
        quick = [m == METRICS.get(m.name) and not m.varies(context) for m in metrics]
        names = [m.name * known for m, known in zip(metrics, quick, strict=True)]
        first = {name: names.index(name) for name in names if name}
        done = set(_NEAR)
        if max(columns := tuple(first.get(name, -1) for name in _NEAR)) >= 0:
            radius = loose(context.settings.within or 0.0)
            weights = np.array(context.weights)
            _fill_near(self.latency, self.host, weights, radius, batch, columns, out)
        if max(columns := tuple(first.get(name, -1) for name in _BETWEEN)) >= 0:
            try:
                _fill_between(self.between(), batch, columns, out)
                done.update(_BETWEEN[: -1 if context.settings.consensus else None])
            except InputError:  # the pair that a matrix lacks may be in none of these placements
                pass
        for column, (name, metric) in enumerate(zip(names, metrics, strict=True)):
            if first.get(name, column) < column:
                out[:, column] = out[:, first[name]]
            elif name in _FAILOVERS and batch.shape[1] > 1 and context.horizon == np.inf:
                out[:, column] = _FAILOVERS[name](self, batch)
            elif name == "reassigned":
                out[:, column] = _reassigned(self, batch)
            elif (in_bulk := metric.definition.in_bulk) is not None:
                out[:, column] = in_bulk(self, batch, budget or Budget())
            elif name not in done:
                for row, sites in enumerate(batch):
                    if row and budget is not None and budget.expired:
                        break
                    out[row, column] = metric(context, nearest(context, self.nodes[sites]))
        return out


def _failover_latencies(candidates: Candidates, batch: Ints) -> Floats:
    latency, failures = (
        candidates.latency,
        failover.failures_among(candidates.context, batch.shape[1]),
    )
    lots = np.array_split(batch, batch.size * latency.shape[1] // _QUICK_CELLS + 1)
    worst = [failover.failover_latencies(latency[lot], failures).max(axis=1) for lot in lots]
    return np.concatenate(worst)


def _failover_imbalances(candidates: Candidates, batch: Ints) -> Floats:
    context, k, values = candidates.context, batch.shape[1], np.empty(len(batch))
    failover.imbalance_steps(context, k)
    tables = candidates.latency, candidates.host, context.weights
    failures, gone = failover.failures_among(context, k), np.empty(k, bool)
    failover.fill_failover_imbalances(*tables, np.sort(batch), failures, values, gone)
    return values


def _reassigned(candidates: Candidates, batch: Ints) -> Floats:
    today = running(candidates.context).assignment
    lots = np.array_split(np.sort(batch), batch.size * len(today) // _QUICK_CELLS + 1)
    moved = (candidates.nodes[candidates.owners(lot)] != today for lot in lots)
    return np.concatenate([each.sum(axis=1) for each in moved])


_FAILOVERS: dict[str, Callable[[Candidates, Ints], Floats]] = {
    "failover-latency": _failover_latencies,
    "failover-imbalance": _failover_imbalances,
}


@bare_kernel
def _first_fault(batch: Ints, last_row: Ints) -> int:
    """The first row with a site that is out of range or repeated, or -1."""
    for row in range(len(batch)):
        for slot in range(batch.shape[1]):
            site = batch[row, slot]
            if not 0 <= site < len(last_row) or last_row[site] == row:
                return row
            last_row[site] = row
    return -1


@kernel
def _fill_near(
    latency: Floats,
    host: Ints,
    weights: Floats,
    radius: float,
    batch: Ints,
    columns: tuple[int, ...],
    out: Floats,
) -> None:
    """The metrics of `_NEAR`, into their `columns` of `out`. A column of -1 is not wanted."""
    mean, worst, coverage, imbalance = columns
    (sites, switches), k = latency.shape, batch.shape[1]
    near, owner, loads = np.empty(switches), np.empty(switches, np.uint64), np.empty(sites)
    whole = 0.0
    for v in range(switches):
        whole += weights[v]
    for row in range(len(batch)):
        # Two sites a pass, with no first pass to copy: this loop is most of the time.
        a, b = batch[row, 0], batch[row, k - 1]
        for v in range(switches):
            near[v] = min(latency[a, v], latency[b, v])
        for slot in range(1, k // 2 + k % 2):
            a, b = batch[row, slot], batch[row, k - 1 - slot]
            for v in range(switches):
                near[v] = min(near[v], min(latency[a, v], latency[b, v]))
        if imbalance >= 0:
            for v in range(switches):
                owner[v] = sites
            for slot in range(k):
                a = batch[row, slot]
                for v in range(switches):
                    tied = a if latency[a, v] <= near[v] + TOLERANCE else sites
                    owner[v] = min(owner[v], np.uint64(tied))
        for slot in range(k):
            a = batch[row, slot]
            loads[a] = 0.0
            if host[a] >= 0:
                near[host[a]], owner[host[a]] = latency[a, host[a]], a
        total = top = 0.0
        for v in range(switches):  # in order, so that every run rounds alike
            total, top = total + near[v] * weights[v], max(top, near[v])
        if mean >= 0:
            out[row, mean] = total / whole
        if worst >= 0:
            out[row, worst] = top
        if coverage >= 0:
            within = 0
            for v in range(switches):
                within += near[v] <= radius
            out[row, coverage] = within / switches
        if imbalance >= 0:
            for v in range(switches):
                loads[owner[v]] += weights[v]
            low, high = np.inf, 0.0
            for slot in range(k):
                low, high = min(low, loads[batch[row, slot]]), max(high, loads[batch[row, slot]])
            out[row, imbalance] = (high - low) * (high - low > TOLERANCE * high)


@bare_kernel
def _fill_between(between: Floats, batch: Ints, columns: tuple[int, ...], out: Floats) -> None:
    """The same for the metrics of `_BETWEEN`."""
    worst, mean, quorum = columns
    k = batch.shape[1]
    for row in range(len(batch)):
        sites, total, top = batch[row], 0.0, 0.0
        for i in range(k):
            for j in range(i):
                apart = between[sites[i], sites[j]]
                total, top = total + apart, max(top, apart)
        if worst >= 0:
            out[row, worst] = top
        if mean >= 0:
            out[row, mean] = 2 * total / max(1, k * (k - 1))
        if quorum >= 0:
            out[row, quorum] = 2 * _least_majority_reach(between, sites)


@bare_kernel
def _least_majority_reach(between: Floats, sites: Ints) -> float:
    best = np.inf
    for leader in sites:
        for fellow in sites:
            reach, within = between[leader, fellow], 0
            if reach < best:
                for other in sites:
                    within += between[leader, other] <= reach
                best = reach if within > len(sites) // 2 else best
    return best
