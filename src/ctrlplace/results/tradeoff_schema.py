"""Reading back a saved trade-off."""

from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.results.fields_schema import Some, saved_fields
from ctrlplace.results.own import own_metrics
from ctrlplace.results.plan_schema import plan_from_dict
from ctrlplace.results.tradeoff import Point, Tradeoff


def tradeoff_from_dict(document: Any, where: str) -> Tradeoff:
    saved = saved_fields(
        Tradeoff, document, where, criteria=Some[str], frontier=Some[Point], choice=Any
    )
    choice = plan_from_dict(saved.choice, f"{where}, choice")
    known = {*METRICS, CONTROLLERS.name, *own_metrics(choice)}
    if strange := [name for name in saved.criteria if name not in known]:
        raise InputError(f"{where}: the criterion {strange[0]!r} is no metric of this ctrlplace.")
    parts = [saved.levels, saved.worst or saved.levels, *(p.values for p in saved.frontier)]
    if any(sorted(part) != sorted(saved.criteria) for part in parts):
        raise InputError(f"{where}: the levels and each point must give every criterion once.")
    if not all(0 < level.weight <= 1 for level in saved.levels.values()):
        raise InputError(f"{where}: each weight must lie above 0 and be at most 1.")
    if not all(point.controllers for point in saved.frontier):
        raise InputError(f"{where}: a point of the frontier has no controller.")
    sites = {choice.network.ids[node] for node in choice.network.sites}
    if barred := {node for point in saved.frontier for node in point.controllers} - sites:
        raise InputError(f"{where}: node {min(barred)!r} of the frontier is no candidate site.")
    kinds = {server.name for server in choice.network.servers}
    for point in (point for point in saved.frontier if point.servers):
        if set(point.servers) != set(point.controllers) or set(point.servers.values()) - kinds:
            raise InputError(f"{where}: a point must give each controller one of the servers.")
    fields: dict[str, Any] = dict(saved, choice=choice)
    result = Tradeoff(**fields)
    if not result.ranking:
        raise InputError(f"{where}: no point of the frontier lies within the reservation levels.")
    return result
