import tempfile
from pathlib import Path

import pytest

import ctrlplace
from ctrlplace.emulation.controller import need_os_ken
from ctrlplace.emulation.switches import need_open_vswitch
from tests.support.processes import working_in


@pytest.fixture
def folder(monkeypatch, tmp_path):  # pytest makes its own folder first
    """Where emulations make their private folders. Afterwards it must be as it was."""
    try:
        need_open_vswitch()
        need_os_ken()
    except ctrlplace.InputError as lack:
        pytest.skip(str(lack))
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="a b") as name:
        monkeypatch.setattr(tempfile, "tempdir", name)
        yield Path(name)
        assert not working_in(name)
        assert not list(Path(name).iterdir())
