"""A file's text, and the signs by which the table of formats tells what it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.text import parse_json

_JSON = re.compile(r'\s*+(?:/[/*].*+\s*+)?(?:\{\s*+(?:["\'{}/]|$)|\[\s*+(?:[\[\]{"]|$))')
_XML = re.compile(r"\s*<(?:[?!]|[\w:.-]+(?:\s+[\w:.-]+\s*=|\s*/?>\s*(?:<|$)))")
_START = 65536


@dataclass
class File:
    """A file's text, and what is parsed of it to tell its format."""

    text: str
    where: str

    @cached_property
    def syntax(self) -> str:
        """`json`, `xml` or `text`."""
        start = self.text[:_START]
        if _JSON.match(start):
            return "json"
        is_page = start.lstrip().startswith("<!--") and "|" in start and "</" not in start
        return "xml" if _XML.match(start) and not is_page else "text"

    @cached_property
    def document(self) -> Any:
        text = self.text
        if '"format"' not in text[:200]:  # a saved result can hold its network many times
            pairs = min(text.count('"source"'), text.count('"target"'))
            check_size(self.where, links=pairs - text.count('"volume"'))
        return parse_json(text, self.where)

    @cached_property
    def root(self) -> str:
        from ctrlplace.readers.tables.markup import root_tag

        return root_tag(self.text, self.where)


Sign = Callable[[File], object]


def keys(*wanted: str) -> Sign:
    """The document is an object with these keys."""
    return lambda file: isinstance(file.document, dict) and file.document.keys() >= set(wanted)


def first(pattern: str, *, under: str = "links") -> Sign:
    """The first entry of a list, bare or under a key, looks like this in Python's notation."""

    def sign(file: File) -> object:
        items = file.document.get(under) if isinstance(file.document, dict) else file.document
        entry = next(iter(items), None) if isinstance(items, list | dict) else None
        return entry is not None and re.search(pattern, repr(entry)[:2000])

    return sign


def nodes_and_links(file: File) -> bool:
    """The document has a list of nodes, and links or edges."""
    found = file.document if isinstance(file.document, dict) else {}
    return isinstance(found.get("nodes"), list) and ("links" in found or "edges" in found)


def root(*tags: str) -> Sign:
    """The outermost element has one of these tags."""
    return lambda file: file.root in tags


def has(*patterns: str, later: str = "") -> Sign:
    """Each pattern stands near the start of the text, and `later` anywhere."""

    def sign(file: File) -> object:
        near = all(re.search(pattern, file.text[:_START], re.MULTILINE) for pattern in patterns)
        return near and re.search(later, file.text, re.MULTILINE)

    return sign
