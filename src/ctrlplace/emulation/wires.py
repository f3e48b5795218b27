"""Links and control channels: sockets joined by lines that hold their bytes back."""

import asyncio
import contextlib
import math
import time
from asyncio import StreamReader, StreamWriter
from collections import deque
from collections.abc import Mapping
from typing import TypeAlias

End: TypeAlias = tuple[StreamReader, StreamWriter]

_FEATURES_REPLY = 6


class Wires:
    """What all lines share. Lower `dilation` only while nothing is held."""

    def __init__(self, dilation: float = 0.0) -> None:
        self.dilation = dilation
        self.held = 0
        self.last_moved = time.monotonic()
        self.late = 0.0
        """The seconds by which bytes were let go after their time, in all."""
        self.released = 0

    async def join(self, one: End, other: End, latency: float) -> None:
        await asyncio.gather(
            Line(self, other[1], latency).carry(one[0]),
            Line(self, one[1], latency).carry(other[0]),
        )

    async def join_switch(self, switch: End, controller: End, latency: Mapping[int, float]) -> None:
        """All of a controller's switches have one address for it, as in a real network. Which
        switch this is, and so its latency, is read from OpenFlow's handshake."""
        up, down = Line(self, controller[1], 0.0), Line(self, switch[1], 0.0)

        async def listen() -> None:
            with contextlib.suppress(OSError, asyncio.IncompleteReadError):
                while True:
                    header = await switch[0].readexactly(8)
                    body = await switch[0].readexactly(max(0, int.from_bytes(header[2:4]) - 8))
                    up.put(header + body)
                    if header[1] == _FEATURES_REPLY:
                        up.latency = down.latency = latency.get(int.from_bytes(body[:8]) - 1, 0.0)
                        break
            await up.carry(switch[0])

        await asyncio.gather(listen(), down.carry(controller[0]))


class Line:
    """One direction. The end of the stream is held back like any byte. With an infinite latency
    nothing arrives, and nobody is told."""

    def __init__(self, wires: Wires, writer: StreamWriter, latency: float) -> None:
        self.wires, self.writer, self.latency = wires, writer, latency
        self.waiting: deque[bytes] = deque()

    async def carry(self, reader: StreamReader) -> None:
        with contextlib.suppress(OSError):
            while data := await reader.read(65536):
                self.put(data)
        self.put(b"")

    def put(self, data: bytes) -> None:
        if self.latency == math.inf:
            return
        self.waiting.append(data)
        self.wires.held += 1
        delay = self.latency * self.wires.dilation / 1000
        if delay:
            asyncio.get_running_loop().call_later(delay, self._release, time.monotonic() + delay)
        else:
            self._release(time.monotonic())

    def _release(self, due: float) -> None:
        wires = self.wires
        wires.last_moved = time.monotonic()
        wires.late += wires.last_moved - due
        wires.held -= 1
        wires.released += 1
        if not (data := self.waiting.popleft()):
            self.writer.close()
        elif not self.writer.is_closing():
            self.writer.write(data)
