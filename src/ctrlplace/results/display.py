"""How a result is shown. That lies above results, so the package's root sets these."""

from collections.abc import Callable
from typing import Any

summarise: Callable[[Any], Any]
draw: Callable[..., Any]
