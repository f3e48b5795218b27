"""XML as a stream of elements, within the limits and without entities."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, XMLParser, iterparse

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.limits import MAX_DEPTH, check_depth, check_size
from ctrlplace.units import MAX_LINKS


def elements(text: str, where: str, *tags: str) -> Iterator[tuple[Element, list[Element]]]:
    """Each element with one of `tags`, once it is whole, and those around it, the root first.

    Tags lose their namespaces. An element is emptied after its turn, so that memory stays small.
    """
    refuse_entities("<!ENTITY" in text, where)
    if len(text) > 8 * MAX_LINKS:  # too many are refused without the wait to parse them
        check_size(where, links=max(text.count(f"<{tag} ") for tag in ("edge", "link")))
    around: list[Element] = []
    body = io.BytesIO(text.lstrip().encode())
    try:
        for event, element in iterparse(body, ("start", "end"), XMLParser(encoding="utf-8")):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                around.append(element)
                if len(around) > MAX_DEPTH:
                    check_depth(where, len(around))
            elif around.pop().tag in tags:
                yield element, around
                element.clear()
    except ParseError as error:
        raise InputError(
            f"{where}: this is not valid XML ({error}). The file may be cut short: get it again, "
            "or correct it there."
        ) from None


def refuse_entities(declared: bool, where: str) -> None:
    """Entities can hide files or endless text."""
    if declared:
        raise InputError(
            f"{where}: the file declares XML entities, which are not read. Remove its DOCTYPE, and "
            "write their text in their place."
        )


def text_in(element: Element, path: str = ".") -> str:
    """The trimmed text at a path below an element, or an empty one."""
    return element.findtext(path, "").strip()


def root_tag(text: str) -> str:
    """The tag of the outermost element."""
    tags = re.findall(r"(?s)<!--.*?(?:-->|$)|<(?:\w+:)?([\w.-]+)", text[:65536])
    return str(next(filter(None, tags), ""))
