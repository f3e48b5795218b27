"""The errors that ctrlplace raises, each with its exit code."""

import difflib
import importlib
import re
from collections.abc import Iterable

_FLAG = re.compile(r"(?<![\w/\\.-])(?:--([a-z]+(?:-[a-z]+)*)|-(k))(?![\w/\\-]|\.\w)")
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)|`[^`]*`"""
_CHOICES = "auto|nearest|free|all|search|enumerate|joint|move|lognormal|mean|each"
_LITERAL = r"\d+(?:\.\d+)?(?![\w%-]|\.\d)|'[^']*'|[A-Z]+\b(?![-,]\w)"
_WORD = rf"\d[\w%-]*(?:\.\d\w*)?|(?:{_CHOICES})\b(?!-)"
_VALUE = f"(?: (?:({_LITERAL})|({_WORD})))?"


class Wording:
    """Messages are written with flags. In Python they are shown with keywords."""

    flags = False
    """The command line sets this."""
    verbatim: tuple[str, ...] = ()
    """The user's own texts, in the question at hand, that look as if they held a flag."""

    @classmethod
    def spare(cls, texts: Iterable[object]) -> None:
        found = (text for text in texts if isinstance(text, str) and "-" in text)
        cls.verbatim += tuple(text for text in found if _FLAG.search(text))

    @classmethod
    def of(cls, message: str) -> str:
        """`--time-limit 5` becomes `time_limit=5`. What stands in quotes is left as it is."""

        def reworded(match: re.Match[str]) -> str:
            long, short, literal, word = match.groups()
            if not (keyword := (long or short or "").replace("-", "_")):
                return match[0]
            return f"{keyword}={literal or repr(word)}" if literal or word else f"`{keyword}`"

        spared = map(re.escape, sorted(cls.verbatim, key=len, reverse=True))
        pattern = "|".join((*spared, _QUOTED, _FLAG.pattern + _VALUE))
        return message if cls.flags else re.sub(pattern, reworded, message)


class Error(Exception):
    """The base of every error that ctrlplace raises on purpose."""

    exit_code = 2

    def __str__(self) -> str:
        return Wording.of(super().__str__())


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


def need_extra(package: str, who: str, extra: str) -> None:
    """Import a package that only one of our extras brings."""
    try:
        importlib.import_module(package)
    except ImportError:
        raise InputError(
            f"{who} needs {package}. Install it with: pip install 'ctrlplace[{extra}]'"
        ) from None
