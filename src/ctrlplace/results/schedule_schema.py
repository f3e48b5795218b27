"""Reading back a saved schedule."""

from typing import Any, Literal

from pydantic import ConfigDict

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.network.schema import Schema, network_from_dict, validated
from ctrlplace.results.fields_schema import Some, Stopped, refuse_nodes
from ctrlplace.results.schedule import Baseline, Schedule, Step

_Mode = Literal["joint", "move", "reassign", "static"]


class _Period(Schema):
    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", "-"))

    steps: Some[Step]


class _Schedule(_Period):
    network: Any
    question: dict[str, Any] = {}
    mode: _Mode
    baseline: Baseline
    compare: dict[_Mode, _Period] = {}
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    stopped: Stopped = None


def schedule_from_dict(document: Any, where: str) -> Schedule:
    saved = validated(_Schedule, document, where)
    network = network_from_dict(saved.network, where)
    k, times = len(saved.baseline.controllers), [step.time for step in saved.steps]
    _check(network, saved.baseline, k, f"{where}, baseline")
    compare = {mode: period.steps for mode, period in saved.compare.items()}
    periods = {where: saved.steps} | {f"{where}, mode {m}": each for m, each in compare.items()}
    for name, steps in periods.items():
        if [step.time for step in steps] != times:
            raise InputError(f"{name}: its steps are not those of the schedule.")
        for number, step in enumerate(steps, 1):
            _check(network, step, k, f"{name}, step {number}")
    fields: dict[str, Any] = dict(saved, network=network, compare=compare)
    return Schedule(**fields)


def _check(network: Network, saved: Step | Baseline, k: int, where: str) -> None:
    named: set[str] = set()
    if isinstance(saved, Step):
        named = named.union(*saved.moves, *saved.reassignments)
        if min(saved.volume, saved.cost) < 0:
            raise InputError(f"{where}: a volume or a cost is negative.")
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
