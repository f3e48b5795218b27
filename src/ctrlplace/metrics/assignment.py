"""A placement, and the rule that sends each switch to its nearest controller."""

from dataclasses import dataclass, replace

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.context import Context
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.nearby import first_nearest_site
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.units import TOLERANCE


@dataclass(frozen=True, eq=False)
class Placement:
    """Sites and assignment. Sites are given by their nodes' numbers."""

    controllers: Ints
    """Distinct and ascending."""
    assignment: Ints
    """The controller of each of `network.switches`."""
    backup: Ints | None = None
    """Each switch's backup, where the solver chose it. Otherwise it is the nearest other."""
    servers: Ints | None = None
    """Each controller's kind, as a position in `network.servers`.

    While the kinds are open, a controller counts with the largest capacity and the lowest price.
    So a solver that knows nothing of servers gives a bound, and `model.servers.equip` a plan.
    """

    further: Ints | None = None
    """With `--homes` above 2, a row for each home after the backup. By default the nearest."""
    leader: int | None = None
    """Under `--leader best`. While it is open, each figure is that of the member best for it."""

    @property
    def domain(self) -> Ints:
        """Each switch's controller, as a position in `controllers`."""
        return np.searchsorted(self.controllers, self.assignment)


def first_nearest(latency: Floats) -> Ints:
    """For each column, the first row that ties with the least."""
    return np.asarray(np.argmax(latency <= latency.min(axis=0) + TOLERANCE, axis=0))


def own_switches(context: Context, sites: Ints) -> Ints:
    """Each site's position among the switches, or -1 where it is none or may not use itself."""
    hosts = context.switch_position[sites]
    if (barred := context.barred(sites)) is not None:
        hosts[barred[np.arange(len(sites)), hosts]] = -1
    return hosts


def is_barred(context: Context, nodes: Ints) -> Bools:
    """For each switch: whether it may not use its entry of `nodes`."""
    if context.horizon == np.inf:
        return np.zeros(len(nodes), bool)
    sites, slot = np.unique(nodes, return_inverse=True)
    return np.asarray(context.barred(sites))[slot, np.arange(len(nodes))]


def need_measured(context: Context, placement: Placement, option: str) -> None:
    """Refuse a given placement that uses an empty cell of a matrix, where no latency is known."""
    network = context.network
    gaps = isinstance(network.matrix, Matrix) and network.matrix.has_gaps
    if gaps and (far := control_latency(context, placement)).max() > context.horizon:
        switch, site = network.switches[far.argmax()], placement.assignment[far.argmax()]
        raise InputError(
            f"{option}: {network.label(switch)} would use {network.label(site)}, and the matrix "
            "has no latency between them. Give the switch a controller that it may use."
        )


def ideal(context: Context, sites: Ints) -> Placement:
    """The assignment that no other beats on any metric but those to which it `matters`."""
    return Placement(sites, sites[context.reach(sites).argmin(axis=0)])


def nearest(context: Context, sites: Ints) -> Placement:
    """A controller's own node goes to it; any other to the nearest, the first on a tie.

    A switch passes the controllers that it may not use.
    """
    controllers = np.unique(np.asarray(sites, np.int64))
    if context.matrix_free(controllers):
        network = context.network
        assignment = controllers[first_nearest_site(network, controllers, network.switches)]
    else:
        assignment = controllers[first_nearest(context.reach(controllers))]
    hosts = own_switches(context, controllers)
    assignment[hosts[hosts >= 0]] = controllers[hosts >= 0]
    return Placement(controllers, assignment)


def preferences(context: Context, sites: Ints) -> Ints:
    """For each switch (a column), the positions in `sites` in the order that `nearest` tries."""
    latency = context.reach(sites).copy()
    hosts = own_switches(context, sites)
    latency[np.flatnonzero(hosts >= 0), hosts[hosts >= 0]] = -1.0
    order = np.argsort(latency, axis=0, kind="stable")
    steps = np.diff(np.take_along_axis(latency, order, axis=0), axis=0, prepend=-1.0) > TOLERANCE
    return np.asarray(np.sort(np.cumsum(steps, axis=0) * len(sites) + order, axis=0) % len(sites))


def control_latency(context: Context, placement: Placement) -> Floats:
    """The latency from each switch to its controller."""
    return context.latency_to(placement.assignment)


def loads(placement: Placement, weights: Floats) -> Floats:
    """The sum of its switches' weights, for each controller."""
    totals = np.bincount(placement.domain, weights, minlength=len(placement.controllers))
    return totals.astype(np.float64)


def backups(context: Context, placement: Placement) -> Ints | None:
    """Each switch's backup: the solver's choice, or else the nearest other that it may use.

    A switch that may use no other gets a barred one, which no case takes and no plan shows.
    """
    sites, chosen = placement.controllers, placement.backup
    if len(sites) < 2 or context.settings.homes == 1:
        return None
    switches = np.arange(len(placement.assignment))
    if chosen is not None:
        slot = np.searchsorted(sites, chosen).clip(max=len(sites) - 1)
        fit = (sites[slot] == chosen) & (chosen != placement.assignment)
        if (barred := context.barred(sites)) is not None:
            fit &= ~barred[slot, switches]
        if fit.all():
            return chosen
    if context.matrix_free(sites):
        network = context.network
        found = sites[first_nearest_site(network, sites, network.switches, placement.domain)]
    else:
        latency = context.reach(sites).copy()
        latency[placement.domain, switches] = np.inf
        found = sites[first_nearest(latency)]
    return found if chosen is None else np.where(fit, chosen, found)


def with_backups(context: Context, placement: Placement) -> Placement:
    """A switch that may use no other controller has its own, which stands for none.

    A barred backup that was given stays, for the verdict to name.
    """
    if (nodes := backups(context, placement)) is None:
        return placement
    nodes = np.where(is_barred(context, nodes), placement.assignment, nodes)
    if (given := placement.backup) is not None:
        nodes = np.where(is_barred(context, given), given, nodes)
    return replace(placement, backup=nodes)


def homed(sites: Ints, homes: Ints) -> Placement:
    """The inverse of `homes_of`."""
    backup, further = (
        (homes[1] if len(homes) > 1 else None),
        (homes[2:] if len(homes) > 2 else None),
    )
    return Placement(sites, homes[0], backup, further=further)


def homes_of(context: Context, placement: Placement) -> Ints:
    """A row for each rank: the controller, the backup, and so on. Its own stands for none."""
    sites, own = placement.controllers, placement.assignment
    backup = with_backups(context, placement).backup if context.settings.homes != 1 else None
    rows = [own] if backup is None else [own, backup]
    switches = np.arange(len(own))
    for rank in range(min(context.settings.homes or 0, len(sites)) - 2):
        latency = context.reach(sites).copy()
        latency[np.searchsorted(sites, rows), switches] = np.inf
        row = sites[first_nearest(latency)]
        row = np.where(is_barred(context, row), own, row)
        if placement.further is not None and rank < len(placement.further):
            given = placement.further[rank]
            row = np.where(np.isin(given, sites) & (given != rows).all(axis=0), given, row)
        rows.append(row)
    return np.array(rows)


def controller_backups(context: Context, controllers: Ints) -> Ints | None:
    """Each controller's nearest fellow, where there is one and the latencies are known."""
    if len(controllers) > 1 and context.matrix_free(controllers):
        own = np.arange(len(controllers))
        return controllers[first_nearest_site(context.network, controllers, controllers, own)]
    between = context.between(controllers)
    if len(controllers) < 2 or np.isnan(between).any():
        return None
    np.fill_diagonal(between, np.inf)
    return controllers[first_nearest(between)]
