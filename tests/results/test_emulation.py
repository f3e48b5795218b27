import json

import pytest

import ctrlplace
from tests.support.networks import SAMPLES, as_saved_before_verdicts

SAMPLE = SAMPLES / "emulation-1.json"
FAILOVER = json.loads(SAMPLE.read_text())["failover"]


def test_the_saved_sample_opens_whole():
    result = ctrlplace.read_result(SAMPLE)
    assert as_saved_before_verdicts(result.to_dict()) == json.loads(SAMPLE.read_text())
    assert "went to the planned backup" in repr(result)
    flows = result.to_frame()
    assert list(flows) == ["source", "target", "share", "predicted", "measured"]
    assert flows.share @ flows.measured == pytest.approx(result.metrics["flow-setup"]["measured"])


def test_the_page_and_the_figure_show_each_flow_and_switch(tmp_path):
    result = ctrlplace.read_result(SAMPLE)
    flows, switches, _ = result.plot().axes[0].lines
    assert list(flows.get_ydata()) == [flow["measured"] for flow in result.setups]
    assert list(switches.get_xdata()) == [row["predicted"] for row in result.switches.values()]
    ctrlplace.report(SAMPLE, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "Master afterwards" in page
    assert "</script><b>" not in page


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"failover": FAILOVER | {"failed": "x"}}, "'x' is not in the plan"),
        ({"metrics": {"flow-setup": {"predicted": 1}}}, "at metrics.flow-setup.measured"),
    ],
)
def test_a_damaged_one_gets_one_message(tmp_path, damage, message):
    (tmp_path / "e.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | damage))
    with pytest.raises(ctrlplace.InputError, match=message):
        ctrlplace.read_result(tmp_path / "e.json")
