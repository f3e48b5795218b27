"""From a path to bytes, text or JSON. Every file that ctrlplace opens comes through here."""

import gc
import io
import json
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.readers.options import FilePath
from ctrlplace.readers.tables.limits import (
    MAX_BYTES,
    MAX_DEPTH,
    check_bytes,
    check_depth,
    need_room,
)
from ctrlplace.runtime.notices import notice

ZIP = b"PK\x03\x04"
_RESULT = b'{\n  "format": "ctrlplace.'
_PIECE = 1 << 20
_PACKED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh\d1AY&SY)|(?P<lzma>\xfd7zXZ)")
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    ZIP: "a zip archive or a workbook. Give the text file itself",
    b"%PDF-": "a PDF document. Give the data as a table",
    b"version https://git-lfs.": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    b"/annex/objects/": "a git-annex pointer. Fetch it with `git annex get`",
}
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\xad]")


def read_bytes(path: FilePath) -> bytes:
    """A file's content, unpacked if it is compressed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, but got a {type(path).__name__}.")
    where = os.fspath(path)
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > MAX_BYTES and file.peek().startswith(_RESULT):  # what we saved must open
                need_room(4 * size, where)
                return file.read(size)
            check_bytes(where, size)
            data = file.read(size or MAX_BYTES + 1)  # a pipe does not tell its size
    except FileNotFoundError:
        raise InputError(f"{where}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{where} is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{where}: cannot read the file: {cause}.") from None
    check_bytes(where, len(data))
    return unpacked(data, where)


def unpacked(data: bytes, where: str) -> bytes:
    """What gzip, bzip2 or xz has packed, or else `data` itself."""
    if (packer := _PACKED.match(data)) is None:
        return data
    try:
        with import_module(str(packer.lastgroup)).open(io.BytesIO(data)) as file:
            check_bytes(where, file.seek(MAX_BYTES + 1))  # measuring takes no memory
            file.seek(0)
            return bytes(file.read())
    except (InputError, MemoryError):
        raise
    except Exception:  # the three have no one error for damage
        raise InputError(f"{where}: the file is cut short or damaged. Get it again.") from None


def decode(data: bytes, where: str) -> str:
    """The text in `data`, with no byte-order mark and with `\\n` for every line end."""
    for start, kind in _OTHER_FILES.items():
        if re.sub(rb"^(?:\.\./)*\.git", b"", data[:200]).startswith(start):
            raise InputError(f"{where}: this is {kind}.")
    # Files that were joined carry a mark at each seam, and DOS ends a file with Ctrl-Z.
    text = _decoded(data, where).replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```"):  # pasted from a chat or a page
        text = re.sub(r"(?m)^```\w*$", "", text)
    if not text or text.isspace():
        raise InputError(f"{where}: the file is empty. Check that it was saved whole.")
    return composed(text)


def _decoded(data: bytes, where: str) -> str:
    """UTF-8 needs no detecting, and so is spared the time to load chardet's models."""
    with suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return data.decode()
    import chardet

    encoding = chardet.detect(data, max_bytes=len(data), prefer_superset=True)["encoding"]
    if encoding is None or "\0" in (text := data.decode(encoding, "replace")):
        raise InputError(
            f"{where}: this is a binary file, not text. Save the data as CSV, GraphML or JSON."
        )
    as_utf8 = text if encoding.lower().startswith("utf") else data.decode(errors="replace")
    foreign = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    if (strays := as_utf8.count("\ufffd")) > 0 and (as_utf8 is text or 2 * strays <= foreign):
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise InputError(  # under a code page, each name would have two spellings
            f"{where}, line {line}: the file is Unicode except for a character here. It is cut "
            "short, or joined from files in different encodings. Save it again as UTF-8."
        )
    if as_utf8 is not text and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        notice(
            f"{where} is not UTF-8, and was read as {encoding}. If a name such as {word[0]!r} is "
            "wrong, save the file as UTF-8."
        )
    return text


def composed(text: str) -> str:
    """Text without invisible marks, and with each accented letter in one spelling."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def read_text(path: FilePath) -> str:
    """A file's text, whatever its encoding and line ends."""
    return decode(read_bytes(path), os.fspath(path))


def read_json(path: FilePath) -> Any:
    """The JSON document in a file."""
    return parse_json(read_text(path), os.fspath(path))


def parse_json(text: str, where: str) -> Any:
    """The JSON document in `text`, within the limits."""
    need_room(160 * (text.count("{") + text.count("[")) + 50 * text.count(","), where)
    try:
        level = [document := json.loads(text)]
    except RecursionError:
        check_depth(where, sys.getrecursionlimit())
        raise
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        way_out = "The file is cut short: get it again." if cut else "Correct the file there."
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise InputError(
            f"{where}, line {error.lineno}: this is not valid JSON ({cause}). {way_out}"
        ) from None
    except ValueError:
        raise InputError(f"{where}: a number in the JSON has too many digits.") from None
    for _ in range(MAX_DEPTH):
        level = gc.get_referents(*level)  # what these lists and objects hold, at C speed
    check_depth(where, MAX_DEPTH + any(isinstance(item, list | dict) for item in level))
    return document


def lines_of(text: str) -> Iterator[str]:
    """Each line, split in pieces, since a `StringIO` takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end
