"""How far a placement is from what runs today."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, homes_of, nearest, need_measured
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.model import Network
from ctrlplace.runtime.arrays import Floats, Ints


def need_hosts(context: Context, nodes: Ints, option: str) -> None:
    """A running controller may stand at any node whose latencies and capacity are known."""
    network = context.network
    if network.matrix and len(lacking := np.setdiff1d(nodes, network.matrix.columns)):
        raise InputError(
            f"{option}: the matrix has no column for {network.label(lacking[0])}. Give it one."
        )
    if context.has_queue and len(lacking := nodes[np.isnan(context.capacities[nodes])]):
        raise InputError(
            f"{option}: {network.label(lacking[0])} has no capacity. Give --capacity, or a "
            "capacity column in --nodes FILE."
        )


def _numbers(network: Network, ids: Iterable[str]) -> Ints:
    try:
        return np.array([network.index[node] for node in ids], np.int64)
    except KeyError as error:
        raise InputError(f"--today: this network has no node {error}.") from None


def _read(context: Context) -> Placement:
    network, given = context.network, context.settings.today
    if given is None:
        raise InputError("say what runs today: give --today, with its sites or its plan.")
    plan: Mapping[str, Any] = given if isinstance(given, Mapping) else {"controllers": given}
    sites = np.unique(_numbers(network, plan.get("controllers", ())))
    if not len(sites):
        raise InputError("--today names no node.")
    need_hosts(context, sites, "--today")
    if "assignment" not in plan:
        return nearest(context, sites)
    switches = [network.ids[node] for node in network.switches]
    if lacking := [switch for switch in switches if switch not in plan["assignment"]]:
        raise InputError(
            f"--today: its plan gives the switch {lacking[0]!r} no controller. Name today's sites "
            "in place of the plan."
        )
    own, backup = (
        _numbers(network, map(plan[key].get, switches))
        if set(switches) <= set(plan.get(key, ()))
        else None
        for key in ("assignment", "backup")
    )
    assert own is not None
    further = _further(network, plan, switches)
    if not all(np.isin(part, sites).all() for part in (own, backup, further) if part is not None):
        raise InputError("--today: its plan sends a switch to a node that has no controller.")
    kinds = {server.name: kind for kind, server in enumerate(network.servers)}
    servers = [kinds.get(plan.get("servers", {}).get(network.ids[node])) for node in sites]
    chosen = None if None in servers else np.array(servers)
    return Placement(sites, own, backup, chosen, further)


def _further(network: Network, plan: Mapping[str, Any], switches: list[str]) -> Ints | None:
    """A row for each home after the backup. A switch's own controller stands for none."""
    homes, own = plan.get("homes", {}), plan["assignment"]
    rows = [
        _numbers(network, ([*homes.get(switch, ())[rank:], own[switch]][0] for switch in switches))
        for rank in range(2, max(map(len, homes.values()), default=0))
    ]
    return np.array(rows) if rows else None


def running(context: Context) -> Placement:
    """What runs today. Where only its sites are given, each switch is on its nearest."""

    def read() -> Placement:
        need_measured(context, placement := _read(context), "--today")
        return placement

    return context.kept("today", read)


def homes_today(context: Context) -> list[list[int]]:
    """By switch. A plan has its own, however many `--homes` asks for. Sites have the nearest."""
    network, today, plan = context.network, running(context), context.settings.today
    if not isinstance(plan, Mapping) or "assignment" not in plan:
        rows = homes_of(context, today).T.tolist()
    else:
        backups = (plan.get("backup", {}).get(network.ids[node]) for node in network.switches)
        further = () if today.further is None else today.further
        backup = [network.index.get(b, a) for a, b in zip(today.assignment, backups, strict=True)]
        rows = np.array([today.assignment, backup, *further]).T.tolist()
    return [list(dict.fromkeys(row)) for row in rows]


def domain_sizes(context: Context, sites: Ints) -> Floats:
    """How many switches each of `sites` serves today."""
    sizes = np.bincount(running(context).assignment, minlength=len(context.network))
    return sizes[sites].astype(np.float64)


def _is_new(context: Context, sites: Ints) -> Floats:
    return np.where(np.isin(sites, running(context).controllers), 0.0, 1.0)


def changes(context: Context, placement: Placement) -> float:
    return float(_is_new(context, placement.controllers).sum())


def reassigned(context: Context, placement: Placement) -> float:
    return float(np.count_nonzero(placement.assignment != running(context).assignment))


CHANGES = Definition(changes, assignment="ignored", needs="today", by_site=_is_new)
REASSIGNED = Definition(reassigned, assignment="matters", monotone="if-idle", needs="today")
