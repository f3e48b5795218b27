"""What a network can say of each node and of each link.

Reading, checking, saving, `info`, the exports and the manual follow these two tables. A new field
takes a row here, and the line that gives its type on `Network`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Field:
    key: str
    """Its name in files, in JSON and in exports."""
    kind: Literal["degrees", "share", "rate", "money", "hours", "flag", "dpid", "text", "measure"]
    """How a cell is read. A `measure` is a source of latency, and its heading may name a unit."""
    meaning: str
    """Its line in the manual."""
    synonyms: str = ""
    """Other names in files, without their spaces, the most usual first."""
    default: float | bool | str = math.nan
    """The value where the input says nothing."""
    most: float = math.inf
    """The largest number that it can hold."""
    members: str = ""
    """For a role: the attribute of `Network` that lists the nodes which have it."""
    kept: bool = True
    """It is an attribute of `Network`. The others only serve reading."""
    prefix: str = ""
    """What its name on `Network` has before the key."""

    @property
    def attribute(self) -> str:
        return self.prefix + self.key

    def blank(self, count: int) -> NDArray[Any]:
        return np.full(count, self.default, object if isinstance(self.default, str) else None)


OF_FAILURES = (
    Field(
        "availability",
        "share",
        "The share of the time that it is up, for [downtime](availability.md)",
        "avail verfügbarkeit",
        most=1,
    ),
    Field("mtbf", "hours", "Or the mean hours between two failures", "meantimebetweenfailures"),
    Field("mttr", "hours", "And the mean hours to repair one", "meantimetorepair repairtime"),
)
"""Both a node and a link can have these."""

NODE_FIELDS = (
    Field("latitude", "degrees", "Degrees north", "lat breite latitud breitengrad", most=90),
    Field("longitude", "degrees", "Degrees east", "lon lng long längengrad longitud", most=360),
    Field(
        "rate",
        "rate",
        "Requests a second from this switch",
        "requests requestrate arrivalrate rates",
    ),
    Field(
        "capacity",
        "rate",
        "Requests a second that a controller here can serve",
        "controllercapacity servicerate capacities",
    ),
    Field(
        "price",
        "money",
        "What a controller here costs",
        "cost siteprice prices costs sitecost preis kosten",
    ),
    Field(
        "switch",
        "flag",
        "`no` if the node needs no controller",
        "isswitch",
        True,
        members="switches",
    ),
    Field(
        "candidate",
        "flag",
        "`no` if the node may not host one",
        "candidates iscandidate candidatesite",
        True,
        members="sites",
    ),
    Field("transit", "flag", "`yes` for a [transit node](#transit-nodes)", default=False),
    Field("dpid", "dpid", "The switch's datapath id, in hex", "datapathid", ""),
    Field("group", "text", "The site's group, such as its region", "sitegroup groups", ""),
    Field(
        "allow",
        "text",
        "The groups and sites that this switch may use, with `,`, `;` or `\\|` between them. Empty "
        "means all.",
        "allowed allowedsites allowedgroups allows",
        "",
    ),
    *OF_FAILURES,
)

LINK_FIELDS = (
    Field(
        "latency",
        "measure",
        "One way, in ms",
        "delay owd latencies delays latenz latence latencia",
    ),
    Field(
        "rtt",
        "measure",
        "A round trip in ms, which is halved",
        "ping roundtrip rtts pings roundtrips rtd twoway",
        kept=False,
    ),
    Field(
        "length",
        "measure",
        "In km, at 200 km per ms",
        "distance dist len lengths distances distanz distancia entfernung",
        prefix="link_",
    ),
    Field("cost", "measure", "A weight of no known unit", "weight metric", kept=False),
    Field(
        "status",
        "flag",
        "A link that is [not in service](#links-that-are-not-in-service) is left out.",
        "state active enabled up isup isactive inservice operational operstatus operstate "
        "operationalstatus operationalstate adminstatus adminstate linkstatus linkstate "
        "circuitstatus cablestatus lifecycle down isdown disabled inactive decommissioned",
        True,
        kept=False,
    ),
    *(replace(field, prefix="link_") for field in OF_FAILURES),
)
KEPT_LINK_FIELDS = tuple(field for field in LINK_FIELDS if field.kept)
FIELDS = {field.key: field for field in NODE_FIELDS + LINK_FIELDS}
"""By key."""


def node_attributes(values: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    """An array for each field of the nodes, as the attributes of a Network."""
    return {
        f.members or f.key: np.flatnonzero(values[f.key]) if f.members else values[f.key]
        for f in NODE_FIELDS
    }
