"""Writes the table of solvers into solvers.md, from `ROUTES`."""

import re
from collections.abc import Set
from pathlib import Path

from ctrlplace.solvers.routing import ROUTES, Route

PAGE = Path(__file__).with_name("solvers.md")
_TABLE = re.compile(r"(<!-- python docs/write_routes\.py .*? -->\n).*?(<!-- end)", re.DOTALL)
_COMMANDS = {"given": "`place`", "free": "`size`", "either": "Both"}


def _names(names: Set[str] | None) -> str:
    return "Any" if names is None else ", ".join(f"`{name}`" for name in sorted(names))


def _cells(route: Route) -> list[str]:
    conditions = [f"it has {_names(route.needs)}"] if route.needs else []
    conditions += [route.only[0]] if route.only else []
    return [
        f"`{route.name}`",
        _COMMANDS[route.count],
        _names(route.objectives),
        _names(route.takes),
        "; ".join(conditions),
        route.summary,
    ]


def with_table(page: str) -> str:
    heading = ["Route", "Command", "Objectives", "Rules", "Only if", "Method"]
    rows = [heading, ["---"] * len(heading), *map(_cells, ROUTES)]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    before, opening, closing, after = _TABLE.split(page)
    return f"{before}{opening}\n{table}\n{closing}{after}"


if __name__ == "__main__":
    PAGE.write_text(with_table(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
