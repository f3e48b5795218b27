"""Run the OpenFlow 1.3 controller of one site of a plan, on 127.0.0.1."""

import argparse
import importlib.util
import json
import os
import signal
import socket
import sys
import threading
import time
from pathlib import Path
from typing import Any, cast

from ctrlplace.errors import Error, InputError
from ctrlplace.output.exports.wiring import OPENFLOW_PORT, Wiring, watched, wiring_of


def need_os_ken() -> None:
    if importlib.util.find_spec("os_ken") is None:
        raise InputError("the controller needs os-ken. Run: pip install 'ctrlplace[emulate]'")


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(f"python -m {__package__}.controller", description=__doc__)
    parser.add_argument("plan", help="a saved plan")
    parser.add_argument("site", help="the controller's node, by id or name")
    parser.add_argument(
        "--ports",
        type=int,
        nargs="+",
        metavar="PORT",
        help=f"where each of the plan's controllers listens (default: {OPENFLOW_PORT} and up)",
    )
    # For `emulate` and the Mininet script: `plan` is a wiring, and `site` a position in it.
    parser.add_argument("--wiring", action="store_true", help=argparse.SUPPRESS)
    # For `emulate`: listen on this descriptor, print JSON, and send echoes for each line read.
    parser.add_argument("--socket", type=int, help=argparse.SUPPRESS)
    # For `emulate`: the one controller to watch, as its position and its port.
    parser.add_argument("--watch", type=int, nargs=2, action="append", help=argparse.SUPPRESS)
    return parser.parse_args()


def _open(options: argparse.Namespace) -> tuple[Wiring, int]:
    if options.wiring:
        return cast(Wiring, json.loads(Path(options.plan).read_text())), int(options.site)
    from ctrlplace.results.saved import read_plan
    from ctrlplace.results.summaries.words import name_nodes

    plan = read_plan(options.plan)
    network = plan.network
    network.need_links("a controller")
    node = network.ids[network.find(options.site)]
    if node not in plan.controllers:
        sites = name_nodes(network, plan.controllers)
        raise InputError(f"{options.site} has no controller. They are at {sites}.")
    return wiring_of(plan), plan.controllers.index(node)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port), backlog=socket.SOMAXCONN)
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {error.strerror}. Give --ports.") from None


def _in_words(wiring: Wiring, event: str, facts: dict[str, Any]) -> str | None:
    nodes = wiring["nodes"]
    if event == "listening":
        return f"listening on 127.0.0.1:{facts['port']}"
    if event == "role":
        return f"{'master' if facts['master'] else 'slave'} of {nodes[facts['node']]['label']!a}"
    if event == "serving":
        return f"serving {nodes[facts['node']]['label']!a}"
    if event == "peer":
        label = nodes[wiring["sites"][facts["site"]]]["label"]
        return f"the controller at {label!a} is {'down' if facts['down'] else 'up'}"
    if event == "stranger":
        return f"ignoring datapath {facts['dpid']:#x}: the plan's are 0x1 to {len(nodes):#x}"
    return None


def _serve(options: argparse.Namespace) -> None:
    need_os_ken()
    wiring, site = _open(options)
    count, supervised = len(wiring["sites"]), options.socket is not None
    ports = options.ports or range(OPENFLOW_PORT, OPENFLOW_PORT + count)
    if len(ports) != count or not all(0 < port < 2**16 for port in ports):
        raise InputError(f"--ports must give a port from 1 to 65535 for each of {count} sites.")
    listener = socket.socket(fileno=options.socket) if supervised else _listen(ports[site])
    printing = threading.Lock()

    def tell(event: str, **facts: Any) -> None:
        told = {"event": event, "at": time.monotonic(), **facts}
        if line := json.dumps(told) if supervised else _in_words(wiring, event, facts):
            with printing:
                print(line, flush=True)

    os.environ["OSKEN_HUB_TYPE"] = "native"  # older versions default to Eventlet
    from ctrlplace.emulation.openflow import start

    peers = options.watch or () if supervised else ((p, ports[p]) for p in watched(wiring, site))
    controller = start(wiring, site, listener, dict(peers), tell)
    tell("listening", port=listener.getsockname()[1])
    if not supervised:
        threading.Event().wait()
    for _ in sys.stdin:
        controller.echo()
    os._exit(0)  # os-ken's threads cannot be stopped


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        _serve(_options())
    except Error as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)


if __name__ == "__main__":
    main()
