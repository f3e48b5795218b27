"""One site's controller, as an application of os-ken that speaks OpenFlow 1.3.

It follows He et al.'s model. A switch with no rule for a packet asks its master. That sends a rule
to each of its switches on the plan's path, up to the first that is another's, and returns the
packet. Nothing is flooded, so loops do no harm.
"""

import contextlib
import itertools
import select
import socket
import struct
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from os_ken.base.app_manager import AppManager, OSKenApp
from os_ken.controller import ofp_event as events
from os_ken.controller.controller import datapath_connection_factory
from os_ken.controller.handler import HANDSHAKE_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.controller.ofp_handler import OFPHandler
from os_ken.lib.packet import arp, ethernet, ipv4, packet, tcp, udp
from os_ken.lib.packet.ether_types import ETH_TYPE_ARP, ETH_TYPE_IP
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as messages

from ctrlplace.output.exports.wiring import HOST_PORT, Wiring, heartbeat, host_ip, host_mac, timeout

_IDLE_SECONDS = 600
_STAMP = struct.Struct("d")
_TAKE_BACK = b"take back"


def _echo_request(data: bytes = b"") -> bytes:
    return struct.pack("!BBHI", ofp.OFP_VERSION, ofp.OFPT_ECHO_REQUEST, 8 + len(data), 0) + data


class Controller(OSKenApp):  # type: ignore[misc]
    """`tell(event, **facts)` hears of roles, requests and echoes."""

    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, wiring: Wiring, site: int, tell: Callable[..., None]) -> None:
        super().__init__()
        self.nodes, self.parents = wiring["nodes"], wiring["parents"]
        self.site, self.tell = site, tell
        self.heartbeat, self.timeout = heartbeat(wiring), timeout(wiring)
        self.hosts = {str(host_ip(node)): node for node in range(len(self.nodes))}
        self.ports: dict[tuple[int, int], int] = {}
        # Of parallel links, the fastest is written last.
        for u, u_port, v, v_port, _ in sorted(wiring["links"], key=lambda link: -link[4]):
            self.ports |= {(u, v): u_port, (v, u): v_port}
        self.bridges: dict[int, Any] = {}
        self.mastered: set[int] = set()
        self.down: dict[int, bool] = {}
        """Of each controller that has ever answered."""
        self.claiming = threading.Lock()

    def send(self, node: int, kind: Any, *arguments: Any, **fields: Any) -> None:
        """Write a message at once. os-ken's own sending has a thread for each switch, and would
        let a packet leave before the rules that are to await it."""
        bridge = self.bridges[node]
        message = kind(bridge, *arguments, **fields)
        bridge.set_xid(message)
        message.serialize()
        with contextlib.suppress(OSError):  # a switch that comes back is greeted anew
            bridge.socket.sendall(message.buf)

    def claim(self, node: int) -> None:
        """Ask to be master if no controller that the plan puts first is alive, or else slave."""
        with self.claiming:
            alive = [site for site in self.nodes[node]["sites"] if not self.down.get(site)]
            first = alive[:1] == [self.site]
            role = ofp.OFPCR_ROLE_MASTER if first else ofp.OFPCR_ROLE_SLAVE
            self.send(node, messages.OFPRoleRequest, role, 0)

    def watch(self, peer: int, port: int) -> None:
        """Stand in for another controller while it is silent, or its connection is broken.
        OpenFlow does not tell a slave that the master is gone."""
        address = "127.0.0.1", port
        while True:
            with contextlib.suppress(OSError), socket.create_connection(address) as to:
                self._exchange_heartbeats(peer, to)
            if self.down.get(peer) is False:
                self._mark(peer, down=True)
            time.sleep(0.2)

    def _exchange_heartbeats(self, peer: int, to: socket.socket) -> None:
        """Send echo requests, until the connection closes or the answers stay away."""
        heard = due = time.monotonic()
        while True:
            if (now := time.monotonic()) >= due:
                to.sendall(_echo_request())
                due = now + self.heartbeat
            if select.select([to], [], [], max(0.0, min(due, heard + self.timeout) - now))[0]:
                if not to.recv(4096):
                    return
                heard = time.monotonic()
                if self.down.get(peer):  # nor does OpenFlow tell a master that it was replaced
                    to.sendall(_echo_request(_TAKE_BACK))
                if self.down.get(peer, True):
                    self._mark(peer, down=False)
            elif now >= heard + self.timeout:
                return

    def _mark(self, peer: int, *, down: bool) -> None:
        self.down[peer] = down
        for node in list(self.bridges):
            if peer in itertools.takewhile(lambda c: c != self.site, self.nodes[node]["sites"]):
                self.claim(node)
        self.tell("peer", site=peer, down=down)

    def echo(self) -> None:
        """Time a round trip to each of this controller's switches."""
        for node in sorted(self.mastered):
            self.send(node, messages.OFPEchoRequest, _STAMP.pack(time.monotonic()))

    @set_ev_cls(events.EventOFPEchoRequest, HANDSHAKE_DISPATCHER)  # type: ignore[untyped-decorator]
    def watched(self, event: Any) -> None:
        for node in list(self.bridges) if event.msg.data == _TAKE_BACK else ():
            self.claim(node)

    @set_ev_cls(events.EventOFPStateChange, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def connected(self, event: Any) -> None:
        node = event.datapath.id - 1
        if not 0 <= node < len(self.nodes):
            self.tell("stranger", dpid=event.datapath.id)
            return
        self.bridges[node] = event.datapath
        self.claim(node)

    @set_ev_cls(events.EventOFPRoleReply, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def role_given(self, event: Any) -> None:
        node, master = event.msg.datapath.id - 1, event.msg.role == ofp.OFPCR_ROLE_MASTER
        (self.mastered.add if master else self.mastered.discard)(node)
        self.tell("role", node=node, master=master)
        if master:
            self._add_rule(node, {}, ofp.OFPP_CONTROLLER, priority=0)
            if not self.nodes[node]["switch"]:
                self._lay_wire(node)
            self.send(node, messages.OFPBarrierRequest)

    @set_ev_cls(events.EventOFPBarrierReply, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def rules_taken(self, event: Any) -> None:
        self.tell("serving", node=event.msg.datapath.id - 1)

    @set_ev_cls(events.EventOFPEchoReply, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def echoed(self, event: Any) -> None:
        if len(data := event.msg.data) == _STAMP.size:
            seconds = time.monotonic() - _STAMP.unpack(data)[0]
            self.tell("echo", node=event.msg.datapath.id - 1, seconds=seconds)

    @set_ev_cls(events.EventOFPPacketIn, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def asked(self, event: Any) -> None:
        node, port, data = event.msg.datapath.id - 1, event.msg.match["in_port"], event.msg.data
        if node not in self.mastered:
            return
        frame = packet.Packet(data)
        if (question := frame.get_protocol(arp.arp)) is not None:
            self._answer_arp(node, port, question)
            return
        header = frame.get_protocol(ipv4.ipv4)
        if header is None or header.src not in self.hosts or header.dst not in self.hosts:
            return
        hops = self._hops(self.hosts[header.src], self.hosts[header.dst])
        path = [each for each in hops if self.nodes[each]["switch"]]
        if node not in path:
            return
        start = end = path.index(node)
        while end < len(path) and path[end] in self.mastered:
            end += 1
        match = _flow(header, frame)
        for each in reversed(path[start:end]):
            self._add_rule(each, match, hops[each], priority=1, idle_timeout=_IDLE_SECONDS)
        self._send_packet(node, port, hops[node], data)
        # The switch before has had its rule from here, so this one's was on its way.
        self.tell("request", node=node, again=start > 0 and path[start - 1] in self.mastered)

    def _hops(self, source: int, target: int) -> dict[int, int]:
        """The nodes of a path in order, each with the port that leads on."""
        hops, node = [(target, HOST_PORT)], target
        while (before := self.parents[source][node]) >= 0:
            hops.append((before, self.ports[before, node]))
            node = before
        return dict(reversed(hops))

    def _lay_wire(self, node: int) -> None:
        for source_ip, source in self.hosts.items():
            for target_ip, target in self.hosts.items():
                if port := self._hops(source, target).get(node):
                    match = {"eth_type": ETH_TYPE_IP, "ipv4_src": source_ip, "ipv4_dst": target_ip}
                    self._add_rule(node, match, port, priority=1)

    def _add_rule(self, node: int, match: dict[str, Any], port: int, **fields: int) -> None:
        output = messages.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER)
        apply = messages.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, [output])
        found = messages.OFPMatch(**match)
        self.send(node, messages.OFPFlowMod, match=found, instructions=[apply], **fields)

    def _send_packet(self, node: int, in_port: int, port: int, data: bytes) -> None:
        output = [messages.OFPActionOutput(port)]
        self.send(node, messages.OFPPacketOut, ofp.OFP_NO_BUFFER, in_port, output, data)

    def _answer_arp(self, node: int, port: int, question: Any) -> None:
        if question.opcode != arp.ARP_REQUEST or question.dst_ip not in self.hosts:
            return
        mac = host_mac(self.hosts[question.dst_ip])
        answer = ethernet.ethernet(question.src_mac, mac, ETH_TYPE_ARP) / arp.arp_ip(
            arp.ARP_REPLY, mac, question.dst_ip, question.src_mac, question.src_ip
        )
        answer.serialize()
        self._send_packet(node, ofp.OFPP_CONTROLLER, port, answer.data)


def _flow(header: Any, frame: Any) -> dict[str, Any]:
    """A flow is its addresses, its protocol and, for TCP and UDP, its ports."""
    match = {"eth_type": ETH_TYPE_IP, "ipv4_src": header.src, "ipv4_dst": header.dst}
    match["ip_proto"] = header.proto
    for name, kind in (("tcp", tcp.tcp), ("udp", udp.udp)):
        if (ports := frame.get_protocol(kind)) is not None:
            match |= {f"{name}_src": ports.src_port, f"{name}_dst": ports.dst_port}
    return match


def start(
    wiring: Wiring,
    site: int,
    listener: socket.socket,
    peers: Mapping[int, int],
    tell: Callable[..., None],
) -> Controller:
    """Serve the switches that connect to `listener`, in threads. `peers` are ports to watch."""
    manager = AppManager.get_instance()
    # The handler of handshakes is not started, since it would listen on every address.
    manager.instantiate(OFPHandler)
    controller: Controller = manager.instantiate(Controller, wiring, site, tell)
    controller.start()

    def accept() -> None:
        while True:
            threading.Thread(target=datapath_connection_factory, args=listener.accept()).start()

    threading.Thread(target=accept).start()
    for peer in peers.items():
        threading.Thread(target=controller.watch, args=peer).start()
    return controller
