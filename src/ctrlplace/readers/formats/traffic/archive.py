"""The files in a tar or zip archive, unpacked in memory and within the limit of one file."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import IO, Any

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.limits import check_bytes
from ctrlplace.readers.tables.text import ZIP

_MOST_FILES = 200_000
"""A year in steps of five minutes is about half of this."""
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError, IndexError),
)


class _Unpacking:
    """Counts what is unpacked from one archive, whatever its headers claim."""

    def __init__(self, where: str) -> None:
        self.where, self.size = where, 0

    def read(self, file: IO[bytes]) -> bytes:
        chunks = []
        while chunk := file.read(1 << 20):
            chunks.append(chunk)
            self.size += len(chunk)
            check_bytes(self.where, self.size)
        return b"".join(chunks)

    def plain(self, data: bytes) -> bytes:
        for mark, unpack in _PACKERS.items():
            if data.startswith(mark) and (mark != b"BZh" or data[4:10] == b"1AY&SY"):
                return self.read(unpack(io.BytesIO(data)))
        return data


def archived_files(
    data: bytes, where: str, is_aside: Callable[[str], bool]
) -> list[tuple[str, bytes]] | None:
    """The name and content of each file, in the order of the names. None for no archive."""
    try:
        if data.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist()):
                return None  # a workbook
            members = _zipped(archive, where)
        elif (data := _Unpacking(where).plain(data))[257:262] == b"ustar":
            members = _tarred(data, where)
        else:
            return None
        unpacking, files = _Unpacking(where), dict[str, bytes]()
        for count, (name, file) in enumerate(members, 1):
            if count > _MOST_FILES:
                raise InputError(f"{where}: it has more than {_MOST_FILES:,} files. Keep fewer.")
            parts = PurePosixPath(name).parts
            if file is not None and parts and "__MACOSX" not in parts and not is_aside(parts[-1]):
                files["/".join(parts)] = unpacking.plain(unpacking.read(file))
        return sorted(files.items())
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{where}: the archive is cut short, damaged or encrypted. Get it again, or unpack it "
            "and give the folder."
        ) from None


def _zipped(archive: zipfile.ZipFile, where: str) -> Iterator[tuple[str, IO[bytes] | None]]:
    check_bytes(where, sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        # With the other methods, Python sets no bound to what one step of unpacking gives.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{where}: the zip is not packed with deflate. Pack it again with that."
            )
        yield member.filename, None if member.filename.endswith("/") else archive.open(member)


def _tarred(data: bytes, where: str) -> Iterator[tuple[str, IO[bytes] | None]]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:", errors="replace") as archive:
        for member in archive:
            if member.islnk() or member.issym():
                raise InputError(
                    f"{where}: {member.name[:100]!r} is a link to a file. Pack the file itself."
                )
            yield member.name, archive.extractfile(member) if member.isfile() else None
        # tarfile takes a damaged or missing header for the end.
        if data[archive.offset : archive.offset + 512] != bytes(512):
            raise tarfile.ReadError
