"""A plan: the answer to `place`, `size` and `evaluate`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ctrlplace.network.model import Network
from ctrlplace.results.base import Frozen, Result, frame, strict
from ctrlplace.results.today import Today

if TYPE_CHECKING:
    import pandas as pd

_MAPPINGS = ("question", "assignment", "backup", "metrics", "domains", "details", "verdict")


@dataclass(frozen=True)
class Objective:
    """What was optimised. No plan is better than `bound`; `gap` is the relative distance to it."""

    name: str
    value: float | None
    bound: float | None
    gap: float | None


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

    def __post_init__(self) -> None:
        for name in _MAPPINGS:
            object.__setattr__(self, name, Frozen(strict(getattr(self, name))))

    @property
    def servers(self) -> dict[str, str]:
        """Each controller's kind of server. It is empty where the network has no kinds."""
        found = {node: self.domains.get(node, {}).get("server", "") for node in self.controllers}
        return found if all(found.values()) else {}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each `switch`: its `name`, `controller`, `latency` to it, and `backup`."""
        from ctrlplace.network.paths import distances

        network = self.network
        sites = np.array([network.index[node] for node in self.controllers])
        reach = dict(
            zip(self.controllers, distances(network, sites, network.switches), strict=True)
        )
        return frame(
            {
                "switch": switch,
                "name": network.names[node],
                "controller": self.assignment[switch],
                "latency": reach[self.assignment[switch]][column],
                "backup": self.backup.get(switch),
            }
            for column, node in enumerate(network.switches)
            for switch in [network.ids[node]]
        )

    def _body(self, network: dict[str, Any] | None = None) -> dict[str, Any]:
        return {
            "network": network or self.network.to_dict(),
            "question": strict(self.question),
            "method": self.method,
            **({"route": list(self.route)} if self.route else {}),
            "status": self.status,
            "seconds": self.seconds,
            "objective": self.objective and strict(asdict(self.objective)),
            "controllers": list(self.controllers),
            **{name: strict(getattr(self, name)) for name in _MAPPINGS[1:]},
            **({} if self.alternatives_proven is None else self._runners_up()),
            **({} if self.today is None else {"today": strict(vars(self.today))}),
            "notes": list(self.notes),
            "stopped": self.stopped,
        }

    def _runners_up(self) -> dict[str, Any]:
        return {
            "alternatives": [strict(vars(each)) for each in self.alternatives],
            "alternatives_proven": self.alternatives_proven,
        }
