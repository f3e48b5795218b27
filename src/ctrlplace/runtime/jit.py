"""Compiled kernels: cached on disk, free of the GIL, and able to see the stop flag.

With `NUMBA_DISABLE_JIT=1` they run as plain Python, for a debugger.
"""

import contextlib
import gc
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numba.core import event
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.runtime.kernel_cache import KernelCache
from ctrlplace.runtime.kernel_compiler import Kernel
from ctrlplace.runtime.notices import notice

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: F | None = None, /, **options: Any) -> Any:
    """Load or compile a function on its first call. `options` are those of `numba.njit`."""
    if function is None:
        return lambda function: kernel(function, **options)
    if numba.config.DISABLE_JIT:
        # Compiled code wraps around and divides by zero in silence.
        return np.errstate(all="ignore")(function)
    compiled = Kernel(function, _OPTIONS | options)
    # Numba tries the package's folder, then the user's cache. With neither, each run compiles.
    with contextlib.suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return compiled


bare_kernel = kernel(_nrt=False)
"""For a kernel that allocates nothing: it then passes arrays on without counting references."""
inlined_kernel = kernel(_nrt=False, forceinline=True)
"""A bare one that becomes part of its caller. Numba's `inline="always"` compiles far slower."""


def _load_first(_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return numba.int64(array), generate


def _first(array: Ints) -> int:
    return int(array[0])


def _lowest_bit(word: int) -> int:
    return (int(word) & -int(word)).bit_length() - 1


_atomic_first: Callable[[Ints], int] = (
    _first if numba.config.DISABLE_JIT else intrinsic(_load_first)
)
lowest_bit: Callable[[int], int] = _lowest_bit if numba.config.DISABLE_JIT else trailing_zeros
"""The position of the lowest bit that is set, in a word that is not 0."""


@bare_kernel
def stopped(flag: Ints) -> bool:
    """Whether `Budget.flag` is raised. A plain read would be hoisted out of the caller's loop."""
    return _atomic_first(flag) != 0


class _Compiling(event.Listener):  # type: ignore[misc]
    """Says once that kernels are being compiled, and keeps that time off the user's limit."""

    told = False

    def __init__(self) -> None:
        self._collecting: list[bool] = []

    def on_start(self, compiling: Any) -> None:
        self._collecting.append(gc.isenabled())
        gc.disable()  # it would take a tenth of the time
        CLOCK.pause()
        if not self.told and compiling.data["dispatcher"].__module__.startswith("ctrlplace."):
            self.told = True
            notice(
                "Compiling the kernels that this question needs: a few seconds, or up to a minute. "
                "Later runs reuse them."
            )

    def on_end(self, _compiling: Any) -> None:
        CLOCK.resume()
        if self._collecting.pop():
            gc.enable()


event.register("numba:compile", _Compiling())
