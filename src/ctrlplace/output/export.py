"""`export`: a plan in another tool's format. Nothing here opens a connection."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ctrlplace.errors import InputError, one_of
from ctrlplace.runtime.files import check_writable, write_atomically
from ctrlplace.runtime.lazy import resolve

if TYPE_CHECKING:
    from ctrlplace.results.saved import Saved

# Each format's function in `exports`. Those of `_CONFIGURING` take an inventory after the plan.
_DATA = {"csv": "data:csv_text", "geojson": "data:geojson_text", "graphml": "data:graphml_text"}
_CONFIGURING = {
    "ovs": "shell:ovs_script",
    "onos": "shell:onos_script",
    "mininet": "mininet:mininet_script",
    "inventory": "inventory:inventory_text",
}
FORMATS = _DATA | _CONFIGURING


def export(
    plan: Saved,
    to: str,
    output: str | os.PathLike[str] | None = None,
    *,
    inventory: str | os.PathLike[str] | None = None,
) -> str:
    """A plan as the text of a file, which is also written to `output` if that is given.

    `to` is csv, geojson, graphml, ovs, onos, mininet or inventory. `inventory` is the path of a
    table with the controllers' addresses and the switches' bridges and datapath ids. A trade-off
    stands for its choice.
    """
    from ctrlplace.output.exports.inventory import read_inventory
    from ctrlplace.results.saved import read_plan

    kind = one_of("format", str(to).lower(), FORMATS)
    if inventory is not None and kind in _DATA:
        raise InputError(f"--to {kind} takes no --inventory. Leave it out.")
    if output is not None:
        check_writable(output)
        inputs = (path for path in (plan, inventory) if isinstance(path, str | os.PathLike))
        if Path(output).resolve() in (Path(path).resolve() for path in inputs):
            raise InputError(f"{output} is an input of this export. Name another file with -o.")
    opened = read_plan(plan)
    arguments = [] if kind in _DATA else [read_inventory(inventory, opened)]
    text: str = resolve(f"output.exports.{FORMATS[kind]}")(opened, *arguments)
    if output is not None:
        write_atomically(output, text)
    return text
