"""Writing files so that a failure never leaves half of one."""

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from ctrlplace.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path before the work that it would lose."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: the folder {target.parent} does not exist.")
    if not _is_stream(target) and not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {target}: no permission to write in {target.parent}.")


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Whether both paths lead to one file, which need not exist yet. Links are seen through."""
    try:
        return Path(one).samefile(other) and not _is_stream(Path(one))
    except (OSError, ValueError):
        return os.path.realpath(one) == os.path.realpath(other)


def spare_inputs(output: str | os.PathLike[str], inputs: Iterable[object]) -> None:
    """Refuse to write over one of those `inputs` that are paths."""
    for path in inputs if Path(output).is_file() else ():
        if isinstance(path, str | os.PathLike) and same_file(output, path):
            raise InputError(f"cannot write {output}: {path} is an input. Name another file.")


def _is_stream(target: Path) -> bool:
    return target.exists() and not target.is_file()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` with `content` in one step. Text is written as UTF-8."""
    check_writable(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if _is_stream(Path(path)):  # a pipe or a device must be written to, never replaced
            Path(path).write_bytes(data)
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
