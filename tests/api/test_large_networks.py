"""What changes on a very large network, tested on small ones under lowered limits."""

import base64
import json
import tracemalloc
import zlib

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.readers.tables import table, text

PATHS = "install-latency", "flow-setup", "disjoint-paths"


@pytest.fixture
def few_pairs(monkeypatch):
    """A network of 30 nodes, and a limit that lets a table have 10 of them."""
    monkeypatch.setattr("ctrlplace.runtime.memory.MAX_PAIRS", 300)
    monkeypatch.setattr("ctrlplace.metrics.flow_setup._CELLS_A_BATCH", 300)
    return ctrlplace.random_network(30, seed=1)


@pytest.mark.parametrize("metric", PATHS)
def test_a_metric_of_all_pairs_is_refused_by_every_question(few_pairs, metric):
    sites, rule = {"candidates": range(5)}, metric + (">=1" if metric == PATHS[2] else "<=9")
    for ask in (
        lambda: ctrlplace.place(few_pairs, 2, objective=metric, **sites),
        lambda: ctrlplace.place(few_pairs, 2, require=rule, **sites),
        lambda: ctrlplace.size(few_pairs, require=rule, **sites),
        lambda: ctrlplace.tradeoff(few_pairs, 2, criteria=["avg-latency", metric], **sites),
        lambda: ctrlplace.evaluate(few_pairs, at=[0, 1], metrics=metric),
    ):
        with pytest.raises(ctrlplace.InputError, match=f"{metric} needs the paths from each of 30"):
            ask()


def test_all_metrics_are_those_that_need_no_pairs(few_pairs):
    plan = ctrlplace.evaluate(few_pairs, at=[0, 1], metrics="all")
    assert "failover-latency" in plan.metrics and not set(PATHS) & set(plan.metrics)
    assert sum("past the limit of 300" in note for note in plan.notes) == len(PATHS)


def test_few_sites_and_few_sources_stay_within_the_limit(few_pairs, tmp_path):
    with pytest.raises(ctrlplace.InputError, match=r"table of 30 by 30 .* --candidates"):
        ctrlplace.place(few_pairs, 2, objective="coverage", within=50)
    assert ctrlplace.place(few_pairs, 2, objective="coverage", within=50, candidates=range(10))
    (flows := tmp_path / "flows.csv").write_text("source,target,volume\n3,4,1\n4,3,1\n")
    assert ctrlplace.evaluate(few_pairs, at=[0], traffic=flows, metrics="flow-setup")


def test_the_real_limit_refuses_before_memory_is_taken():
    count = 70_000  # more than the 16 bits of a place in install-latency's trees
    leaves = np.arange(1, count)
    star = from_links(count, np.column_stack([0 * leaves, leaves]), np.ones(count - 1))
    tracemalloc.start()
    try:
        with pytest.raises(ctrlplace.InputError, match="4,900,000,000 pairs"):
            ctrlplace.place(star, 2, objective="install-latency")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_large_matrix_is_saved_packed_and_opens_whole(monkeypatch, tmp_path):
    monkeypatch.setattr("ctrlplace.network.matrix.MANY_NODES", 10)
    latency = np.random.default_rng(0).uniform(1, 9, (11, 3))
    plan = ctrlplace.place(latency, 2)
    plan.save(path := tmp_path / "plan.json")
    assert np.array_equal(ctrlplace.read_result(path).network.distances(), latency)
    document = json.loads(path.read_text())
    good = document["network"]["matrix"]["packed"]
    wrong = (latency[1:], np.vstack([latency] * 2), -latency, latency * np.nan)
    for packed in (good[:-8], "?", *(base64.b64encode(zlib.compress(w)).decode() for w in wrong)):
        document["network"]["matrix"]["packed"] = packed
        path.write_text(json.dumps(document))
        with pytest.raises(ctrlplace.InputError, match="matrix is damaged"):
            ctrlplace.read_result(path)


def test_a_sweep_holds_a_large_network_once(monkeypatch, tmp_path):
    sweep = ctrlplace.place(ctrlplace.random_network(12), "1-3")
    whole = sweep.to_dict()
    monkeypatch.setattr("ctrlplace.results.sweep.MANY_NODES", 10)
    sweep.save(path := tmp_path / "sweep.json")
    assert path.read_text().count('"links"') == 1
    monkeypatch.undo()
    assert ctrlplace.read_result(path).to_dict() == whole


def test_a_result_opens_past_the_limit_on_files(monkeypatch, tmp_path):
    plan = ctrlplace.place(ctrlplace.random_network(12), 2)
    plan.save(path := tmp_path / "plan.json")
    for module in (text, ctrlplace.readers.tables.limits):
        monkeypatch.setattr(module, "MAX_BYTES", 100)
    assert ctrlplace.read_result(path).to_dict() == plan.to_dict()


def test_a_large_table_is_read_in_pieces_with_its_cells_shared(monkeypatch):
    cells = np.random.default_rng(0).integers(10, 15, (9, 30))
    content = '"two\nlines",b\n\n' + "\n".join(",".join(map(str, row)) for row in cells)
    plain = table.parse_table(content, "", None)
    monkeypatch.setattr(table, "_MANY_CELLS", 0)
    monkeypatch.setattr(text, "_PIECE", 3)
    shared = table.parse_table(content, "", None)
    assert shared == plain
    assert len({id(cell) for row in shared.rows[1:] for cell in row}) == 5
