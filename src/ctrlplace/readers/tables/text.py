"""From a path to bytes, text or JSON. Every file that ctrlplace opens comes through here."""

import codecs
import io
import json
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.options import FilePath
from ctrlplace.readers.tables.limits import MAX_BYTES, check_bytes, check_depth
from ctrlplace.runtime.memory import need_memory

ZIP = b"PK\x03\x04"
_RESULT = b'{\n  "format": "ctrlplace.'
_CHUNK = 1 << 20
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    ZIP: "a zip archive or a workbook. Give the text file itself",
    b"\xfd7zXZ": "packed with xz. Unpack it, or use gzip",
    b"BZh91AY": "packed with bzip2. Unpack it, or use gzip",
    b"%PDF-": "a PDF document. Give the data as a table",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]{1,40})")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\xad]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def read_bytes(path: FilePath) -> bytes:
    """A file's content, unpacked if it is gzipped."""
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
            content = io.BytesIO()
            while chunk := file.read(_CHUNK):  # a pipe does not tell its size
                content.write(chunk)
                check_bytes(where, content.tell())
    except FileNotFoundError:
        raise InputError(f"{where}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{where} is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{where}: cannot read the file: {cause}.") from None
    data = content.getvalue()
    return _gunzip(data, where) if data.startswith(b"\x1f\x8b") else data


def _gunzip(data: bytes, where: str) -> bytes:
    import gzip
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            size = 0  # measured first, so that a file past the limit takes no memory
            while size <= MAX_BYTES and (chunk := file.read(_CHUNK)):
                size += len(chunk)
            check_bytes(where, size)
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{where}: the gzip file is cut short or damaged. Get it again.") from None


def decode(data: bytes, where: str) -> str:
    """The text in `data`, with no byte-order mark and with `\\n` for every line end."""
    for start, kind in _OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(f"{where}: this is {kind}.")
    encoding = _marked_encoding(data)
    _refuse_binary(data[:8192].decode(encoding or "latin-1", "replace"), where)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{where}: the text is not valid {encoding.upper()} at byte {error.start:,}. "
                "The file is cut short or damaged: save it again as UTF-8."
            ) from None
        from ctrlplace.readers.tables.codepages import decode_legacy

        declared = _DECLARED.match(data)
        text = decode_legacy(data, where, declared[1].decode() if declared else None)
    if "\0" in text:
        _refuse_binary("\0", where)
    # Files that were joined carry a mark at each seam, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("version https://git-lfs."):
        raise InputError(
            f"{where}: this is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`."
        )
    if re.fullmatch(r"(?:\.\./)*\.git/annex/objects/\S+\n?|/annex/objects/\S+\n?", text[:2000]):
        raise InputError(f"{where}: this is a git-annex pointer. Fetch it with `git annex get`.")
    if text.startswith("```"):  # pasted from a chat or a page
        text = re.sub(r"(?m)^```\w*$", "", text)
    if not text or text.isspace():
        raise InputError(f"{where}: the file is empty. Check that it was saved whole.")
    return composed(text)


def composed(text: str) -> str:
    """Text without invisible marks, and with each accented letter in one spelling."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by the zero that goes with each ASCII character.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) // 10, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(text: str, where: str) -> None:
    if _CONTROL.search(text):
        raise InputError(
            f"{where}: this is a binary file, not text. Save the data as CSV, GraphML or JSON."
        )


def read_text(path: FilePath) -> str:
    """A file's text, whatever its encoding and line ends."""
    return decode(read_bytes(path), os.fspath(path))


def read_json(path: FilePath) -> Any:
    """The JSON document in a file."""
    return parse_json(read_text(path), os.fspath(path))


def parse_json(text: str, where: str) -> Any:
    """The JSON document in `text`, once its depth and size are known to be harmless."""
    data = text.encode(errors="replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    # Eight bits are enough: the sum passes the limit before it can wrap around.
    check_depth(where, int(steps.cumsum(dtype=np.int8).max(initial=0)))
    need_room(80 * len(brackets) + 50 * data.count(b","), where)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        way_out = "The file is cut short: get it again." if cut else "Correct the file there."
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise InputError(
            f"{where}, line {error.lineno}: this is not valid JSON ({cause}). {way_out}"
        ) from None
    except ValueError:
        raise InputError(f"{where}: a number in the JSON has too many digits.") from None


def need_room(size: int, where: str) -> None:
    """Refuse a file whose parsed form, of about `size` bytes, the machine cannot hold."""
    if size > 64 << 20:
        need_memory(size, f"{where}: reading the file", "Leave out what planning does not need.")
