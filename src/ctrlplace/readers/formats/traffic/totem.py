"""TOTEM's traffic matrices, in which GÉANT's traffic is published."""

from ctrlplace.errors import InputError
from ctrlplace.readers.formats.topology import by_line
from ctrlplace.readers.tables.markup import walk
from ctrlplace.readers.tables.records import Records


def parse_totem(text: str, where: str) -> tuple[str, Records]:
    """The date, if there is one, and the flows: `<src id="1"><dst id="2">30.5</dst></src>`."""
    columns: dict[str, list[str]] = {"source": [], "target": [], "volume": []}
    lines: list[int] = []
    date = source = ""

    def is_flow(path: list[str]) -> bool:
        return path[1:] == ["IntraTM", "src", "dst"]

    def opened(path: list[str], attributes: dict[str, str], line: int) -> None:
        nonlocal source
        if path[1:] == ["InterTM"]:
            raise InputError(f"{where}: its traffic goes to prefixes, not nodes. Give an IntraTM.")
        if path[-1] == "src":
            source = attributes.get("id", "").strip()
        elif is_flow(path):
            columns["source"].append(source)
            columns["target"].append(attributes.get("id", "").strip())
            lines.append(line)

    def closed(path: list[str], content: str) -> None:
        nonlocal date
        if is_flow(path):
            columns["volume"].append(content)
        elif path[1:] == ["info", "date"]:
            date = content

    walk(text, where, opened, closed)
    return date, Records(len(lines), list(columns), columns.__getitem__, by_line(where, lines))
