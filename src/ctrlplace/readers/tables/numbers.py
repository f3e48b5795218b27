"""Numbers as people write them in files: `1,5`, `1 234.5`, `5 ms`, `74°W`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_WRITTEN = re.compile(
    r"([-+]?(?:\d+(?:[.,'’ ]\d+)*[.,]?|[.,]\d+))([eE][-+]?\d{1,3})? ?([^\W\d_]{0,12}|[%‰])"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:#\d\d)*|(?:#\d{3})*)#\d{3}")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?){_PART} ?(?:[°º] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|'')? ?)?)?)?"
    r"([NSEW]?)"
)
# Degrees, minutes and perhaps seconds, parted by spaces, colons, dashes or letters.
_PARTED = re.compile(
    rf"((?i:[NSEW])? ?[-+]?)(\d{{1,3}})(?: ?(?:deg|[d:-]) ?| +){_PART}(?:(?: ?[m:'-] ?| +){_PART})?"
    r"(?:[ms](?= ?[NSEW])|[\"'])? ?((?i:[NSEW])?)"
)
_PLAIN = str.maketrans("−–\xa0\u202f\u2009٫，．", "--   .,.")
_LONGEST = 400


class Exact(str):
    """The text of a value that its source held as a number: its point marks decimals."""

    __slots__ = ()


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _WRITTEN.fullmatch((text if text.isascii() else text.translate(_PLAIN)).strip())


def is_number(text: str, units: Iterable[str] = ()) -> bool:
    """Whether `text` is written as a number, bare or with one of `units`."""
    match = _match(text)
    if match is None or (match[3] and match[3].casefold() not in units):
        return False
    return any(_digits(match[1], decimal) for decimal in ".,")  # not a date or an IP address


def is_count(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def parse(text: str, decimal: str, units: Mapping[str, float]) -> float | None:
    """The number in `text` times the factor of its unit, or None. `units[""]` is for no unit."""
    match = _match(text)
    if match is None or (factor := units.get(match[3].casefold())) is None:
        return None
    digits = _digits(match[1], "." if isinstance(text, Exact) else decimal)
    return None if digits is None else float(digits + (match[2] or "")) * factor


def _digits(written: str, decimal: str) -> str | None:
    """A number as Python writes it, if its marks stand where they can."""
    whole, _, fraction = written.partition(decimal)
    if fraction and not fraction.isdecimal():
        return None
    if whole and not whole.isdecimal():
        whole = re.sub(r"[.,'’ ]", "#", whole)
        if "#" in whole and not _GROUPED.fullmatch(whole):
            return None
    return f"{whole.replace('#', '')}.{fraction}"


def decimal_marks(cells: Iterable[Any]) -> tuple[set[str], dict[str, int]]:
    """The decimal marks that some cell proves, and for each mark the first cell left in doubt.

    `1,5` proves a decimal comma and `1,234,567` a decimal point. `1,234` proves nothing.
    """
    proven: set[str] = set()
    doubtful: dict[str, int] = {}
    for row, cell in enumerate(cells):
        if type(cell) is not str or cell.isdecimal() or (match := _match(cell)) is None:
            continue
        digits = match[1]
        marks = [mark for mark in digits if mark in ".,"]
        if not marks:
            continue
        mark = marks[-1]
        grouped = not match[2] and _GROUPED.fullmatch(digits.replace(mark, "#"))
        if marks.count(mark) > 1:
            proven.update(set(".,") - {mark} if grouped else ())
        elif grouped:
            doubtful.setdefault(mark, row)
        else:
            proven.add(mark)
    return proven, doubtful


def parse_angle(text: str, compass: str) -> float | None:
    """Degrees from `-74.01`, `74,01 W` or `74°0'36"W`. `compass` is `NS` or `EW`."""
    text = text[:_LONGEST].translate(_PLAIN).strip()
    if parted := _PARTED.fullmatch(re.sub(r"^(\d+)\.(\d\d)\.(?=\d\d ?[NSEW])", r"\1 \2 ", text)):
        before, degrees_part, minutes_part, seconds_part, after = parted.groups("")
        text = f"{before}{degrees_part}°{minutes_part}'{seconds_part or 0}''{after}"
    match = _ANGLE.fullmatch(text.upper())
    if match is None:
        return None
    before, sign, *parts, after = match.groups()
    side = before + after
    if side not in ("", *compass) or (side and sign):
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if max(minutes, seconds) >= 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (
        -1 if sign == "-" or side == compass[1] else 1
    )
