import json
import subprocess
import sys

import pytest

from ctrlplace.api.options.commands import COMMANDS

ATT = "topozoo/AttMpls"


def test_the_main_job(cli):
    ran = cli("place", ATT, "-k", 3)
    assert ran.code == 0
    for words in ("avg-latency 3.25 ms: optimal", "PHLA", "NY54", "Switches", "max-latency"):
        assert words in ran.out


def test_json_is_alone_on_standard_output_and_the_same_as_the_file(cli, tmp_path):
    plan = cli("place", ATT, "-k", 3, "--json", "-o", tmp_path / "plan.json").json
    assert plan == json.loads((tmp_path / "plan.json").read_text())
    assert (plan["format"], plan["version"], len(plan["assignment"])) == ("ctrlplace.plan", 1, 25)
    assert cli("evaluate", tmp_path / "plan.json", "--json").json["metrics"] == plan["metrics"]


def test_markup_in_a_name_stays_text(cli, tmp_path):
    (tmp_path / "links.csv").write_text("source,target,latency\n[/bold]:smile:,[red]b,1\n")
    out = cli("place", tmp_path / "links.csv", "-k", 1).out
    assert "[/bold]:smile:, [red]b" in out


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (f"place {ATT} -k 0", 2, "-k must be at least 1"),
        (f"place {ATT} -k -1", 2, "-k must be at least 1"),
        (f"place {ATT} -k 26", 2, "only 25 candidate sites"),
        (f"place {ATT} -k three", 2, "whole number"),
        (f"place {ATT} -k 8-1", 2, "-k 1-8"),
        (f"place {ATT}", 2, "how many controllers"),
        (f"place {ATT} -k 1 --keep 1,2", 2, "--keep names 2"),
        (f"place {ATT} -k 2 --keep CHCC", 2, "closest: 'CHCG'"),
        (f"place {ATT} -k 2 --objective max-latancy", 2, "closest: 'max-latency'"),
        (f"place {ATT} -k 2 --objective coverage", 2, "--within"),
        (f"place {ATT} -k 2 --method dbpc", 2, "'dbcp'"),
        (f"place {ATT} -k 2 --weighted", 2, "--rate"),
        (f"place {ATT} -k 2 --require max-latency>=3", 2, "lower is better"),
        (f"place {ATT} -k 2 -o nowhere/plan.json", 2, "does not exist"),
        ("place topozoo/AttMpl -k 2", 2, ATT),
        ("place missing.csv -k 2", 2, "missing.csv"),
        ("place empty.csv -k 2", 2, "empty"),
        (f"evaluate {ATT}", 2, "--at"),
        (f"place {ATT} -k 3 --max-switches 8", 3, "--max-switches 9, or with -k 4"),
        (f"place {ATT} -k 3 --require max-latency<=5", 3, "'max-latency<=6.50305'"),
        (f"place {ATT} -k 3 --require imbalance<=0", 3, "'imbalance<=1'"),
        (f"place {ATT} -k 3 --require max-latency<=6.6 --time-limit 0", 4, "none is ruled out"),
    ],
)
def test_a_fault_gets_one_message_and_its_code(
    cli, tmp_path, monkeypatch, arguments, code, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.csv").touch()
    ran = cli(*arguments.split())
    assert (ran.code, ran.out, ran.err.count("Error: ")) == (code, "", 1)
    assert message in ran.err


def test_help_imports_nothing_heavy():
    script = f"""
import sys
from ctrlplace.cli.app import run
assert not any(run([*command, "--help"]) for command in [[], *zip({[*COMMANDS]})])
sys.exit(" ".join({{"numpy", "scipy", "numba", "highspy"}} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
