"""A network together with the parameters of the metrics: all that scores a placement."""

import copy
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.settings import Settings
from ctrlplace.network import nearby
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.model import Network
from ctrlplace.network.paths import Trees, distances, trees
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import need_pairs

T = TypeVar("T")

_MOST_SCORED_PAIRS = 5_000_000
_OWN_RATES = "own rates"


class Context:
    """Keeps what is costly to work out, so that a sweep or a search pays for it once."""

    def __init__(self, network: Network, settings: Settings | None = None) -> None:
        self.network = network
        self.settings = settings or Settings()
        self.deadline = math.inf
        """On `CLOCK`: past it, a slow metric gives up."""
        self.members = 0
        """Where a placement holds only what a failure left of a cluster: the cluster's size."""
        self.scenario = ""
        """The name of the rates, in a context that is one of `scenarios`."""
        self._kept: dict[Hashable, Any] = {}
        self._table = np.empty((0, len(network.switches)))
        self._row_of = np.full(len(network), -1)

    def afresh(self) -> "Context":
        """The same context, with latencies, rates and weights that no solver has had in hand."""
        other = Context(self.network, self.settings)
        other._kept, other.deadline, other.members = self._kept, self.deadline, self.members
        return other.under({self.scenario: self.rates.copy()}) if self.scenario else other

    def under(self, rates: Mapping[str, Floats]) -> "Context":
        """The same context, with only these scenarios."""
        other = copy.copy(self)
        other.scenario_rates, other.scenario = rates, next(iter(rates)) if len(rates) == 1 else ""
        for derived in ("rates", "weights"):
            vars(other).pop(derived, None)
        return other

    @property
    def scenarios(self) -> list["Context"]:
        """One context for each set of rates. Without several, that is this one."""
        if len(self.scenario_rates) < 2:
            return [self]
        return [self.under({name: rates}) for name, rates in self.scenario_rates.items()]

    def in_scenario(self, name: str) -> "Context":
        return self.under({name: self.scenario_rates[name]})

    def busiest(self) -> "Context":
        """With only the scenario of `rates`."""
        return (
            max(self.scenarios, key=lambda each: each.rates.sum()) if self.scenario_rates else self
        )

    def at_most(self) -> "Context":
        """With one scenario, in which each switch has its highest rate of any."""
        if len(self.scenario_rates) < 2:
            return self
        return self.under({"peaks": np.max(list(self.scenario_rates.values()), axis=0)})

    def varies(self, *, queued: bool) -> bool:
        """Whether a figure can differ by scenario. One of a queue is `queued`."""
        return (queued or self.settings.weighted) and len(self.scenario_rates) > 1

    def without_queue(self) -> "Context":
        """The same context, but that no controller has a capacity."""
        other = copy.copy(self)
        other.has_queue = False
        return other

    def independent(self) -> "Context":
        """The same context, with the controllers of the papers: no consensus, and any home."""
        other = copy.copy(self)
        other.settings = replace(self.settings, consensus=False, leader="any", homes=None)
        return other

    def quorum(self, k: int) -> int:
        """How many of `k` controllers must be connected for any of them to serve."""
        return (self.members or k) // 2 + 1 if self.settings.consensus else 1

    def with_capacities(self, sites: Ints, capacities: Floats) -> "Context":
        """The same context, but that controllers at `sites` can serve this much at the most."""
        other = copy.copy(self)
        other.capacities = self.capacities.copy()
        other.capacities[sites] = capacities
        return other

    def kept(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, the first time that `key` is asked for."""
        if key not in self._kept:
            self._kept[key] = compute()
        return cast("T", self._kept[key])

    def latency(self, sites: Ints, budget: Budget | None = None) -> Floats:
        """The latency from each of `sites` (rows) to each switch (columns). Do not write to it.

        The largest table asked for is kept, and smaller ones are cut from it. An empty cell of a
        matrix lies beyond the `horizon`.
        """
        rows = self._row_of[sites]
        if (rows >= 0).all():
            whole = np.array_equal(rows, np.arange(len(self._table)))
            return self._table if whole else self._table[rows]
        table = distances(self.network, sites, self.network.switches, budget)
        if isinstance(self.network.matrix, Matrix) and self.network.matrix.has_gaps:
            table = np.minimum(table, 2 * self.horizon)
        if len(table) > len(self._table):
            row_of = np.full(len(self.network), -1)
            row_of[sites] = np.arange(len(sites))
            self._table, self._row_of = table, row_of
        return table

    @cached_property
    def _barred(self) -> Bools | None:
        return self.kept("barred", lambda: self.network.barred(self.network.sites))

    def barred(self, sites: Ints) -> Bools | None:
        """The pairs (`sites` by switches) that may not be used, or None if the network has none."""
        if (table := self._barred) is None:
            return None
        rows = np.searchsorted(self.network.sites, sites).clip(max=len(table) - 1)
        if (self.network.sites[rows] == sites).all():
            return np.asarray(table[rows])
        found = self.network.barred(sites)  # what runs today may stand anywhere
        return np.zeros((len(sites), table.shape[1]), bool) if found is None else found

    @cached_property
    def horizon(self) -> float:
        """More than any latency of the intact network, if it bars pairs. Otherwise infinite."""
        network = self.network
        if self._barred is None:
            return math.inf
        if isinstance(network.matrix, Matrix):
            known = network.matrix.latency
        else:
            known = distances(network, network.sites[:1])
        return 2.5 * float(known.max(where=known < np.inf, initial=0.0)) + 1

    def reach(self, sites: Ints, budget: Budget | None = None) -> Floats:
        """`latency`, with each barred pair beyond the `horizon`.

        So the nearest site here is the nearest that a switch may use, and a solver that takes a
        limit on latency can keep off the barred pairs.
        """
        table = self.latency(sites, budget)
        if (barred := self.barred(sites)) is None:
            return table
        last: dict[bytes, Floats] = self.kept("reach", dict)
        if (masked := last.get(sites.tobytes())) is None:
            masked = np.where(barred, 2 * self.horizon, table)
            if len(sites) == len(self._table):
                last.clear()
                last[sites.tobytes()] = masked
        return masked

    def matrix_free(self, sites: Ints, most_pairs: int | None = None) -> bool:
        """Whether to search the network (`network/nearby.py`), and make no table for `sites`."""
        most = _MOST_SCORED_PAIRS if most_pairs is None else most_pairs
        large = len(sites) * len(self.network.switches) > most and self.horizon == math.inf
        return large and nearby.searchable(self.network) and bool((self._row_of[sites] < 0).any())

    def latency_to(self, assignment: Ints) -> Floats:
        """From each switch to its entry of `assignment`, with no copy of the table."""
        if ((rows := self._row_of[assignment]) >= 0).all():
            return np.asarray(self._table[rows, np.arange(len(rows))])
        sites, domain = np.unique(assignment, return_inverse=True)
        if self.matrix_free(sites):
            return nearby.assigned_latency(self.network, sites, self.network.switches, domain)
        return self.latency(sites)[domain, np.arange(len(domain))]

    def between(self, sites: Ints, budget: Budget | None = None) -> Floats:
        """The latencies among `sites`: symmetric, and NaN where a matrix lacks a pair."""
        columns = self.switch_position[sites]
        if (columns >= 0).all() and (self._row_of[sites] >= 0).all():
            table = self._table[np.ix_(self._row_of[sites], columns)]
        else:
            table = distances(self.network, sites, sites, budget)
        table = (table + table.T) / 2
        np.fill_diagonal(table, 0.0)
        return np.asarray(table)

    def trees(self, budget: Budget | None = None) -> Trees:
        """The paths from every node."""
        return self.kept("trees", lambda: trees(self.network, np.arange(len(self.network)), budget))

    @cached_property
    def switch_position(self) -> Ints:
        """Each node's place in `network.switches`, or -1."""
        position = np.full(len(self.network), -1)
        position[self.network.switches] = np.arange(len(self.network.switches))
        return position

    @cached_property
    def has_rates(self) -> bool:
        own = self.settings.rate is not None or not np.isnan(self.network.rate).all()
        return own or bool(self.network.scenarios)

    @cached_property
    def has_queue(self) -> bool:
        """Whether the question gives rates and capacities, so that controllers are queues."""
        capacities = self.settings.capacity is not None or not np.isnan(self.network.capacity).all()
        return self.has_rates and (capacities or bool(self.network.servers))

    @cached_property
    def rates(self) -> Floats:
        """Each switch's requests a second, in the scenario with the most of them.

        So what is worked out from these is a bound on the worst scenario, and no check of all.
        """
        if self.scenario_rates:
            return max(self.scenario_rates.values(), key=np.sum)
        switches = self.network.switches
        return self._filled("rate", switches)[switches] * self.settings.scale

    @cached_property
    def scenario_rates(self) -> Mapping[str, Floats]:
        """By name, and last the switches' own if each has one. Empty without `--scenarios`."""
        network, switches, found = self.network, self.network.switches, {}
        own = self._filled("rate", switches[:0])[switches]
        for name, rate in network.scenarios:
            found[name] = np.where(np.isnan(rate[switches]), own, rate[switches])
            for lacking in switches[np.isnan(found[name])][:1].tolist():
                raise InputError(
                    f"{network.label(lacking)} has no rate in the scenario {name!r}, and none of "
                    "its own. Add one, or give --rate."
                )
        if found and not np.isnan(own).any():
            found[_OWN_RATES + "*" * (_OWN_RATES in found)] = own
        return {name: rates * self.settings.scale for name, rates in found.items()}

    @cached_property
    def capacities(self) -> Floats:
        """By node: the requests a second that a controller there can serve, at the most."""
        if not (servers := self.network.servers):
            return self._filled("capacity", self.network.sites)
        own = self._filled("capacity", self.network.sites[:0])
        return np.fmin(own, max(server.capacity for server in servers))

    def server_capacities(self, sites: Ints) -> Floats:
        """Of each kind of server (a column) at each of `sites`. Without kinds there is one."""
        kinds = [server.capacity for server in self.network.servers] or [np.inf]
        return np.minimum(self.capacities[sites, None], kinds)

    @cached_property
    def server_prices(self) -> Floats:
        return np.array([server.price for server in self.network.servers] or [0.0])

    @cached_property
    def prices(self) -> Floats:
        """By node: the site's price, or NaN. Where only the servers have prices, sites are free."""
        prices = self._filled("price", self.network.sites[:0])
        return np.zeros(len(prices)) if self.network.servers and np.isnan(prices).all() else prices

    @cached_property
    def weights(self) -> Floats:
        """Each switch's weight in `avg-latency` and `imbalance`."""
        if not self.settings.weighted:
            return np.ones(len(self.network.switches))
        if not self.rates.any():
            where = f" in the scenario {self.scenario!r}" * bool(self.scenario)
            raise InputError(f"--weighted needs a switch whose rate is above 0{where}.")
        return self.rates

    def _filled(self, key: str, needed: Ints) -> Floats:
        values: Floats = getattr(self.network, key).copy()
        if (default := getattr(self.settings, key)) is not None:
            values[np.isnan(values)] = default
        if len(lacking := needed[np.isnan(values[needed])]):
            who = "no node has a" if len(lacking) == len(needed) else None
            who = who or f"{self.network.label(lacking[0])} has no"
            raise InputError(f"{who} {key}. Give --{key}, or a {key} column in --nodes FILE.")
        return values

    def need_paths_from(self, sources: int, what: str, way_out: str = "") -> None:
        """Refuse work that searches the whole network from each of too many nodes."""
        need_pairs(
            sources * len(self.network),
            f"{what} needs the paths from each of {sources:,} nodes to all {len(self.network):,}",
            f"{way_out or 'Use a metric such as avg-latency'}, or plan one region at a time.",
        )


def known_between(context: Context, sites: Ints, budget: Budget | None = None) -> Floats:
    """The latencies among `sites`, or a refusal where a latency matrix lacks one."""
    between = context.between(sites, budget)
    if np.isnan(between).any():
        a, b = (context.network.label(node) for node in sites[np.argwhere(np.isnan(between))[0]])
        raise InputError(
            f"the matrix has no latency between the sites {a} and {b}, and a metric between "
            "controllers needs one. Give each site a row."
        )
    return between
