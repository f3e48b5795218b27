from dataclasses import replace

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from tests.support import slow
from tests.support.brute import latency_metrics
from tests.support.networks import random_network


@pytest.mark.parametrize("seed", range(30))
def test_assignment_backups_and_metrics_follow_their_definitions(seed):
    network = random_network(seed, 9, roles=True, rates=True)
    d, switches, sites = (
        slow.distances(network),
        network.switches.tolist(),
        network.sites[::3].tolist(),
    )
    plan = ctrlplace.evaluate(network, sites, within=3, weighted=True)
    assignment = slow.nearest(d, switches, sites)
    assert plan.assignment == {str(v): str(c) for v, c in assignment.items()}
    for v, c in assignment.items():
        assert plan.backup[str(v)] == str(slow.nearest(d, [v], set(sites) - {c})[v])
    weights = {v: network.rate[v] for v in switches}
    assert dict(plan.metrics) == pytest.approx(latency_metrics(d, sites, assignment, weights, 3))
    assert plan.objective is None


def test_a_plan_is_scored_with_its_own_assignment_and_settings(tmp_path):
    plan = ctrlplace.place("topozoo/AttMpls", 4, max_switches=7, within=3)
    plan.save(tmp_path / "plan.json")
    assert ctrlplace.evaluate(tmp_path / "plan.json").metrics == plan.metrics
    assert ctrlplace.evaluate(plan, within=30).metrics["coverage"] == 1
    assert (
        ctrlplace.evaluate(plan, plan.controllers).metrics["imbalance"] > plan.metrics["imbalance"]
    )


def test_all_names_the_metrics_that_it_leaves_out():
    plan = ctrlplace.evaluate("topozoo/Abilene", "0,3,8", metrics="all")
    assert {"stranded", "flow-setup", "install-latency"} <= set(plan.metrics)
    assert "coverage" not in plan.metrics
    assert any("coverage" in note and "--within" in note for note in plan.notes)


def test_a_network_file_gives_each_notice_once(tmp_path, caplog):
    path = tmp_path / "links.csv"
    path.write_text("from,to,latency\nZürich,Köln,3\nKöln,München,2\n", encoding="cp1252")
    ctrlplace.evaluate(path, "Köln")
    assert caplog.text.count("is not UTF-8") == 1


def test_a_plan_that_a_shell_saved_as_utf16_is_still_a_plan(tmp_path):
    plan, path = ctrlplace.evaluate("topozoo/Abilene", "Chicago,Denver"), tmp_path / "plan.json"
    plan.save(path)
    path.write_text(path.read_text(encoding="utf-8"), encoding="utf-16")
    assert ctrlplace.evaluate(path).assignment == plan.assignment


def test_any_assignment_is_scored_and_an_export_reads_back(cli, tmp_path):
    network = replace(from_links(4, [0, 1, 1, 2, 2, 3], [1, 2, 4]), ids=("=a", "b", "c", "d"))
    given = {"=a": "d", "b": "=a", "c": "=a", "d": "d"}
    plan = ctrlplace.evaluate(network, assignment=given)
    assert plan.assignment == given
    assert plan.metrics["avg-latency"] == (7 + 1 + 3 + 0) / 4
    assert list(plan.to_frame().latency) == [7, 1, 3, 0]
    assert ctrlplace.evaluate(network, assignment=plan.to_frame()).assignment == given
    assert ctrlplace.evaluate(network, "=a,b,d", assignment=given).metrics["imbalance"] == 2
    plan.save(saved := tmp_path / "plan.json")
    cli("export", saved, "--to", "csv", "-o", tmp_path / "plan.csv")
    again = cli("evaluate", saved, "--assignment", tmp_path / "plan.csv", "--json").json
    assert (again["assignment"], again["backup"]) == (given, plan.backup)
    for wrong, message in [({"b": "b"}, "no controller for"), (given | {"b": "e"}, "unknown node")]:
        with pytest.raises(ctrlplace.InputError, match=message):
            ctrlplace.evaluate(network, assignment=wrong)
    with pytest.raises(ctrlplace.InputError, match="--at lacks it"):
        ctrlplace.evaluate(network, "d", assignment=given)


def test_score_takes_rows_of_site_indices():
    network = from_links(4, [0, 1, 1, 2, 2, 3], [1, 2, 4], sites=np.arange(1, 4))
    own = ctrlplace.Metric("sum", lambda problem, placement: placement.latency.sum())
    found = ctrlplace.score(network, [[2, 0], [0, 1]], ["max-latency", own, "inter-latency"])
    assert found.tolist() == [[2, 3, 6], [4, 5, 2]]
    for wrong in ([0, 1], [[0.0, 1.0]], [[0], [0, 1]], [[0, 3]], [[-1, 0]], [[1, 1]]):
        with pytest.raises(ctrlplace.InputError):
            ctrlplace.score(network, wrong)


def test_the_given_backups_stay_beside_a_blank_one_and_an_idle_controller(tmp_path):
    (tmp_path / "given.csv").write_text("switch,controller,backup\n0,0,3\n1,0,\n2,2,0\n3,2,0\n")
    line = from_links(4, [0, 1, 1, 2, 2, 3], [1, 1, 1])
    plan = ctrlplace.evaluate(line, assignment=tmp_path / "given.csv")
    assert (plan.controllers, list(plan.backup.values())) == (("0", "2", "3"), ["3", "2", "0", "0"])
