"""A user's own code as an argument of a case: sent to workers whole, and known by its content.

Nothing here is ever written to a study's folder or read from one. Only the digest is.
"""

import contextlib
import dis
import hashlib
import importlib.util
import io
import pickle
import runpy
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import cloudpickle

from ctrlplace.errors import InputError, unknown


class Parcel:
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
    """A digest of the code in `value`, and of all the user's code and data that it refers to.

    It is the same in every run, whatever the file, the line or the comments. Pickles are not.
    """
    try:
        return _Describer({}).digest(value)
    except Exception:
        return uuid.uuid4().hex  # what cannot be recognised is never taken for done


class _Describer(pickle.Pickler):
    """A pickler whose output is only hashed. It writes what code does in place of its name."""

    def __init__(self, seen: dict[int, tuple[int, Any]]) -> None:
        self._text = io.BytesIO()
        super().__init__(self._text, protocol=4)
        self._seen = seen

    def digest(self, value: Any) -> str:
        self.dump(value)
        return hashlib.sha256(self._text.getvalue()).hexdigest()[:16]

    def persistent_id(self, obj: Any) -> Any:
        if type(obj) is str:  # or the pickle would tell equal strings from identical ones
            return obj.encode(errors="backslashreplace")
        if isinstance(obj, set | frozenset):  # whose order changes from run to run
            return sorted(_Describer(dict(self._seen)).digest(item) for item in obj)
        if isinstance(obj, types.CodeType):
            counts = obj.co_argcount, obj.co_kwonlyargcount, obj.co_varnames, obj.co_freevars
            return obj.co_code, obj.co_exceptiontable, obj.co_consts, obj.co_names, counts
        if isinstance(obj, property):
            return obj.fget, obj.fset
        if isinstance(obj, cached_property):
            return (obj.func,)
        if isinstance(obj, types.MappingProxyType):
            return dict(obj)
        if isinstance(obj, types.FunctionType | types.ModuleType | type):
            if id(obj) in self._seen:
                return self._seen[id(obj)][0]
            self._seen[id(obj)] = len(self._seen), obj
            return _parts(obj)
        if callable(obj) and not isinstance(obj, types.MethodType) and hasattr(obj, "__wrapped__"):
            return type(obj), obj.__wrapped__  # a cache, or a compiler such as Numba
        return (obj.__func__,) if isinstance(obj, classmethod) else None


def _parts(thing: types.FunctionType | types.ModuleType | type) -> tuple[Any, ...]:
    """What decides the behaviour of a function, a module or a class."""
    if isinstance(thing, types.ModuleType):
        return (_members(thing),) if _is_users(thing.__name__) else (thing.__name__,)
    if not _is_users(thing.__module__) and "<" not in thing.__qualname__:
        return thing.__module__, thing.__qualname__, getattr(thing, "__code__", None)
    if isinstance(thing, type):
        return thing.__bases__, _members(thing)
    steps = list(_instructions(thing.__code__))
    names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    imported = [_imported(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
    return (
        thing.__code__,
        thing.__defaults__,
        thing.__kwdefaults__,
        vars(thing),
        [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()],
        {name: thing.__globals__[name] for name in names if name in thing.__globals__},
        imported,
    )


def _members(thing: types.ModuleType | type) -> dict[str, Any]:
    """Without what Python itself adds, such as a file's path or a cache of subclasses."""
    return {
        name: member
        for name, member in vars(thing).items()
        if isinstance(member, types.FunctionType)
        or not (name.startswith(("__", "_abc_")) or hasattr(member, "__objclass__"))
    }


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _imported(name: str) -> types.ModuleType | None:
    """A module of the user's that a function imports when it runs."""
    with contextlib.suppress(Exception):
        spec = importlib.util.find_spec(name.partition(".")[0])
        if spec is not None and spec.has_location and not str(spec.origin).startswith(_installed()):
            return importlib.import_module(name)
    return None


def function_in_file(text: str) -> Callable[..., Any]:
    """The function that `FILE.py:FUNCTION` names. This runs the file, though not as `__main__`."""
    file, _, name = text.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"cannot read the method {text!r}. Write FILE.py:FUNCTION.")
    if not Path(file).is_file():
        raise InputError(f"{file}: there is no such file. Check the path.")
    if (folder := str(Path(file).resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    try:
        with contextlib.redirect_stdout(sys.stderr):
            names = runpy.run_path(file, run_name="<method file>")
    except (Exception, SystemExit) as error:
        raise InputError(f"{file} cannot be loaded: {type(error).__name__}: {error}") from error
    functions = {key: item for key, item in names.items() if callable(item)}
    if name not in functions:
        raise unknown("function", name, functions, file)
    function: Callable[..., Any] = functions[name]
    return function
