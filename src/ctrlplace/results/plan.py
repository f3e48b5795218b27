"""A plan: the answer to `place`, `size` and `evaluate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ctrlplace.network.model import Network
from ctrlplace.results.base import Result, frame
from ctrlplace.results.today import Today

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Objective:
    """What was optimised. No plan is better than `bound`; `gap` is the relative distance to it."""

    name: str
    value: float | None
    bound: float | None = None
    gap: float | None = None


@dataclass(frozen=True)
class Alternative:
    """Another set of sites that keeps every rule, with its `value` of the objective."""

    controllers: tuple[str, ...]
    value: float | None
    metrics: Mapping[str, float | None] = field(default_factory=dict)
    servers: Mapping[str, str] = field(default_factory=dict)
    """Each controller's kind of server, where there are kinds."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """Where the controllers go and which switch talks to which. Nodes are given by id."""

    FORMAT: ClassVar[str] = "ctrlplace.plan"

    network: Network
    question: Mapping[str, Any]
    """The command and its arguments, under their Python names."""
    method: str
    status: str
    """`optimal` where a proof closes the gap, and otherwise `feasible`."""
    seconds: float
    objective: Objective | None
    controllers: tuple[str, ...]
    assignment: Mapping[str, str]
    backup: Mapping[str, str]
    metrics: Mapping[str, float | None]
    domains: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Each controller's figures: its switches, latencies, backup and, with rates, its load."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Figures that only some questions have."""
    notes: tuple[str, ...] = ()
    stopped: str | None = None
    alternatives: tuple[Alternative, ...] = ()
    """The next best sets of sites, best first."""
    alternatives_proven: bool | None = None
    """Whether it is proven that no other set comes before the last. None if none was asked for."""
    today: Today | None = None
    """What runs now, and the steps from there, if the question names it."""
    verdict: Mapping[str, Any] = field(default_factory=dict)
    """Whether the limits are `kept` in every promised case, and what is `broken` where."""
    route: tuple[str, ...] = ()
    """The solvers through which `auto` came to it."""
    homes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Each switch's controllers, in the order in which it takes them."""
    leader: str | None = None
    """In a cluster, the member to pin as its leader. None where elections choose."""

    @property
    def servers(self) -> dict[str, str]:
        """Each controller's kind of server. It is empty where the network has no kinds."""
        found = {node: self.domains.get(node, {}).get("server", "") for node in self.controllers}
        return found if all(found.values()) else {}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each `switch`: its `name`, `controller`, `latency` to it, and `backup`."""
        return frame(
            {
                "switch": switch,
                "name": self.network.names[self.network.index[switch]],
                "controller": self.assignment[switch],
                "latency": latency,
                "backup": self.backup.get(switch),
            }
            for switch, (latency, _) in latencies(self).items()
        )

    def _body(self, network: dict[str, Any] | None = None) -> dict[str, Any]:
        left_out = [name for name in ("route", "today") if not getattr(self, name)]
        if self.alternatives_proven is None:
            left_out += ["alternatives", "alternatives_proven"]
        return self._plain(*left_out, network=network or self.network.to_dict())


def latencies(plan: Plan) -> dict[str, tuple[float, float | None]]:
    """For each switch, in file order: the latency to its controller and to its backup."""
    from ctrlplace.network.paths import distances

    network = plan.network
    sites = np.array([network.index[node] for node in plan.controllers])
    rows = dict(zip(plan.controllers, distances(network, sites, network.switches), strict=True))
    return {
        switch: (
            float(rows[plan.assignment[switch]][column]),
            float(rows[plan.backup[switch]][column]) if switch in plan.backup else None,
        )
        for column, switch in enumerate(network.ids[node] for node in network.switches)
    }
