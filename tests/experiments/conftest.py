import pickle

import pytest

from ctrlplace.experiments import workers
from ctrlplace.runtime.cluster import pack
from tests.support.studies import LINKS, TRAFFIC


@pytest.fixture
def inline(monkeypatch):
    """Run cases in this process, which has the kernels loaded. Gives the list of those run."""
    ran = []

    def as_finished(_jobs, function, items, _stop):
        for position, item in enumerate(items):
            ran.append(item)
            yield position, function(pickle.loads(pack(item)))

    monkeypatch.setattr(workers, "as_finished", as_finished)
    return ran


@pytest.fixture
def write(tmp_path):
    """Write a study file beside `links.csv` and `traffic.csv`."""
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "traffic.csv").write_text(TRAFFIC)

    def to_file(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return to_file
