"""`ctrlplace networks`."""

import sys
from json import dumps
from typing import Any

from ctrlplace.cli.terminal import print_summary
from ctrlplace.errors import unknown
from ctrlplace.readers.formats import builtin
from ctrlplace.results.summaries.summary import Summary, Table
from ctrlplace.units import plural


def networks(arguments: dict[str, Any], *, json: bool) -> None:
    keys = builtin.networks(word := arguments.get("word"))
    if not keys:
        raise unknown("built-in network", word or "", builtin.networks())
    if json:
        print(dumps(keys))
    elif sys.stdout.isatty():
        rows = [[key, *(f"{count:,}" for count in builtin.size_of(key))] for key in keys]
        table = Table(["Key", "Nodes", "Links"], rows, numeric=[1, 2])
        hint = f"Try: ctrlplace info {keys[0]}"
        print_summary(Summary(f"{plural(len(keys), 'network')} from TopoHub", (), [table], [hint]))
    else:  # one key a line, for scripts
        print("\n".join(keys))
