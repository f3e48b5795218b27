import gc
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

CALLEE = "from ctrlplace.runtime.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """
from callee import inner
from ctrlplace.runtime.jit import kernel
@kernel
def outer():
    return inner()
"""


def call(folder, **environment):
    command = [sys.executable, "-B", "-c", "import caller; print(caller.outer())"]
    run = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    return run.stdout.strip() or run.stderr


def test_a_cached_kernel_follows_a_change_in_the_kernel_that_it_calls(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    for value in ("1", "22"):
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        assert call(tmp_path) == value


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(7))
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    assert call(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR="") == "7"


def load(folder, monkeypatch, **files):
    """`caller.outer` as a new run would find it, after these files are written."""
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    for name in ("caller", "callee", "constants"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return importlib.import_module("caller").outer


def test_a_cached_kernel_follows_the_constants_that_it_reads_and_no_others(tmp_path, monkeypatch):
    callee = "import constants\nfrom constants import A\n" + CALLEE.format("A + constants.B[1]")
    load(tmp_path, monkeypatch, caller=CALLER, callee=callee, constants="A, B = 0, (0, 0)")
    for text, value, reused in [
        ("A, B = 1, (0, 10)", 11, False),
        ("A, B = 2, (0, 10)", 12, False),
        ("A, B = 2, (0, 20)", 22, False),
        ("A, B, C = 2, (0, 20), 5", 22, True),
    ]:
        outer = load(tmp_path, monkeypatch, constants=text)
        assert (outer(), bool(outer.stats.cache_hits)) == (value, reused)


def test_a_cached_kernel_follows_the_order_of_a_named_tuples_fields(tmp_path, monkeypatch):
    caller = "from ctrlplace.runtime.jit import kernel\n@kernel\ndef outer(p):\n    return p.a\n"
    load(tmp_path, monkeypatch, caller=caller)
    for fields in ("a b", "b a"):
        text = f"import collections\nPair = collections.namedtuple('Pair', '{fields}')"
        outer = load(tmp_path, monkeypatch, constants=text)
        assert outer(importlib.import_module("constants").Pair(a=1, b=2)) == 1


def test_a_failed_write_does_not_bring_the_old_kernel_back(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError

    source = CALLEE.replace("inner", "outer")
    assert load(tmp_path, monkeypatch, caller=source.format(1))() == 1
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full_disk)
        assert load(tmp_path, monkeypatch, caller=source.format(22))() == 22
    assert load(tmp_path, monkeypatch)() == 22


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [b"", b"\x80\x05nonsense"])
def test_a_damaged_cache_is_written_again(tmp_path, monkeypatch, pattern, damage):
    load(tmp_path, monkeypatch, caller=CALLEE.replace("inner", "outer").format(3))()
    (file,) = Path(sys.modules["caller"].outer.stats.cache_path).glob(pattern)
    file.write_bytes(damage)
    for reused in (False, True):
        outer = load(tmp_path, monkeypatch)
        assert (outer(), bool(outer.stats.cache_hits)) == (3, reused)


def test_kernels_run_as_plain_python(tmp_path):
    value = "stopped(np.ones(1, np.int64)), lowest_bit(np.uint64(40)), float(np.ones(1)[0] / 0)"
    imports = "import numpy as np\nfrom ctrlplace.runtime.jit import lowest_bit, stopped\n"
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(imports + CALLEE.format(value))
    assert call(tmp_path, NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="error") == "(True, 3, inf)"


def test_a_callee_is_translated_once_and_has_no_machine_code_of_its_own(tmp_path, monkeypatch):
    callee = CALLEE.replace("inner()", "inner(x)").format("2 * x")
    caller = CALLER.replace("inner()", "inner(1) + inner(20)")
    assert load(tmp_path, monkeypatch, caller=caller, callee=callee)() == 42
    inner = sys.modules["callee"].inner
    assert (len(inner.signatures), len(numba.typeof(inner).dispatcher.signatures)) == (0, 1)
    assert inner(4) == 8
    assert gc.isenabled()


def test_a_callee_can_raise_and_allocate_in_a_cached_kernel(tmp_path, monkeypatch):
    body = "inner(x):\n    if x < 0:\n        raise ValueError('negative')"
    callee = "import numpy as np\n" + CALLEE.replace("inner():", body).format("np.ones(x)")
    load(tmp_path, monkeypatch, caller=CALLER.replace("()", "(x)"), callee=callee)(0)
    outer = load(tmp_path, monkeypatch)
    assert (outer(2).tolist(), bool(outer.stats.cache_hits)) == ([1, 1], True)
    with pytest.raises(ValueError, match="negative"):
        outer(-1)


def test_a_bare_kernel_can_keep_or_reassign_an_argument(tmp_path, monkeypatch):
    callee = """from ctrlplace.runtime.jit import bare_kernel
@bare_kernel
def inner(pair, left, total):
    while left > 0:
        left -= 1
        total += pair[left % 2]
    return total
"""
    caller = CALLER.replace("inner()", "sum([inner((1, 10), n, 100) for n in range(4)])")
    assert load(tmp_path, monkeypatch, caller=caller, callee=callee)() == 100 + 101 + 111 + 112
