"""XML as a stream of elements with their lines, within the limits and without entities."""

import re
from collections.abc import Callable
from pyexpat import ExpatError, ParserCreate, errors

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.limits import MAX_DEPTH, check_depth, check_size
from ctrlplace.units import MAX_LINKS

_CUT_SHORT = {
    errors.codes[cause]
    for cause in (
        errors.XML_ERROR_NO_ELEMENTS,
        errors.XML_ERROR_UNCLOSED_TOKEN,
        errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def refuse_entities(where: str) -> InputError:
    """The error for a document that declares entities, which can hide files or endless text."""
    return InputError(
        f"{where}: the file declares XML entities, which are not read. Remove its DOCTYPE, and "
        "write their text in their place."
    )


def check_link_count(text: str, tag: str, where: str) -> None:
    """Refuse too many links at once, without the wait to parse them."""
    if text.count(f"<{tag} ") > MAX_LINKS:
        check_size(where, links=re.sub(r"(?s)<!--.*?(?:-->|$)", "", text).count(f"<{tag} "))


def walk(
    text: str,
    where: str,
    opened: Callable[[list[str], dict[str, str], int], None],
    closed: Callable[[list[str], str], None],
) -> None:
    """Call `opened(path, attributes, line)` and `closed(path, text)` for each element.

    `path` holds the tags from the root to the element, without their prefixes. `text`
    leaves out what stands within the element's children.
    """
    parser = ParserCreate()
    path: list[str] = []
    pieces: list[str] = []
    starts: list[int] = []
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag.rpartition(":")[2])
        if len(path) > MAX_DEPTH:
            check_depth(where, len(path))
        starts.append(len(pieces))
        opened(path, attributes, parser.CurrentLineNumber + skipped)

    def end(_: str) -> None:
        first = starts.pop()
        closed(path, "".join(pieces[first:]).strip())
        del pieces[first:]
        path.pop()

    def entity(*_: object) -> None:
        raise refuse_entities(where)

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(body, True)
    except ExpatError as error:
        cut = error.code in _CUT_SHORT
        way_out = "The file is cut short: get it again." if cut else "Correct the file there."
        raise InputError(
            f"{where}, line {error.lineno + skipped}: this is not valid XML "
            f"({errors.messages[error.code]}). {way_out}"
        ) from None
    finally:  # the parser and this handler hold each other, and with that all that was read
        parser.StartElementHandler = None


class _Found(Exception):
    pass


def root_tag(text: str, where: str) -> str:
    """The tag of the outermost element."""

    def stop(path: list[str], *_: object) -> None:
        raise _Found(path[0])

    if re.match(r"(?i)\s*<(?:!doctype\s+)?html", text[:1000]):  # seldom valid XML
        return "html"
    try:
        walk(text, where, stop, lambda *_: None)
    except _Found as found:
        return str(found)
    return ""
