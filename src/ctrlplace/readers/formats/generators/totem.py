"""TOTEM's domains, such as the topology that comes with GÉANT's traffic."""

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, need
from ctrlplace.readers.tables.headings import TIME_UNITS
from ctrlplace.readers.tables.markup import check_link_count, walk
from ctrlplace.readers.tables.records import quoted

_NODE, _LINK = ["topology", "nodes", "node"], ["topology", "links", "link"]


def read_domain(text: str, where: str) -> Draft:
    """The draft of its `topology`, in which each link is one direction."""
    check_link_count(text, "from", where)
    found = Topology(where)
    item: Fields = {}
    delay, title, began = "delay", "", 0

    def opened(path: list[str], attributes: dict[str, str], line: int) -> None:
        nonlocal item, delay, began
        at = f"{where}, line {line}"
        if path[1:] == _NODE:
            item = found.declare(need(attributes, "id", at), at)
        elif path[1:] == [*_NODE, "location"]:
            item.update(attributes)
        elif path[1:] == _LINK:
            item, began = {}, line
        elif path[1:-1] == _LINK and path[-1] in ("from", "to"):
            item[path[-1]] = need(attributes, "node", at)
        elif path[-1] == "unit" and attributes.get("type") == "delay":
            if (unit := attributes.get("value", "")).casefold() not in TIME_UNITS:
                raise InputError(f"{at}: {quoted(unit)} is no unit of time. Write ms.")
            delay = f"delay ({unit})"

    def closed(path: list[str], content: str) -> None:
        nonlocal title
        if path[1:] == [*_LINK, "delay"]:
            item[delay] = content
        elif path[1:] == [*_LINK, "status"]:
            item["status"] = content
        elif path[1:] == _LINK:
            ends = [need(item, end, f"{where}, line {began}") for end in ("from", "to")]
            del item["from"], item["to"]
            found.link(ends[0], ends[1], item, two_way=False, line=began)
        elif path[1:] == ["info", "title"]:
            title = content

    walk(text, where, opened, closed)
    return found.draft(title)
