"""What needs no Open vSwitch: refusals, the choice of flows, and the verdict on the machine."""

import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import ctrlplace
from ctrlplace.emulation import emulate as module
from ctrlplace.emulation import switches
from ctrlplace.emulation.flows import draw_flows
from ctrlplace.emulation.measure import Measured, Run
from ctrlplace.metrics.context import Context
from ctrlplace.network.build import from_links
from ctrlplace.network.traffic import Traffic
from tests.support.showing import matrix_plan, pacific


def line(count):
    links = [(n, n + 1) for n in range(count - 1)]
    return ctrlplace.evaluate(from_links(count, links, [1.0] * len(links)), "0")


@pytest.mark.parametrize(
    ("plan", "options", "words"),
    [
        (matrix_plan, {}, "needs links"),
        (lambda: ctrlplace.evaluate(pacific(unit="hops"), "n0"), {}, "needs latencies in ms"),
        (lambda: line(201), {}, "201 nodes, and one machine can emulate up to 200"),
        (lambda: line(3), {"fail": "1"}, "name one controller"),
        (lambda: line(3), {"fail": "0"}, "no other controller"),
        (lambda: line(3), {"crash": True}, "Name one with --fail"),
        (lambda: line(3), {"flows": 0}, "at least 1"),
        (lambda: line(3), {"flows": 10**6}, "at most"),
        (lambda: line(3), {"dilate": 0}, "at least 1"),
    ],
)
def test_what_cannot_be_emulated_is_refused(plan, options, words):
    with pytest.raises(ctrlplace.InputError, match=words):
        ctrlplace.emulate(plan(), **options)


def test_without_open_vswitch_the_package_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(switches, "PATH", str(tmp_path))
    line(3).save(tmp_path / "plan.json")
    ran = cli("emulate", tmp_path / "plan.json")
    assert ran.code == 2
    assert "openvswitch-switch" in ran.err


def test_without_os_ken_the_extra_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "need_open_vswitch", lambda: None)
    monkeypatch.setitem(sys.modules, "os_ken", None)
    line(3).save(tmp_path / "plan.json")
    ran = cli("emulate", tmp_path / "plan.json")
    assert ran.code == 2
    assert "ctrlplace[emulate]" in ran.err


@pytest.mark.parametrize("count", [None, 2, 7])
def test_the_flows_stand_for_the_traffic(count):
    # A pair is listed twice, and one has no volume.
    demands = Traffic(np.array([0, 0, 1, 2, 3]), np.array([1, 1, 2, 5, 0]), np.r_[1.0, 4, 3, 2, 0])
    context, rng = Context(replace(pacific(), demands=demands)), np.random.default_rng(0)
    shares = dict.fromkeys([(0, 1), (1, 2), (2, 5)], 0.0)
    for _ in range(400):
        drawn = draw_flows(context, count, rng)
        assert (len(drawn.pairs), drawn.out_of) == (count or 3, 3)
        for pair, share in zip(drawn.pairs, drawn.shares, strict=True):
            shares[pair] += share / 400
    assert list(shares.values()) == pytest.approx([0.5, 0.3, 0.2], abs=0.04 if count == 2 else 1e-9)


@pytest.mark.parametrize(
    ("before", "late", "after", "busy"),
    [(0.01, 0, 0.01, False), (0.1, 0, 0.01, True), (0.01, 0, 0.1, True), (0.01, 0.02, 0.01, True)],
)
def test_a_busy_machine_is_told_and_nothing_is_taken_off(
    monkeypatch, caplog, before, late, after, busy
):
    run = Run({0: 1.0, 1: None}, {0: 0.0, 1: 1.0}, requests=2, late=late)
    roles = {0: {"master": 0}, 1: {"master": 0}}
    measured = Measured("a switch", 500, roles, Run({0: before}), run, Run({0: after}))
    monkeypatch.setattr(module, "measure", lambda course, budget: measured)
    monkeypatch.setattr(module, "need_open_vswitch", lambda: None)
    monkeypatch.setattr(module, "need_os_ken", lambda: None)
    result = ctrlplace.emulate(line(2))
    assert result.busy == ("too busy" in caplog.text) == ("too busy" in repr(result)) == busy
    assert (result.flows, result.lost, result.overhead) == (2, 1, pytest.approx(2 * before))
    assert result.metrics["flow-setup"]["measured"] == 2


def test_the_controller_runs_alone_from_a_plan(tmp_path):
    pytest.importorskip("os_ken")
    ctrlplace.evaluate(pacific(), "n4").save(tmp_path / "plan.json")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "ctrlplace.emulation.controller", tmp_path / "plan.json"]
    with subprocess.Popen([*command, "o'hare", f"--ports={port}"], stdout=subprocess.PIPE) as alone:
        try:
            assert alone.stdout.readline() == f"listening on 127.0.0.1:{port}\n".encode()
            with socket.create_connection(("127.0.0.1", port), 60) as switch:
                assert switch.recv(2) == b"\x04\x00"  # the hello of OpenFlow 1.3
        finally:
            alone.kill()
