"""What is printed beside a price, and that a printed failure can be typed back."""

import pytest

import ctrlplace
from ctrlplace.network.failure import find_failure
from ctrlplace.results.scoring import placement_of
from tests.support.showing import RISKS, pacific


@pytest.mark.parametrize(
    ("heading", "cell", "label"),
    [
        ("price", "€{}", "€"),
        ("price_usd", "{}", "USD"),
        ("price", "{} zł", "zł"),
        ("price", "{}", ""),
    ],
)
def test_the_input_s_sign_labels_prices(tmp_path, heading, cell, label):
    nodes = tmp_path / "nodes.csv"
    nodes.write_text(f"id,{heading}\nn0,{cell.format(700)}\nn3,{cell.format(500)}\n", "utf-8")
    ctrlplace.evaluate(pacific(), "n0,n3", nodes=nodes).save(tmp_path / "plan.json")
    plan = ctrlplace.read_result(tmp_path / "plan.json")
    assert plan.network.currency == label
    assert f"a price of 1,200 {label}".strip() in repr(plan)
    given = repr(ctrlplace.evaluate(plan, currency="EUR a month"))
    assert given.count("1,200 EUR a month") == given.count("1,200") > 1
    assert "700 EUR a month" in given


@pytest.mark.parametrize(("known", "label"), [("", "$"), ("USD a year", "USD a year"), ("€", "")])
def test_servers_and_sites_share_one_currency(tmp_path, known, label):
    (servers := tmp_path / "servers.csv").write_text("name,capacity,price\nsmall,9000,$40\n")
    assert ctrlplace.load(pacific(currency=known), servers=servers).currency == label


def test_a_report_labels_a_saved_result(tmp_path):
    sweep = ctrlplace.place(pacific(), "1-2", objective="price", price=700)
    ctrlplace.report(sweep, tmp_path / "sweep.svg", currency="CHF a day")
    assert "price (CHF a day)" in (tmp_path / "sweep.svg").read_text("utf-8")


def test_a_printed_failure_can_be_typed_back():
    names = ("Warszawa", "Łódź", "Bielsko - Biała", "Twin", "Twin", "link 5", "A--B", "Z")
    plan = ctrlplace.evaluate(pacific(names=names, risks=RISKS), "n0,n3")
    network, sites = plan.network, placement_of(plan).controllers
    links = [f"n{u}--n{v}" for u, v in network.links]
    for name in (*network.ids, *links, *(risk.name for risk in RISKS), "node Warszawa"):
        failure = find_failure(network, sites, name)
        words = failure.words(network)
        for printed in (words, words.removeprefix("the link "), failure.case(network)):
            assert find_failure(network, sites, printed)[::2] == failure[::2], printed
            assert find_failure(network, sites, printed).links == failure.links, printed
        assert find_failure(network, sites, failure.name) == failure
    down = ctrlplace.evaluate(plan, fail="Warszawa - Łódź").details["failure"]
    assert (down["name"], down["links"]) == ("n0--n1", [0])
