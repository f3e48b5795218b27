import json

import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from tests.support.networks import SAMPLES, as_saved_before_verdicts


@pytest.mark.parametrize("name", ["plan-1.json", "sweep-1.json"])
def test_a_saved_sample_opens_whole(name):
    result = ctrlplace.read_result(SAMPLES / name)
    assert as_saved_before_verdicts(result.to_dict()) == json.loads((SAMPLES / name).read_text())
    assert "optimal" in repr(result)


def test_a_saved_verdict_opens_whole():
    path = SAMPLES / "plan-with-verdict-1.json"
    plan, document = ctrlplace.read_result(path), json.loads(path.read_text())
    assert plan.to_dict() == document
    assert document["verdict"]["warnings"] and document["verdict"]["excused"]
    assert repr(plan).startswith("Target kept, but")
    again = ctrlplace.evaluate(plan).verdict
    assert (again["kept"], again["counts"]) == (True, document["verdict"]["counts"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"version": 99}, "Upgrade ctrlplace"),
        ({"format": "other"}, "not a result"),
        ({"controllers": ["nowhere"]}, "no candidate site"),
        ({"assignment": {}}, "switch with no controller"),
        ({"metrics": {"avg-latency": "low"}}, "at metrics.avg-latency"),
        ({"controllers": []}, "at controllers"),
        ({"stopped": "bored"}, "at stopped"),
        ({"objective": {"name": "avg-latency", "value": "NaN"}}, "at objective.value"),
        ({"alternatives": [{"controllers": [], "value": 1}]}, "alternative has no controller"),
        ({"verdict": {"kept": True}}, "at verdict.cases"),
        ({"network": []}, "network"),
    ],
)
def test_a_damaged_plan_gets_one_message(tmp_path, damage, message):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(json.loads((SAMPLES / "plan-1.json").read_text()) | damage))
    with pytest.raises(ctrlplace.InputError, match=message):
        ctrlplace.read_result(path)


def test_names_stay_text():
    names = ("</td><script>", "\x1b[2J")
    plan = ctrlplace.place(from_links(2, [0, 1], [1], names=names), 2)
    assert "<script>" not in plan._repr_html_()
    assert "&lt;script&gt;" in plan._repr_html_()
    assert "\x1b" not in repr(plan)
    assert "\\x1b[2J" in repr(plan)


KINDS = ["plan", "sweep", "tradeoff", "schedule", "simulation"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_result_gives_a_frame(kind):
    document = json.loads((SAMPLES / f"{kind}-1.json").read_text())
    frame = ctrlplace.read_result(SAMPLES / f"{kind}-1.json").to_frame()
    column, expected = {
        "plan": lambda: ("controller", list(document["assignment"].values())),
        "sweep": lambda: ("value", [plan["objective"]["value"] for plan in document["plans"]]),
        "tradeoff": lambda: ("controllers", [(*p["controllers"],) for p in document["frontier"]]),
        "schedule": lambda: ("flow-setup", [step["flow-setup"] for step in document["steps"]]),
        "simulation": lambda: ("p99.low", [s["p99"]["low"] for s in document["switches"].values()]),
    }[kind]()
    assert list(frame[column]) == expected
