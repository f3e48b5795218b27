"""The largest input that is read. Past a limit, the refusal is quick and names it."""

from ctrlplace.errors import InputError
from ctrlplace.runtime.memory import need_memory
from ctrlplace.units import MAX_LINKS, MAX_NODES

MAX_BYTES = 256 << 20
MAX_DEPTH = 100


def check_size(where: str, nodes: int = 0, links: int = 0) -> None:
    """Refuse a network with too many nodes or links."""
    for count, limit, noun in ((nodes, MAX_NODES, "nodes"), (links, MAX_LINKS, "links")):
        if count > limit:
            raise InputError(
                f"{where}: the network is past the limit of {limit:,} {noun}. "
                "Plan one region at a time."
            )


def check_bytes(where: str, size: int) -> None:
    """Refuse a file that is too large, as it is or unpacked."""
    if size > MAX_BYTES:
        raise InputError(
            f"{where}: the file is past the limit of {MAX_BYTES >> 20} MB (after unpacking). "
            "Leave out the fields or rows that planning does not need."
        )


def check_depth(where: str, depth: int) -> None:
    """Refuse a document whose brackets or elements lie too deep within one another."""
    if depth > MAX_DEPTH:
        raise InputError(
            f"{where}: the nesting is past the limit of {MAX_DEPTH} deep. "
            "Check that this is the file you meant."
        )


def need_room(size: int, where: str) -> None:
    """Refuse a file whose parsed form, of about `size` bytes, the machine cannot hold."""
    if size > 64 << 20:
        need_memory(size, f"{where}: reading the file", "Leave out what planning does not need.")
