"""What the benchmarks share: timing, peak memory, and the verdict on a target."""

import argparse
import logging
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def need_data() -> Path:
    """The folder of reference networks, or an exit that says where it was sought."""
    if not DATA.is_dir():
        sys.exit(f"This benchmark needs the reference networks in {DATA}.")
    return DATA


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result of `work`, and the seconds that it took."""
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def _with_peak(function: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    result = function(*arguments)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def isolated(function: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """Call a module-level function in a fresh process: its result, and the peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def verdict(what: str, figure: str, met: bool) -> bool:
    """Print one target's line."""
    print(f"{'met   ' if met else 'MISSED'}  {what}: {figure}", flush=True)
    return met


def run_parts(
    parser: argparse.ArgumentParser,
    named: list[str],
    parts: Mapping[str, Callable[..., bool]],
    *arguments: Any,
) -> int:
    """Call the `named` parts, or all. The exit code is 1 if one misses a target."""
    if unknown := set(named) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}. Choose from {', '.join(parts)}.")
    logging.disable(logging.WARNING)
    outcomes = [parts[name](*arguments) for name in named or parts]
    return 0 if all(outcomes) else 1
