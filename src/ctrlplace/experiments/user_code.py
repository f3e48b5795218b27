"""A user's own code as an argument of a case: sent to workers whole, and known by its content.

Nothing here is ever written to a study's folder or read from one. Only the digest is.
"""

import contextlib
import dis
import hashlib
import importlib.util
import inspect
import io
import json
import pickle
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import cloudpickle

from ctrlplace.errors import InputError


class Packed:
    """A value that holds functions: from a script, a notebook, a lambda or a closure."""

    def __init__(self, value: Any, name: str) -> None:
        self.name = name
        self._packed = _packed(value, name)
        self.digest = fingerprint(value)
        self.value = value

    def __getstate__(self) -> dict[str, Any]:
        return {key: item for key, item in vars(self).items() if key != "value"}

    @cached_property
    def value(self) -> Any:
        """On a worker, a fresh copy for each case, so that no case sees another's state."""
        try:
            return _Unpacker(io.BytesIO(self._packed)).load()
        except Exception as error:
            raise InputError(
                f"a worker cannot load {self.name}: {type(error).__name__}: {error}. It needs "
                "the same Python and the packages that the code imports."
            ) from None


def sendable(value: Any, name: str) -> Any:
    """Plain values travel as they are, and all else, such as functions, packed."""
    if isinstance(value, Iterator):
        value = list(value)
    try:
        json.dumps(value, sort_keys=True)
    except (TypeError, ValueError):
        return Packed(value, name)
    return value


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends a set of ids sorted. Its order on a worker depends on the order in which it is filled,
    and the order that it has here changes from run to run."""

    @classmethod
    def pack(cls, value: Any) -> bytes:
        packer = cls(file := io.BytesIO())
        packer.sets = {}
        packer.dump(value)
        return file.getvalue()

    def persistent_id(self, obj: Any) -> Any:
        if type(obj) not in (set, frozenset) or not {str, tuple} >= set(map(type, obj)):
            return None
        number, _ = self.sets.setdefault(id(obj), (len(self.sets), obj))
        return number, type(obj), sorted(obj, key=repr)


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, pid: Any) -> Any:
        number, kind, items = pid
        return vars(self).setdefault(f"set {number}", kind(items))


def _packed(value: Any, name: str) -> bytes:
    # A worker may lack the user's modules, or hold an older text of them.
    with contextlib.suppress(Exception), _by_value():
        return _Packer.pack(value)
    try:
        return _Packer.pack(value)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process: {error}. Make such an object inside "
            "the function, not around it."
        ) from None


@contextlib.contextmanager
def _by_value() -> Iterator[None]:
    known = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    own = [
        module
        for name, module in list(sys.modules.items())
        if name not in known and _is_users(name) and getattr(module, "__name__", None) == name
    ]
    with contextlib.ExitStack() as stack:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


@cache
def _installed() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    return (*folders, *site.getsitepackages(), site.getusersitepackages())


def _is_users(name: str | None) -> bool:
    """Whether a module is the user's own work, and not Python's, ours or an installed package's."""
    if name == "__main__" or (module := sys.modules.get(name or "")) is None:
        return True
    file = getattr(module, "__dict__", {}).get("__file__")
    if not isinstance(file, str) or str(name).partition(".")[0] == "ctrlplace":
        return False
    return file.endswith(".py") and not file.startswith(_installed())


def fingerprint(value: Any) -> str:
    """A digest of the code in `value`, and of all the user's code and data that it refers to."""
    try:
        return _Digester.digest(value)
    except Exception:
        return uuid.uuid4().hex  # what cannot be recognised is never taken for done


class _Digester(_Packer):
    """Pickles as for a worker, less what changes between runs, or with a line or a comment."""

    @classmethod
    def digest(cls, value: Any) -> str:
        with _by_value():
            return hashlib.sha256(cls.pack(value)).hexdigest()[:16]

    def persistent_id(self, obj: Any) -> Any:
        if type(obj) is str:  # or the pickle would tell equal strings from identical ones
            return obj.encode(errors="backslashreplace")
        if isinstance(obj, set | frozenset):
            return sorted(map(self.digest, obj))
        if isinstance(obj, types.CodeType):
            names = [s.argval for s in dis.get_instructions(obj) if s.opname == "IMPORT_NAME"]
            imported = [self.digest(module) for module in map(_imported, names) if module]
            counts = obj.co_argcount, obj.co_kwonlyargcount, obj.co_varnames, obj.co_freevars
            return obj.co_code, obj.co_exceptiontable, obj.co_consts, obj.co_names, counts, imported
        if type(obj) is list and all(map(_is_library, obj)):
            return ()  # cloudpickle lists the submodules that happen to be loaded
        if callable(obj) and not inspect.isfunction(obj) and "__wrapped__" in dir(obj):
            return type(obj), obj.__wrapped__, getattr(obj, "__self__", None)  # a cache, or Numba
        return None

    def reducer_override(self, obj: Any) -> Any:
        parts = super().reducer_override(obj)
        if isinstance(obj, type) and parts is not NotImplemented and len(parts) > 2:
            return parts[0], parts[1][:-2], *parts[2:]  # cloudpickle gives a class a random id
        return parts


def _is_library(thing: Any) -> bool:
    return inspect.ismodule(thing) and "." in thing.__name__ and not _is_users(thing.__name__)


def _imported(name: str) -> types.ModuleType | None:
    """A module of the user's that a function imports when it runs."""
    with contextlib.suppress(Exception):
        spec = importlib.util.find_spec(name.partition(".")[0])
        if spec is not None and spec.has_location and not str(spec.origin).startswith(_installed()):
            return importlib.import_module(name)
    return None
