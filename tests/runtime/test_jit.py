import os
import subprocess
import sys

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
