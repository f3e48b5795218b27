"""The `ctrlplace` command: its subcommands, and its exit codes."""

import gc
import inspect
import os
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Annotated, Any

import typer

import ctrlplace
from ctrlplace.api.options.commands import COMMANDS
from ctrlplace.cli.answer import INTERRUPTED, answer
from ctrlplace.cli.command import Command, Group
from ctrlplace.cli.parameters import OUTPUT, parameter
from ctrlplace.cli.terminal import guard_output, show_notices
from ctrlplace.errors import Error, InputError, Wording
from ctrlplace.runtime.notices import NOTICES

_OWN_WAY = {
    "report": ("answer", ()),
    "export": ("answer", ()),
    "info": ("info", ("json", "output")),
    "networks": ("networks", ("json",)),
}
"""The commands that give no result: the module of their function, and its part of `OUTPUT`."""


def _function(name: str) -> Callable[..., None]:
    """The command `name`, with the signature that Typer reads."""
    declared = COMMANDS[name].options
    module, shown = _OWN_WAY.get(name, (None, [key for key in OUTPUT if key not in declared]))
    if name == "study":  # which writes its own page
        shown = ["json"]

    def command(**values: Any) -> None:
        showing = {key: values.pop(key) for key in shown}
        given = {key: x for key, x in values.items() if x is not None and x is not False}
        act = resolve_name(f"ctrlplace.cli.{module}:{name}") if module else partial(answer, name)
        act(given, **showing)

    options = enumerate((declared | {key: OUTPUT[key] for key in shown}).items())
    parameters = [parameter(key, option, is_argument=not at) for at, (key, option) in options]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return command


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ctrlplace {ctrlplace.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Plan the control plane of a software-defined network: how many controllers, where they go,
    and which switch talks to which.

    Try: ctrlplace place topozoo/AttMpls -k 3
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    show_notices()
    app = typer.Typer(
        cls=Group,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [name for name in COMMANDS if name in arguments[:1]] or COMMANDS:
        app.command(name, cls=Command, help=COMMANDS[name].summary)(_function(name))
    before, Wording.flags = Wording.flags, True
    try:
        try:
            app(list(arguments), prog_name="ctrlplace")
        finally:
            sys.stdout.flush()
    except Error as error:
        NOTICES.error("Error: %s", error)
        return error.exit_code
    except MemoryError:
        NOTICES.error("Error: out of memory. Narrow the sites with --candidates or --skip-transit.")
        return InputError.exit_code
    except BrokenPipeError:  # the reader has had enough, as `head` does
        return 141  # what a shell gives for SIGPIPE
    except OSError as error:
        NOTICES.error("Error: %s", error)
        return Error.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED
    except SystemExit as leaving:
        return int(leaving.code or 0)
    finally:
        Wording.flags = before
    return 0


def main() -> None:
    guard_output()
    # Imports make many objects and no garbage; collecting among them is a fifth of a short run.
    gc.set_threshold(100_000)
    code = run(sys.argv[1:])
    gc.freeze()
    if any(thread.name.startswith("ctrlplace-") for thread in threading.enumerate()):
        # A solver that was left behind would keep the interpreter from ending.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
