"""Real emulations. A busy machine can only add time, so no test sets an upper bound on one."""

import _thread
import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import ctrlplace
from ctrlplace.emulation import emulate as module
from ctrlplace.emulation import testbed
from ctrlplace.network.build import from_links
from tests.support.processes import children, wait_for, working_in
from tests.support.showing import pacific

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def pair():
    return ctrlplace.evaluate(from_links(2, [0, 1], [1.0]), "0")


def test_flows_arrive_and_a_silent_controllers_switches_go_to_their_backups(cli, tmp_path):
    # It has loops, parallel links, and in n7 a node that only carries paths.
    plan = ctrlplace.evaluate(pacific(switches=np.arange(7)), ["n0", "n3", "n6"])
    plan.save(tmp_path / "plan.json")
    options = "--fail n3 --dilate 2 --time-limit 300 --json"
    result = cli("emulate", tmp_path / "plan.json", *options.split()).json
    assert result["switch"].startswith("Open vSwitch ")
    assert (result["flows"], result["lost"], result["stopped"]) == (42, 0, None)
    assert {s: row["master"] for s, row in result["switches"].items()} == plan.assignment
    assert {s: row["slave"] for s, row in result["switches"].items()} == plan.backup
    replay = ctrlplace.simulate(plan, packets=True).packets
    assert result["metrics"]["flow-setup"]["predicted"] == pytest.approx(replay["simulated"])
    assert result["metrics"]["avg-latency"]["predicted"] == pytest.approx(
        plan.metrics["avg-latency"]
    )
    repeated = sum(int(note.split()[0]) for note in result["notes"] if "overtook" in note)
    assert result["requests"] - repeated == replay["requests"]
    for row in (*result["setups"], *result["switches"].values()):
        assert row["measured"] >= row["predicted"]
    failover = result["failover"]
    assert failover["masters"] == {
        switch: plan.backup[switch] if own == "n3" else own
        for switch, own in plan.assignment.items()
    }
    assert failover["masters"] != plan.assignment
    apart = ctrlplace.evaluate(plan, metrics="inter-latency").metrics["inter-latency"]
    assert failover["timeout"] == pytest.approx(max(1, 20 * apart / 1000))
    assert failover["seconds"] > 0.5 * failover["timeout"]
    assert failover["packets"]["new"]["lost"] > 0
    assert failover["packets"]["established"]["lost"] == 0
    assert failover["packets"]["after"] == {"sent": 42, "lost": 0}
    after = ctrlplace.simulate(plan, packets=True, fail="n3").packets["simulated"]
    assert failover["metrics"]["flow-setup"]["predicted"] == pytest.approx(after)


def test_a_wrong_delay_moves_the_measured_time_and_not_the_predicted(pair, monkeypatch):
    wiring = module.wiring_of(pair)
    wiring["links"] = [(*wiring["links"][0][:4], 500.0)]
    wiring["nodes"][1]["latency"] = [100.0]
    monkeypatch.setattr(module, "wiring_of", lambda plan, **_: wiring)
    metrics = ctrlplace.emulate(pair, dilate=1, time_limit=300).metrics
    assert metrics["flow-setup"]["predicted"] == 2
    assert metrics["flow-setup"]["measured"] >= 600
    assert metrics["avg-latency"]["predicted"] == 0.5
    assert metrics["avg-latency"]["measured"] >= 50


def test_a_controller_takes_its_switches_back_after_a_hang_and_loses_them_in_a_crash(monkeypatch):
    roles = testbed.Testbed.roles

    async def after_a_hang(bed):
        if not bed.told("peer")[1:]:
            process, until = bed.processes._needed["controller 1"], bed.processes.until
            for sent, site in ((signal.SIGSTOP, 1), (signal.SIGCONT, 0)):
                since = time.monotonic()
                process.send_signal(sent)
                await until(lambda s=site, t=since: (0, s) in masters(bed.told("role", t)))
            hung.append(True)
        return await roles(bed)

    def masters(events):
        return {(each["node"], each["from"]) for each in events if each["master"]}

    hung = []
    monkeypatch.setattr(testbed.Testbed, "roles", after_a_hang)
    plan = ctrlplace.evaluate(from_links(2, [0, 1], [1.0]), "0,1")
    result = ctrlplace.emulate(plan, fail="0", crash=True, dilate=1, time_limit=100)
    assert (hung, result.lost, result.switches["0"]["master"]) == ([True], 0, "0")
    assert (result.failover["masters"], result.failover["timeout"]) == ({"0": "1", "1": "1"}, None)
    assert "the best case" in repr(result)


def at_the_first_packet(monkeypatch, action):
    send = testbed.Testbed.send

    def sending(self, *arguments):
        if not self.packets:
            action(self)
        return send(self, *arguments)

    monkeypatch.setattr(testbed.Testbed, "send", sending)


def test_a_switch_that_dies_is_an_error_that_leaves_nothing(pair, monkeypatch):
    at_the_first_packet(monkeypatch, lambda bed: bed.processes._needed["ovs-vswitchd"].kill())
    with pytest.raises(ctrlplace.Error, match="ovs-vswitchd ended"):
        ctrlplace.emulate(pair, time_limit=300)


def test_ctrl_c_leaves_nothing(pair, monkeypatch):
    at_the_first_packet(monkeypatch, lambda bed: _thread.interrupt_main())
    with pytest.raises(KeyboardInterrupt):
        ctrlplace.emulate(pair, time_limit=300)


@pytest.mark.parametrize("everyone", [False, True], ids=["SIGKILL", "SIGTERM to its children too"])
def test_a_kill_leaves_nothing(pair, folder, tmp_path, everyone):
    pair.save(tmp_path / "plan.json")
    code = "import sys, ctrlplace; ctrlplace.emulate(sys.argv[1], flows=10**5, time_limit=300)"
    env = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "plan.json"], env=env) as process:
        try:
            wait_for(lambda: list(folder.glob("*/ovs-vswitchd.log")))
            assert len(working_in(folder)) >= 2
            for child in children(process.pid) if everyone else ():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(child, signal.SIGTERM)
        finally:
            process.send_signal(signal.SIGTERM if everyone else signal.SIGKILL)
    wait_for(lambda: not working_in(folder) and not list(folder.iterdir()))
