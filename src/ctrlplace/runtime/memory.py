"""Foreseeing work that cannot fit in memory, or would take hours."""

import contextlib
from pathlib import Path

from ctrlplace.errors import InputError
from ctrlplace.units import MAX_PAIRS

_share = 0


def keep_to(share: int | None) -> None:
    """Note the bytes that this process is allotted, as one worker of several on its machine."""
    global _share
    _share = share or 0


def memory_limit() -> int:
    """The bytes that this process may use: the machine's memory, or its share, or a cap."""
    import psutil

    limits = [_share, psutil.virtual_memory().total]
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def need_memory(size: float, what: str, way_out: str) -> None:
    """Refuse work of `size` bytes that the machine cannot hold."""
    limit = memory_limit()
    if size > 0.8 * limit:
        raise InputError(
            f"{what} needs about {size / 1e9:.1f} GB of memory, and there are "
            f"{limit / 1e9:.1f} GB. {way_out}"
        )


def need_pairs(pairs: int, what: str, way_out: str) -> None:
    """Refuse work on more pairs of nodes than the limit."""
    if pairs > MAX_PAIRS:
        raise InputError(f"{what}: {pairs:,} pairs, past the limit of {MAX_PAIRS:,}. {way_out}")
