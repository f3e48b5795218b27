"""Numba's cache on disk, mended so that it never gives a stale kernel and never raises."""

import contextlib
import enum
import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _named_values(function: Callable[..., Any]) -> Iterator[Any]:
    """What a function reads from outside: globals, attributes of modules, defaults and cells."""
    names = sorted(_names(function.__code__))
    scopes = [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            if not isinstance(value, ModuleType):
                yield value
            elif not value.__name__.startswith("numpy") and all(
                vars(value) is not seen for seen in scopes
            ):
                scopes.append(vars(value))
    yield from function.__defaults__ or ()
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def _frozen(value: Any) -> Any:
    """What Numba compiles in of a value, in a form whose `repr` is the same in every run."""
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_frozen(each) for each in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, enum.EnumMeta):
        return list(value)
    if isinstance(value, type):
        return value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())
    return value if isinstance(value, int | float | str | np.generic | enum.Enum) else None


def _with_callees(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    """A kernel's plain function, and those of all the kernels that are compiled into it."""
    functions = [function]
    for each in functions:
        for value in _named_values(each):
            if isinstance(value, Dispatcher) and value.py_func not in functions:
                functions.append(value.py_func)
    return functions


@functools.cache
def _digest(function: Callable[..., Any]) -> str:
    """A digest of the files of the kernels that `function` calls, and of all their constants."""
    functions = _with_callees(function)
    values = (value for each in functions for value in _named_values(each))
    constants = [_frozen(value) for value in values if not isinstance(value, Dispatcher)]
    files = sorted({each.__code__.co_filename for each in functions})
    source = b"".join(Path(file).read_bytes() for file in files)
    return hashlib.sha256(source + repr(constants).encode()).hexdigest()


def _fields(kind: Any) -> Any:
    """The order of the fields of named tuples, which Numba's types leave out when compared."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    return tuple(getattr(kind, "fields", ())), tuple(_fields(each) for each in members)


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """Numba writes the index before the code, and reuses the names of old files of code.

    After a failed write, or a race of two processes, the index thus points to another kernel.
    Here each file of code says what it holds.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, ((self._version, self._source_stamp, key), data))

    def load(self, key: Any) -> Any:
        label, data = super().load(key) or (None, None)
        return data if label == (self._version, self._source_stamp, key) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling a damaged file can raise anything
            return {}


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba watches only a kernel's own file. This also watches what it takes from others."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _digest(self._py_func), _fields(sig)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Compiled code needs only the runtime, and the symbols of `hashing`. Numba would first
        # import its whole compiler, which takes longer than a small question.
        import numba.cpython.hashing  # noqa: F401

        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged file is compiled again
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next run time, not this one
            super().save_overload(sig, data)
