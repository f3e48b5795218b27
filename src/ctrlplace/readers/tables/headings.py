"""What the name of a column or attribute means, in whatever way it is spelled."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise

from ctrlplace.network.fields import FIELDS, LINK_FIELDS
from ctrlplace.units import HOURS, KM_PER_MS


def vocabulary(text: str) -> set[str]:
    """The words of a text, as a set."""
    return set(text.split())


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {word.casefold(): factor for names, factor in factors.items() for word in names.split()}


TIME_UNITS = _spellings(
    {
        "ms msec msecs millis millisecond milliseconds": 1.0,
        "us µs usec usecs µsec micros microsecond microseconds": 1e-3,
        "ns nsec nanos nanosecond nanoseconds": 1e-6,
        "s sec secs second seconds": 1e3,
    }
)
"""The ms in one of each unit."""
LENGTH_UNITS = _spellings(
    {
        "km kms kilometer kilometers kilometre kilometres": 1 / KM_PER_MS,
        "m meter meters metre metres": 1e-3 / KM_PER_MS,
        "cm centimeter centimeters centimetre centimetres": 1e-5 / KM_PER_MS,
        "mi mile miles mileage": 1.609344 / KM_PER_MS,
        "nmi": 1.852 / KM_PER_MS,
        "ft feet": 0.3048e-3 / KM_PER_MS,
    }
)
"""The ms that light in fibre needs for one of each unit."""
UNITS = TIME_UNITS | LENGTH_UNITS

_KINDS = {f.key: {f.key, *f.synonyms.split()} for f in LINK_FIELDS if f.kind == "measure"}
_ROUND_TRIP = _KINDS.pop("rtt")
_KINDS["latency"] |= _ROUND_TRIP
_QUALIFIERS = vocabulary(
    "link edge e oneway propagation prop avg average mean median measured in time fiber fibre "
    "cable route geo igp ospf"
)
_COST_QUALIFIERS = vocabulary("agg aggregate total path routing isis te admin arc travel")
_UNDERSTOOD = _QUALIFIERS.union(UNITS, *_KINDS.values())
_SPEED = vocabulary("speed bandwidth bw capacity throughput rate bps kbps mbps gbps")
_OTHER_MEASURES = _SPEED | vocabulary(
    "jitter variation variance var std stddev stdev dev mdev loss unit units queue buffer packet "
    "prefix label type source note per hop hops processing service"
)

_NODE_WORDS = vocabulary(
    "node id name site city switch router device host pop point endpoint vid sw"
)
_ENDS = (
    ("source src from origin start orig von quelle origen", "a 1 u s i first left head local"),
    (
        "target dst dest destination to tgt sink end nach ziel destino",
        "b z 2 v t j second right tail remote peer neighbor neighbour",
    ),
)
_ROLES = (
    vocabulary("client customer user switch demand probe consumer office branch"),
    vocabulary("site facility server controller candidate datacenter datacentre dc depot region"),
)
_ANY_NODE = ("node", "city", "pop", "source", "src", "from", "origin")
_PLACE_WORDS = vocabulary("site node gps geo coord coordinate pos position loc location")
_STRUCTURE = vocabulary(
    "id key source target name label index no number link edge node column graphics"
)
_COLUMNS = {
    "id": "id nodeid key",
    "name": "name label node nodename nodelabel site sitename city pop location router hostname "
    "switchname",
    **{key: f"{key} {field.synonyms}" for key, field in FIELDS.items()},
    "risk": "risk risks riskname riskid riskgroup srlg srlgs srlgid srlgname duct ducts ductid "
    "ductname sharedrisk sharedrisklinkgroup",
    "probability": "probability probabilities prob p likelihood chance wahrscheinlichkeit",
    "controller": "controller primary primarycontroller master mastercontroller controller1 "
    "maincontroller activecontroller homecontroller",
    "backup": "backup backupcontroller secondary secondarycontroller standby standbycontroller "
    "controller2 slave failover failovercontroller fallback fallbackcontroller controllerbackup",
    "members": "switch switches device devices nodes sites pops routers member members",
    "moment": "measuredat measured year month week run sample round context",
    "scenario": "scenario scenarios scenarioname forecast case szenario",
    "loss": "loss packetloss",
    "currency": "currency währung",
    "x": "x xcoord easting",
    "y": "y ycoord northing",
    "point": "geometry geom thegeom wkt point coordinates coords coord position pos location "
    "latlon latlng latlong lonlat lnglat latitudelongitude gps",
    "volume": "volume demand traffic demandvalue flows flow value rate amount load count weight "
    "bytes packets bps kbps mbps gbps",
    "time": "time timestamp datetime date day snapshot step timestep period interval slot epoch "
    "hour t",
}
_COLUMN_NOTES = vocabulary(
    "deg degree degrees dd decimal wgs 84 in req reqs per s sec second rps utc bps kbps mbps gbps"
)
_NEAR = {
    "price": "unit list net gross purchase server site hosting rack colo monthly annual yearly "
    "per month year each in k eur usd gbp chf keur kusd thousands estimated of yr mo excl incl "
    "vat tax",
    "risk": "1 2 3 4 5",
    "rate": "peak max avg average mean request flow k kreq krps",
    "capacity": "max maximum server k kreq krps",
    "probability": "failure outage annual yearly of per year percent pct percentage ppm",
    "controller": "name id site node location assigned current",
    "backup": "name id site node location",
    "status": "current",
    "availability": "link node site percent pct percentage",
    **dict.fromkeys(("mtbf", "mttr"), " ".join(("link", "node", "site", *HOURS))),
    "members": "affected failed failing name",
}
"""Words that a heading can add without meaning something else, as in `Unit price`."""


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name in lower case: `LinkDelay (ms)` has `link`, `delay` and `ms`."""
    text = unicodedata.normalize("NFKC", name[:200])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[a-z]{2})", " ", text).casefold()
    text = re.sub(r"(?<![a-z])(one|two|round)[\W_]*(way|trip)", r"\1\2", text)
    text = re.sub(r"(latency|delay|rtt|length|dist)(?=(?:[mun]s|km)\b)", r"\1 ", text)
    return tuple(re.findall(r"[^\W\d_]+|\d+", text))


@dataclass(frozen=True)
class Measure:
    """A field from which a link's latency can be taken."""

    name: str
    kind: str
    """`latency`, `length` or `cost`."""
    units: dict[str, float]
    """The factor to one-way ms for each unit that a value may carry, and for none (`""`)."""
    round_trip: bool = False
    clear: bool = True
    """Every word of the name is understood."""
    unit: str | None = None
    """The unit of the bare values, where something names it."""

    @property
    def relative_units(self) -> dict[str, float]:
        """The factor from each unit to that of the bare values."""
        return {unit: ms / self.units[""] for unit, ms in self.units.items()}

    @property
    def usual_unit(self) -> str:
        """The unit of the bare values, where nothing does."""
        return "km" if self.kind == "length" else "ms"


def measure(name: str) -> Measure | None:
    """What a link's field says about its latency, or None if it says nothing."""
    said = set(words(name))
    if said & _OTHER_MEASURES:
        return None
    kind = next((kind for kind, known in _KINDS.items() if said & known), None)
    clear = said <= _UNDERSTOOD
    if kind == "cost" and not clear and said <= _UNDERSTOOD | _COST_QUALIFIERS:
        return Measure(name, kind, {"": 1.0}, clear=False)
    if kind in (None, "cost") and not clear:
        return None
    unit = _unit_in(name)
    if unit is not None and (kind != "latency" or unit not in ("m", "mi")):
        kind = "latency" if unit in TIME_UNITS else "length"
    if kind is None:
        return None
    if kind == "cost":
        return Measure(name, kind, {"": 1.0})
    return _in_units(name, kind, TIME_UNITS if kind == "latency" else LENGTH_UNITS, clear)


def chosen_measure(name: str) -> Measure:
    """The field that the user names as the latency: ms, unless its name or values say more."""
    found = measure(name)
    return _in_units(name, "latency", UNITS) if found is None or found.kind == "cost" else found


def _unit_in(name: str) -> str | None:
    """A lone letter is a unit only in brackets or at the end of a longer name, as in `delay_s`."""
    said = words(name)
    lone = (
        said[-1:]
        if (len(said) > 1 or name.endswith((")", "]"))) and not name.endswith(("'s", "’s"))
        else ()
    )
    return next((w for w in reversed(said) if w in UNITS and (w[1:] or w in lone)), None)


def _in_units(name: str, kind: str, units: dict[str, float], clear: bool = True) -> Measure:
    named = found if (found := _unit_in(name)) in units else None
    bare = units[named or ("km" if kind == "length" else "ms")]
    round_trip = bool(_ROUND_TRIP.intersection(words(name)))
    factors = {unit: ms / (1 + round_trip) for unit, ms in (units | {"": bare}).items()}
    return Measure(name, kind, factors, round_trip, clear, named)


def read_title(title: str, units: Iterable[str]) -> tuple[str | None, set[str]]:
    """The one of `units` that prose gives, as in `Distances in km`, and the measures it names.

    These are `latency`, `length`, `rtt` and `oneway`.
    """
    title = re.sub(r"\b(?:US|MI|M|S)\b", "", title[:5000])
    said = [word for part in re.findall(r".{1,190}(?!\S)", title) for word in words(part)]
    marked = re.findall(r"(?i)(?:\bin +|\bunits?:? +|[(\[])([^\W\d_]{1,12})\b(?! *[\w'])", title)
    marked += [b for a, b in pairwise(said) if b[1:] and (a == "matrix" or measure(a))]
    found = {UNITS[word]: word for word in map(str.casefold, marked) if word in units}
    kinds = _KINDS | {"rtt": _ROUND_TRIP, "oneway": {"oneway", "owd"}}
    named = {kind for kind, known in kinds.items() if known.intersection(said)}
    return found.popitem()[1] if len(found) == 1 else None, named


def is_structure(name: str) -> bool:
    """Whether a field only numbers, names or draws its node or link."""
    said = {word for word in words(name) if not word.isdecimal()}
    return said <= _STRUCTURE or "".join(words(name)) in ("linkid", "edgeid", "nodeid")


def is_node_word(name: str) -> bool:
    """Whether a column's name says no more than that it holds nodes."""
    said = set(_split_end(name))
    return said <= _NODE_WORDS | {"end", "vertex"} and not said <= {"id", "name"}


def find_roles(names: Iterable[str]) -> tuple[str, str] | None:
    """The columns with the switches and the sites of a matrix in long form."""
    cores = {name: set(words(name)) - {"id", "name", "node", "point"} for name in names}
    switches = [name for name, core in cores.items() if core and core <= _ROLES[0] | {"site"}]
    switches = [name for name in switches if cores[name] != {"site"}]
    sites = [name for name, core in cores.items() if core and core <= _ROLES[1]]
    if sites and not cores[sites[0]] & {"site", "region"}:  # no link ends at a `facility`
        switches += [n for n in cores if words(n)[:1] in [(word,) for word in _ANY_NODE]]
    return (switches[0], sites[0]) if switches and sites else None


def is_speed(name: str) -> bool:
    """Whether a link's field holds its speed."""
    return bool(_SPEED.intersection(words(name)))


def is_link_field(name: str) -> bool:
    """Whether a column is named for something that a link has, and so for no node."""
    return is_speed(name) or measure(name) is not None


def find_ends(names: Iterable[str], *, loosely: bool = False) -> tuple[str, str] | None:
    """The columns with the two ends of a link or flow.

    `loosely` also takes pairs such as `a`, `b` or `site 1`, `site 2`, which could name nodes.
    """
    firsts, seconds = end_choices(list(names), loosely)
    return (firsts[0], seconds[0]) if firsts and seconds else None


def end_choices(names: list[str], loosely: bool) -> list[list[str]]:
    """For either end, the columns that could hold it, the barest first."""
    for level in range(1 + loosely):
        plain = _NODE_WORDS | ({"end", "side", "termination"} if level else set())
        cores = {name: [w for w in _split_end(name) if w not in plain] for name in names}
        ranked = sorted((name for name in cores if len(cores[name]) == 1), key=bareness)
        found = [[n for n in ranked if cores[n][0] in end[level].split()] for end in _ENDS]
        if all(found):
            break
    return found


def bareness(name: str) -> tuple[int, bool, bool]:
    """Of `source`, `source id`, `source site` and `source name`, the first says most surely."""
    said = words(name)
    return len(said), "id" not in said, "name" in said


def about_end(names: Iterable[str], side: int) -> dict[str, str]:
    """The columns that say more of a link's first or second end: `{"lat": "src_lat"}`."""
    marks = vocabulary(" ".join(_ENDS[side]))
    rests = {name: [word for word in words(name) if word not in marks] for name in names}
    return {
        " ".join(rest): name for name, rest in rests.items() if 0 < len(rest) < len(words(name))
    }


def _split_end(name: str) -> tuple[str, ...]:
    return words(re.sub(r"(?i)(node|site)", r" \1 ", name[:200]))


def find_column(names: Iterable[str], meaning: str) -> str | None:
    """The column that goes by the most usual name for `meaning`, a key of `_COLUMNS`."""
    return next(iter(find_columns(names, meaning)), None)


def find_columns(names: Iterable[str], meaning: str) -> list[str]:
    """Every column that goes by a name for `meaning`, the most usual first."""
    known = spellings_of(meaning)
    cores = {name: _core(name, meaning) for name in names}
    return sorted((n for n in cores if cores[n] in known), key=lambda n: known.index(cores[n]))


@cache
def spellings_of(meaning: str) -> list[str]:
    """The names for `meaning`, without their spaces, the most usual first."""
    return _COLUMNS[meaning].split()


@lru_cache(maxsize=16384)
def _core(name: str, meaning: str) -> str:
    """A column's name without its unit or note: `Rate (req/s)` and `rate_rps` give `rate`."""
    said = words(re.sub(r"[(\[].*", "", name[:200]))
    said = tuple(word for n, word in enumerate(said) if not n or word not in _COLUMN_NOTES)
    if "".join(said) in spellings_of(meaning):
        return "".join(said)
    is_axis = meaning in ("latitude", "longitude", "x", "y")
    near = _PLACE_WORDS if is_axis else _NEAR.get(meaning, "").split()
    return "".join(word for word in said if word not in near)
