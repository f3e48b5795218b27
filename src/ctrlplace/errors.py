"""The errors that ctrlplace raises, each with its exit code."""

import difflib
from collections.abc import Iterable


class Error(Exception):
    """The base of every error that ctrlplace raises on purpose."""

    exit_code = 2


class InputError(Error):
    """A file or an argument cannot be used. The message names the cause and the way out."""


class InfeasibleError(Error):
    """It is proven that no plan meets the request."""

    exit_code = 3


class NoPlanError(Error):
    """No plan was found, and none was ruled out."""

    exit_code = 4


def unknown(kind: str, word: str, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that matches nothing, with the closest matches."""
    by_folded = {name.casefold(): name for name in known}
    folded = word.casefold()
    close = difflib.get_close_matches(folded, by_folded, n=3, cutoff=0.6)
    close += [name for name in by_folded if folded and folded in name and name not in close][:3]
    close = close or difflib.get_close_matches(folded, by_folded, n=3, cutoff=0.0)
    prefix = f"{where}: " if where else ""
    matches = ", ".join(repr(by_folded[name]) for name in close)
    hint = f" The closest: {matches}." if close else ""
    return InputError(f"{prefix}unknown {kind} {word!r}.{hint}")


def one_of(kind: str, word: str, known: Iterable[str]) -> str:
    """Return `word` if it is among `known`, or raise the error for an unknown name."""
    names = list(known)
    if word not in names:
        raise unknown(kind, str(word), names)
    return word
