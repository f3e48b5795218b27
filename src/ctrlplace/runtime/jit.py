"""Compiled kernels: cached on disk, free of the GIL, and able to see the stop flag."""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.runtime.notices import notice

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _callee_digest(module: str) -> str:
    """A digest of the other files whose kernels `module` imports, directly or not."""
    seen, waiting = {module}, [module]
    while waiting:
        for value in list(vars(sys.modules[waiting.pop()]).values()):
            if isinstance(value, Dispatcher) and value.py_func.__module__ not in seen:
                seen.add(value.py_func.__module__)
                waiting.append(value.py_func.__module__)
    files = (Path(str(sys.modules[name].__file__)) for name in sorted(seen - {module}))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba watches only a kernel's own file, and would keep a stale copy of a kernel it calls."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _callee_digest(self._py_func.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than a small question.
        # Compiled code needs only the runtime, and the symbols that `hashing` registers.
        import numba.cpython.hashing  # noqa: F401

        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next run time, not this one
            super().save_overload(sig, data)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: F | None = None, /, **options: Any) -> Any:
    """Compile a function on its first call. `options` go to `numba.njit`."""
    if function is None:
        return lambda function: kernel(function, **options)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if isinstance(compiled, Dispatcher):
        # Numba tries the package's folder, then the user's cache. With neither, compile each run.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _Cache(function)
    return compiled


bare_kernel = kernel(_nrt=False)
"""For a kernel that allocates nothing: it then passes arrays on without counting references."""


def _load_first(_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return numba.int64(array), generate


_atomic_first = cast("Callable[[Ints], int]", intrinsic(_load_first))


@kernel
def stopped(flag: Ints) -> bool:
    """Whether `Budget.flag` is raised. A plain read would be hoisted out of the caller's loop."""
    return _atomic_first(flag) != 0


class _Compiling(event.Listener):  # type: ignore[misc]
    """Says once that kernels are being compiled, and keeps that time off the user's limit."""

    told = False

    def on_start(self, compiling: Any) -> None:
        CLOCK.pause()
        if not self.told and compiling.data["dispatcher"].__module__.startswith("ctrlplace."):
            self.told = True
            notice("Compiling the kernels that this question needs. Later runs reuse them.")

    def on_end(self, _compiling: Any) -> None:
        CLOCK.resume()


event.register("numba:compile", _Compiling())
