"""The assignment that a user gives to `evaluate`."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias, Union

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.today import need_hosts
from ctrlplace.model.answers import assigned
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.plans import assignment_columns
from ctrlplace.runtime.arrays import Ints

Assignment: TypeAlias = Union[Mapping[Any, Any], TableSource]  # noqa: UP007

_WHO = "--assignment gives"


def read_assignment(context: Context, given: Assignment, at: Ints | None) -> Placement:
    """`at` lists every controller, so that one may be idle."""
    network, backup = context.network, None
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
    named = owners if backup is None else np.union1d(owners, backup)
    need_hosts(context, named, "--assignment")
    placement = assigned(
        network, switches, owners, _WHO, named if at is None else np.union1d(at, named)
    )
    if at is not None and len(strays := np.setdiff1d(placement.controllers, at)):
        raise InputError(f"{_WHO} the controller {network.label(strays[0])}, and --at lacks it.")
    if backup is None:
        return placement
    return dataclasses.replace(placement, backup=backup[np.argsort(switches)])
