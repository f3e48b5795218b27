from types import SimpleNamespace

import pytest

from ctrlplace.errors import InputError
from ctrlplace.runtime import cluster, memory


def need(size):
    memory.need_memory(size, "the table", "Ask for less.")


def test_a_worker_keeps_to_its_own_share(monkeypatch):
    worker = SimpleNamespace(memory_manager=SimpleNamespace(memory_limit=10**8))
    monkeypatch.setattr("distributed.get_worker", lambda: worker)
    monkeypatch.setattr(memory, "_share", 0)
    need(2e8)
    with pytest.raises(InputError, match=r"there are 0\.1 GB"):
        cluster._call(cluster._version(), cluster.pack((need, 2e8)))


def test_the_machines_memory_is_not_assumed(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=3 * 10**7))
    monkeypatch.delattr("os.sysconf")
    monkeypatch.setattr(memory, "_share", 0)
    assert memory.memory_limit() == 3 * 10**7
