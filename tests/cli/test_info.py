"""`ctrlplace info` and `ctrlplace networks`."""

import json
import sys

import pytest

import ctrlplace
from tests.support.networks import SAMPLES


@pytest.fixture
def links(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("from,to,km\n[bold]a,b\x1b[2J,200\nb\x1b[2J,c,600\nc,c,1\nx,y,1\n")
    return path


def test_info_says_what_was_read_and_repaired(cli, links):
    ran = cli("info", links)
    assert ran.code == 0
    for words in ("3 nodes, 2 links", "the field 'km'", "From 1 to 3 ms", "[bold]a"):
        assert words in ran.out
    for words in ("only the largest is planned", "from a node to itself"):
        assert words in ran.out
        assert words in ran.err
    assert "\x1b" not in ran.out


def test_on_a_terminal_a_repair_stands_once(cli, links, monkeypatch):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True)
    ran = cli("info", links)
    assert (ran.out + ran.err).count("only the largest") == 1


def test_a_clean_network_is_called_so(cli):
    ran = cli("info", "sndlib/polska", "--strict")
    assert "Nothing had to be repaired" in ran.out
    assert "66 flows" in ran.out
    assert not ran.err


def test_a_large_network_lists_its_first_nodes_and_counts_transit(cli):
    ran = cli("info", "backbone/world")
    assert len(ran.out.splitlines()) < 80
    assert "1,949 nodes" in ran.err
    assert "1,866 switches" in cli("info", "backbone/world", "--skip-transit").out


@pytest.mark.parametrize("content", ["a,b,1\nb,c,0\nx,y,1\n", ",x,y\na,1,2\nb,3,4\n"])
def test_what_info_saves_opens_whole_again(cli, tmp_path, content):
    source, nodes, flows, saved = (tmp_path / name for name in ("net", "nodes", "flows", "saved"))
    source.write_text(content)
    nodes.write_text("name,rate,lat,lon\na,5,1,2\n")
    flows.write_text("a,b,3\n")
    first = cli("info", source, "--nodes", nodes, "--traffic", flows, "--json", "-o", saved).json
    assert first == ctrlplace.load(source, nodes=nodes, traffic=flows).to_dict()
    assert cli("info", saved, "--json").json == first
    assert cli("info", saved).code == 0


def test_a_network_saved_by_the_first_release_opens(cli):
    sample = SAMPLES / "network-1.json"
    assert cli("info", sample, "--json").json == json.loads(sample.read_text())


@pytest.mark.parametrize("k", ["2", "1-2"])
def test_a_saved_result_holds_its_network(cli, tmp_path, k):
    cli("place", "topozoo/Abilene", "-k", k, "-o", tmp_path / "plan.json")
    original = cli("info", "topozoo/Abilene", "--json").json
    assert cli("info", tmp_path / "plan.json", "--json").json == original


def test_bad_input_gets_one_line_and_exit_code_2(cli, links):
    for arguments in ([links, "--strict"], [links.with_name("missing.csv")], ["topozoo/Nowhere"]):
        ran = cli("info", *arguments)
        assert (ran.code, ran.out, len(ran.err.splitlines())) == (2, "", 1)


def test_networks_lists_keys(cli):
    assert cli("networks", "ABILENE").out == "sndlib/abilene\ntopozoo/Abilene\n"
    assert cli("networks", "--json").json == ctrlplace.networks()
    assert len(ctrlplace.networks()) >= 707
    ran = cli("networks", "abilne")
    assert ran.code == 2
    assert "sndlib/abilene" in ran.err


def test_on_a_terminal_networks_gives_sizes(cli, monkeypatch):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True)
    assert ["topozoo/AttMpls", "25", "56"] in map(
        str.split, cli("networks", "att").out.splitlines()
    )
