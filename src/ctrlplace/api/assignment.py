"""The assignment that a user gives to `evaluate`."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias, Union

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.scenario import Scenario
from ctrlplace.metrics.today import need_hosts
from ctrlplace.model.answers import assigned
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.plans import assignment_columns
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice

Assignment: TypeAlias = Union[Mapping[Any, Any], TableSource]  # noqa: UP007

_WHO = "--assignment gives"


def read_assignment(scenario: Scenario, given: Assignment, at: Ints | None) -> Placement:
    """`at` lists every controller, so that one may be idle."""
    network, backup = scenario.network, None
    switches: Ints
    owners: Ints
    if isinstance(given, Mapping):
        switches, owners = (
            np.array([network.find(name, "--assignment") for name in names], np.int64)
            for names in (given, given.values())
        )
    else:
        switches, owners, *rest = assignment_columns(network, given)
        backup = rest[0] if rest else None
    need_hosts(scenario, owners, "--assignment")
    placement = assigned(network, switches, owners, _WHO, owners if at is None else at)
    if at is not None and len(strays := np.setdiff1d(placement.controllers, at)):
        raise InputError(f"{_WHO} the controller {network.label(strays[0])}, and --at lacks it.")
    if backup is None:
        return placement
    if (backup == owners).any() or not np.isin(backup, placement.controllers).all():
        notice(
            "--assignment: not every backup is another controller, so each switch gets the nearest "
            "other. Name all controllers in --at if one of them is only a backup."
        )
        return placement
    return dataclasses.replace(placement, backup=backup[np.argsort(switches)])
