"""Reading back the `network` object of a saved result."""

from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from ctrlplace.errors import InputError
from ctrlplace.network import fields
from ctrlplace.network.build import from_links
from ctrlplace.network.fields import KEPT_LINK_FIELDS, NODE_FIELDS, node_attributes
from ctrlplace.network.matrix import Matrix, Points
from ctrlplace.network.model import Network, Scenario, Server
from ctrlplace.network.pieces import components
from ctrlplace.network.risks import Parallel, Risk, check_probabilities, united
from ctrlplace.network.traffic import Traffic
from ctrlplace.runtime.arrays import Ints

Amount = Annotated[float, Field(ge=0)]


class Schema(BaseModel):
    """The base of every saved object's description."""

    model_config = ConfigDict(allow_inf_nan=False)


S = TypeVar("S", bound=BaseModel)


def validated(schema: type[S], document: Any, where: str) -> S:
    """`document` as `schema`, or one message that names the first fault."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the top level"
        raise InputError(f"{where}: at {place}: {fault['msg']}.") from None


def _described(table: tuple[fields.Field, ...]) -> dict[str, Any]:
    """The type and the default of each field in a saved node or link."""

    def described(known: fields.Field) -> tuple[Any, Any]:
        if known.key == "latency":
            return Amount, ...
        if known.kind == "dpid":
            return str, Field("", pattern=r"^([0-9a-f]{16})?$")
        if isinstance(known.default, float):
            least = -known.most if known.kind == "degrees" else 0
            return float | None, Field(None, ge=least, le=known.most)
        return type(known.default), known.default

    return {known.key: described(known) for known in table}


def _arrays(table: tuple[fields.Field, ...], saved: list[Any]) -> dict[str, NDArray[Any]]:
    values = {known.attribute: known.blank(len(saved)) for known in table}
    for known in table:
        values[known.attribute][:] = [getattr(item, known.key) for item in saved]
    return values


_Node: Any = create_model(
    "_Node", __base__=Schema, id=(str, ...), name=(str | None, None), **_described(NODE_FIELDS)
)
_Link: Any = create_model(
    "_Link", __base__=Schema, source=(str, ...), target=(str, ...), **_described(KEPT_LINK_FIELDS)
)


class _Demand(Schema):
    source: str
    target: str
    volume: Amount


class _Matrix(Schema):
    rows: list[str]
    columns: list[str]
    latency: list[list[Amount | None]] = []
    packed: str | None = None
    points: list[list[float]] | None = None
    radius: Amount = 0.0


class _Server(Schema):
    name: Annotated[str, Field(min_length=1)]
    capacity: Annotated[float, Field(gt=0)]
    price: Amount


class _Member(Schema):
    source: str
    target: str
    parallel: Annotated[int, Field(ge=0)] | None = None


class _Risk(Schema):
    name: Annotated[str, Field(min_length=1)]
    nodes: list[str] = []
    links: list[_Member] = []
    probability: Annotated[float, Field(ge=0, le=1)] | None = None


class _Network(Schema):
    name: str
    unit: Literal["ms", "hops", "cost"]
    nodes: Annotated[list[_Node], Field(min_length=1)]
    links: list[_Link]
    matrix: _Matrix | None = None
    demands: list[_Demand] | None = None
    servers: list[_Server] = []
    risks: list[_Risk] = []
    field_risks: list[_Risk] = []
    scenarios: dict[str, dict[str, Amount]] = {}
    repairs: list[str] = []
    excluded: list[str] = []
    currency: str = ""


def network_from_dict(document: Any, where: str) -> Network:
    """The inverse of `Network.to_dict`. `where` names the source in messages."""
    saved = validated(_Network, document, f"{where}, network")
    index = {node.id: number for number, node in enumerate(saved.nodes)}
    if len(index) < len(saved.nodes):
        raise InputError(f"{where}: two nodes of the network have the same id.")
    if len({server.name for server in saved.servers}) < len(saved.servers):
        raise InputError(f"{where}: two servers have the same name.")

    def numbers(ids: list[str]) -> Ints:
        try:
            return np.array([index[node] for node in ids], np.int64)
        except KeyError as error:
            raise InputError(f"{where}: the network has no node {error}.") from None

    given = node_attributes(_arrays(NODE_FIELDS, saved.nodes))
    given |= _arrays(KEPT_LINK_FIELDS, saved.links)
    if (matrix := saved.matrix) is not None and matrix.points is not None:
        if [len(point) for point in matrix.points] != [3 if matrix.radius else 2] * len(index):
            raise InputError(f"{where}: the points do not match the nodes.")
        ends = numbers(matrix.rows), numbers(matrix.columns)
        given["matrix"] = Points(*ends, np.array(matrix.points, np.float64), matrix.radius)
    elif matrix is not None and matrix.packed is not None:
        ends = numbers(matrix.rows), numbers(matrix.columns)
        given["matrix"] = Matrix.unpacked(*ends, matrix.packed)
        if given["matrix"] is None:
            raise InputError(f"{where}: the packed latency matrix is damaged.")
    elif matrix is not None:
        if [len(row) for row in matrix.latency] != [len(matrix.columns)] * len(matrix.rows):
            raise InputError(f"{where}: the latency matrix does not match its rows and columns.")
        latency = np.nan_to_num(np.array(matrix.latency, np.float64), nan=np.inf)
        given["matrix"] = Matrix(numbers(matrix.rows), numbers(matrix.columns), latency)
    if (flows := saved.demands) is not None:
        given["demands"] = Traffic(
            numbers([flow.source for flow in flows]),
            numbers([flow.target for flow in flows]),
            np.array([flow.volume for flow in flows], np.float64),
        )
    rates = np.full((len(saved.scenarios), len(index)), np.nan)
    for row, own in zip(rates, saved.scenarios.values(), strict=True):
        row[numbers(list(own))] = list(own.values())
    network = from_links(
        list(index),
        numbers([end for link in saved.links for end in (link.source, link.target)]),
        name=saved.name,
        unit=saved.unit,
        names=tuple(node.name or node.id for node in saved.nodes),
        repairs=tuple(saved.repairs),
        excluded=tuple(saved.excluded),
        currency=saved.currency,
        servers=tuple(Server(**dict(server)) for server in saved.servers),
        scenarios=tuple(map(Scenario, saved.scenarios, rates)),
        **given,
    )
    _check_whole(network, where)
    risks, marked = (_risks(some, network, where) for some in (saved.risks, saved.field_risks))
    return replace(network, risks=risks, field_risks=marked) if risks else network


def _risks(saved: list[_Risk], network: Network, where: str) -> tuple[Risk, ...]:
    if not saved:
        return ()
    index, parallel, parts = network.index, Parallel(network.links), []
    for risk in saved:
        links = []
        for link in risk.links:
            alike = parallel.between(index.get(link.source, -1), index.get(link.target, -1))
            links.append(alike if link.parallel is None else alike[link.parallel :][:1])
        if not all(links) or not all(node in index for node in risk.nodes):
            raise InputError(f"{where}: the network lacks a member of the risk {risk.name!r}.")
        nodes, flat = map(index.__getitem__, risk.nodes), (n for some in links for n in some)
        parts.append(Risk(risk.name, tuple(nodes), tuple(flat), risk.probability))
    check_probabilities(risks := united(parts), where)
    return risks


def _check_whole(network: Network, where: str) -> None:
    if not len(network.switches) or not len(network.sites):
        raise InputError(f"{where}: the network has no switch, or no candidate site.")
    if (matrix := network.matrix) is not None:
        joined = (
            np.isin(network.switches, matrix.rows).all()
            and np.isin(network.sites, matrix.columns).all()
        )
    else:
        joined = (components(len(network), network.links) == 0).all()
    if not joined:
        raise InputError(f"{where}: the saved network is not connected.")
