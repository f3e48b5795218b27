"""Worker processes on this machine.

The standard pools do not serve: they import the caller's script again, outlive a parent that is
killed, and on one worker's death fail all the work without saying which item caused it.
"""

import contextlib
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

from ctrlplace.errors import Error
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.runtime.cluster import Lost, pack

T = TypeVar("T")
U = TypeVar("U")

_TICK = 0.05
_SETTINGS = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "PYTHONHASHSEED": "0",  # so that a set of ids has the same order in every run
}
_ALARM = getattr(signal, "SIGALRM", None)
_SERVING = threading.Event()
_THIS_THREAD = threading.local()


class _Worker:
    """One process, which is started when it is needed, and so again after it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def call(self, function: Callable[[T], U], item: T) -> U | Lost:
        process = self._process or self._start()
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump(pack((function, item)), process.stdin)
            process.stdin.flush()
            reply: tuple[U, bool] = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            code = self.end()
            if -code == _ALARM:
                return Lost("it ran far past the time limit, and its process was ended.")
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            return Lost(f"its process died ({how}): a crash, or memory ran out.")
        result, spent = reply
        if spent:
            process.kill()
            self.end()
        return result

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise Error("the work has ended.")
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _SETTINGS | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                process_group=0,  # Ctrl-C is for the parent
            )
        if process.stdout is None or not process.stdout.read(1):
            raise Error("a worker process did not start. Check the installation of ctrlplace.")
        return process

    def kill(self) -> None:
        """For another thread than the caller's."""
        with self._lock:
            self._closed = True
            if self._process is not None:
                self._process.kill()

    def end(self) -> int:
        """Let the process go, and return its exit code."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return 0
        with contextlib.suppress(OSError), process:
            pass
        return process.wait()


def as_finished(
    jobs: int, function: Callable[[T], U], items: Sequence[T], stop: Callable[[], bool]
) -> Generator[tuple[int, U | Lost], None, None]:
    """Like `cluster.as_finished`, on `jobs` processes. An item whose process dies is `Lost`."""
    waiting = iter(range(len(items)))
    done: queue.Queue[tuple[int, U | Lost] | Exception] = queue.Queue()

    def feed(worker: _Worker) -> None:
        try:
            for position in waiting:
                done.put((position, worker.call(function, items[position])))
        except Exception as error:
            done.put(error)
        finally:
            worker.end()

    workers = [_Worker() for _ in range(min(jobs, len(items)))]
    feeders = [threading.Thread(target=feed, args=(worker,), daemon=True) for worker in workers]
    left = len(items)
    try:
        for feeder in feeders:
            feeder.start()
        while left and not stop():
            with contextlib.suppress(queue.Empty):
                if isinstance(answer := done.get(timeout=_TICK), Exception):
                    raise answer
                left -= 1
                yield answer
    finally:
        for worker in workers:
            worker.kill()
        for feeder in feeders:
            feeder.join()


def apart(function: Callable[[T], U], item: T) -> U | Lost:
    """Call `function` in a process that the calling thread keeps for its later calls."""
    worker: _Worker = vars(_THIS_THREAD).setdefault("worker", _Worker())
    return worker.call(function, item)


@contextlib.contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """In a worker, end the process if the block takes longer. Compiling kernels does not count.

    The system's alarm does that: code that never lets go of the interpreter stops threads too.
    """
    if not _SERVING.is_set() or _ALARM is None or seconds > 1e8:
        yield
        return
    end, done = CLOCK.now() + seconds, threading.Event()

    def postpone() -> None:
        while not done.wait(0.5):
            signal.setitimer(signal.ITIMER_REAL, max(end - CLOCK.now(), 1e-3))

    signal.setitimer(signal.ITIMER_REAL, seconds)
    (watcher := threading.Thread(target=postpone, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
        signal.setitimer(signal.ITIMER_REAL, 0)


def _is_spent() -> bool:
    """Whether work that overran is still going on here, and would slow every later call."""
    left = [thread for thread in threading.enumerate() if thread.name.startswith("ctrlplace")]
    end = time.monotonic() + 0.5
    for thread in left:
        thread.join(max(0.0, end - time.monotonic()))
    return any(thread.is_alive() for thread in left)


def serve() -> None:
    """A worker's life. It ends, even inside a call, as soon as its parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable(logging.WARNING)
    _SERVING.set()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a method reads or prints must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    reply = b"."
    try:
        while True:
            replies.write(reply)
            replies.flush()
            function, item = pickle.loads(calls.get())
            reply = pack((function(item), _is_spent()))
    except BrokenPipeError:
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)  # an orderly exit would wait for the pipe that `listen` holds
