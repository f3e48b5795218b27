"""A private Open vSwitch with a bridge for each node, on the dummy datapath.

A dummy port sends each frame, after its length in two bytes, over a Unix socket.
"""

import csv
import shutil
from collections.abc import Iterable
from pathlib import Path

from ctrlplace.emulation.processes import PATH, Processes
from ctrlplace.errors import InputError
from ctrlplace.output.exports.wiring import bridge_name, datapath_id

_TOOLS = ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl")


def need_open_vswitch() -> None:
    for tool in _TOOLS:
        if shutil.which(tool, path=PATH) is None:
            raise InputError(
                f"emulate needs Open vSwitch, and {tool} is not installed. On Debian or Ubuntu: "
                "apt install openvswitch-switch"
            )


async def version(processes: Processes) -> str:
    said = await processes.run("ovs-vsctl", "--version")
    return f"Open vSwitch {said.splitlines()[0].split()[-1]}"


class Switches:
    def __init__(self, processes: Processes) -> None:
        self.processes, self.folder = processes, processes.folder

    def socket_of(self, node: int, port: int) -> Path:
        return self.folder / f"{bridge_name(node)}-{port}"

    async def _vsctl(self, commands: Iterable[str], *options: str) -> str:
        """One transaction. A word has no spaces, so sockets are named from within the folder."""
        words = (word for command in commands for word in ("--", *command.split()))
        return await self.processes.run("ovs-vsctl", "--db=unix:db.sock", *options, *words)

    async def describe(self, count: int, ports: Iterable[tuple[int, int]], script: str) -> None:
        """Write the bridges into a new database, with ports that connect to `socket_of`, and run
        the script of `export --to ovs` on it. A running switch would set up all of its bridges
        anew after each line, so it starts afterwards."""
        processes = self.processes
        await processes.run("ovsdb-tool", "create", "conf.db")
        processes.start("ovsdb-server", "ovsdb-server", "conf.db", "--remote=punix:db.sock")
        await processes.until((self.folder / "db.sock").exists)
        # The datapath's cache lags behind a new rule, and would send a packet to the controller
        # once more. A first packet gains nothing from it.
        settings = "other_config:flow-limit=0 other_config:n-revalidator-threads=1"
        commands = ["init", f"set Open_vSwitch . {settings}"]
        for node in range(count):
            commands += [
                f"add-br {bridge_name(node)}",
                f"set Bridge {bridge_name(node)} datapath_type=dummy protocols=OpenFlow13 "
                "fail_mode=secure other_config:disable-in-band=true "
                f"other_config:datapath-id={datapath_id(node)}",
            ]
        for node, port in ports:
            name = self.socket_of(node, port).name
            commands += [
                f"add-port {bridge_name(node)} {name}",
                f"set Interface {name} type=dummy ofport_request={port} options:stream=unix:{name}",
            ]
        await self._vsctl(commands, "--no-wait", "--retry")
        (self.folder / "ovs.sh").write_text(script, encoding="utf-8", errors="replace")
        unhurried = "OVS_CTL_TIMEOUT=600; alias ovs-vsctl='ovs-vsctl --no-wait'; . ./ovs.sh"
        await processes.run("sh", "-c", unhurried)

    async def start(self) -> str:
        """Returns the switch's version."""
        apart = ("--enable-dummy=override", "--disable-system", "--disable-system-route")
        self.processes.start(
            "ovs-vswitchd", "ovs-vswitchd", "unix:db.sock", "-vconsole:err", *apart
        )
        return await version(self.processes)

    async def stop_probing(self) -> None:
        """A dilated round trip can take longer than a switch waits for the answer to its probe.
        The setting reaches only the connections that are already made."""
        rows = (await self._vsctl(["--columns=_uuid list Controller"], "--bare")).split()
        await self._vsctl(f"set Controller {row} inactivity_probe=0" for row in rows)

    async def roles(self) -> dict[str, dict[str, str]]:
        """For each bridge, the role of each address that it is connected to. Open vSwitch brings
        these up to date every five seconds."""
        listed = await self._vsctl(
            [
                "--columns=name,controller list Bridge",
                "--columns=_uuid,target,role find Controller is_connected=true",
            ],
            *("--format=csv", "--data=bare", "--no-headings"),
        )
        rows = list(csv.reader(listed.splitlines()))
        connected = {row[0]: (row[1], row[2]) for row in rows if len(row) == 3}
        return {
            row[0]: dict(connected[each] for each in row[1].split() if each in connected)
            for row in rows
            if len(row) == 2
        }
