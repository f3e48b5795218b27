"""The exported scripts, run against what this test starts on 127.0.0.1 and in its own folder."""

import base64
import json
import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from tests.support.processes import children, wait_for, working_in
from tests.support.showing import NAMES, pacific

PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
PASSWORD = r'p w"\n$&'
OVS_TOOLS = ("ovsdb-tool", "ovsdb-server", "ovs-vswitchd", "ovs-vsctl", "ovs-testcontroller")


def run(*command, env=None, check=True):
    """Only `env` is passed on, so that no proxy or database of the user's is ever reached."""
    env = {"PATH": PATH, **(env or {})}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0 or not check, done.stderr
    return done


def write_inventory(path, plan, addresses, **more):
    """`more` gives further columns, each a function of the node's number."""
    lines = [",".join(["node", "address", "bridge", "dpid", *more])]
    for number, node in enumerate(plan.network.ids):
        cells = [node, addresses.get(node, ""), f"br-{node}", f"0x{number + 10:X}"]
        lines.append(",".join([*cells, *(column(number) for column in more.values())]))
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def ovs():
    """A private Open vSwitch without a kernel module: its environment, and a way to start more."""
    if lacking := [tool for tool in OVS_TOOLS if not shutil.which(tool, path=PATH)]:
        pytest.skip(f"{lacking[0]} is not installed")
    # The path of a Unix socket must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder:
        env = {f"OVS_{kind}DIR": folder for kind in ("RUN", "DB", "LOG", "SYSCONF")}
        started = []

        def start(*command):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            started.append(subprocess.Popen(command, env={"PATH": PATH, **env}, **quiet))

        try:
            run("ovsdb-tool", "create", f"{folder}/conf.db", env=env)
            start("ovsdb-server", f"{folder}/conf.db", f"--remote=punix:{folder}/db.sock")
            wait_for(Path(folder, "db.sock").exists)
            run("ovs-vsctl", "--no-wait", "init", env=env)
            start("ovs-vswitchd", "--enable-dummy=override", "--disable-system")
            yield env, start
        finally:
            for process in started:
                process.kill()
                process.wait()


def test_every_bridge_of_a_real_open_vswitch_connects_to_its_controllers(plan, ovs, tmp_path):
    env, start = ovs
    addresses = {}
    for node in plan.controllers:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        start("ovs-testcontroller", f"ptcp:{port}:127.0.0.1")
        addresses[node] = f"127.0.0.1:{port}"
    database = f"unix:{env['OVS_RUNDIR']}/db.sock"
    inventory = write_inventory(
        tmp_path / "i.csv", plan, addresses, ovsdb=lambda number: database * (number % 2)
    )
    ctrlplace.export(plan, "ovs", tmp_path / "ovs.sh", inventory=inventory)

    def vsctl(*arguments):
        return run("ovs-vsctl", "--timeout=30", *arguments, env=env).stdout

    def connections():
        """Each bridge's controllers, of those that Open vSwitch says are connected."""
        listed = vsctl(
            "--bare", "--columns=_uuid,target", "find", "Controller", "is_connected=true"
        )
        target = dict(zip(*[iter(listed.split())] * 2, strict=True))
        bridges = vsctl("--bare", "--columns=name,controller", "list", "Bridge").split("\n\n")
        return {name: {target.get(c) for c in own} for name, *own in map(str.split, bridges)}

    first, *others = plan.assignment
    vsctl(*(word for node in others for word in ("--", "add-br", f"br-{node}")))
    partly = run("sh", tmp_path / "ovs.sh", env=env, check=False)
    assert partly.returncode == 1
    assert "1 of 8 bridges" in partly.stderr
    vsctl("add-br", f"br-{first}")
    applied = run("sh", tmp_path / "ovs.sh", env=env)
    assert applied.stdout + applied.stderr == ""
    expected = {
        f"br-{switch}": {f"tcp:{addresses[c]}" for c in (own, plan.backup[switch])}
        for switch, own in plan.assignment.items()
    }
    wait_for(lambda: connections() == expected)


SETTINGS = (
    "connection_mode=out-of-band",
    "inactivity_probe=30000",
    "max_backoff=2000",
    "controller_rate_limit=500",
    "controller_burst_limit=50",
    r'external_ids:note="a: \"b\" $c * \n"',
)


@pytest.mark.parametrize("named", [False, True], ids=["the usual database", "a named one"])
def test_a_live_bridge_keeps_its_settings_and_its_flows(ovs, tmp_path, named):
    env, _ = ovs
    plan = ctrlplace.evaluate(from_links(3, [0, 1, 1, 2], [1, 1]), "0,2")
    with socket.create_server(("127.0.0.1", 0)) as mine:
        one, other, old = (f"tcp:127.0.0.{n}:{mine.getsockname()[1]}" for n in (1, 2, 3))
        database = f"unix:{env['OVS_RUNDIR']}/db.sock" * named
        addresses = {"0": one, "2": other}
        inventory = write_inventory(tmp_path / "i.csv", plan, addresses, ovsdb=lambda _: database)
        ctrlplace.export(plan, "ovs", tmp_path / "ovs.sh", inventory=inventory)

        def vsctl(*arguments):
            return run("ovs-vsctl", "--timeout=30", *arguments, env=env).stdout

        def rows(bridge):
            columns = [setting.split("=")[0].split(":")[0] for setting in SETTINGS]
            found = vsctl("--bare", "--columns=controller", "list", "Bridge", bridge).split()
            listed = {row: vsctl("get", "Controller", row, "target", *columns) for row in found}
            return {
                text.split('"')[1]: (row, text.split("\n", 1)[1]) for row, text in listed.items()
            }

        def ofctl(action, *arguments):
            return run("ovs-ofctl", "-OOpenFlow13", action, "br-2", *arguments, env=env).stdout

        listener = f"punix:{env['OVS_RUNDIR']}/br-1.watch"
        vsctl(*(word for node in "012" for word in ("--", "add-br", f"br-{node}")))
        vsctl("set-controller", "br-0", one, "--", "set-controller", "br-1", one, old, listener)
        vsctl("set", "Controller", "br-0", *SETTINGS)
        vsctl("set", "Controller", rows("br-1")[old][0], "inactivity_probe=7000")
        vsctl("set", "Bridge", "br-2", "protocols=OpenFlow13")
        for number in (5, 6):
            ofctl("add-meter", f"meter={number},kbps,band=type=drop,rate=100")
        ofctl("add-group", "group_id=4,type=all,bucket=output:1")
        ofctl("add-flow", "table=3,cookie=0xabc,ip,nw_dst=10.0.0.9,actions=meter:5,group:4")
        first, second, flows = rows("br-0"), rows("br-1"), ofctl("dump-flows", "--no-stats")
        for _ in range(2):
            run("sh", tmp_path / "ovs.sh", env=env)
            now = rows("br-0")
            assert (now[one], now[other][1], len(now)) == (first[one], first[one][1], 2)
            now = rows("br-1")
            assert now.pop(other)[1] == second[old][1]
            assert now == {target: second[target] for target in (one, listener)}
            assert set(rows("br-2")) == {one, other}
            assert ofctl("dump-flows", "--no-stats").splitlines() == flows.splitlines()[1:]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_a_database_is_reached_over_ssl(ovs, tmp_path):
    env, start = ovs
    key, certificate, database = (str(tmp_path / name) for name in ("key", "cert", "db"))
    request = "openssl req -x509 -nodes -subj /CN=test -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    run(*request.split(), "-keyout", key, "-out", certificate)
    run("ovsdb-tool", "create", database, env=env)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    keys = ["-p", key, "-c", certificate, "-C", certificate]
    start("ovsdb-server", database, f"--remote=pssl:{port}:127.0.0.1", *keys)
    address = f"ssl:127.0.0.1:{port}"
    start("ovs-vswitchd", address, "--enable-dummy=override", "--disable-system", *keys)
    vsctl = ["ovs-vsctl", f"--db={address}", *keys, "--retry", "--timeout=40"]
    run(*vsctl, "init", "--", "add-br", "br-n0", env=env)
    plan = ctrlplace.evaluate(pacific(switches=np.arange(1)), "n0")
    addresses = {"n0": f"127.0.0.1:{port}"}
    inventory = write_inventory(tmp_path / "i.csv", plan, addresses, ovsdb=lambda _: address)
    ctrlplace.export(plan, "ovs", tmp_path / "ovs.sh", inventory=inventory)
    assert "clears the flow tables" in (tmp_path / "ovs.sh").read_text()
    assert "OVS_PRIVATE_KEY" in run("sh", tmp_path / "ovs.sh", env=env, check=False).stderr
    files = {"OVS_PRIVATE_KEY": key, "OVS_CERTIFICATE": certificate, "OVS_CA_CERT": certificate}
    run("sh", tmp_path / "ovs.sh", env=env | files)
    assert run(*vsctl, "get-controller", "br-n0", env=env).stdout == f"tcp:127.0.0.1:{port}\n"


@pytest.fixture
def onos():
    """A stand-in for ONOS's MastershipWebResource. Like ONOS, it starts a handover 3 s after the
    request, and ignores one for a `deaf` device. The handover itself takes half a second."""

    login = f"u:{PASSWORD}".encode()

    class Mastership(BaseHTTPRequestHandler):
        def answer(self, allowed, body=b""):
            known = self.headers["Authorization"] == "Basic " + base64.b64encode(login).decode()
            self.send_response(401 if not known else 200 if allowed else 400)
            self.end_headers()
            self.wfile.write(body)

        def do_PUT(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if body["deviceId"] not in server.deaf:
                handover = {body["deviceId"]: body["nodeId"]}
                threading.Timer(3 + 0.5, server.masters.update, [handover]).start()
            request = (self.path, self.headers["Content-Type"], body["role"])
            self.answer(request == ("/onos/v1/mastership", "application/json", "MASTER"))

        def do_GET(self):
            device, resource = self.path.removeprefix("/onos/v1/mastership/").split("/")
            master = json.dumps({"nodeId": server.masters.get(device, "another")})
            self.answer(resource == "master", master.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Mastership) as server:
        server.masters, server.deaf = {}, set()
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_onos_script_sets_and_checks_each_master(plan, onos, tmp_path):
    addresses = {"n0": "127.0.0.1", "n3": "tcp:127.0.0.2:6633"}
    inventory = write_inventory(
        tmp_path / "i.csv", plan, addresses, onos=lambda n: "c-6" * (n == 6)
    )
    script = tmp_path / "onos.sh"
    ctrlplace.export(plan, "onos", script, inventory=inventory)
    assert "ONOS_URL" in run("sh", script, check=False).stderr
    url = f"http://127.0.0.1:{onos.server_port}/"
    env = {"ONOS_URL": url, "ONOS_USER": "u", "ONOS_PASSWORD": PASSWORD}
    spy = tmp_path / "curl"
    spy.write_text(f'#!/bin/sh\necho "$@" >>"$0.log"\nexec {shutil.which("curl")} "$@"\n')
    spy.chmod(0o700)
    applied = run("sh", script, env=env | {"PATH": f"{tmp_path}:{PATH}"})
    assert "p w" not in (tmp_path / "curl.log").read_text()
    assert applied.stdout + applied.stderr == ""
    instance = {"n0": "127.0.0.1", "n3": "127.0.0.2", "n6": "c-6"}
    assert onos.masters == {
        f"of:{number + 10:016x}": instance[c] for number, c in enumerate(plan.assignment.values())
    }
    onos.deaf.add(last := max(onos.masters))
    del onos.masters[last]
    ignored = run("sh", script, env=env | {"ONOS_WAIT": "0"}, check=False)
    assert ignored.returncode == 1
    assert "c-6 is not the master of of:0000000000000011" in ignored.stderr
    assert run("sh", script, env=env | {"ONOS_USER": "x"}, check=False).returncode == 1


@pytest.fixture(scope="module")
def mininet_python():
    pythons = [path for path in ("/usr/bin/python3", shutil.which("python3")) if path]
    able = [
        p
        for p in pythons
        if Path(p).exists() and not run(p, "-c", "import mininet", check=False).returncode
    ]
    if not able:
        pytest.skip("Mininet is not installed")
    return able[0]


@pytest.fixture(scope="module")
def in_mininet(mininet_python):
    """Run code after a script's definitions, in a Python that has Mininet, and parse its JSON."""

    def call(script, code):
        start = f"import json, runpy\nglobals().update(runpy.run_path({str(script)!r}))\n"
        return json.loads(run(mininet_python, "-c", start + code).stdout)

    return call


BUILD = """
from unittest.mock import patch
topo = topos["plan"]()
def connects(name, **options):
    # A real switch needs root and a network namespace, so only Mininet's own part is left out.
    with patch.object(OVSSwitch, "__init__", return_value=None), patch.object(OVSSwitch, "start"):
        PlanSwitch(name, plan_targets(**options)).start(["every controller"])
        return [f"{c.protocol}:{c.IP()}:{c.port}" for c in OVSSwitch.start.call_args.args[0]]
print(json.dumps({
    "dpids": {name: topo.nodeInfo(name)["dpid"] for name in topo.switches()},
    "hosts": topo.hosts(),
    "links": [(*sorted([a, b]), info.get("delay")) for a, b, info in topo.links(withInfo=True)],
    "own": [connects(name) for name in topo.switches()],
    "both": [connects(name, backups=True) for name in topo.switches()],
    "sites": [switch["site"] for switch in PLAN_SWITCHES.values()],
}))
"""


def test_the_topology_builds_under_real_mininet(plan, in_mininet, tmp_path):
    ctrlplace.export(plan, "mininet", tmp_path / "net.py")
    built, network = in_mininet(tmp_path / "net.py", BUILD), plan.network
    assert built["dpids"] == {f"s{n}": f"{n:016x}" for n in range(1, 9)}
    links = zip(np.sort(network.links + 1).tolist(), network.latency, strict=True)
    assert sorted(built["links"]) == sorted(
        [[f"s{u}", f"s{v}", f"{latency:.3f}ms"] for (u, v), latency in links]
        + [[f"h{n}", f"s{n}", None] for n in range(1, 9)]
    )
    address = {c: f"tcp:127.0.0.1:{6653 + n}" for n, c in enumerate(plan.controllers)}
    assert built["own"] == [[address[c]] for c in plan.assignment.values()]
    assert built["both"] == [
        [address[c], address[plan.backup[s]]] for s, c in plan.assignment.items()
    ]
    assert built["sites"] == list(NAMES)


def test_mininet_takes_hops_and_nodes_that_are_no_switch(in_mininet, tmp_path):
    plan = ctrlplace.evaluate(pacific(unit="hops", switches=np.arange(7)), ["n0", "n6"])
    ctrlplace.export(plan, "mininet", tmp_path / "net.py")
    built = in_mininet(tmp_path / "net.py", BUILD)
    assert len(built["hosts"]) == 7
    assert {delay for *_, delay in built["links"]} == {None}


ECHO = """
import socket, time
controller = socket.create_server(("127.0.0.1", 0))
for name in PLAN_CONTROLLERS:
    PLAN_CONTROLLERS[name] = ("tcp", *controller.getsockname())
(target,) = plan_targets(control_delay=read_options().control_delay)["s6"]
switch = socket.create_connection((target.IP(), target.port))
far = controller.accept()[0]
start = time.monotonic()
switch.sendall(b"hello")
far.sendall(far.recv(9).upper())
answer, taken = switch.recv(9), time.monotonic() - start
far.close()
print(json.dumps([answer.decode(), 1000 * taken, switch.recv(9).decode()]))
"""


def test_the_control_delay_holds_messages_back_both_ways(plan, in_mininet, tmp_path):
    ctrlplace.export(plan, "mininet", tmp_path / "net.py")
    answer, taken, after_closing = in_mininet(tmp_path / "net.py", ECHO)
    assert (answer, after_closing) == ("HELLO", "")
    assert taken >= 2 * 20.5


@pytest.fixture
def start_script(mininet_python, tmp_path):
    """Start a plan's script whole. It makes its own namespaces and its own Open vSwitch."""
    for tool in ("ovs-vswitchd", "ping", "unshare"):
        if not shutil.which(tool, path=PATH):
            pytest.skip(f"{tool} is not installed")
    if run("unshare", "--net", "--pid", "--fork", "--mount-proc", "true", check=False).returncode:
        pytest.skip("this user cannot make namespaces")
    if not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("switches in user space need /dev/net/tun")
    env = {"PATH": PATH, "HOME": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    started = []

    def start(plan, *options):
        ctrlplace.export(plan, "mininet", tmp_path / "net.py")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = [mininet_python, "net.py", *options]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=env, text=True, **pipes))
        return started[-1]

    yield start
    for script in started:
        script.kill()
        script.communicate()


def test_every_host_of_the_started_script_reaches_every_other(start_script, tmp_path):
    pytest.importorskip("os_ken")
    # The paths between n0 and n6 lead through n7, which is no switch.
    plan = ctrlplace.evaluate(pacific(switches=np.array([0, 1, 2, 3, 6])), ["n0", "n3"])
    interfaces = socket.if_nameindex()
    printed = start_script(plan, "--backups").communicate("pingall\n", timeout=180)[0]
    assert "0% dropped (20/20 received)" in printed
    assert socket.if_nameindex() == interfaces
    assert not working_in(tmp_path)


def test_only_named_controllers_are_reached_and_a_kill_leaves_nothing(start_script, tmp_path):
    plan = ctrlplace.evaluate(from_links(2, [0, 1], [1]), "0")
    with socket.create_server(("127.0.0.1", 0)) as mine:
        script = start_script(plan, "--controllers", f"127.0.0.1:{mine.getsockname()[1]}")
        assert select.select([mine], [], [], 120)[0]
        with mine.accept()[0] as switch:
            assert switch.recv(2)[1] == 0  # OpenFlow's hello
        (inner,) = children(script.pid)
        for kind in ("net", "mnt", "pid"):
            assert not Path(f"/proc/{inner}/ns/{kind}").samefile(f"/proc/self/ns/{kind}")
        script.kill()
        wait_for(lambda: not working_in(tmp_path))
