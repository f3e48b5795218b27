"""What every command has beyond Typer's own: its help, and the checks of its command line."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperGroup

from ctrlplace.api.options.commands import COMMANDS, refuse_foreign
from ctrlplace.errors import InputError
from ctrlplace.runtime.files import same_file, spare_inputs

_OUTPUTS = ("output", "report")
_STARTS = ("network", "today", "start")
"""The parameters that can name the saved result which a question starts from."""


def _hide_types(parameters: list[Any]) -> None:
    for parameter in parameters:
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None  # Typer has no setting for this


def _inputs(parameters: list[Any], values: Mapping[str, Any]) -> Iterator[tuple[str, Path]]:
    """Each file that the command line may name for reading, with the name of its parameter."""
    for parameter in parameters:
        given = None if parameter.name in _OUTPUTS else values.get(parameter.name)
        is_path = parameter.param_type_name == "argument"
        is_path |= any(word in str(parameter.metavar) for word in ("FILE", "PLAN"))
        for text in map(str, given if isinstance(given, tuple | list) else filter(None, [given])):
            if ".py:" in text:
                for part in (text, *text.split(",")):
                    yield parameter.name, Path(part.rpartition(":")[0].strip())
            if is_path:
                yield parameter.name, Path(text)
                if parameter.name == "traffic" and Path(text).is_dir():
                    yield from (("traffic", file) for file in Path(text).rglob("*"))


def _is_renewed(path: Path, command: str, k: Any) -> bool:
    """Whether `path` holds a saved result that the command's own takes the place of."""
    from ctrlplace.results.saved import is_saved, read_result

    kind = {"size": "plan", "evaluate": "plan", "tradeoff": "tradeoff"}.get(command)
    if command == "place" and str(k or 0).isdecimal():
        kind = "plan"
    return is_saved(path) and f"ctrlplace.{kind}" == read_result(path).FORMAT


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Also refuse an option's second value, and an output that would replace an input."""
        try:
            given = self.make_parser(ctx).parse_args(list(args))[2]
        except Exception as error:  # Typer does not export the class of an unknown option's error
            key = getattr(error, "option_name", "").lstrip("-").replace("-", "_")
            if key not in {each.name for each in self.params}:
                refuse_foreign(str(self.name), key)
            raise
        rest = super().parse_args(ctx, args)
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                raise InputError(f"{option.opts[-1]} takes one value, and is given {count} times.")
        outputs = {name: path for name in _OUTPUTS if (path := ctx.params.get(name))}
        if len(outputs) > 1 and same_file(*outputs.values()):
            raise InputError(f"-o and --report both name {outputs['report']}. Give each its own.")
        for output, target in outputs.items():
            for name, path in _inputs(self.params, ctx.params):
                renewable = output == "output" and name in _STARTS and same_file(target, path)
                if not (renewable and _is_renewed(path, str(self.name), ctx.params.get("k"))):
                    spare_inputs(target, [path])
        return rest

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        example = COMMANDS[str(self.name)].example
        self.help = f"{self.help}\n\nExample: ctrlplace {self.name} {example}"
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types(self.get_params(ctx))
        super().format_help(ctx, formatter)
