"""The files in a tar or zip archive, unpacked in memory and within the limit of one file."""

import io
import re
import tarfile
import zipfile

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.limits import check_bytes
from ctrlplace.readers.tables.text import ZIP, unpacked


def is_archive(data: bytes) -> bool:
    """Whether this is a tar, or a zip that is no workbook."""
    if data.startswith(ZIP):
        return not re.search(rb"\[Content_Types\]\.xml|^.{30}mimetype", data, re.DOTALL)
    return data[257:262] == b"ustar"


def archived_files(data: bytes, where: str) -> list[tuple[str, bytes]]:
    """The name and content of each file, in the order of the names."""
    try:
        if data.startswith(ZIP):
            zipped = zipfile.ZipFile(io.BytesIO(data))
            check_bytes(where, sum(member.file_size for member in zipped.infolist()))
            if any(member.compress_type > zipfile.ZIP_DEFLATED for member in zipped.infolist()):
                # With the other methods, Python sets no bound to what one step unpacks.
                raise InputError(f"{where}: the zip is not packed with deflate. Pack it with that.")
            files = {
                m.filename: zipped.open(m).read(m.file_size)
                for m in zipped.infolist()
                if not m.is_dir()
            }
        else:
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:", errors="replace") as tar:
                check_bytes(where, sum(member.size for member in tar))
                if data[tar.offset : tar.offset + 512] != bytes(512):
                    raise tarfile.ReadError  # tarfile takes a damaged header for the end
                if not all(member.isfile() or member.isdir() for member in tar):
                    raise InputError(f"{where}: it holds a link to a file. Pack the file itself.")
                files = {m.name: file.read() for m in tar if (file := tar.extractfile(m))}
    except (InputError, MemoryError):
        raise
    except Exception:  # neither library has one error for damage
        raise InputError(
            f"{where}: the archive is cut short, damaged or encrypted. Get it again, or unpack it "
            "and give the folder."
        ) from None
    size = 0
    for name, content in files.items():
        files[name] = unpacked(content, where)
        check_bytes(where, size := size + len(files[name]))
    return sorted((name.removeprefix("./"), content) for name, content in files.items())
