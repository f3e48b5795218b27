"""A private folder and a group of processes, neither of which can outlive this process."""

import asyncio
import contextlib
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, TypeVar

from ctrlplace.errors import Error
from ctrlplace.runtime.budget import Budget

T = TypeVar("T")

PATH = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/local/sbin", "/usr/sbin"])
_LONGEST_FOLDER = 60
"""The whole path of a Unix socket has room for about 100 bytes."""
_WAIT = "trap '' HUP INT TERM; read _"
"""A guard outlasts the signal that a batch system or a logout sends to every process."""


class Stopped(Exception):
    """The time limit or Ctrl-C has ended a wait."""


class Processes:
    """Two shells stand guard, so that even `kill -9` leaves nothing. One leads the group, and
    kills it when its pipe from this process closes. The other then removes the folder."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self.folder = Path(tempfile.mkdtemp(prefix="ctrlplace-", dir=None if short else "/tmp"))
        # Nothing of the user's environment may lead a tool to the machine's own Open vSwitch.
        self.environment = {"PATH": PATH, "OVS_SYSLOG_METHOD": "null"} | {
            f"OVS_{kind}DIR": str(self.folder) for kind in ("RUN", "DB", "LOG", "SYSCONF")
        }
        self._leader = subprocess.Popen(
            ["/bin/sh", "-c", f"{_WAIT}; kill -s KILL 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            process_group=0,
        )
        self._sweeper = subprocess.Popen(
            ["/bin/sh", "-c", _WAIT + '; rm -rf "$0" || { sleep 1; rm -rf "$0"; }', self.folder],
            stdin=self._leader.stdout,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=self.environment,
            start_new_session=True,
        )
        self._started: list[subprocess.Popen[bytes]] = []
        self._needed: dict[str, subprocess.Popen[bytes]] = {}

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._leader.pid, signal.SIGKILL)
        for process in self._started:
            process.wait()
        self._leader.communicate()
        self._sweeper.wait()

    def _spawn(self, name: str, *command: str, **options: Any) -> subprocess.Popen[bytes]:
        with self._log(name).open("wb") as log:
            usual: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            usual |= {"env": self.environment, "cwd": self.folder}
            process = subprocess.Popen(command, process_group=self._leader.pid, **usual | options)
        self._started.append(process)
        return process

    def _log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def _failure(self, name: str) -> Error:
        said = self._log(name).read_text(errors="replace").strip().splitlines()[-2:]
        return Error(f"the emulation failed: {name} ended, saying {' '.join(said) or 'nothing'}")

    def start(self, name: str, *command: str, **options: Any) -> None:
        """Start a process that must keep running. `options` are those of `Popen`."""
        self._needed[name] = self._spawn(name, *command, **options)

    def fail(self, name: str, crash: bool) -> None:
        """Kill a process, which closes its sockets, or else stop it, which tells nobody."""
        self._needed.pop(name).send_signal(signal.SIGKILL if crash else signal.SIGSTOP)

    async def run(self, *command: str) -> str:
        """What a tool prints."""
        process = self._spawn(command[0], *command)
        await self.until(lambda: process.poll() is not None)
        if process.returncode:
            raise self._failure(command[0])
        return self._log(command[0]).read_text()

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait while the budget lasts and every process is alive."""
        while not condition():
            self._check()
            await asyncio.sleep(0.01)

    async def wait(self, work: Awaitable[T]) -> T:
        """Likewise, for the result of `work`."""
        task = asyncio.ensure_future(work)
        try:
            while not task.done():
                self._check()
                await asyncio.wait([task], timeout=0.05)
            return task.result()
        finally:
            task.cancel()

    def _check(self) -> None:
        if self.budget.expired:
            raise Stopped
        for name, process in self._needed.items():
            if process.poll() is not None:
                raise self._failure(name)

    async def pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        if self.budget.expired:
            raise Stopped
        await self.until(lambda: time.monotonic() > end - 0.01)
        await asyncio.sleep(end - time.monotonic())
