"""A study's folder: stopping, going on, and the saved format."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import ctrlplace
from ctrlplace.experiments import case, workers
from ctrlplace.experiments.folder import opened
from ctrlplace.runtime.cluster import Lost
from tests.support.dask_cluster import wait_until
from tests.support.studies import LINKS, TRAFFIC, square_or_die, table

SAMPLE = Path(__file__).parents[1] / "samples" / "study"
SMALL = '[[experiment]]\nnetwork = "links.csv"\nvary.k = "1-3"\n'


def journal(folder):
    path = folder / "cases.jsonl"
    lines = path.read_bytes().split(b"\n")[1:-1] if path.exists() else []
    return [json.loads(line)["case"] for line in lines]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_and_a_kill_lose_and_double_nothing(write, tmp_path, request):
    file = write(SMALL.replace("links.csv", "topozoo/Abilene") + 'vary.seed = "1-100"')
    out = tmp_path / "out"

    def stopped_by(stop):
        before = len(journal(out))
        command = [sys.executable, "-m", "ctrlplace", "study", file, "-o", out, "--jobs", "1"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            wait_until(lambda: len(journal(out)) > before + 2)
            (worker,) = psutil.Process(process.pid).children()
            for each in (signal.SIGSTOP, signal.SIGCONT, stop):
                process.send_signal(each)
            said = process.stdout.read()
        wait_until(lambda: has_ended(worker))
        assert len(journal(out)) < 300
        return process.returncode, said

    code, said = stopped_by(signal.SIGINT)
    assert code == 130
    assert f"Still to do: {300 - len(table(out))}." in said
    assert [row["case"] for row in table(out)] == journal(out)
    assert stopped_by(signal.SIGKILL)[0] == -signal.SIGKILL

    request.getfixturevalue("inline")
    saved = len(journal(out))
    assert ctrlplace.study(file, out).ran == 300 - saved
    assert len(set(journal(out))) == len(journal(out)) == 300
    ctrlplace.study(file, tmp_path / "unbroken")
    assert table(out) == table(tmp_path / "unbroken")


def test_only_cases_whose_inputs_changed_are_redone(write, inline, tmp_path):
    adapt = '[[experiment]]\ncommand = "adapt"\nnetwork = "links.csv"\nk = 1\n'
    text = SMALL + adapt + 'traffic = "traffic.csv"\n'

    def ran(text):
        return ctrlplace.study(write(text), tmp_path / "out").ran

    assert [ran(text), ran(text)] == [4, 0]
    assert ran(text.replace("vary.k", 'name = "b"\nmethod = "auto"\nseed = 0\nvary.k')) == 0
    assert ran(text.replace("1-3", "2-4")) == 1
    assert [row["k"] for row in table(tmp_path / "out")] == ["2", "3", "4", "1"]
    (tmp_path / "traffic.csv").write_text(TRAFFIC.replace("F,A,2", "F,A,3"))
    assert ran(text) == 1
    (tmp_path / "links.csv").write_text(LINKS + "\n\n")
    assert ran(text) == 0
    (tmp_path / "links.csv").write_text(LINKS.replace("B,E,6", "B,E,5"))
    assert ran(text) == 4
    schedule = tmp_path / "out" / table(tmp_path / "out")[3]["plan"]
    assert ctrlplace.read_result(schedule).question["traffic"] == "traffic.csv"
    schedule.unlink()
    assert ran(text) == 1


def test_a_torn_or_damaged_line_costs_only_its_case(write, inline, tmp_path):
    file, out = write(SMALL), tmp_path / "out"
    ctrlplace.study(file, out)
    whole = table(out)
    header, _, second, third = (out / "cases.jsonl").read_bytes().splitlines()
    (out / "cases.jsonl").write_bytes(b"\n".join([header, b"\0\xff", second, third[:50]]))
    assert [ctrlplace.study(file, out).ran for _ in range(2)] == [2, 0]
    assert table(out) == whole


def test_a_crash_is_recorded_and_redone_only_on_request(write, inline, tmp_path, monkeypatch):
    file, out, summarise = write(SMALL), tmp_path / "out", case.outcome_of
    with monkeypatch.context() as patch:
        patch.setattr(
            case, "outcome_of", lambda p, m: 1 / 0 if len(p.controllers) == 2 else summarise(p, m)
        )
        rows = ctrlplace.study(file, out).rows
    assert [row["status"] for row in rows] == ["optimal", "failed", "optimal"]
    assert rows[1]["message"] == "ZeroDivisionError: division by zero"
    assert ctrlplace.study(file, out).ran == 0
    again = ctrlplace.study(file, out, retry=True)
    assert (again.ran, again.rows[1]["status"]) == (1, "optimal")


def test_a_process_that_dies_loses_only_its_item():
    results = dict(workers.as_finished(1, square_or_die, [2, -1, 3], lambda: False))
    assert (results[0], results[2]) == (4, 9)
    assert isinstance(results[1], Lost)
    assert "signal 9" in results[1].reason


def test_a_folder_that_is_not_free_is_left_alone(write, inline, tmp_path):
    file, out = write(SMALL), tmp_path / "out"
    with opened(out), pytest.raises(ctrlplace.InputError, match="is running"):
        ctrlplace.study(file, out)
    for name, content, told in (
        ("cases.jsonl", '{"format": "ctrlplace.cases", "version": 2}\n', "Upgrade"),
        ("cases.jsonl", "my notes", "not a study's"),
        ("results.csv", "my results", "would be lost"),
    ):
        (out / name).write_text(content)
        with pytest.raises(ctrlplace.InputError, match=told):
            ctrlplace.study(file, out)
        assert (out / name).read_text() == content
        (out / name).unlink()
    with pytest.raises(ctrlplace.InputError, match="cannot use"):
        ctrlplace.study(file, file)


def test_the_saved_sample_opens_and_goes_on(inline, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("ctrlplace.experiments.folder.version", lambda name: "99.0")
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    saved = ctrlplace.read_result(tmp_path / "out" / "study.json")
    assert saved.to_dict() == json.loads((tmp_path / "out" / "study.json").read_text())
    assert (len(saved.rows), saved.pending) == (3, 1)
    assert "Still to do: 1" in repr(saved)
    assert ctrlplace.read_result(tmp_path / "out" / saved.rows[0]["plan"]).status == "optimal"

    study = ctrlplace.study(tmp_path / "study.toml", tmp_path / "out")
    assert (study.ran, study.pending) == (1, 0)
    assert "answers of 99.0 alone" in caplog.text
    for old, new in zip(saved.rows, study.rows, strict=False):
        assert {name: new[name] for name in old} == dict(old)


def test_json_is_the_saved_document_and_plans_can_be_left_out(cli, write, inline, tmp_path):
    printed = cli("study", write("plans = false\n" + SMALL), "-o", tmp_path / "out", "--json").json
    assert printed == json.loads((tmp_path / "out" / "study.json").read_text())
    assert len(printed["rows"]) == 3
    assert not (tmp_path / "out" / "plans").exists()


def test_only_the_cases_whose_meaning_changed_lose_their_old_keys():
    for inputs, kept in (
        ({"k": 2}, True),
        ({"survive": 0}, True),
        ({"survive": 1}, False),
        ({"objective": "risk-latency"}, False),
    ):
        assert (case.case_key("place", "n", inputs) == case.digest(["place", "n", inputs])) == kept
