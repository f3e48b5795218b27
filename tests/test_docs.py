"""The manual's commands run, and its links lead somewhere.

A page's `sh` and `python` blocks run in order in a folder that holds only `examples`. A block with
`title="NAME"` is written there as that file first. A `text` block right after code is what that
code prints, with `...` for anything. A command that must fail ends in `# exits with N`.
"""

import doctest
import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

import ctrlplace
from ctrlplace.api.options.commands import COMMANDS
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import METRICS
from ctrlplace.readers.formats.recognise import FORMATS
from ctrlplace.solvers import routing
from tests.support.networks import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CHANGELOG, CONTRIBUTING = ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"
ARCHITECTURE, SOURCE = ROOT / "docs" / "architecture.md", ROOT / "src" / "ctrlplace"
BLOCK = re.compile(
    r'^```(\w*)(?: title="([^\n]+?)")?\n(.*?)^```$(?:\n\n```text\n(.*?)^```$)?',
    re.MULTILINE | re.DOTALL,
)


def shell_lines(text):
    lines = (line.strip() for line in text.replace("\\\n", " ").splitlines())
    return [line for line in lines if line and not line.startswith(("#", "make ", "pip "))]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page, cli, capsys):
    names = {}
    for language, title, text, shown in BLOCK.findall(page.read_text()):
        printed = ""
        if title:
            Path(title).parent.mkdir(exist_ok=True)
            Path(title).write_text(text)
        elif language == "python":
            capsys.readouterr()
            exec(text, names)
            printed = capsys.readouterr().out
        for line in shell_lines(text) if language == "sh" and not title else ():
            program, *arguments = shlex.split(line, comments=True)
            if program == "ctrlplace":
                ran = cli(*arguments)
                code = int(line.partition("# exits with ")[2] or 0)
                assert ran.code == code, f"{line}\n{ran.err}"
                printed += ran.out or ran.err[ran.err.find("Error:") :]
            else:
                subprocess.run(line, shell=True, check=True)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert not shown or doctest.OutputChecker().check_output(shown, printed, flags), printed


def test_the_commands_in_the_readme_table_run(cli):
    lines = re.findall(r"[|,] `ctrlplace (.+?)`", PAGES[0].read_text())
    assert {line.split()[0] for line in lines} == set(COMMANDS)
    for line in lines:
        if not line.startswith(("study", "emulate")):  # slow, and run by their own tests
            assert cli(*shlex.split(line)).code == 0, line


@pytest.mark.parametrize("page", [*PAGES, CHANGELOG, CONTRIBUTING], ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_architecture_has_every_package_in_the_order_of_the_layers():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    packages = [path.parent.name for path in SOURCE.glob("*/__init__.py")]
    listed = re.findall(r"^\| `(\w+)/`", ARCHITECTURE.read_text(), re.MULTILINE)
    assert listed == sorted(packages, key=layers.index)


@pytest.mark.parametrize("page", [ARCHITECTURE, CONTRIBUTING], ids=lambda page: page.name)
def test_the_paths_that_a_page_names_exist(page):
    paths = re.findall(r"[` ]([\w/]+(?:/|\.py|\.pyi|\.md))`", page.read_text())
    assert len(paths) > 10
    assert [
        path for path in paths if not ((SOURCE / path).exists() or (ROOT / path).exists())
    ] == []


def recipe(title):
    """What the block of that title in CONTRIBUTING.md defines."""
    blocks = {name: text for _, name, text, _ in BLOCK.findall(CONTRIBUTING.read_text())}
    names = {}
    exec(blocks[title], names)
    return names


def test_the_recipe_for_a_rule_works(monkeypatch):
    local = recipe("local.py")["Local"]
    swapped = {"Seattle": "Denver", "Denver": "Seattle"}
    network = ctrlplace.load("topozoo/Abilene")
    assignment = {name: swapped.get(name, "Denver") for name in network.names}
    saved = ctrlplace.evaluate(network, assignment=assignment)
    assert saved.verdict["kept"]
    monkeypatch.setattr("ctrlplace.model.rules.KINDS", [local])
    parse = local.parse
    monkeypatch.setattr(local, "parse", lambda where, _, named: parse(where, {"local": 1}, named))
    broken = ctrlplace.evaluate(network, assignment=assignment).verdict["broken"]
    assert [(entry["rule"], entry["value"]) for entry in broken] == [("--local", 2)]


def test_the_recipes_for_a_format_a_metric_and_a_solver_work(monkeypatch):
    Path("net").write_text("WIRES\nA B 200\nB C 400\nC D 800\nD E 200\n")
    monkeypatch.setitem(FORMATS, "text", {recipe("wires.py")["read_wires"]: [], **FORMATS["text"]})
    definition = recipe("median.py")["MEDIAN_LATENCY"]
    median = Metric("median-latency", "", "time", False, lambda: definition)
    monkeypatch.setitem(METRICS, median.name, median)
    solve = recipe("one_site.py")["solve"]
    monkeypatch.setattr(routing, "solve", lambda problem: solve(problem, problem.budget))
    plan = ctrlplace.place("net", 1)
    assert (plan.status, plan.controllers, plan.objective.value) == ("optimal", ("C",), 2.8)
    assert ctrlplace.evaluate(plan, metrics=median.name).metrics[median.name] == 3


def test_the_table_of_solvers_is_that_of_the_code():
    script = runpy.run_path(str(ROOT / "docs" / "write_routes.py"))
    page = script["PAGE"].read_text()
    assert page == script["with_table"](page), "run: python docs/write_routes.py"


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: ctrlplace\.(\w+)", (ROOT / "docs" / "api.md").read_text(), re.M)
    assert sorted(listed) == sorted(ctrlplace.__all__)
