"""A running cluster: an `ovsdb-server` for each member, and a wire between each two.

Each member has a folder of its own, and the addresses of all are relative to it. So in that folder
its own address is its socket, and each other's is a relay that stands for the path to there.
"""

import asyncio
import contextlib
import json
import time
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ctrlplace.emulation.processes import Processes
from ctrlplace.emulation.wires import End, Line, Wires

Between = Sequence[Sequence[float]]
"""The latencies among the members, in ms. One is infinite where there is no path."""

_NAME = "Emulation"
_SCHEMA = {"name": _NAME, "tables": {"Write": {"columns": {"member": {"type": "integer"}}}}}


def raft_address(member: int) -> str:
    return f"unix:{_socket(member)}"


def _socket(member: int) -> str:
    return f"raft{member + 1}"


class Status(NamedTuple):
    """What a member says of itself."""

    joined: bool = False
    term: int = 0
    leads: bool = False
    has_leader: bool = False
    timer: int = 0


class Members:
    def __init__(self, between: Between, processes: Processes) -> None:
        self.between, self.processes, self.wires = between, processes, Wires()
        self.running: list[int] = []
        self._lines: list[tuple[int, int, Line]] = []
        self._tasks: list[asyncio.Task[None]] = []
        self._open = contextlib.ExitStack()

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._open.close()

    def _folder(self, member: int) -> Path:
        return self.processes.folder / f"m{member + 1}"

    async def start(self, script: str, founder: int) -> None:
        """By the script of `export --to ovsdb`. Raft lets in one member at a time."""
        processes, everyone = self.processes, range(len(self.between))
        (processes.folder / "ovsdb.sh").write_text(script, encoding="utf-8", errors="replace")
        (processes.folder / "schema.json").write_text(json.dumps(_SCHEMA))
        for member in sorted(everyone, key=lambda member: member != founder):
            (folder := self._folder(member)).mkdir()
            for other in set(everyone) - {member}:
                accepted = partial(self._accepted, member, other)
                relay = await asyncio.start_unix_server(accepted, folder / _socket(other))
                self._open.callback(relay.close)
            processes.start(
                f"member {member + 1}",
                *("sh", "../ovsdb.sh", *["--create"] * (member == founder), str(member + 1)),
                *("./db", "../schema.json", "--remote=punix:clients", "--unixctl=control"),
                cwd=folder,
                env=processes.environment | {"OVS_RUNDIR": str(folder)},
            )
            self.running.append(member)
            while not (await self.status(member)).joined:
                await processes.pause(0.03)

    def _accepted(self, member: int, other: int, *near: Any) -> None:
        self._open.callback(near[1].transport.abort)
        self._tasks.append(asyncio.create_task(self._relay(member, other, near)))

    async def _relay(self, member: int, other: int, near: End) -> None:
        try:
            far = await asyncio.open_unix_connection(self._folder(other) / _socket(other))
        except OSError:
            near[1].close()
            return
        self._open.callback(far[1].transport.abort)
        there, back = (Line(self.wires, end[1], self.between[member][other]) for end in (far, near))
        self._lines += [(member, other, there), (member, other, back)]
        await asyncio.gather(there.carry(near[0]), back.carry(far[0]))

    def fail(self, down: Collection[int], between: Between, crash: bool) -> None:
        """Stop or kill some members, and give the wires their new latencies."""
        self.between = between
        for member, other, line in self._lines:
            line.latency = between[member][other]
        for member in down:
            self.running.remove(member)
            self.processes.fail(f"member {member + 1}", crash)

    async def _call(self, path: Path, method: str, *params: Any) -> tuple[Any, float]:
        """One request of JSON-RPC. Its result, or None, and the seconds that it took."""
        with contextlib.suppress(OSError):
            reader, writer = await asyncio.open_unix_connection(path)
            with contextlib.closing(writer):
                sent, reply = time.monotonic(), b""
                writer.write(json.dumps({"id": 0, "method": method, "params": params}).encode())
                while part := await reader.read(65536):
                    reply += part
                    with contextlib.suppress(ValueError):  # the rest is yet to come
                        return json.loads(reply).get("result"), time.monotonic() - sent
        return None, 0.0

    async def _control(self, member: int, command: str, *words: str) -> str:
        """What `ovs-appctl` would print."""
        call = self._call(self._folder(member) / "control", f"cluster/{command}", _NAME, *words)
        return (await self.processes.wait(call))[0] or ""

    async def status(self, member: int) -> Status:
        lines = (await self._control(member, "status")).splitlines()
        said = dict(line.partition(": ")[::2] for line in lines)
        if said.get("Status", "joining").startswith("joining"):
            return Status()
        return Status(
            True,
            int(said["Term"]),
            said["Role"] == "leader",
            said["Leader"] != "unknown",
            int(said["Election timer"].split()[0]),
        )

    async def ask_for_timer(self, leader: int, timer: int) -> None:
        """The leader refuses more than twice the present one, and a change during another."""
        await self._control(leader, "change-election-timer", str(timer))

    async def write(self, member: int) -> float | None:
        """The seconds until a client of `member` hears that its row is committed. None if it is
        refused. Without a quorum there may be no answer at all."""
        insert = {"op": "insert", "table": "Write", "row": {"member": member}}
        done, seconds = await self._call(
            self._folder(member) / "clients", "transact", _NAME, insert
        )
        return seconds if done and not any("error" in each for each in done) else None
