"""An option is a flag, a keyword with a line in the docstring, and a key of a study file."""

import inspect
import re
import shlex
import subprocess
import sys
import typing
from functools import partial

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.options.commands import COMMANDS
from ctrlplace.api.options.shared import Options
from ctrlplace.experiments import commands
from ctrlplace.network.build import from_links

FUNCTIONS = [name for name in ctrlplace.__all__ if name.islower()]
NOT_FOR_A_CASE = {"network", "jobs", "scheduler", "min_gain", "compare"}


def keywords(function):
    return set(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_lists_each_keyword(name):
    function = getattr(ctrlplace, name)
    listed = re.findall(r"^    (\w+): ", re.split(r"\nR\w+:\n", inspect.getdoc(function))[0], re.M)
    assert sorted(listed) == sorted(keywords(function))
    assert not {typing.Any, "Any"} & set(function.__annotations__.values())


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"info", "networks"}))
def test_flags_keywords_and_study_keys_agree(cli, name):
    text, own = cli(name, "--help").out, keywords(getattr(ctrlplace, name))
    flags = {flag.replace("-", "_") for flag in re.findall(r"│[ *]{1,32}--?([a-z-]+)[ ,]", text)}
    first = next(iter(inspect.signature(getattr(ctrlplace, name)).parameters))
    flags = {"methods" if (name, flag) == ("compare", "method") else flag for flag in flags}
    assert flags - {"help", *{"json", "output", "report"} - own} == own - {first}
    if name in commands.COMMANDS:
        keys = {key.replace("-", "_") for key in commands.options_of(name)}
        assert own - NOT_FOR_A_CASE <= keys <= own | {"metrics"}


@pytest.mark.parametrize("name", ["place", "size", "tradeoff", "compare"])
def test_every_shared_option_reaches_the_question(name):
    assert set(Options.__annotations__) <= keywords(getattr(ctrlplace, name))


def test_the_signature_shows_each_default():
    found = inspect.signature(ctrlplace.adapt).parameters
    shown = [found[key].default for key in ("k", "mode", "move_cost", "day", "keep")]
    assert shown == [None, "joint", 0, False, None]


def test_an_option_of_another_command_is_refused_with_the_reason(cli):
    reason = "evaluate takes no .*keep.*: it scores a plan as it is given.* goes with place, size"
    told = cli("evaluate", "topozoo/Abilene", "--at", "Denver", "--keep", "Denver")
    assert told.code == 2 and re.search(reason, told.err)
    with pytest.raises(ctrlplace.InputError, match=reason):
        ctrlplace.evaluate("topozoo/Abilene", "Denver", keep="Denver")


@pytest.mark.parametrize("question", ["place", "tradeoff"])
def test_max_response_binds_each_switch_or_their_mean(question):
    """On a line 0 - 1 - 2 - 10, with 1 ms in the queue, sites 1 and 2 share the least mean."""
    line = from_links(4, [0, 1, 1, 2, 2, 3], [1, 1, 8])
    asking = partial(getattr(ctrlplace, question), line, 1, rate=250, capacity=2000)

    def plan(**limits):
        return getattr(found := asking(**limits), "choice", found)

    assert plan(max_response=17).controllers == (line.ids[2],)
    assert plan(max_response=6.5, guarantee="mean").metrics["avg-response"] == pytest.approx(6.5)
    for limits in ({"max_response": 16.9}, {"max_response": 6.4, "guarantee": "mean"}):
        with pytest.raises(ctrlplace.InfeasibleError):
            plan(**limits)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_with_real_flags_and_no_python_types(cli, name):
    text = cli(name, "--help").out
    assert f"Example: ctrlplace {name}" in text and not re.search(r"<[a-z]+>", text)
    options = re.split(r"[\s,]+", text[text.index("╭") :])
    assert all(word in options for word in shlex.split(COMMANDS[name].example) if word[0] == "-")


def test_help_imports_no_numpy():
    code = "import sys, ctrlplace.cli.app as a; a.run(['-h']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


PATH = from_links(3, [0, 1, 1, 2], [1, 2])
RATED = from_links(3, [0, 1, 1, 2], [1, 2], rate=np.full(3, 10.0), capacity=np.full(3, 90.0))


@pytest.mark.parametrize(
    ("network", "options", "told"),
    [
        (PATH, {"within": 1}, ["--within"]),
        (PATH, {"within": 1, "require": "coverage>=0.1"}, []),
        (PATH, {"failures": 0, "controller_failures": 1}, ["--failures", "--controller-failures"]),
        (PATH, {"failures": 0, "objective": "stranded"}, []),
        (PATH, {"failures": 0, "objective": "detour-latency"}, []),
        (PATH, {"controller_failures": 1, "objective": "failover-latency"}, []),
        (PATH, {"one_way": True, "percentile": 99}, ["--one-way", "--percentile"]),
        (PATH, {"one_way": True, "rate": 5, "capacity": 50}, []),
        (RATED, {"rate": 5, "capacity": 50}, ["--rate", "--capacity"]),
    ],
)
def test_an_option_with_no_effect_is_told(caplog, network, options, told):
    ctrlplace.place(network, 2, **options)
    assert re.findall(r"(\S+) has no effect", caplog.text) == told


def test_simulate_tells_that_the_nodes_own_rates_come_first(caplog):
    ctrlplace.simulate(ctrlplace.evaluate(RATED, RATED.ids[0]), rate=5000, requests=2000)
    assert "--rate has no effect: every switch has a rate of its own" in caplog.text
