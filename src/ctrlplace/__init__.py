"""Plan the control plane of a software-defined network.

The names in `__all__` are the public interface, and are loaded on first use. Everything in the
subpackages is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ctrlplace.errors import Error, InfeasibleError, InputError, NoPlanError
from ctrlplace.results import display as _display

if TYPE_CHECKING:
    from ctrlplace.api.adapt import adapt
    from ctrlplace.api.evaluate import evaluate
    from ctrlplace.api.place import place
    from ctrlplace.api.score import score
    from ctrlplace.api.size import size
    from ctrlplace.api.tradeoff import tradeoff
    from ctrlplace.emulation.emulate import emulate
    from ctrlplace.experiments.compare import compare
    from ctrlplace.experiments.study import study
    from ctrlplace.model.problem import Problem
    from ctrlplace.model.user import Metric, Placement
    from ctrlplace.network.generate import random_network
    from ctrlplace.network.model import Network
    from ctrlplace.output.export import export
    from ctrlplace.output.report import report
    from ctrlplace.readers.formats.builtin import networks
    from ctrlplace.readers.load import load
    from ctrlplace.results.emulation import Emulation
    from ctrlplace.results.plan import Plan
    from ctrlplace.results.saved import read_result
    from ctrlplace.results.schedule import Schedule
    from ctrlplace.results.simulation import Simulation
    from ctrlplace.results.study import Study
    from ctrlplace.results.sweep import Sweep
    from ctrlplace.results.tradeoff import Tradeoff
    from ctrlplace.simulation.simulate import simulate

_HOMES = {
    "Emulation": "results.emulation",
    "Metric": "model.user",
    "Network": "network.model",
    "Placement": "model.user",
    "Plan": "results.plan",
    "Problem": "model.problem",
    "Schedule": "results.schedule",
    "Simulation": "results.simulation",
    "Study": "results.study",
    "Sweep": "results.sweep",
    "Tradeoff": "results.tradeoff",
    "adapt": "api.adapt",
    "compare": "experiments.compare",
    "emulate": "emulation.emulate",
    "evaluate": "api.evaluate",
    "export": "output.export",
    "load": "readers.load",
    "networks": "readers.formats.builtin",
    "place": "api.place",
    "random_network": "network.generate",
    "read_result": "results.saved",
    "report": "output.report",
    "score": "api.score",
    "simulate": "simulation.simulate",
    "size": "api.size",
    "study": "experiments.study",
    "tradeoff": "api.tradeoff",
}

__all__ = [
    "Emulation",
    "Error",
    "InfeasibleError",
    "InputError",
    "Metric",
    "Network",
    "NoPlanError",
    "Placement",
    "Plan",
    "Problem",
    "Schedule",
    "Simulation",
    "Study",
    "Sweep",
    "Tradeoff",
    "adapt",
    "compare",
    "emulate",
    "evaluate",
    "export",
    "load",
    "networks",
    "place",
    "random_network",
    "read_result",
    "report",
    "score",
    "simulate",
    "size",
    "study",
    "tradeoff",
]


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
    if name not in _HOMES:
        raise AttributeError(f"module 'ctrlplace' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ctrlplace.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
