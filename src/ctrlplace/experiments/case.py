"""A case: one question about one network, with all that a worker needs to answer it."""

import contextlib
import gzip
import hashlib
import json
import random
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import ctrlplace
from ctrlplace.errors import Error, InfeasibleError, NoPlanError
from ctrlplace.experiments import workers
from ctrlplace.experiments.outcome import Outcome, outcome_of
from ctrlplace.experiments.own_metrics import shared_again
from ctrlplace.experiments.user_code import Packed
from ctrlplace.model.user import UserCode
from ctrlplace.network.model import Network
from ctrlplace.readers.tables.text import read_bytes
from ctrlplace.results.base import to_json
from ctrlplace.runtime.budget import ONLY_CHECKING, Budget, Checked
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.runtime.cluster import Lost
from ctrlplace.units import DEFAULT_TIME_LIMIT

_BRIEF, _SHORT_LIMIT = 2.0, 10.0
_OVERRUN, _GRACE = 1.3, 5.0
"""A case with a user's code is ended by force at this many times its limit, plus these seconds."""
_STATUSES = ((InfeasibleError, "infeasible"), (NoPlanError, "no-plan"))


def digest(value: Any) -> str:
    """A short name for a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def case_key(command: str, network: str, inputs: Mapping[str, Any]) -> str:
    """Questions about failures had another meaning in 0.1, whose answers must not be reused."""
    changed = inputs.get("survive") or inputs.get("fail") or "risk-latency" in str(inputs)
    return digest([command, network, inputs, *["0.2"] * bool(changed)])


@dataclass(frozen=True)
class Attachment:
    """A file, or a folder of files, that travels with a case."""

    given: str
    """Its path in the study file."""
    name: str
    files: Mapping[str, bytes]
    """Each file's content, by a path that starts with `name`."""
    digest: str

    @classmethod
    def read(cls, given: str, path: Path) -> "Attachment":
        name = path.resolve().name
        inside = sorted(file for file in path.rglob("*") if file.is_file())
        files = {
            Path(name, file.relative_to(path)).as_posix(): read_bytes(file)
            for file in inside or [path]
        }
        sums = {file: hashlib.sha256(content).hexdigest() for file, content in files.items()}
        return cls(given, name, files, digest(sums))


@dataclass(frozen=True)
class Case:
    command: str
    network: Network
    arguments: Mapping[str, Any]
    """The keyword arguments that differ from their defaults."""
    attachments: Mapping[str, Attachment]
    """Those that are paths."""
    keep_plan: bool

    @property
    def user_code(self) -> list[Packed]:
        """The arguments that hold a user's code."""
        return [value for value in self.arguments.values() if isinstance(value, Packed)]


def run_case(case: Case) -> tuple[Outcome, bytes | None]:
    """What a worker does: the outcome, which records any failure, and the gzipped result."""
    modules = len(sys.modules)
    outcome, plan = _attempt(case)
    brief = outcome["seconds"] < (_SHORT_LIMIT if outcome.get("stopped") else _BRIEF)
    if len(sys.modules) > modules and brief and outcome["status"] != "failed":
        return _attempt(case)  # most of that time, or of its limit, went on loading a solver
    return outcome, plan


def run_apart(case: Case) -> tuple[Outcome, bytes | None] | Lost:
    """What a cluster's worker does. A user's code may crash or hang, so it gets a process."""
    return workers.apart(run_case, case) if case.user_code else run_case(case)


def _attempt(case: Case) -> tuple[Outcome, bytes | None]:
    with _arguments(case) as (arguments, spelled):
        began = CLOCK.now()
        try:
            with _guarded(case):
                result, metrics = _ask(case, arguments)
            outcome = outcome_of(result, metrics)
            if not case.keep_plan:
                return outcome, None
            document = result.to_dict()
            for name, attachment in case.attachments.items():
                if document["question"].get(name) == arguments[name]:
                    document["question"][name] = attachment.given
            return outcome, gzip.compress(to_json(document).encode(), 6, mtime=0)
        except (Exception, SystemExit) as error:
            status = next((s for kind, s in _STATUSES if isinstance(error, kind)), "failed")
            if status == "no-plan" and isinstance(case.arguments.get("method"), Packed):
                status = "failed"  # a user's method has a plan unless it overran
            seconds = round(CLOCK.now() - began, 4)
            return {"status": status, "message": spelled(error), "seconds": seconds}, None


@contextlib.contextmanager
def _guarded(case: Case) -> Iterator[None]:
    """Makes a user's code repeatable, also if it draws from the global generators, and finite."""
    if not case.user_code:
        yield
        return
    for packed in case.user_code:
        _ = packed.value  # importing what it needs is no part of its time
    random.seed(seed := case.arguments.get("seed", 0))
    np.random.seed(seed % 2**32)  # noqa: NPY002
    limit = Budget(case.arguments.get("time_limit", DEFAULT_TIME_LIMIT)).limit
    with workers.deadline(_OVERRUN * limit + _GRACE):
        yield


def mistakes(cases: Iterable[tuple[Sequence[str], Case]]) -> dict[str, str]:
    """Each case comes with its facets, such as its method. A facet is a mistake if the command
    refuses every case that has it, and maps to the first reason. Other refused cases fail."""
    passed: set[str] = set()
    refused: dict[str, str] = {}
    for facets, case in cases:
        if not passed.issuperset(facets):
            if (reason := _refusal(case)) is None:
                passed.update(facets)
            else:
                refused |= {facet: reason for facet in facets if facet not in refused}
    return {facet: reason for facet, reason in refused.items() if facet not in passed}


def _refusal(case: Case) -> str | None:
    """Why the command does not take this case, if it does not. Nothing is solved."""
    token = ONLY_CHECKING.set(True)
    try:
        with _arguments(case) as (arguments, spelled):
            if isinstance(arguments.get("k"), dict):
                arguments["k"] = 1
            try:
                _ask(case, arguments)
            except (Checked, InfeasibleError, NoPlanError):
                pass
            except Exception as error:
                return str(spelled(error))
    finally:
        ONLY_CHECKING.reset(token)
    return None


def _ask(case: Case, arguments: Mapping[str, Any]) -> tuple[Any, Mapping[str, float | None]]:
    """The command's result, and the further metrics that the case names."""
    own = {key: x.value if isinstance(x, Packed) else x for key, x in arguments.items()}
    own = shared_again(own)
    if case.command == "evaluate":
        own.pop("seed", None)
        return ctrlplace.evaluate(case.network, **own), {}
    wanted = own.pop("metrics", None)
    if wanted not in (None, "all", ["all"]):
        UserCode().listed(wanted)
    if isinstance(own.get("k"), dict):
        effort = {key: own[key] for key in ("seed", "time_limit") if key in own}
        other: Any = ctrlplace.place(case.network, method=own["k"]["like"], jobs=1, **effort)
        own["k"] = len(other.controllers)
    result = getattr(ctrlplace, case.command)(case.network, **own, jobs=1)
    return result, ctrlplace.evaluate(result, metrics=wanted).metrics if wanted else {}


@contextlib.contextmanager
def _arguments(case: Case) -> Iterator[tuple[dict[str, Any], Any]]:
    """The arguments with the attachments on disk, and a way to word an error without that path."""
    paths: dict[str, str] = {}

    def spelled(error: BaseException) -> str:
        text = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
        for name, path in paths.items():
            text = text.replace(path, case.attachments[name].given)
        return text

    with contextlib.ExitStack() as stack:
        for name, attachment in case.attachments.items():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ctrlplace-")))
            for file, content in attachment.files.items():
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                (folder / file).write_bytes(content)
            paths[name] = str(folder / attachment.name)
        yield {**case.arguments, **paths}, spelled
