"""Lists that are cut short, as in `A, B and 21 more`. For a page they carry what was cut.

A fold is written with three of Unicode's noncharacters, which are set aside for such use.
`output/web/folds.js` writes and reads the same.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

FOLD = re.compile("\ufdd0([^\ufdd0-\ufdd2]*)\ufdd1([^\ufdd0-\ufdd2]*)\ufdd2")
"""Its groups are the closed text and the open one."""
IN_FULL = ContextVar("in_full", default=False)


@contextmanager
def in_full() -> Iterator[None]:
    """Summaries made in here have folds, and leave out no row."""
    token = IN_FULL.set(True)
    try:
        yield
    finally:
        IN_FULL.reset(token)


def fold(closed: str, opened: str) -> str:
    return f"\ufdd0{closed}\ufdd1{opened}\ufdd2" if IN_FULL.get() else closed
