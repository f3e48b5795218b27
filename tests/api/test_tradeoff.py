"""The reference-level choice, and all that a user can ask of `tradeoff` around it."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctrlplace
from ctrlplace.network import paths
from ctrlplace.network.build import from_links
from ctrlplace.results.choice import Level, deciding, rank
from ctrlplace.runtime.clock import CLOCK
from tests.support.networks import SAMPLES, as_saved_before_verdicts

ABILENE = "topozoo/Abilene"
weights = st.sampled_from([0.1, 0.25, 0.5, 0.9, 1.0])


def clouds(criteria):
    return st.lists(st.tuples(*[st.integers(0, 6)] * criteria), min_size=1, max_size=12)


def own_levels(points, weights):
    columns = zip(*points, strict=True)
    return [Level(max(c), min(c), w) for c, w in zip(columns, weights, strict=True)]


@given(clouds(3), st.tuples(weights, weights, weights))
def test_the_choice_is_never_dominated(points, weights):
    chosen = points[rank(points, own_levels(points, weights), [1, 1, 1], 1)[0]]
    assert not any(p != chosen and all(map(int.__le__, p, chosen)) for p in points)


@given(clouds(2), weights, weights, weights, st.integers(0, 1))
def test_with_two_criteria_a_lower_weight_never_worsens_its_own(points, one, two, other, own):
    def value(weight):
        pair = (other, weight) if own else (weight, other)
        return points[rank(points, own_levels(points, pair), [1, 1], 1)[0]][own]

    assert value(min(one, two)) <= value(max(one, two))


@given(clouds(2), weights)
def test_a_maximised_criterion_is_the_mirror_of_a_minimised_one(points, weight):
    first, second = own_levels(points, [weight, 1.0])
    mirrored = [Level(-first.reserve, -first.aspire, weight), second]
    flipped = [(-a, b) for a, b in points]
    assert rank(flipped, mirrored, [-1, 1], 5) == rank(points, [first, second], [1, 1], 5)


@pytest.mark.parametrize(("pair", "winner"), [((1, 1), 0), ((0.5, 1), 0), ((1, 0.5), 1)])
def test_a_frontier_of_two_points_follows_the_weights(pair, winner):
    points = [(1, 9), (5, 2)]
    levels = own_levels(points, pair)
    ranked = rank(points, levels, [1, 1], 2)
    assert ranked[0] == deciding(points, levels, ranked) == winner


def test_the_deciding_criterion_is_where_the_runner_up_scores_least():
    points, levels = [(4, 4), (1, 6), (11, 0)], [Level(10, 0), Level(10, 0)]
    assert rank(points, levels, [1, 1], 5) == [0, 1]
    assert deciding(points, levels, [0, 1]) == 1


@pytest.fixture(scope="module")
def result():
    return ctrlplace.tradeoff(ABILENE, 3)


def test_the_choice_is_a_plan_with_backups_and_its_point_s_values(result):
    choice, point = result.choice, result.frontier[result.ranking[0]]
    assert choice.controllers == point.controllers
    assert {name: choice.metrics[name] for name in result.criteria} == pytest.approx(
        dict(point.values)
    )
    assert all(choice.backup[v] != c for v, c in choice.assignment.items())
    assert all(domain["backup"] != c for c, domain in choice.domains.items())
    assert f"Decided by {result.decided_by}" in repr(result)


def test_choosing_again_equals_asking_anew_and_does_not_search(result, cli, tmp_path, monkeypatch):
    wishes = ["--weight", "inter-latency=0.3", "--reserve", "imbalance=4"]
    anew = cli("tradeoff", ABILENE, "-k", 3, *wishes, "--json").json
    result.save(tmp_path / "t.json")
    monkeypatch.setattr("ctrlplace.solvers.frontier.find_frontier", None)
    again = cli("tradeoff", tmp_path / "t.json", *wishes, "--json").json
    for key in ("frontier", "levels", "ranking", "decided_by", "complete", "question"):
        assert again[key] == anew[key]
    assert again["choice"]["assignment"] == anew["choice"]["assignment"]
    assert again["choice"]["controllers"] != list(result.choice.controllers)


def test_choosing_again_keeps_the_wishes_that_are_not_replaced():
    first = ctrlplace.tradeoff(ABILENE, 3, levels="all", weight={"imbalance": 0.5})
    second = ctrlplace.tradeoff(first, aspire="max-latency=0")
    assert second.levels["imbalance"] == first.levels["imbalance"]
    assert second.levels["max-latency"] == Level(first.worst["max-latency"], 0.0)
    narrow = ctrlplace.tradeoff(second, levels="frontier").levels["avg-latency"]
    assert narrow.reserve == max(point.values["avg-latency"] for point in first.frontier)


def test_the_saved_sample_opens_whole():
    path = SAMPLES / "tradeoff-1.json"
    assert as_saved_before_verdicts(ctrlplace.read_result(path).to_dict()) == json.loads(
        path.read_text()
    )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda d: d["frontier"][0]["values"].clear(), "every criterion"),
        (lambda d: d["frontier"][0]["controllers"].append("x"), "'x' of the frontier"),
        (lambda d: d["levels"]["imbalance"].update(weight=0), "weight"),
        (lambda d: d["levels"]["imbalance"].update(reserve=-1), "reservation levels"),
    ],
)
def test_a_damaged_result_is_refused(result, tmp_path, damage, words):
    damage(document := result.to_dict())
    (tmp_path / "t.json").write_text(json.dumps(document))
    with pytest.raises(ctrlplace.InputError, match=words):
        ctrlplace.read_result(tmp_path / "t.json")


@pytest.mark.parametrize(
    "text",
    [
        "0,3,8\n1,4,9\n2,4,7\n",
        "0 3 8\n1 4 9\n# an old idea\n2 4 7\n8 3 0\n",
        "New York,Seattle,Houston\nChicago,4,Atlanta\nWashington DC,Sunnyvale,Kansas City\n",
        'name,controllers\ntoday,"0,3,8"\nnew,1;4;9\nother,2 4 7\n',
        "plan;site 1;site 2;site 3\nA;0;3;8\nB;1;4;9\nC;2;4;7\n",
        "controllers\n0,3,8\n1,4,9\n2,4,7\n",
    ],
)
def test_among_reads_a_table_of_placements(cli, tmp_path, text):
    (tmp_path / "mine.csv").write_text(text)
    found = cli("tradeoff", ABILENE, "--among", tmp_path / "mine.csv", "--json").json
    mine = [["0", "3", "8"], ["1", "4", "9"], ["2", "4", "7"]]
    assert found["question"]["among"] == mine
    assert found["complete"]
    assert all(point["controllers"] in mine for point in found["frontier"])


def test_among_the_whole_frontier_gives_the_same_choice(result):
    mine = [("0", "1", "2"), *(point.controllers for point in result.frontier)]
    found = ctrlplace.tradeoff(ABILENE, among=mine)
    assert len(found.frontier) == len(result.frontier)
    assert found.choice.controllers == result.choice.controllers


def test_among_may_compare_sizes_unless_k_is_given(tmp_path):
    (tmp_path / "mine.txt").write_text("Kansas City\nSunnyvale,Atlanta\n")
    found = ctrlplace.tradeoff(ABILENE, among=tmp_path / "mine.txt")
    assert sorted(len(point.controllers) for point in found.frontier) == [1, 2]
    with pytest.raises(ctrlplace.InputError, match="line 1: -k is 2"):
        ctrlplace.tradeoff(ABILENE, 2, among=tmp_path / "mine.txt")


def test_max_switches_narrows_the_frontier_where_the_nearest_can_keep_it():
    found = ctrlplace.tradeoff(ABILENE, 3, max_switches=4)
    assert {point.values["imbalance"] for point in found.frontier} == {1}
    assert not found.notes


def test_max_switches_moves_switches_where_the_nearest_cannot_keep_it():
    star = from_links(6, [(0, leaf) for leaf in range(1, 6)], np.arange(1.0, 6))
    found = ctrlplace.tradeoff(star, 2, "avg-latency,inter-latency", max_switches=3)
    assert [domain["switches"] for domain in found.choice.domains.values()] == [3, 3]
    assert "switches move" in found.notes[0]
    assert ctrlplace.tradeoff(found).choice.assignment == found.choice.assignment
    with pytest.raises(ctrlplace.InfeasibleError, match="--max-switches 5"):
        ctrlplace.tradeoff(star, 2, max_switches=3, assign="nearest")


def test_a_reservation_level_that_none_meets_names_one_that_works(cli):
    ran = cli("tradeoff", ABILENE, "-k", 3, "--reserve", "max-latency=1")
    assert ran.code == 3
    suggested = ran.err.split("It works with ")[1].rstrip(".\n").split()
    assert cli("tradeoff", ABILENE, "-k", 3, *suggested).code == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "how many controllers"),
        ("-k 12", "only 11 candidate sites"),
        ("-k 2 --criteria avg-latncy", "'avg-latency'"),
        ("-k 2 --criteria coverage", "--within"),
        ("-k 1 --criteria failover-latency", "2 or more"),
        ("-k 2 --weight imbalance=2", "lower weight is a higher priority"),
        ("-k 2 --weight imbalance=0", "above 0"),
        ("-k 2 --weight 0.5", "METRIC=NUMBER"),
        ("-k 2 --weight stranded=0.5", "not among the criteria"),
        ("-k 2 --reserve imbalance=1 --aspire imbalance=2", "is worse than"),
        ("-k 2 --levels every", "'all'"),
        ("-k 2 --levels all --method search", "need an enumeration"),
    ],
)
def test_bad_arguments_get_one_message(cli, arguments, words):
    ran = cli("tradeoff", ABILENE, *arguments.split())
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"levels": "all"}, "does not hold"), ({"require": "imbalance<=1"}, "would change")],
)
def test_what_a_saved_frontier_cannot_answer_is_refused(result, arguments, words):
    with pytest.raises(ctrlplace.InputError, match=words):
        ctrlplace.tradeoff(result, **arguments)


def test_an_enumeration_that_cannot_end_is_refused_before_it_starts():
    with pytest.raises(ctrlplace.InputError, match="cannot be done within the time limit"):
        ctrlplace.tradeoff("topozoo/TataNld", 8, levels="all")


def test_help_says_that_a_lower_weight_is_a_higher_priority(cli):
    words = cli("tradeoff", "--help").out.replace("│", " ").split()
    assert "A lower weight is a higher priority" in " ".join(words)


def test_the_first_of_several_k_does_not_pay_for_the_paths(monkeypatch):
    """On a large network, they take longer than one k's share of the time."""
    allowed = []

    def distances(network, sources, targets, budget=None):
        allowed.append(budget and budget.remaining)
        return paths.distances(network, sources, targets, budget)

    monkeypatch.setattr("ctrlplace.metrics.context.distances", distances)
    monkeypatch.setattr("ctrlplace.model.problem.Problem.matrix_free", True)
    ctrlplace.tradeoff("topozoo/Abilene", "2-5", "avg-latency,max-latency", time_limit=4000)
    assert allowed[0] > 3000


def test_where_each_k_is_slow_to_start_the_limit_holds_and_the_largest_is_tried(
    monkeypatch, caplog
):
    now, tried = [0.0], []
    monkeypatch.setattr(CLOCK, "source", lambda: now[0])

    def slow(problem):
        now[0] += 100
        tried.append(problem.k)
        return [problem.sites[: problem.k]]

    found = ctrlplace.tradeoff("topozoo/Abilene", "2-11", method=slow, time_limit=450)
    assert (tried, found.complete, found.seconds) == ([2, 3, 7, 11], False, 400)
    assert "no time for k = 4-6, 8-10" in caplog.text
