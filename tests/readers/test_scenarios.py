"""The table of scenarios, as people write it."""

import numpy as np
import pandas as pd
import pytest

import ctrlplace
from ctrlplace.network.build import from_links

LINE = from_links(["Oslo", "Bergen", "Tromsø"], [0, 1, 1, 2], [1, 2])
RIGHT = {"2027": [100, 2500, np.nan], "2028": [150, 0, 300]}


def read(tmp_path, text):
    (path := tmp_path / "rates.csv").write_text(text, "utf-8")
    return {name: rate.tolist() for name, rate in ctrlplace.load(LINE, scenarios=path).scenarios}


@pytest.mark.parametrize(
    "text",
    [
        "name,2027,2028\nOslo,100,150\nBergen,2500,0\nTromsø,,300\n",
        "Forecast\nPoP;2027;2028\nOSLO;100;150\nbergen;2,5k;0\nTromsø;-;300\nTotal;2600;450",
        "Ort,Zone,2027,2028,Total\nOslo,e,100,150,250\nBergen,w,2500,0,2500\nTromsø,n,,300,300",
        "name,latitude,2027,2028\nOslo,59.9,100,150\nBergen,60.4,2500,0\nTromsø,69.6,,300\n",
        "name,2027,2028\n,-,-\nOslo,100,150\nBergen,2500,0\nTromsø,,300\n",
        "scenario,name,rate\n2027,Oslo,100\n２０２７,Bergen,2500\n2028,Oslo,150\n2028.,Bergen,0\n2028,Tromsø,300",
        ",2027,2028\nOslo,100,150\nBergen,2500,0\nTromsø,,300\n",
        "scenario,name,rate\n2027,Oslo,100\n2027,Bergen,2500\n2028,Oslo,150\n2028,Bergen,0\n2028,Tromsø,300",
        "Scenario,Switch,Requests\n2027,Oslo,100\n,Bergen,2500\n2028,Oslo,150\n,Bergen,0\n,Tromsø,300",
        "name,year,rate\nOslo,2027,100\nOslo,2028,150\nBergen,2027,2500\nBergen,2028,0\nTromsø,2028,300",
    ],
)
def test_each_layout_gives_the_same_rates(tmp_path, text):
    np.testing.assert_equal(read(tmp_path, text), RIGHT)


@pytest.mark.parametrize(
    ("heading", "rate"),
    [
        *((name, 2) for name in ("High growth", "hour 3", "2027/28", "Plan K", "1000 shops")),
        *((f"Q1 2027 {unit}", 2) for unit in ("(low)", "(req/s)", "requests per second")),
        *((f"Q1 2027 {unit}", 2e3) for unit in ("(k)", "(kreq/s)", "[k req/s]", "in thousands")),
        *(
            (f"Q1 2027 {unit}", None)
            for unit in ("(req/min)", "per hour", "(Mbit/s)", "Gbps", "(M)")
        ),
    ],
)
def test_a_scenario_has_any_name_and_only_a_unit_in_it_counts(tmp_path, heading, rate):
    text = f"name,{heading}\nOslo,2\nBergen,2\nTromsø,2\n"
    if rate is None:
        with pytest.raises(ctrlplace.InputError, match="another unit"):
            read(tmp_path, text)
    else:
        assert read(tmp_path, text) == {heading: [rate] * 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,low\nOslo,1\nBregen,2\n", "Bregen"),
        ("name,low\nOslo,1\nBergen,-2\n", "negative"),
        ("name,low\nOslo,1\nBergen,many\n", "'many' in 'low'"),
        ("name,low\nOslo,1\nOslo,2\n", "two rates in the scenario 'low'"),
        ("name,low,low\nOslo,1,2\n", "two columns are called 'low'"),
        ("name,region\nOslo,east\n", "no column holds rates"),
        ("scenario,Oslo,Bergen,Tromsø\nlow,1,2,3\n", "the switches are columns"),
        ("scenario,name,a,b\nlow,Oslo,1,2\n", "a column called rate"),
        ("Oslo,1,2\nBergen,3,4\n", "expected a header"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(ctrlplace.InputError, match=message):
        read(tmp_path, text)


def test_a_workbook_has_them_on_a_sheet_and_a_frame_will_do(tmp_path):
    frame = pd.DataFrame(RIGHT, index=pd.Index(LINE.ids, name="name"))
    links = pd.DataFrame({"source": LINE.ids[:2], "target": LINE.ids[1:], "latency": [1, 2]})
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        links.to_excel(book, sheet_name="Links", index=False)
        frame.to_excel(book, sheet_name="Scenarios")
    for source, given in ((path, None), (LINE, path), (LINE, frame)):
        found = ctrlplace.load(source, scenarios=given).scenarios
        np.testing.assert_equal({name: rate.tolist() for name, rate in found}, RIGHT)
