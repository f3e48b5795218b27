"""The argument `today`: some nodes, or a plan."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network, NodeNames
from ctrlplace.results.base import Result
from ctrlplace.results.failure import as_planned
from ctrlplace.results.saved import Saved, read_plan

Running: TypeAlias = NodeNames | Saved


def read_today(network: Network, given: Any) -> list[str] | Mapping[str, Any]:
    """As a question holds it: the ids of the sites, or the parts of a plan."""
    if isinstance(given, list) and len(given) == 1:
        given = given[0]
    if isinstance(given, Mapping):
        return given
    if not _is_plan(network, given):
        return [network.ids[node] for node in network.find_all(given, "--today")]
    plan = as_planned(read_plan(given))
    names = dict(zip(network.ids, network.names, strict=True))
    pairs = zip(plan.network.ids, plan.network.names, strict=True)
    if other := [(node, name) for node, name in pairs if names.get(node, name) != name]:
        raise InputError(
            f"--today: its plan is for another network, where node {other[0][0]!r} is called "
            f"{other[0][1]!r}. Name today's sites in place of the plan."
        )
    parts = {"assignment": plan.assignment, "backup": plan.backup, "servers": plan.servers}
    found: dict[str, Any] = {"controllers": list(plan.controllers)}
    found |= {key: dict(part) for key, part in parts.items() if part}
    if any(len(homes) > 2 for homes in plan.homes.values()):
        found["homes"] = {switch: list(homes) for switch, homes in plan.homes.items()}
    return found | ({} if plan.leader is None else {"leader": plan.leader})


def _is_plan(network: Network, given: Any) -> bool:
    if not isinstance(given, str):
        return isinstance(given, Result | os.PathLike)
    is_file = given.lower().endswith(".json") or (len(given) < 250 and Path(given).is_file())
    return is_file and given not in network.index and given not in network.names
