"""The `ctrlplace` command: its table of commands, and its exit codes."""

import gc
import importlib
import os
import sys
import threading
from collections.abc import Sequence
from typing import Annotated

import typer

import ctrlplace
from ctrlplace.cli.answer import INTERRUPTED
from ctrlplace.cli.command import Command, Group
from ctrlplace.cli.terminal import guard_output, show_notices
from ctrlplace.errors import Error, InputError, Wording
from ctrlplace.runtime.notices import NOTICES

# Each command is the function of that name in the module of that name.
COMMANDS = (
    "place",
    "size",
    "tradeoff",
    "adapt",
    "evaluate",
    "simulate",
    "emulate",
    "report",
    "export",
    "study",
    "compare",
    "info",
    "networks",
)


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
        app.command(name, cls=Command)(
            getattr(importlib.import_module(f"ctrlplace.cli.{name}"), name)
        )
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
        return 1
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
