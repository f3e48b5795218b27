"""`-k`: one number of controllers, or several."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import TypeAlias

from ctrlplace.errors import InputError
from ctrlplace.units import parse_count

Counts: TypeAlias = int | str | Iterable[int]


def parse_counts(k: Counts | None) -> tuple[list[int], bool]:
    """The distinct values, ascending, and whether they were given as a range or a list."""
    if k is None:
        raise InputError("say how many controllers to place: -k 3, or -k 1-8 for a sweep.")
    if not isinstance(k, Iterable) or (isinstance(k, str) and not re.search(r"\d\s*[-,]", k)):
        return [parse_count(k, "-k", 1)], False
    sizes: set[int] = set()
    for part in k.split(",") if isinstance(k, str) else k:
        span = re.fullmatch(r"\s*(\d{1,6})\s*-\s*(\d{1,6})\s*", str(part))
        low, high = (parse_count(end, "-k", 1) for end in (span.groups() if span else [part] * 2))
        if low > high:
            raise InputError(f"-k {part} runs backwards. Write -k {high}-{low}.")
        sizes.update(range(low, high + 1))
    if not sizes:
        raise InputError("-k is empty. Give a range, such as -k 1-8.")
    return sorted(sizes), True


def spans(counts: list[int]) -> str:
    """`3-5, 8`, as `-k` takes it."""
    runs = ([k for _, k in run] for _, run in groupby(enumerate(counts), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
