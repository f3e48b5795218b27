"""The running network: switches, controllers, the wires between them, and a host on each node.

It is given a wiring and knows no metric. Its times are seconds on the monotonic clock, which all
processes share.
"""

import asyncio
import contextlib
import json
import os
import socket
import struct
import sys
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ctrlplace.emulation.processes import Processes
from ctrlplace.emulation.switches import Switches
from ctrlplace.emulation.wires import End, Wires
from ctrlplace.output.exports.inventory import Address
from ctrlplace.output.exports.wiring import (
    HOST_PORT,
    Wiring,
    bridge_name,
    host_ip,
    host_mac,
    watched,
)

_PATIENCE = 20.0
"""The seconds to wait for roles to settle, beyond the time that the wires hold anything."""


@dataclass
class Packet:
    source: int
    target: int
    flow: int
    sent: float
    seconds: float | None = None
    """From sending to arrival at the target's host."""


class Testbed:
    """`failing` is the site that is to fail. Heartbeats among the others would only add load."""

    def __init__(self, wiring: Wiring, processes: Processes, failing: int | None) -> None:
        self.wiring, self.processes, self._failing = wiring, processes, failing
        self.wires, self.switches = Wires(), Switches(processes)
        self._heartbeats = Wires(dilation=1.0)  # their timers run in real time
        self.packets: list[Packet] = []
        self.events: list[dict[str, Any]] = []
        """What the controllers have told, each with the site that it is `from`."""
        self.version = ""
        self._addresses: list[Address] = []
        self._hosts: dict[int, asyncio.StreamWriter] = {}
        self._consoles: dict[int, asyncio.StreamWriter] = {}
        self._failed: set[int] = set()
        self._tasks: list[asyncio.Task[None]] = []
        self._open = contextlib.ExitStack()

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._open.close()

    def told(self, event: str, since: float = 0.0) -> list[dict[str, Any]]:
        return [each for each in self.events if each["event"] == event and each["at"] >= since]

    async def start(self, script: Callable[[Sequence[Address]], str]) -> None:
        """`script` of the controllers' addresses is the shell script that connects the bridges."""
        count, sites, until = len(self.wiring["nodes"]), self.wiring["sites"], self.processes.until
        ports = [(node, HOST_PORT) for node in range(count)]
        ports += [end for link in self.wiring["links"] for end in (link[0:2], link[2:4])]
        await self._start_controllers()
        await self.switches.describe(count, ports, script(self._addresses))
        peers = sum(self._failing in watched(self.wiring, site) for site in range(len(sites)))
        await until(lambda: len(self.told("listening") + self.told("peer")) >= len(sites) + peers)
        await self._start_switches(ports)
        await until(lambda: len({each["node"] for each in self.told("serving")}) == count)
        channels = sum(len(node["sites"]) for node in self.wiring["nodes"])
        await until(lambda: len({(e["node"], e["from"]) for e in self.told("role")}) == channels)
        await self.switches.stop_probing()

    def _keep(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(work))

    def _own(self, end: End) -> End:
        self._open.callback(end[1].transport.abort)
        return end

    async def _start_switches(self, ports: Sequence[tuple[int, int]]) -> None:
        ends: dict[tuple[int, ...], End] = {}

        def plugged(port: tuple[int, int], *end: Any) -> None:
            ends[port] = self._own(end)

        for port in ports:
            path = self.switches.socket_of(*port)
            server = await asyncio.start_unix_server(partial(plugged, port), path)
            self._open.callback(server.close)
        self.version = await self.switches.start()
        await self.processes.until(lambda: len(ends) == len(ports))
        for link in self.wiring["links"]:
            self._keep(self.wires.join(ends[link[0:2]], ends[link[2:4]], link[4]))
        for node in range(len(self.wiring["nodes"])):
            reader, self._hosts[node] = ends[node, HOST_PORT]
            self._keep(self._receive(node, reader))

    async def _start_controllers(self) -> None:
        wiring, file = self.wiring, self.processes.folder / "wiring.json"
        file.write_text(json.dumps(wiring))
        listeners = [
            self._open.enter_context(socket.create_server(("127.0.0.1", 0), backlog=1024))
            for _ in wiring["sites"]
        ]
        direct = [listener.getsockname()[1] for listener in listeners]
        for site, listener in enumerate(listeners):
            latency = {
                number: node["latency"][node["sites"].index(site)]
                for number, node in enumerate(wiring["nodes"])
                if site in node["sites"]
            }
            join = partial(self.wires.join_switch, latency=latency)
            port = await self._relay(site, direct[site], join)
            self._addresses.append(Address("tcp", "127.0.0.1", port))
            options = ["--wiring", f"--socket={listener.fileno()}"]
            for peer in watched(wiring, site).intersection([self._failing]):
                join_peer = partial(self._heartbeats.join, latency=wiring["between"][site][peer])
                port = await self._relay(peer, direct[peer], join_peer)
                options += ["--watch", str(peer), str(port)]
            ours, theirs = socket.socketpair()
            reader, self._consoles[site] = self._own(await asyncio.open_connection(sock=ours))
            self._keep(self._hear(site, reader))
            with theirs:
                self.processes.start(
                    f"controller {site + 1}",
                    *(sys.executable, "-Pm", f"{__package__}.controller", str(file), str(site)),
                    *options,
                    stdin=theirs,
                    stdout=theirs,
                    pass_fds=[listener.fileno()],
                    env=os.environ
                    | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                )

    async def _relay(
        self, site: int, port: int, join: Callable[[End, End], Awaitable[None]]
    ) -> int:
        """A new port that leads to a controller's, through `join`."""

        async def pass_on(near: End) -> None:
            await join(near, self._own(await asyncio.open_connection("127.0.0.1", port)))

        def accepted(*near: Any) -> None:
            if site in self._failed:  # its port stays ours, so that no stranger can take it
                near[1].close()
            else:
                self._keep(pass_on(self._own(near)))

        server = await asyncio.start_server(accepted, "127.0.0.1", 0, backlog=1024)
        self._open.callback(server.close)
        return int(server.sockets[0].getsockname()[1])

    async def _hear(self, site: int, reader: asyncio.StreamReader) -> None:
        with contextlib.suppress(OSError):
            while (line := await reader.readline()).endswith(b"\n"):
                self.events.append(json.loads(line) | {"from": site})

    async def _receive(self, node: int, reader: asyncio.StreamReader) -> None:
        with contextlib.suppress(OSError, asyncio.IncompleteReadError):
            while True:
                frame = await reader.readexactly(int.from_bytes(await reader.readexactly(2)))
                self.wires.last_moved = now = time.monotonic()
                packet = self.packets[int.from_bytes(frame[-4:])]
                if packet.target == node and packet.seconds is None:
                    packet.seconds = now - packet.sent

    def send(self, source: int, target: int, flow: int | None = None) -> Packet:
        """Send the first packet of a new flow, or another of `flow`."""
        number = len(self.packets)
        flow = number if flow is None else flow
        frame = _udp_frame(source, target, flow, number)
        self.wires.last_moved = now = time.monotonic()
        self.packets.append(Packet(source, target, flow, now))
        self._hosts[source].write(len(frame).to_bytes(2) + frame)
        return self.packets[-1]

    def echo(self) -> None:
        """Have each controller time a round trip to each of its switches."""
        self.wires.last_moved = time.monotonic()
        for console in self._consoles.values():
            console.write(b"\n")

    def fail(self, site: int, crash: bool) -> None:
        self._failed.add(site)
        del self._consoles[site]
        self.wires.last_moved = time.monotonic()
        self._heartbeats.dilation = self.wires.dilation
        self.processes.fail(f"controller {site + 1}", crash)

    def still(self, seconds: float = _PATIENCE) -> bool:
        """Whether no wire holds anything, and nothing has moved for so long."""
        return not self.wires.held and time.monotonic() - self.wires.last_moved > seconds

    async def roles(self) -> dict[int, dict[str, int]]:
        """Each switch's `master` and `slave`, by Open vSwitch's account once it has settled."""
        sites = {str(at): n for n, at in enumerate(self._addresses) if n not in self._failed}
        planned = {
            n: node["sites"] for n, node in enumerate(self.wiring["nodes"]) if node["switch"]
        }
        while True:
            told = await self.switches.roles()
            found = {
                node: {r: sites[at] for at, r in told[bridge_name(node)].items() if at in sites}
                for node in planned
            }
            settled = all(
                {"master"} <= set(roles) <= {"master", "slave"}
                and set(roles.values()) == set(planned[node]) - self._failed
                for node, roles in found.items()
            )
            if settled or self.still():
                return found
            await self.processes.pause(0.25)


def _udp_frame(source: int, target: int, flow: int, number: int) -> bytes:
    """Its ports tell the flow, and its last four bytes the packet."""
    payload = number.to_bytes(18)
    high, low = divmod(flow, 2**15)
    udp = struct.pack("!4H", 2**15 + low, 2**15 + high, 8 + len(payload), 0) + payload
    start = struct.pack("!BBHIBB", 0x45, 0, 20 + len(udp), 0, 64, socket.IPPROTO_UDP)
    addresses = host_ip(source).packed + host_ip(target).packed
    checksum = (-int.from_bytes(start + addresses) % 0xFFFF).to_bytes(2)
    macs = bytes.fromhex((host_mac(target) + host_mac(source)).replace(":", ""))
    return macs + b"\x08\x00" + start + checksum + addresses + udp
