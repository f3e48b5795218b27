"""Rates, prices and probabilities, whose scale can stand in the cell, the heading or the title."""

import re
from dataclasses import replace

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.headings import spellings_of, vocabulary, words
from ctrlplace.readers.tables.numbers import decimal_marks
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.notices import notice
from ctrlplace.units import HOURS

_CODES = "eur|usd|gbp|chf|jpy|cny|inr|aud|cad|nzd|sgd|hkd|brl|zar|sek|nok|dkk|pln|czk|huf|ron|krw"
_CURRENCY = rf"(?:[a-z]{{1,2}}(?=\$))?[$€£¥₹₩₽₺]|(?<![a-z])(?:{_CODES}|euros?|kr|zł|kč)(?![a-z])"
_PER = r"(?:/|per )[a-z]+\.?|p\.?a\b\.?"
_AROUND = {
    "money": re.compile(rf"(?i){_CURRENCY}|{_PER}|(?<=\d[.,])[-–]+"),
    "rate": re.compile(r"(?i)(?:req(?:uest)?s?|flows)? ?/ ?s(?:ec)?$|[rp]ps$"),
    "share": re.compile("$^"),
    "hours": re.compile("$^"),
}
"""What a cell can say beside its number and scale."""
_SUFFIXES = {"k": 1e3, "m": 1e6}
_SHARES = {"%": 1e-2, "‰": 1e-3, "ppm": 1e-6}
_SCALES = {
    "k": rf"\b(?:k|[kt](?:{_CODES}|€)|kreqs?|k[rp]ps|thousands?|tausend|tsd|000s?|1000s?)(?!\w)",
    "m": rf"\b(?:millions?|mio|mn|m(?:{_CODES}|reqs?|[rp]ps))\b|\bm ?[$€£]|[$€£] ?m\b",
    "%": r"%|\b(?:per ?cent(?:age)?|pct|perc|prozent)\b",
    "‰": r"‰|\b(?:per ?mille?|promille)\b",
    "ppm": r"\bppm\b|\bper million\b",
}
_UNIT_IN_A_NAME = re.compile(
    rf"(?i)(?<=[(\[])(?:in )?(?:{_SCALES['k']}|{_SCALES['m']}|m)(?=[ )\]])|\b[kmg](?:[rpb]ps|bit)\b"
    r"|\bin (?:thousands|millions)\b|(?:[a-z]+ ?)?(?:/ ?|\bper )(?:s|sec\w*|min\w*|h|hour|day)\b"
)
_UNDERSTOOD = {
    "rate": vocabulary(
        "rate rates capacity controller server service arrival request requests req reqs flows "
        "packets in per 1 s sec second rps pps hz max maximum peak avg average mean"
    ),
    "share": vocabulary(
        "probability prob p likelihood chance failure outage of in share fraction ratio decimal "
        "0 1 to time per year yr annual yearly a availability avail verfügbarkeit link node site"
    ),
}
_NONE = {"", "-", "--", "–", "—", "n/a", "na", "n.a."}
_ALL_VALUES = vocabulary("values figures amounts numbers")


def read_amounts(
    records: Records, name: str, meaning: str, kind: str, most: float = np.inf, free: bool = False
) -> Floats:
    """The column `name` of `rate`, `money`, `share` or `hours`, with NaN where it gives none.

    A `free` heading is any name of the user's, and only what looks like a unit in it counts.
    """
    cells = records.column(name)
    units = {"share": _SHARES, "hours": HOURS}.get(kind, _SUFFIXES)
    if kind == "hours":
        scale = _time_unit(records, name)
    else:
        heading = " ".join([meaning, *_UNIT_IN_A_NAME.findall(name)]) if free else name
        scale = _scale(records, name, heading, meaning, kind)
    bare = units.get(scale, 1.0)
    said: set[str] = set()

    def number(cell: str) -> str:
        if not cell.isdecimal() and cell.casefold() not in _NONE:
            if notes := [note for note in _AROUND[kind].findall(cell) if note.strip("-–")]:
                said.add("".join(notes).casefold())
            cell = type(cell)(_AROUND[kind].sub("", cell).strip())
        return "" if cell.casefold() in _NONE else cell

    plain = [number(cell) if isinstance(cell, str) else cell for cell in cells]
    if kind == "money" and (currencies := records.heading("currency")):
        said |= {str(cell).casefold() for cell in records.column(currencies) if cell}
    if kind == "money" and len({_SAME.get(note, note) for note in said}) > 1:
        raise InputError(
            f"{records.at(0)}: {quoted(name)} mixes {listing(sorted(said))}. Convert all to one."
        )
    mark = None
    if kind == "money" and said and not (marks := decimal_marks(plain))[0]:
        # Money has no three decimals, except in the dollars or pounds of a price by the hour.
        mark = "," if "." in marks[1] and not re.match(r"(?:us)?[$£]", said.pop()) else "."
    # So `5.200` may be either, unless the table shows its decimal mark.
    counted = replace(records, typed=records.typed and kind != "share")
    values = counted.numbers(name, {"": bare} | units, plain, mark=mark, whole=True)
    for row in np.flatnonzero(values < 0)[:1]:
        raise records.fault(row, name, cells[row], "is negative", "Give 0 or more.")
    for row in np.flatnonzero(values > most)[:1]:
        example = "0.999 or 99.9%" if meaning == "availability" else "0.02 or 2%"
        way_out = f"Give a share, such as {example}." if kind == "share" else "Check its unit."
        raise records.fault(row, name, cells[row], f"is past {most:g}", way_out)
    return values + 0.0


_SAME = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "us$": "$", "gbp": "£"}


def currency_in(records: Records, name: str) -> str:
    """The sign or code of a column of money: from its cells, a column of them, or its heading."""
    beside = records.heading("currency")
    cells = (*records.column(name), *(records.column(beside) if beside else ()), name)
    texts = (cell.replace("_", " ") for cell in cells if isinstance(cell, str))
    return next(filter(None, map(_sign, texts)), "")


def _sign(text: str) -> str:
    sign = found[0] if (found := re.search(_CURRENCY, text, re.IGNORECASE)) else ""
    return sign.upper() if re.fullmatch(_CODES, sign) else sign


def one_currency(known: str, read: str) -> str:
    """The label of prices that come from two tables. They have none if the two disagree."""
    signs = {_SAME.get(s, s) for s in (_sign(known).casefold(), read.casefold()) if s}
    if len(signs) < 2:
        return known or read
    notice(f"Prices are given in {known} and in {read}. Nothing is converted.")
    return ""


def _time_unit(records: Records, name: str) -> str:
    """That of the heading, as in `MTBF (years)`. Any other note in brackets may be a unit too."""
    unit = next((word for word in words(name) if word in HOURS), "")
    if not unit and re.search(r"[(\[]", name):
        raise InputError(
            f"{records.at(0)}: {quoted(name)} names no known unit. Write one such as (h) or (days)."
        )
    return unit


def _scale(records: Records, name: str, said: str, meaning: str, kind: str) -> str:
    """The scale of the bare values: that which the heading has `said`, or else of the title."""
    scales = {unit: _SCALES[unit] for unit in (_SHARES if kind == "share" else _SUFFIXES)}
    heading = said.replace("_", " ").casefold()
    found = [unit for unit, pattern in scales.items() if re.search(pattern, heading)]
    rest = set(words(re.sub("|".join(scales.values()), " ", heading) if found else said))
    if len(words(said)) > 1 and not rest <= _UNDERSTOOD.get(kind, rest):
        unit = "requests a second" if kind == "rate" else "a share of 1"
        raise InputError(
            f"{records.at(0)}: {quoted(name)} seems to be in another unit than {unit}. "
            f"Convert it, and call it {meaning}."
        )
    if found:
        return found[0]
    for clause in re.split(r"[;,\n]", records.title.casefold()):
        about = not {*spellings_of(meaning), *_ALL_VALUES}.isdisjoint(words(clause))
        if (
            about
            and kind == "rate"
            and (per := re.search(r"(?:per |/)(?:min|hour|h\b|day)", clause))
        ):
            raise InputError(
                f"{records.at(0)}: the title has {quoted(per[0])}. Give requests a second."
            )
        if about or kind == "share" or (kind == "money" and re.search(_CURRENCY, clause)):
            for unit, pattern in scales.items():
                if re.search(pattern, re.sub(r"[1-9][\d.]* ?(?:%|k\b|m\b)", "", clause)):
                    notice(f"By the title, the numbers in {quoted(name)} are in {unit}.")
                    return unit
    return ""
