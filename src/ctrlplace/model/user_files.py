"""`FILE.py:NAME`: something of the user's, in a file that they name. To get it runs the file."""

import contextlib
import runpy
import sys
from pathlib import Path
from typing import Any

from ctrlplace.errors import InputError, unknown


def names_file(text: object) -> bool:
    return isinstance(text, str) and (".py:" in text or text.strip().endswith(".py"))


class UserFiles:
    """Runs each file once, though not as `__main__`. Paths start at `folder`."""

    def __init__(self, folder: Path = Path()) -> None:
        self._folder = folder
        self._names: dict[Path, dict[str, Any]] = {}

    def get(self, text: str, what: str, *kinds: type) -> Any:
        """The function that `text` names, or an object of one of `kinds`."""
        file, _, name = text.strip().rpartition(":")
        if not file.endswith(".py") or not name:
            raise InputError(f"cannot read the {what} {text!r}. Write FILE.py:FUNCTION.")
        names = self._run(file)
        found = {key: x for key, x in names.items() if callable(x) or isinstance(x, kinds)}
        if name not in found:
            raise unknown("function", name, found, file)
        return found[name]

    def _run(self, file: str) -> dict[str, Any]:
        if not (self._folder / file).is_file():
            raise InputError(f"{file}: there is no such file. Check the path.")
        if (path := (self._folder / file).resolve()) not in self._names:
            if str(path.parent) not in sys.path:
                sys.path.append(str(path.parent))  # for the modules beside it
            try:
                with contextlib.redirect_stdout(sys.stderr):
                    ran = runpy.run_path(str(self._folder / file), run_name="<method file>")
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"{file} cannot be loaded: {type(error).__name__}: {error}"
                ) from error
            self._names[path] = ran
        return self._names[path]
