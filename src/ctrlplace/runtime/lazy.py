"""Tables name their functions as text, so that reading a table imports nothing heavy."""

import importlib
from typing import Any


def resolve(path: str) -> Any:
    """The object that `module:name` names inside this package."""
    module, name = path.split(":")
    return getattr(importlib.import_module(f"ctrlplace.{module}"), name)
