"""Calling a function on the workers of a Dask scheduler. They need no shared disk."""

import contextlib
import itertools
import logging
import math
import pickle
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any, TypeVar

from ctrlplace.errors import InputError
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import keep_to
from ctrlplace.runtime.notices import notice

T = TypeVar("T")
U = TypeVar("U")

CONNECT_SECONDS = 10.0
_TICK = 0.05
_COUNT_EVERY = 1.0
_FETCH_SECONDS = 10.0
_AHEAD = 4
"""The items sent for each worker thread: enough that none idles, and few enough for memory."""


@dataclass(frozen=True)
class Lost:
    """Stands for the result of an item whose process died."""

    reason: str


def pack(value: Any) -> bytes:
    # Protocol 5 keeps an array read-only, so a worker's kernels keep their one signature.
    return pickle.dumps(value, protocol=5)


@cache
def _version() -> str:
    return version("ctrlplace")


def _call(expected: str, packed: bytes) -> bytes:
    """What a worker runs. Both ways are bytes, because Dask looks for tasks inside containers."""
    from distributed import get_worker

    if _version() != expected:
        raise InputError(
            f"a worker has ctrlplace {_version()}, and this is {expected}. "
            "Install the same version on every machine."
        )
    with contextlib.suppress(ValueError):  # not on a worker
        keep_to(get_worker().memory_manager.memory_limit)
    function, item = pickle.loads(packed)
    return pack(function(item))


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'ctrlplace[cluster]'"
        ) from None
    try:
        if not isinstance(address, str) or not address.strip():
            raise ValueError  # Dask would start a cluster of its own
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(
            f"--scheduler: cannot read the address {address!r}. Write it as tcp://HOST:8786."
        ) from None
    except (OSError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "or leave out --scheduler to work on this machine."
        ) from None
    # Dask logs a traceback for a lost connection, which `as_finished` tells in one line.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=2)
        log.setLevel(level)


def as_finished(
    client: Any, function: Callable[[T], U], items: Iterable[T], stop: Callable[[], bool]
) -> Generator[tuple[int, U | Lost], None, None]:
    """Each item's position and result as it finishes, until `stop()`, which is asked often.

    Dask gives the items of a worker that dies to another. An item that takes several workers
    with it is `Lost`. An error of `function` is raised here.
    """
    from distributed.protocol.pickle import dumps  # it also takes a user's own functions

    waiting = enumerate(items)
    sent: dict[Any, int] = {}
    done: queue.Queue[Any] = queue.Queue()
    address, threads, counted = client.scheduler.address, None, -math.inf
    while not stop():
        with _answering(client, address):
            if time.monotonic() >= counted + _COUNT_EVERY:
                before, threads = threads, sum(client.nthreads().values())
                counted = time.monotonic()
                if threads == 0 != before:
                    notice(f"Waiting for a worker. Start one: dask worker {address} --nthreads 1")
            room = _AHEAD * (threads or 1) - len(sent)
            for position, item in itertools.islice(waiting, max(0, room)):
                future = client.submit(_call, _version(), dumps((function, item)), pure=False)
                future.add_done_callback(done.put)
                sent[future] = position
            if not sent:
                return
            try:
                future = done.get(timeout=_TICK)
                result = _result(future)
            except queue.Empty:
                continue
            except TimeoutError:  # its worker died before handing over, so it is done again
                done.put(future)
                continue
        if isinstance(result, BaseException):
            raise result
        yield sent.pop(future), result
        future.release()


@contextlib.contextmanager
def _answering(client: Any, address: str) -> Iterator[None]:
    """Gives one message for the many ways in which a lost scheduler shows."""
    try:
        if client.status != "running":
            raise ConnectionError
        yield
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise InputError(f"the scheduler at {address} no longer answers. Restart it.") from None
        raise


def _result(future: Any) -> Any:
    """What the function returned, the error that it raised, or `Lost`."""
    from distributed import KilledWorker

    error = future.exception(timeout=1) if future.status == "error" else None
    if isinstance(error, KilledWorker):
        return Lost("every worker that took it died, as happens when memory runs out.")
    if isinstance(error, ImportError):
        return InputError(f"a worker cannot run ctrlplace: {error}. Install it on every machine.")
    if error is not None:
        return error
    try:
        return pickle.loads(future.result(timeout=_FETCH_SECONDS))
    except KilledWorker:  # while it was being done again
        return _result(future)


def scatter_map(
    address: str, function: Callable[[T], U], items: Iterable[T], budget: Budget
) -> list[U | None]:
    """A module-level `function` of each item, in order, on the scheduler's workers.

    None stands for an item that was not finished when the budget ended, or was `Lost`. A worker
    ends the item that it has begun, so keep items short, and on one thread.
    """
    tasks = list(items)
    results: list[U | None] = [None] * len(tasks)
    with connect(address) as client:
        finished = as_finished(client, function, tasks, lambda: budget.expired)
        for count, (position, result) in enumerate(finished, 1):
            if isinstance(result, Lost):
                notice(f"Part {position + 1} of the work is left out: {result.reason}")
            else:
                results[position] = result
            budget.report(f"{count:,} of {len(tasks):,} parts done")
    return results
