"""The script of a clustered database, run on 127.0.0.1 and in this test's own folder."""

import contextlib
import json
import shutil
import socket
import subprocess

import pytest

import ctrlplace
from ctrlplace.emulation.processes import PATH
from ctrlplace.network.build import from_links

NAMES = ("a\ntouch broken", "$(touch broken)", "it's\\", "d")
RING = from_links(4, [(0, 1), (1, 2), (2, 3), (3, 0)], [20.0, 60.0, 100.0, 100.0], names=NAMES)
HOSTS = "node,address\n0,192.0.2.1\n1,192.0.2.2:6633\n2,ssl:[2001:db8::3]\n3,192.0.2.4\n"


@pytest.fixture
def export(tmp_path):
    def text(inventory=HOSTS, at="0,1,2", **options):
        (tmp_path / "inventory.csv").write_text(inventory)
        plan = ctrlplace.evaluate(RING, at, **{"consensus": True} | options)
        script = tmp_path / "ovsdb.sh"
        return ctrlplace.export(plan, "ovsdb", script, inventory=tmp_path / "inventory.csv")

    return text


@pytest.mark.parametrize(
    ("options", "timer"), [({"at": "0,1"}, 1000), ({}, 1600), ({"survive": "link"}, 5200)]
)
def test_the_timer_fits_the_worst_round_trip_that_is_promised(export, options, timer):
    assert f"--election-timer={timer} " in export(**options)


def test_the_addresses_and_the_founder_are_the_plan_s(export):
    script = export(leader="1")
    assert "2) own=tcp:192.0.2.2:6644 others='tcp:192.0.2.1:6644 ssl:[2001:db8::3]:6644'" in script
    assert "Give that to member 2 alone" in script
    script = export(today="0,1,3")
    assert "others='tcp:192.0.2.1:6644 tcp:192.0.2.2:6644 tcp:192.0.2.4:6644'" in script
    assert "give that to none" in script


def test_what_makes_no_cluster_is_refused(export):
    with pytest.raises(ctrlplace.InputError, match="controllers are independent"):
        export(consensus=False)
    with pytest.raises(ctrlplace.InputError, match="the same Raft address"):
        export(HOSTS.replace("192.0.2.2", "192.0.2.1"))


@pytest.mark.skipif(not shutil.which("ovsdb-server", path=PATH), reason="needs Open vSwitch")
def test_two_members_meet_over_tcp_and_no_file_is_replaced(export, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        rows = [f"{n},tcp:127.0.0.1:{each.getsockname()[1]}" for n, each in enumerate((a, b))]
    export("\n".join(["node,raft", *rows]), at="0,1")
    schema = {"name": "Ours", "tables": {"T": {"columns": {"n": {"type": "integer"}}}}}
    (tmp_path / "schema").write_text(json.dumps(schema))
    where = {"cwd": tmp_path, "env": {"PATH": PATH, "OVS_RUNDIR": ".", "OVS_SYSLOG_METHOD": "null"}}

    def run(words):
        return subprocess.run(words.split(), capture_output=True, text=True, timeout=120, **where)

    with contextlib.ExitStack() as running:
        for words in ("--create 1 one schema", "2 two schema --remote=punix:two.sock"):
            member = subprocess.Popen(["sh", "ovsdb.sh", *words.split()], **where)
            running.enter_context(member)
            running.callback(member.kill)
        assert run("ovsdb-client wait unix:two.sock Ours connected").returncode == 0
    assert run("ovsdb-tool db-cid one").stdout == run("ovsdb-tool db-cid two").stdout != ""
    run("ovsdb-tool create plain schema")
    for file, cause in (("plain", "no clustered database"), ("two", "another member")):
        before, refused = (
            (tmp_path / file).read_bytes(),
            run(f"sh ovsdb.sh --create 1 {file} schema"),
        )
        assert (refused.returncode, (tmp_path / file).read_bytes()) == (2, before)
        assert cause in refused.stderr
    assert not (tmp_path / "broken").exists()
