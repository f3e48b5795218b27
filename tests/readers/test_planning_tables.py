"""The tables of nodes, servers, risks and assignments, as planners keep them."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ctrlplace
from ctrlplace.readers.plans import assignment_columns
from tests.support.formats import workbook

LINKS = "source,target,latency\nGraz,Linz,1\nLinz,Wels,2\nWels,Graz,3\n"
LINK_ROWS = [line.split(",") for line in LINKS.splitlines()]


def formatted(rows, number_format, title="Sheet"):
    """A workbook whose numbers are all shown in one format."""
    book = openpyxl.Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    for row in book.active.iter_rows():
        for cell in row:
            cell.number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        "name;price\nGraz;2.400,00 €\nLinz;750,00 €\nWels;–\n",
        "name;Kosten\nGraz;2.400 EUR\nLinz;750,- €\nWels;\n",
        'name,Monthly cost\nGraz,"$2,400"\nLinz,$750\nWels,n/a\n',
        'name,Site price (£)\nGraz,"£2,400.00/month"\nLinz,£750/month\nWels,-\n',
        "name,Price (k€)\nGraz,2.4\nLinz,0.75\n",
        "Prices in thousands of euros\nname,price\nGraz,2.4\nLinz,0.75\n",
        "name,price\nGraz,2.4k\nLinz,750\nTotal,3150\n\nAll prices are without tax\n",
        "name;lat;lon;price\nGraz;47,07;15,44;2.400\nLinz;48,3;14,29;750\n",
        workbook(
            s=[
                ("name", "lat", "lon", "price"),
                ("Graz", "47,07", "15,44", "2.400"),
                ("Linz", "", "", 750),
            ]
        ),
    ],
)
def test_prices_as_people_write_them(read, table):
    np.testing.assert_allclose(read(LINKS, nodes=table).price, [2400, 750, np.nan])


def test_a_number_in_a_workbook_or_frame_is_never_grouped(read):
    rows = [("name", "lat", "lon", "price"), ("Graz", "47,07", "15,44", 1.125)]
    assert read(LINKS, nodes=workbook(s=rows)).price[0] == 1.125
    frame = pd.DataFrame({"name": ["Graz"], "rate": [1.125]})
    assert ctrlplace.load(read(LINKS), nodes=frame).rate[0] == 1.125
    assert read(LINKS, nodes="name,price\nGraz,$1.125\n").price[0] == 1.125


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,price\nGraz,2.400\nLinz,1.999\n", ["'2.400'", "thousands"]),
        ("name,rate\nGraz,2.400\nLinz,750\n", ["'2.400'", "thousands"]),
        ("name,price\nGraz,€20\nLinz,$30\n", ["mixes", "$", "€"]),
        ("name,Price (EUR),Price (USD)\nGraz,20,22\n", ["'Price (EUR)'", "'Price (USD)'"]),
        ("name,cost,price\nGraz,20,22\n", ["'cost'", "'price'"]),
        ("name,price,currency\nGraz,20,EUR\nLinz,30,CZK\n", ["mixes", "czk"]),
        ("Rates per minute\nname,rate\nGraz,60\n", ["per min"]),
        ("name,price\nGraz,on request\n", ["'on request'"]),
    ],
)
def test_an_unclear_amount_is_refused(refusal, table, words):
    message = refusal(LINKS, nodes=table)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    "table",
    [
        "Model,Max capacity,Unit price,Quantity\nS,4000,€800,2\nL,12000,€2000,1\nTOTAL,,€3600,3\n",
        "server,Capacity (k req/s),List price\nS,4,800\nL,12,2000\nSum:,16,2800\n* before tax\n",
        "Capacities in thousands\ntype,capacity,cost\nS,4,800\nL,12,2000\n",
        "name,capacity,price\n,req/s,k€\nS,4000,0.8\nL,12000,2\n",
        'name,capacity,price\nS,"4,000",800\nL,"12,000","2,000"\n',
        "name,capacity,price\nS,4000 req/s,800\nSubtotal,4000,800\nL,12k rps,2000\n",
    ],
)
def test_servers_as_people_list_them(read, file, table):
    assert read(LINKS, servers=file(table)).servers == (("S", 4000, 800), ("L", 12000, 2000))


def test_a_sum_in_any_language_is_no_server(read, refusal, file):
    table = "name,capacity,price\nS,1000,100\nM,2000,{}\n{},3000,{}\n"
    assert "sum of the rows" in refusal(LINKS, servers=file(table.format(150, "Razem", 250)))
    assert len(read(LINKS, servers=file(table.format(200, "L", 300))).servers) == 3


BRIDGE = [
    ("risk", "from", "to", "Probability (%)"),
    ("Bridge", "Graz", "Linz"),
    ("Bridge", "Linz", "Wels"),
]


@pytest.mark.parametrize(
    "table",
    [
        "risk,from,to,probability\nBridge,Graz,Linz,2 %\nBRIDGE,Linz,Wels,\nBridge,Graz,Linz,\n",
        "risk,from,to,Failure probability\nBridge,Graz,Linz,0.02\n,Linz,Wels,\nTotal,,,0.02\n",
        "risk,from,to,probability\nBridge,Graz,Linz,2\nbrídge,Linz,Wels,\nThe figures are in %\n",
        "from,to,risk,p\nGraz,Linz,Bridge,0.02\nLinz,Wels,Bridge,\nWels,Graz,-,\n",
        "risk,from,to,prob_pct\nBridge,Linz,Graz; Wels,2\n",
        "risk,from,to,probability (‰)\nBridge,Linz,Graz; Wels,20\n",
        "Probabilities in per cent\nrisk,from,to,probability\nBridge,Linz,Graz|Wels,2\n",
        "duct,risk,from,to,p\nBridge,High,Graz,Linz,0.02\nBridge,Low,Linz,Wels,\n",
        "Risk ID,Risk name,node,from,to,p\n7,Bridge,-,Graz,Linz,0.02\n7,Bridge,-,Linz,Wels,-\n",
        formatted([BRIDGE[0], (*BRIDGE[1], 0.02), BRIDGE[2]], "0.0%"),
        formatted([BRIDGE[0], (*BRIDGE[1], 2), BRIDGE[2]], '0.0"%"'),
        formatted([BRIDGE[0], (*BRIDGE[1], 2), BRIDGE[2]], "0.0"),
    ],
)
def test_risks_as_people_list_them(read, file, table):
    assert read(LINKS, risks=file(table)).risks == (("Bridge", (), (0, 1), pytest.approx(0.02)),)


def test_a_cell_can_list_risks_or_members(read, file):
    def risks(table):
        return [risk[:3] for risk in read(LINKS, risks=file(table)).risks]

    assert risks('from,to,srlg\nGraz,Linz,"7,8"\nLinz,Wels,8\n') == [
        ("7", (), (0,)),
        ("8", (), (0, 1)),
    ]
    assert risks('risk,Affected sites\n"Flood, east","Graz, Wels"\n') == [
        ("Flood, east", (0, 2), ())
    ]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("risk,city,from,to\nBridge,Graz,Graz,Linz\n", ["'city'", "node that fails"]),
        ("srlg,duct,from,to\n1,x,Graz,Linz\n1,y,Linz,Wels\n", ["'srlg'", "'duct'"]),
        ("name,risk,from,to\nBridge,high,Graz,Linz\n", ["'risk' grades"]),
        ('risk,node\n"duct A, duct B",Graz\n"duct B, duct C",Linz\n', ["one risk or several"]),
        ("from,to,srlg\nGraz,Linz,x\nLinz,Wels,\n", ["line 3", "names no risk"]),
        ("risk,node\n,Graz\n", ["line 2", "names no risk"]),
        ("risk,node\nx,Graz\nx,Linz\n,Wels\n", ["line 4", "names no risk"]),
        ("risk,node,probabilty\nx,Graz,0.1\n", ["'probabilty'"]),
        ("risk,node,Probability of a cut\nx,Graz,0.1\n", ["'Probability of a cut'"]),
        ("risk,node,probability (1 in n)\nx,Graz,1\n", ["another unit"]),
        ("srlg,node,probability\n1;2,Graz,0.1\n", ["'1', '2'", "its own"]),
    ],
)
def test_an_unclear_risk_is_refused(refusal, file, table, words):
    message = refusal(LINKS, risks=file(table))
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    "table",
    [
        "Device,Master,Standby controller\nGraz,Graz,Wels\nLinz,GRAZ,Wels\nWels,Wels,Graz\n",
        "Switch name,Controller 1,Controller 2\nGraz; Linz,Graz,Wels\nWels,Wels,Graz\nTotal: 3\n",
        "Primary,Switches,Secondary\nGraz,Graz,Wels\n,Linz,Wels\nWels,Wels,Graz\n",
    ],
)
def test_assignments_as_people_list_them(read, file, table):
    columns = assignment_columns(read(LINKS), file(table))
    assert [column.tolist() for column in columns] == [[0, 1, 2], [0, 0, 2], [2, 2, 0]]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("switch,controller,Backup at\nGraz,Graz,Wels\n", "'Backup at'"),
        ("switch,controller,else\nGraz,Graz,Wels\nWels,Wels,Graz\n", "'else' lists controllers"),
        ("switch,controller,master\nGraz,Graz,Wels\n", "'controller' and 'master'"),
    ],
)
def test_an_unclear_assignment_is_refused(read, file, table, cause):
    with pytest.raises(ctrlplace.InputError, match=cause):
        assignment_columns(read(LINKS), file(table))


def test_a_workbook_can_hold_more_than_the_network(read, refusal, file):
    sheets = {
        "Sites": [("name", "rate"), ("Graz", 5)],
        "Rent": [("site", "price"), ("Linz", 70)],
        "Links": LINK_ROWS,
        "Quote": [("name", "capacity", "price"), ("S", 4000, 800)],
        "Now": [("switch", "controller"), ("Graz", "Linz")],
        "Vendors": [("id", "name"), ("v1", "Acme")],
    }
    network = read(workbook(**sheets))
    assert (network.rate[0], network.price[1], network.servers) == (5, 70, (("S", 4000, 800),))
    assert np.array(assignment_columns(network, file(workbook(**sheets)))).tolist() == [[0], [1]]
    assert "both give the nodes' rate" in refusal(workbook(**sheets, Old=sheets["Sites"]))
