import dataclasses
import json
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.solvers.adapting import modes
from ctrlplace.solvers.flow_setup import optimise, search
from tests.support.slow_flows import write_series

LINE = from_links(6, [(v, v + 1) for v in range(5)], [1.0] * 5)
ENDS, MIDDLE = [(0, 1, 1), (5, 4, 1)], [(1, 0, 1), (5, 4, 1)]
ABILENE = "topozoo/Abilene"


@pytest.fixture
def along_the_line(tmp_path):
    def adapt(series, **options):
        return ctrlplace.adapt(LINE, 2, traffic=write_series(tmp_path / "t.csv", series), **options)

    return adapt


def test_a_switch_whose_controller_moves_with_it_is_not_reassigned(along_the_line):
    first, second = along_the_line([ENDS, MIDDLE], move_cost=0.25, reassign_cost=5).steps
    assert sorted(first.controllers) == ["0", "5"]
    assert second.moves == (("0", "1"),)
    assert (second.reassigned, second.cost, second.flow_setup) == (0, 0.25, 1)
    assert second.assignment["2"] == "1"


@pytest.mark.parametrize("mode", ["joint", "move"])
def test_a_move_must_gain_more_than_it_costs(along_the_line, mode):
    assert along_the_line([ENDS, MIDDLE], mode=mode, move_cost=0.99).totals.moved == 1
    assert along_the_line([ENDS, MIDDLE], mode=mode, move_cost=1).totals.moved == 0


@pytest.mark.parametrize("mode", modes.MODES)
def test_a_step_with_no_traffic_keeps_the_plan(along_the_line, mode):
    steps = along_the_line([[], ENDS, [], MIDDLE], mode=mode).steps
    assert [step.flow_setup is None for step in steps] == [True, False, True, False]
    assert dict(steps[0].assignment) == dict(steps[1].assignment) == dict(steps[2].assignment)


def test_totals_weigh_each_step_by_its_volume(along_the_line):
    heavy = [(s, t, 3) for s, t, _ in MIDDLE]
    schedule = along_the_line([ENDS, heavy], move_cost=0.2)
    assert [step.baseline for step in schedule.steps] == [2, 1]
    assert (schedule.baseline.flow_setup, schedule.totals.flow_setup) == (1.25, 1)
    assert schedule.totals.net_saved == pytest.approx(0.25 - 0.75 * 0.2)
    assert (
        "saves 0.25 ms (20%) of flow setup time; with the cost of change it saves 0.1 ms"
        in repr(schedule)
    )


def test_every_mode_begins_from_what_runs_today(along_the_line):
    today = ctrlplace.evaluate(LINE, [2, 3])
    compared = along_the_line([ENDS], start=today, compare=True).compare
    sites = {mode: steps[0].controllers for mode, steps in compared.items()}
    assert sites == {
        "joint": ("0", "5"),
        "move": ("0", "5"),
        "reassign": ("2", "3"),
        "static": ("2", "3"),
    }
    assert compared["joint"][0].moves == (("2", "0"), ("3", "5"))


def test_a_schedule_goes_on_from_another(along_the_line):
    yesterday = along_the_line([MIDDLE, ENDS])
    assert along_the_line([MIDDLE], start=yesterday).steps[0].moves == (("0", "1"),)


@pytest.mark.parametrize("mode", ["joint", "move"])
def test_a_controller_leaves_a_site_that_is_no_longer_a_candidate(along_the_line, mode):
    options = {"start": ctrlplace.evaluate(LINE, [0, 5]), "candidates": "1,2,5", "mode": mode}
    assert along_the_line([ENDS], move_cost=100, **options).steps[0].moves == (("0", "1"),)
    with pytest.raises(ctrlplace.InfeasibleError, match="--start breaks --candidates"):
        along_the_line([ENDS], max_moves=0, **options)


def test_a_mode_that_cannot_keep_the_rules_is_left_out_of_a_comparison(along_the_line):
    schedule = along_the_line([ENDS], assign="nearest", compare=True)
    assert list(schedule.compare) == ["joint", "reassign", "static"]
    assert "--assign nearest" in schedule.notes[0]


def test_no_controller_is_overloaded(along_the_line):
    schedule = along_the_line([[(0, 5, 1)]], rate=10, capacity=35, compare=True)
    for (step,) in schedule.compare.values():
        assert [*step.assignment.values()].count(step.controllers[0]) == 3


def test_a_table_with_dates(cli, tmp_path):
    path = tmp_path / "day.csv"
    path.write_text(
        "time,source,target,volume\n"
        "2024-03-01 14:00,Seattle,Denver,5\n"
        "2024-03-01 08:00,New York,Chicago,2\n"
    )
    ran = cli("adapt", ABILENE, "-k", 1, "--traffic", path, "--json")
    assert [step["controllers"] for step in ran.json["steps"]] == [["0"], ["3"]]
    assert ran.json["steps"][1]["moves"] == [{"source": "0", "target": "3"}]
    assert "--both-ways" in ran.err
    both = cli("adapt", ABILENE, "-k", 1, "--traffic", path, "--both-ways", "--json")
    assert [step["volume"] for step in both.json["steps"]] == [4, 10]
    assert "--both-ways" not in both.err


def test_the_saved_question_asks_again(cli, tmp_path):
    path = tmp_path / "schedule.json"
    options = ["--density", "10%", "--steps", 4, "--move-cost", "0.5ms", "--max-moves", 1]
    ran = cli("adapt", ABILENE, "-k", 3, *options, "--seed", 7, "--compare", "-o", path)
    assert "The modes side by side" in ran.out
    saved = ctrlplace.read_result(path)
    question = {key: value for key, value in saved.question.items() if key != "command"}
    again = ctrlplace.adapt(saved.network, **question).to_dict()
    assert again | {"seconds": 0} == json.loads(path.read_text()) | {"seconds": 0}


def test_with_no_time_every_step_has_a_plan_and_a_valid_bound():
    question = {"density": 0.1, "steps": 3, "compare": True}
    hurried = ctrlplace.adapt(ABILENE, 3, time_limit=0, **question)
    assert (hurried.stopped, hurried.status) == ("time-limit", "feasible")
    best = ctrlplace.adapt(ABILENE, 3, **question).steps
    for step, optimum in zip(hurried.steps, best, strict=True):
        assert step.bound <= optimum.flow_setup <= step.flow_setup + 1e-9


def test_an_interruption_keeps_the_steps_so_far(cli, monkeypatch):
    calls = []

    def interrupted(task, budget, *rest):
        calls.append(task)
        if len(calls) == 2:
            while budget._parent is not None:
                budget = budget._parent
            budget.expire(interrupted=True)
        return optimise.optimise(task, budget, *rest)

    monkeypatch.setattr(modes, "optimise", interrupted)
    ran = cli("adapt", ABILENE, "-k", 3, "--density", 0.1, "--steps", 4, "--json")
    statuses = [step["status"] for step in json.loads(ran.out)["steps"]]
    assert (ran.code, statuses) == (130, ["optimal", "feasible", "feasible", "feasible"])


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("-k 2", 2, "--traffic FILE"),
        ("--day", 2, "-k 3"),
        ("-k 2 --day --density 0.1", 2, "Leave one out"),
        ("-k 2 --density 0", 2, "above 0"),
        ("-k 2 --density 30", 2, "30%"),
        ("-k 2 --day --steps 0", 2, "at least 1"),
        ("-k 2 --day --steps 9999", 2, "at most 1,440"),
        ("-k 2 --traffic t.csv --steps 3", 2, "its own steps"),
        ("-k 2 --day --mode jiont", 2, "'joint'"),
        ("-k 2 --day --move-cost -1", 2, "not negative"),
        ("-k 12 --day", 2, "only 11 candidate sites"),
        ("-k 2 --day --require stranded<=1", 2, "cannot keep 'stranded<=1'"),
        ("-k 2 --day --mode move --assign nearest", 2, "--mode joint"),
        ("-k 2 --day --max-switches 5", 3, "--max-switches 6"),
    ],
)
def test_a_bad_question_gets_one_message(cli, arguments, code, words):
    ran = cli("adapt", ABILENE, *arguments.split())
    assert ran.code == code
    assert words in ran.err


def test_a_start_that_does_not_fit_is_refused(along_the_line):
    for start, options, words in (
        (ctrlplace.evaluate(LINE, [0]), {}, "has 1 controller"),
        (ctrlplace.evaluate(LINE, [0, 1]), {"keep": 4}, "--keep names 4"),
        (ctrlplace.evaluate(ABILENE, [0, 9]), {}, "'9', which is no node here"),
    ):
        with pytest.raises(ctrlplace.InputError, match=words):
            along_the_line([ENDS], start=start, **options)


def test_a_period_without_traffic_is_refused(along_the_line):
    with pytest.raises(ctrlplace.InputError, match="volume above 0"):
        along_the_line([[], []])


def test_as_many_controllers_as_switches():
    schedule = ctrlplace.adapt(LINE, 6, density=0.5, steps=2, compare=True)
    assert len(schedule.compare) == 4
    assert all(math.isclose(t.saved, 0, abs_tol=1e-9) for t in schedule.compared_totals.values())


def test_a_joint_step_that_is_cut_short_is_still_no_worse_than_the_others(monkeypatch):
    monkeypatch.setattr(search.Incumbent, "run", lambda _, stages, goal: next(stages(1)))
    schedule = ctrlplace.adapt("topozoo/AttMpls", 5, density=0.05, steps=8, compare=True)
    assert schedule.status == "feasible"
    for joint, *others in zip(*schedule.compare.values(), strict=True):
        assert joint.flow_setup <= min(joint.baseline, *(o.flow_setup for o in others)) + 1e-9


def test_a_folder_of_sndlib_files(tmp_path):
    for name, source in (("0900", 5), ("0800", 0)):
        (tmp_path / f"demands-{name}.xml").write_text(
            '<network xmlns="http://sndlib.zib.de/network"><demands><demand id="d">'
            f"<source>{source}</source><target>2</target><demandValue>3.5</demandValue>"
            "</demand></demands></network>"
        )
    steps = ctrlplace.adapt(LINE, 1, traffic=tmp_path).steps
    assert [(step.controllers, step.volume) for step in steps] == [(("0",), 3.5), (("5",), 3.5)]


def test_more_controllers_than_switches():
    network = dataclasses.replace(LINE, switches=np.array([1, 4]))
    schedule = ctrlplace.adapt(network, 4, density=0.5, steps=3, compare=True, move_cost=1)
    assert {totals.flow_setup for totals in schedule.compared_totals.values()} == {3}
