"""Plan the control plane of a software-defined network.

The names in `__init__.pyi` are the public interface, and are loaded on first use. Everything in the
subpackages is internal.
"""

from typing import Any

import lazy_loader as _lazy

from ctrlplace.results import display as _display

_load, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)


def _figure(result: Any, **options: Any) -> Any:
    from ctrlplace.output.figures import figure

    return figure(result, **options)


def _summary(result: Any) -> Any:
    from ctrlplace.results.summaries.any_result import summarise

    return summarise(result)


_display.draw, _display.summarise = _figure, _summary


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("ctrlplace")
    return _load(name)
