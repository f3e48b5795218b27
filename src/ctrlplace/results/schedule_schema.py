"""Reading back a saved schedule."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.network.schema import Amount, Schema, network_from_dict, validated
from ctrlplace.results.plan_schema import Stopped, refuse_nodes
from ctrlplace.results.schedule import Baseline, Move, Reassignment, Schedule, Step

_Mode = Literal["joint", "move", "reassign", "static"]


class _Move(Schema):
    source: str
    target: str


class _Reassignment(_Move):
    switch: str


class _Placed(Schema):
    controllers: Annotated[tuple[str, ...], Field(min_length=1)]
    assignment: dict[str, str]
    flow_setup: Amount | None = Field(alias="flow-setup")
    status: Literal["optimal", "feasible"]
    bound: float | None


class _Step(_Placed):
    time: str
    volume: Amount
    baseline: Amount | None
    moves: list[_Move]
    reassignments: list[_Reassignment]
    cost: Amount


class _Period(Schema):
    steps: Annotated[list[_Step], Field(min_length=1)]


class _Schedule(_Period):
    network: Any
    question: dict[str, Any] = {}
    mode: _Mode
    baseline: _Placed
    compare: dict[_Mode, _Period] = {}
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    stopped: Stopped = None


def schedule_from_dict(document: Any, where: str) -> Schedule:
    saved = validated(_Schedule, document, where)
    network = network_from_dict(saved.network, where)
    k, times = len(saved.baseline.controllers), [step.time for step in saved.steps]
    _check(network, saved.baseline, k, (), f"{where}, baseline")

    def steps_of(period: _Period, name: str) -> tuple[Step, ...]:
        if [step.time for step in period.steps] != times:
            raise InputError(f"{name}: its steps are not those of the schedule.")
        return tuple(
            _step(network, step, k, f"{name}, step {number}")
            for number, step in enumerate(period.steps, 1)
        )

    return Schedule(
        network,
        saved.question,
        saved.mode,
        steps_of(saved, where),
        Baseline(**dict(saved.baseline)),
        {mode: steps_of(each, f"{where}, mode {mode}") for mode, each in saved.compare.items()},
        saved.seconds,
        saved.notes,
        saved.stopped,
    )


def _step(network: Network, saved: _Step, k: int, where: str) -> Step:
    moves = tuple(Move(**dict(move)) for move in saved.moves)
    changes = tuple(Reassignment(**dict(change)) for change in saved.reassignments)
    _check(network, saved, k, (node for change in (*moves, *changes) for node in change), where)
    fields: dict[str, Any] = dict(saved) | {"moves": moves, "reassignments": changes}
    return Step(**fields)


def _check(network: Network, saved: _Placed, k: int, named: Iterable[str], where: str) -> None:
    switches, controllers = {network.ids[node] for node in network.switches}, {*saved.controllers}
    refuse_nodes(
        where,
        ("is not in the network", {*controllers, *named}.difference(network.index)),
        ("serves a switch but is no controller", {*saved.assignment.values()} - controllers),
        ("is assigned but is no switch", {*saved.assignment} - switches),
        ("is a switch with no controller", switches - {*saved.assignment}),
    )
    if not len(controllers) == len(saved.controllers) == k:
        raise InputError(f"{where}: there must be {k} controllers, on distinct sites.")
