"""A study's folder. Its journal has a line for each finished case, and only ever grows."""

import contextlib
import json
import os
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ctrlplace.errors import InputError
from ctrlplace.experiments.outcome import Outcome
from ctrlplace.runtime.files import write_atomically
from ctrlplace.runtime.notices import notice

JOURNAL, TABLE, PAGE, DOCUMENT = "cases.jsonl", "results.csv", "plots.html", "study.json"
_LOCK = ".lock"
_HEADER = {"format": "ctrlplace.cases", "version": 1}


class Folder:
    """The finished cases, by their keys. A later line of the journal replaces an earlier one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.outcomes: dict[str, Outcome] = {}
        self._journal = path / JOURNAL
        self._version = version("ctrlplace")
        self._read()

    def _read(self) -> None:
        content = self._journal.read_bytes() if self._journal.exists() else b""
        *lines, torn = content.split(b"\n")
        if not lines and json.dumps(_HEADER).encode().startswith(torn):
            self._journal.write_bytes(b"")
            self._append(_HEADER)
            return
        header, *records = map(_parsed, lines or [torn])
        if header.get("format") != _HEADER["format"]:
            raise InputError(f"{self.path / JOURNAL} is not a study's. Give -o another folder.")
        if header.get("version") != _HEADER["version"]:
            raise InputError(
                f"{self.path} is a study of version {header.get('version')}, and this ctrlplace "
                f"reads up to version {_HEADER['version']}. Upgrade ctrlplace."
            )
        if torn:  # a kill cut the last line short
            os.truncate(self._journal, len(content) - len(torn))
        if others := {str(r["ctrlplace"]) for r in records if "ctrlplace" in r} - {self._version}:
            notice(
                f"{self.path} has cases that ctrlplace {min(others)} did, and they are not done "
                f"again. For the answers of {self._version} alone, use a new folder."
            )
        for record in records:
            outcome = record.get("outcome")
            if isinstance(outcome, dict) and "status" in outcome:
                self.outcomes[str(record.get("case"))] = outcome

    def _append(self, record: dict[str, Any]) -> None:
        with self._journal.open("ab") as journal:
            journal.write(json.dumps(record, allow_nan=False).encode() + b"\n")

    def add(self, key: str, outcome: Outcome, plan: bytes | None) -> None:
        """Save a case. The plan goes first, so that the journal never names one that is missing."""
        try:
            if plan is not None:
                outcome = outcome | {"plan": f"plans/{key}.json.gz"}
                (self.path / "plans").mkdir(exist_ok=True)
                write_atomically(self.path / outcome["plan"], plan)
            self._append({"case": key, "ctrlplace": self._version, "outcome": outcome})
        except OSError as error:
            raise InputError(f"cannot write in {self.path}: {error.strerror}.") from None
        self.outcomes[key] = outcome


def _parsed(line: bytes) -> dict[str, Any]:
    """A damaged line counts as nothing, so its case is done again."""
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Folder]:
    """The folder, made if it is new, and locked against a second run."""
    for name in () if (path / JOURNAL).exists() else (TABLE, PAGE, DOCUMENT):
        if os.path.lexists(path / name):
            raise InputError(
                f"{path} is no study's folder, and its {name} would be lost. Give -o another one."
            )
    with contextlib.ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path / _LOCK, blocking=False))
            folder = Folder(path)
        except Timeout:
            raise InputError(f"a study is running in {path}. Wait for it, or stop it.") from None
        except OSError as error:
            raise InputError(f"cannot use {path} as a study's folder: {error.strerror}.") from None
        yield folder
