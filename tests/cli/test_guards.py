"""What no command may lose: an input, an option's value, or part of its output."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import ctrlplace
from ctrlplace.api.options.commands import COMMANDS

FILES = {
    "net.csv": "source,target,latency\nA,B,1\nB,C,2\n",
    "other.csv": "name,rate\nA,1\n",
    "mine.py": "def mine(problem): ...",
    "study.toml": '[[experiment]]\nnetwork = "net.csv"\nk = 1\n',
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("days").mkdir()
    Path("days/1.txt").write_text("a day")
    ctrlplace.evaluate("net.csv", "A").save("plan.json")


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "lost"),
    [
        *(
            (f"place net.csv -k 1 --{option} other.csv -o", "other.csv")
            for option in ("nodes", "risks", "servers", "traffic", "today", "start")
        ),
        *((f"{name} net.csv -o", "net.csv") for name in ("place", "size", "tradeoff", "info")),
        *((f"{name} plan.json -o", "plan.json") for name in ("simulate", "emulate", "info")),
        ("evaluate net.csv --assignment other.csv -o", "other.csv"),
        ("tradeoff net.csv --among other.csv -o", "other.csv"),
        ("adapt net.csv -k 1 --traffic days -o", "days/1.txt"),
        ("adapt net.csv --start plan.json -o", "plan.json"),
        ("place net.csv -k 1-2 --today plan.json -o", "plan.json"),
        ("evaluate plan.json --report", "plan.json"),
        ("report plan.json -o", "plan.json"),
        ("export plan.json --to ovs --inventory other.csv -o", "other.csv"),
        ("compare net.csv -k 1 --method greedy,mine.py:mine --report", "mine.py"),
    ],
)
def test_no_output_replaces_an_input(cli, line, lost, link):
    before = Path(lost).read_bytes()
    if link:
        link(lost, "alias.html")
    told = cli(*line.split(), "alias.html" if link else f"./{lost}")
    assert told.code == 2
    assert f"{lost} is an input" in told.err
    assert Path(lost).read_bytes() == before


@pytest.mark.parametrize("line", ["place net.csv -k 1", "compare net.csv -k 1 --method greedy"])
def test_two_outputs_need_two_files(cli, line):
    told = cli(*line.split(), "-o", "new.html", "--report", "days/../new.html")
    assert (told.code, "both name" in told.err, Path("new.html").exists()) == (2, True, False)


@pytest.mark.parametrize("line", ["place net.csv -k 1 --today plan.json", "evaluate plan.json"])
def test_a_plan_replaces_the_plan_that_it_started_from(cli, line):
    printed = cli(*line.split(), "-o", "plan.json", "--json").json
    assert ctrlplace.read_result("plan.json").to_dict() == printed


def test_a_word_that_is_no_path_may_be_the_name_of_the_output(cli):
    assert [cli("export", "plan.json", "--to", "csv", "-o", "csv").code for _ in "12"] == [0, 0]


def test_a_report_in_python_spares_its_result():
    Path("plan.json").rename("plan.html")
    with pytest.raises(ctrlplace.InputError, match="is an input"):
        ctrlplace.report("plan.html", "plan.html")


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "networks"])
def test_an_option_with_one_value_is_not_given_twice(cli, command):
    needed = {"export": "--to csv", "compare": "-k 1 --method greedy"}.get(command, "")
    told = cli(command, "net.csv", *needed.split(), "-o", "a", "--output=b")
    assert (told.code, told.err) == (2, "Error: --output takes one value, and is given 2 times.\n")


def test_a_list_and_a_flag_may_be_repeated(cli):
    line = "evaluate net.csv --at A --at C --json --json"
    assert cli(*line.split()).json["controllers"] == ["A", "C"]
    assert "--nodes takes one" in cli(*line.split(), *["--nodes", "other.csv"] * 2).err


@pytest.mark.parametrize(
    "line",
    [
        "ulimit -f 1; PYTHONUNBUFFERED=1 $0 networks > cut",
        "ulimit -f 1; PYTHONUNBUFFERED= $0 --help > cut",
        "ulimit -f 0; $0 --version > cut",
        "$0 --version >&-",
        "ulimit -f 0; $0 study study.toml -o out",
    ],
)
def test_a_write_that_fails_gives_one_message(line):
    line = line.replace("$0", '"$0" -Bm ctrlplace')
    done = subprocess.run(["sh", "-c", line, sys.executable], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: cannot ")
    assert done.stderr.count("\n") == 1


def test_a_sweep_prints_the_alternatives_of_each_k(cli):
    line = "place net.csv -k 1-3 --alternatives 2 --report sweep.html"
    printed = cli(*line.split()).out
    for text in (printed, Path("sweep.html").read_text()):
        assert "k = 1: The plan and its alternatives" in text
        assert "k = 2: The plan and its alternatives" in text
        assert "k = 3: No other set of sites" in text
