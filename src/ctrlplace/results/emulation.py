"""An emulation: the answer to `emulate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from ctrlplace.results.base import Result, frame
from ctrlplace.results.plan import Plan

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Emulation(Result):
    """Times measured on real OpenFlow switches and real Raft, beside the predicted ones.

    Nodes are given by id, and times in ms. A measured time is that on the clock over the dilation,
    with nothing taken off. It is None for what was lost.
    """

    FORMAT: ClassVar[str] = "ctrlplace.emulation"

    plan: Plan
    question: Mapping[str, Any]
    switch: str
    """The switches' software and its version."""
    dilation: float
    overhead: float | None
    """The `flow-setup` of the same flows with no delays, also over the dilation."""
    flows: int
    lost: int
    metrics: Mapping[str, Mapping[str, float | None]]
    """`flow-setup` and `avg-latency`, each `predicted` and `measured`."""
    requests: int = 0
    busy: bool = False
    """The machine's own time is too large a part of the measured times."""
    switches: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Each switch's `master` and `slave` as read from it, and its control latency."""
    setups: Sequence[Mapping[str, Any]] = ()
    """Each flow's `source`, `target`, `share` of the traffic, and setup time."""
    failover: Mapping[str, Any] | None = None
    """The controller that `failed`, the `masters` afterwards, the `seconds` that took, the
    heartbeats' `timeout` (None after a crash), the `packets` `lost`, and the later `metrics`."""
    cluster: Mapping[str, Any] | None = None
    """Of a plan with `consensus`: the `leader`, the time of a write at each member under
    `commits`, and the same `after` a failure, with the `seconds` until the first commit."""
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    stopped: str | None = None

    def _body(self) -> dict[str, Any]:
        return self._plain(*["cluster"] * (self.cluster is None))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each flow: `source`, `target`, `share`, `predicted` and `measured`."""
        return frame(map(dict, self.setups))
