"""The reference values: a command's arguments, and the number that it must give."""

import csv
import shlex

from tests.support.networks import DATA


def known_rows(wanted):
    """The rows whose `arguments` text passes `wanted`; none where the data is not at hand."""
    if not DATA.is_dir():
        return []
    with (DATA / "known.csv").open() as file:
        return [row for row in csv.DictReader(file) if wanted(row["arguments"])]


def arguments(row):
    words = shlex.split(row["arguments"])
    return [str(DATA / word) if (DATA / word).is_file() else word for word in words]


def agrees(row, document):
    """Whether the JSON result holds the row's value."""
    found = document
    for key in row["field"].split("."):
        found = len(found) if key == "length" else found[key]
    if isinstance(found, list):
        return sorted(found) == sorted(row["value"].split())
    return abs(found - float(row["value"])) <= 1e-5 * abs(float(row["value"]))
