import dataclasses
import json
import pickle

import pytest

import ctrlplace
from tests.support.networks import SAMPLES

SAMPLE = SAMPLES / "schedule-1.json"


def test_a_saved_sample_opens_whole():
    schedule = ctrlplace.read_result(SAMPLE)
    assert list(schedule.compare) == ["joint", "move", "reassign", "static"]
    assert pickle.loads(pickle.dumps(schedule)).to_dict() == json.loads(SAMPLE.read_text())
    assert "every step optimal" in repr(schedule)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"controllers": ["nowhere", "0"]}, "step 2: node 'nowhere' is not in the network"),
        ({"moves": [{"source": "0", "target": "nowhere"}]}, "is not in the network"),
        ({"assignment": {}}, "switch with no controller"),
        ({"volume": -1}, "step 2: a volume or a cost is negative"),
        ({"flow-setup": "slow"}, "at steps.1.flow-setup"),
        ({"time": "later"}, "not those of the schedule"),
    ],
)
def test_a_damaged_step_gets_one_message(tmp_path, damage, message):
    document, path = json.loads(SAMPLE.read_text()), tmp_path / "schedule.json"
    document["steps"][1] |= damage
    path.write_text(json.dumps(document))
    with pytest.raises(ctrlplace.InputError, match=message):
        ctrlplace.read_result(path)


def test_a_long_schedule_shows_its_changes_and_an_open_gap():
    schedule = ctrlplace.read_result(SAMPLE)
    first, second = schedule.steps[:2]
    unproven = dataclasses.replace(second, status="feasible", bound=0.0, time="<b>")
    long = dataclasses.replace(schedule, steps=(first,) * 200 + (unproven,))
    assert "the first and 1 that change" in repr(long)
    assert "100%" in repr(long)
    assert "<b>" not in long._repr_html_()
