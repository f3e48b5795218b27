"""Traffic from a file, a folder or archive of steps, or a DataFrame."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import cast
from weakref import WeakSet

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.assembly.draft import Nodes
from ctrlplace.readers.assembly.repairs import flows_within
from ctrlplace.readers.formats import sndlib
from ctrlplace.readers.formats.flows import (
    ONLY_STEP,
    VOLUMES,
    Pairs,
    Series,
    is_traffic_header,
    joined,
    record_steps,
    wide_steps,
)
from ctrlplace.readers.formats.generators.inet import read_inet
from ctrlplace.readers.formats.generators.totem import parse_traffic
from ctrlplace.readers.formats.orlib import read_orlib
from ctrlplace.readers.formats.recognise import File, readers_of
from ctrlplace.readers.formats.sheets import read_page
from ctrlplace.readers.formats.tabular import guess_columns, is_link_header
from ctrlplace.readers.formats.topology import flow_records
from ctrlplace.readers.formats.unread import refuse_unread
from ctrlplace.readers.options import FilePath, TableSource
from ctrlplace.readers.tables.archive import archived_files, is_archive
from ctrlplace.readers.tables.grid import NO_VALUE, Grid, find_grid
from ctrlplace.readers.tables.markdown import markdown_tables
from ctrlplace.readers.tables.names import LEFT_OUT, Finder
from ctrlplace.readers.tables.table import Table, headed, parse_table
from ctrlplace.readers.tables.table_file import is_frame, name_of, read_tables
from ctrlplace.readers.tables.text import ZIP, decode, read_bytes
from ctrlplace.readers.tables.times import order_steps
from ctrlplace.readers.tables.workbook import read_sheets
from ctrlplace.runtime.notices import notice

_OFFERED: WeakSet[Traffic] = WeakSet()
_HEADER = "Add a header such as: source, target, volume, time."


def read_series(path: TableSource, network: Network) -> Series:
    """The steps of a file, folder, archive or DataFrame, in time order, with their labels.

    A step lists each pair once, without flows of no volume, and may be empty.
    """
    steps = _read(path, Finder(network.ids, network.names, network.excluded), ordered=True)
    dropped: list[str] = []
    number = np.append(np.arange(len(network)), LEFT_OUT)
    steps = [(label, flows_within(flows, number, dropped).merged()) for label, flows in steps]
    if dropped and network.demands is None:  # otherwise `load` has said it
        notice("Dropped the flows at nodes that are left out.")
    return steps


def read_total(path: TableSource, network: Network, whole: Nodes | None) -> Network:
    """`network` with the demands in `path`, summed over time. `whole` also has excluded nodes."""
    if whole is None:
        finder, kept = Finder(network.ids, network.names, network.excluded), network.ids
    else:
        finder, kept = Finder(whole.ids, whole.names), tuple(whole.ids)
    number = np.array([network.index.get(node, LEFT_OUT) for node in kept] + [LEFT_OUT])
    repairs = list(network.repairs)
    total = flows_within(joined(_read(path, finder, ordered=False)), number, repairs).merged()
    if not len(total):
        raise InputError(f"{name_of(path)}: no flow has a volume above 0. Give at least one.")
    return replace(network, demands=total, repairs=tuple(dict.fromkeys(repairs)))


def offer_both_ways(traffic: Traffic) -> None:
    """Offer `--both-ways` where no pair has its reverse, as in a table of undirected demands.

    The offer is made once, though both loading and using the traffic ask for it.
    """
    if traffic in _OFFERED:
        return
    _OFFERED.add(traffic)
    between = traffic.source != traffic.target
    source, target = (ends[between].astype(np.int64) for ends in (traffic.source, traffic.target))
    if len(source) and not np.isin(source << 32 | target, target << 32 | source).any():
        notice("No flow in the traffic has its reverse. If each runs both ways, add --both-ways.")


def _read(source: TableSource, finder: Finder, *, ordered: bool) -> Series:
    where = name_of(source)
    if is_frame(source):
        return _from_tables(read_tables(source), where, finder, ordered)
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):  # noqa: PTH112
        paths = sorted(Path(source).glob("*"))
        files: Iterable[tuple[str, bytes]]
        files = ((f.name, read_bytes(f)) for f in paths if f.is_file() and not _is_aside(f.name))
    elif is_archive(data := read_bytes(cast("FilePath", source))):
        files = [file for file in archived_files(data, where) if not _is_aside(file[0])]
        for name, content in files:
            if content.startswith(ZIP):  # each would unpack to the limit once more
                raise InputError(f"{where}/{name}: a workbook or zip archive within. Unpack it.")
    else:
        return _from_file(data, where, finder, ordered)
    steps = {
        n: _from_file(d, f"{where}/{n}", finder, ordered) for n, d in files if not _is_domain(d)
    }
    return _in_order(steps, where, ordered)


def _in_order(files: dict[str, Series], where: str, ordered: bool) -> Series:
    """The steps of the files of a folder or archive."""
    if not files:
        raise InputError(f"{where}: it has no files. Put one for each time step in it.")
    steps = [(name, *step) for name, series in files.items() for step in series]
    labels = [label for _, label, _ in steps]
    if not ordered:
        return [(label, flows) for _, label, flows in steps]
    if ONLY_STEP in labels or len(set(labels)) < len(labels):
        if len(files) < len(steps):
            raise InputError(f"{where}: its files overlap in time. Join them into one table.")
        labels = _file_labels(list(files))
    groups = order_steps(labels, lambda place: f"{where}/{steps[place][0]}")
    return [(labels[group[0]], joined([steps[n][1:] for n in group])) for group in groups]


def _is_aside(name: str) -> bool:
    aside = ".", "~$", "readme", "license", "thumbs.db", "desktop.ini"
    return "__MACOSX" in name or PurePosixPath(name).name.lower().startswith(aside)


def _is_domain(data: bytes) -> bool:
    """GÉANT's traffic is published with its topology beside it."""
    return re.search(rb"<domain\s[^>]*ASID=", data[:4096]) is not None


def _file_labels(names: list[str]) -> list[str]:
    """Where the files do not tell their time, the part in which their names differ does."""
    paths = [PurePosixPath(name.removesuffix(".gz")) for name in names]
    choices = [path.stem for path in paths], [path.parent.name for path in paths]
    stems = next((stems for stems in choices if len(set(stems)) == len(names)), None)
    stems = stems or [str(path.parent / path.stem) for path in paths]
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*stems, strict=False))
    start = "".join(letters[0] for letters in shared).rstrip("0123456789-_:.T")
    short = [stem[len(start) :].lstrip("-_ ") for stem in stems]
    return short if all(label[:1].isdecimal() for label in short) else stems


def _from_file(data: bytes, where: str, finder: Finder, ordered: bool) -> Series:
    if data.startswith(ZIP):
        return _from_tables(read_sheets(data, where), where, finder, ordered)
    file = File(text := decode(data, where), where)
    readers = (reader for reader in readers_of(file) if reader is not refuse_unread)
    reader = None if file.syntax == "json" else next(readers, None)
    if file.syntax == "xml" and file.root == "TrafficMatrixFile":
        time, records = parse_traffic(text, where)
    elif reader is sndlib.read_sndlib:
        found = sndlib.parse(text, where)
        time, records = found.time, flow_records(found.flows, where)
    elif reader in (read_page, read_orlib, read_inet):  # all are tables
        pairs = Pairs(finder)
        tables = markdown_tables(text, where) or [
            parse_table(text, where, lambda row: is_link_header(row) or pairs.is_header(row))
        ]
        return _from_tables(tables, where, finder, ordered)
    else:
        raise InputError(
            f"{where}: traffic is read from a table, or from a file of SNDlib or TOTEM. {_HEADER}"
        )
    return [(time or ONLY_STEP, joined(record_steps(records, finder, False)))]


def _from_tables(tables: list[Table], where: str, finder: Finder, ordered: bool) -> Series:
    table = headed(tables, is_traffic_header)
    if table is None and len(tables) == 1:
        table = tables[0].from_header(is_link_header)
    if table is not None:
        records = table.records()
        if records.names == ["label", "src", "dest", "bw"]:  # Repetita's demands
            records = replace(records, names=records.names[1:])
    elif (wide := headed(tables, (pairs := Pairs(finder)).is_header)) is not None:
        return wide_steps(wide, pairs, ordered)
    elif len(tables) > 1:
        raise InputError(f"{where}: no sheet is headed as traffic. {_HEADER}")
    elif (grid := find_grid(tables[0].without_footer())) is not None:
        return [(ONLY_STEP, _from_grid(grid, finder))]
    else:
        records = guess_columns(tables[0], "volume", _HEADER)
    return record_steps(records, finder, ordered)


def _from_grid(grid: Grid, finder: Finder) -> Traffic:
    rows = finder.find(grid.labels, grid.body.at)
    columns = finder.find(grid.columns, lambda _: grid.top.at(0))
    volume = np.nan_to_num(grid.records(NO_VALUE).amounts("matrix", VOLUMES)).reshape(len(rows), -1)
    down, across = np.nonzero(volume)
    return Traffic(rows[down], columns[across], volume[down, across])
