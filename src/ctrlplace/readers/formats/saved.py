"""The network that `info --json` prints, alone or within a saved result."""

from typing import Any

from ctrlplace.network.model import Network
from ctrlplace.readers.tables.limits import check_size


def read_saved(document: Any, where: str) -> Network | None:
    """The network, whole, or None if the document is not ctrlplace's."""
    if (saved := _saved_network(document)) is None:
        return None
    from ctrlplace.network.schema import network_from_dict

    sizes = (saved.get(key) for key in ("nodes", "links"))
    check_size(where, *(len(items) if isinstance(items, list) else 0 for items in sizes))
    return network_from_dict(saved, where)


def _saved_network(document: Any) -> dict[str, Any] | None:
    if not isinstance(document, dict):
        return None
    unit = document.get("unit") if {"name", "nodes", "links"} <= set(document) else None
    if unit in ("hops", "cost") or (unit == "ms" and "repairs" in document):
        return document
    plans = document.get("plans")
    inner = [document.get(key) for key in ("network", "choice", "plan")]
    found = map(_saved_network, inner + (plans[:1] if isinstance(plans, list) else []))
    return next(filter(None, found), None)
