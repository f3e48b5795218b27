"""`export`: a plan in another tool's format. Nothing here opens a connection."""

import os
from typing import TYPE_CHECKING, Unpack

from ctrlplace.api.options.commands import EXPORT_FORMATS
from ctrlplace.api.options.own import ExportOptions
from ctrlplace.api.options.public import public
from ctrlplace.errors import InputError, one_of
from ctrlplace.runtime.files import check_writable, spare_inputs, write_atomically
from ctrlplace.runtime.notices import notice

if TYPE_CHECKING:
    from ctrlplace.results.plan import Plan
    from ctrlplace.results.saved import Saved

_DATA = ("csv", "geojson", "graphml")


@public
def export(
    plan: "Saved",
    to: str,
    output: str | os.PathLike[str] | None = None,
    **options: Unpack[ExportOptions],
) -> str:
    """A plan as a table, a map, a graph or a script.

    Returns:
        The text.

    Raises:
        InputError: A bad argument or file, or an output that cannot be written.
    """
    from ctrlplace.results.failure import as_planned
    from ctrlplace.results.saved import read_plan

    kind, inventory = one_of("format", str(to).lower(), EXPORT_FORMATS), options["inventory"]
    if inventory is not None and kind in _DATA:
        raise InputError(f"--to {kind} takes no --inventory. Leave it out.")
    if output is not None:
        check_writable(output)
        spare_inputs(output, (plan, inventory))
    text = _text(kind, as_planned(read_plan(plan)), inventory)
    if output is not None:
        write_atomically(output, text)
    return text


def _text(kind: str, plan: "Plan", inventory: str | os.PathLike[str] | None) -> str:
    from ctrlplace.output.exports import data, mininet, ovsdb, shell
    from ctrlplace.output.exports.inventory import inventory_text, read_inventory

    if kind == "mininet" and inventory is not None:
        notice(
            "The inventory is not used: with its names and addresses, a Mininet script could "
            "touch the real network. To test controllers, give the script `--controllers`."
        )
    if kind in (*_DATA, "mininet"):
        return {
            "csv": data.csv_text,
            "geojson": data.geojson_text,
            "graphml": data.graphml_text,
            "mininet": mininet.mininet_script,
        }[kind](plan)
    write = {
        "ovs": shell.ovs_script,
        "onos": shell.onos_script,
        "ovsdb": ovsdb.ovsdb_script,
        "inventory": inventory_text,
    }[kind]
    return write(plan, read_inventory(inventory, plan))
