"""An option is a flag, a keyword with a line in the docstring, and a key of a study file."""

import importlib
import inspect
import re
import shlex
import subprocess
import sys
import typing

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.options import SHARED
from ctrlplace.api.place import PlaceOptions
from ctrlplace.api.shared_arguments import Options
from ctrlplace.cli.app import COMMANDS
from ctrlplace.cli.command import EXAMPLES
from ctrlplace.cli.options import OUTPUT
from ctrlplace.experiments import commands
from ctrlplace.network.build import from_links

QUESTIONS = ["place", "size", "tradeoff", "adapt", "evaluate", "simulate"]
FUNCTIONS = [name for name in ctrlplace.__all__ if name.islower()]
NOT_FOR_A_CASE = {"network", "jobs", "scheduler", "min_gain", "compare"}


def keywords(function):
    named = dict(inspect.signature(function).parameters)
    packed = named.pop("options", None)
    return {*named, *(typing.get_args(packed.annotation)[0].__annotations__ if packed else ())}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_lists_each_keyword(name):
    function = getattr(ctrlplace, name)
    listed = re.findall(r"^    (\w+): ", re.split(r"\nR\w+:\n", inspect.getdoc(function))[0], re.M)
    assert sorted(listed) == sorted(keywords(function))
    assert not {typing.Any, "Any"} & set(function.__annotations__.values())


@pytest.mark.parametrize("name", QUESTIONS)
def test_flags_keywords_and_study_keys_agree(name):
    command = getattr(importlib.import_module(f"ctrlplace.cli.{name}"), name)
    own = keywords(getattr(ctrlplace, name))
    assert keywords(command) - set(OUTPUT) == own
    if name in commands.COMMANDS:
        keys = {key.replace("-", "_") for key in commands.options_of(name)}
        assert own - NOT_FOR_A_CASE <= keys <= own | {"metrics"}


def test_every_shared_option_reaches_the_question():
    assert set(Options.__annotations__) <= set(PlaceOptions.__annotations__)
    assert set(SHARED) == set(PlaceOptions.__annotations__) <= keywords(ctrlplace.place)
    for question in (ctrlplace.size, ctrlplace.tradeoff):
        assert set(Options.__annotations__) <= keywords(question)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_with_real_flags_and_no_python_types(cli, name):
    text = cli(name, "--help").out
    assert f"Example: ctrlplace {name}" in text and not re.search(r"<[a-z]+>", text)
    options = re.split(r"[\s,]+", text[text.index("╭") :])
    assert all(word in options for word in shlex.split(EXAMPLES[name]) if word.startswith("-"))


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
