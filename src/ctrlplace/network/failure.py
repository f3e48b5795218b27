"""One failure: what `--fail` names, and the network that it leaves."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ctrlplace.errors import InputError, unknown
from ctrlplace.network.fields import KEPT_LINK_FIELDS, NODE_FIELDS, node_attributes
from ctrlplace.network.model import Network
from ctrlplace.network.risks import Parallel, Risk
from ctrlplace.network.traffic import Traffic
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.notices import notice


class Failure(NamedTuple):
    """The `name` is a risk's, a node's id, or `ID--ID`. A `controller` leaves its node up."""

    kind: Literal["nothing", "controller", "node", "link", "risk"]
    name: str
    nodes: tuple[int, ...] = ()
    links: tuple[int, ...] = ()

    @classmethod
    def of(cls, risk: Risk) -> "Failure":
        return cls("risk", risk.name, risk.nodes, risk.links)

    @classmethod
    def of_controller(cls, network: Network, *nodes: int) -> "Failure":
        name = "controllers " * (len(nodes) > 1) + ",".join(network.ids[node] for node in nodes)
        return cls("controller", name, nodes)

    @property
    def cuts(self) -> bool:
        """Whether it changes the paths."""
        return self.kind not in ("nothing", "controller")

    def case(self, network: Network) -> str:
        """What a verdict calls it: `risk Silesian grid`, `link A--B`."""
        if self.kind in ("nothing", "risk"):
            return f"{self.kind} {self.name}"
        if len(self.nodes) > 1:
            return f"controllers {', '.join(map(network.label, self.nodes))}"
        ends = network.links[self.links[0]] if self.kind == "link" else self.nodes
        return f"{self.kind} {'--'.join(map(network.label, ends))}"

    def words(self, network: Network) -> str:
        """`the link A - B`."""
        if self.kind == "risk":
            return f"the risk {self.name}"
        if self.kind == "link":
            return "the link " + " - ".join(map(network.label, network.links[self.links[0]]))
        if len(self.nodes) > 1:
            return f"the controllers at {', '.join(map(network.label, self.nodes))}"
        start = "the controller at" if self.kind == "controller" else "the node"
        return f"{start} {network.label(self.nodes[0])}"


NOTHING = Failure("nothing", "down")
_KIND = re.compile(r"(?:the )?(link|risk|node|controllers? at|controllers?) (.+)", re.IGNORECASE)


def find_failure(network: Network, controllers: Ints, given: str | int) -> Failure:
    """A risk by its name, else a node or its controller, else the links `A--B`.

    Whatever is printed of a failure names it too: `the link A - B`, `risk Silesian grid`.
    """
    if not isinstance(given, str | int | np.integer):
        raise InputError("--fail takes one name. To fail several things, list them as a risk.")
    text = " ".join(str(given).split())
    risks = [risk for risk in network.risks if risk.name == text]
    node = str(given) if network.knows(str(given)) else None
    if not risks and node is None:
        risks = [risk for risk in network.risks if risk.name.casefold() == text.casefold()]
    if len(risks) == 1:
        if node is not None:
            notice(f"--fail: {text!r} names both a risk and a node. It is read as the risk.")
        return Failure.of(risks[0])
    if node is not None:
        found = network.find(node, "--fail")
        kind: Literal["controller", "node"] = "controller" if found in controllers else "node"
        return Failure(kind, network.ids[found], (found,))
    return _as_printed(network, controllers, text) or _link(network, text)


def _as_printed(network: Network, controllers: Ints, text: str) -> Failure | None:
    """A name after the word for its kind."""
    if not (match := _KIND.fullmatch(text)) or any(all(map(network.knows, e)) for e in _ends(text)):
        return None
    kind, name = match[1].casefold(), match[2]
    if kind == "link":
        return _link(network, name)
    if kind == "risk":
        risks = {risk.name: risk for risk in network.risks}
        if name not in risks:
            raise unknown("risk", name, risks, "--fail")
        return Failure.of(risks[name])
    if kind == "node":
        node = network.find(name, "--fail")
        return Failure("node", "node " * (node in controllers) + network.ids[node], (node,))
    several = kind.startswith("controllers")
    nodes = network.find_all(name, "--fail").tolist() if several else [network.find(name, "--fail")]
    for node in np.setdiff1d(nodes, controllers)[:1].tolist():
        raise InputError(f"--fail: the plan has no controller at {network.label(node)}.")
    return Failure.of_controller(network, *nodes)


def _ends(text: str) -> list[tuple[str, str]]:
    """Each way to read two names. A name can hold the dashes itself."""
    dashes = re.finditer("(?=(--| [-–] ))", text)
    return [(text[: dash.start()], text[dash.end(1) :]) for dash in dashes]


def _link(network: Network, text: str) -> Failure:
    if not (splits := _ends(text)):
        names = (*network.names, *network.ids, *(risk.name for risk in network.risks))
        raise unknown("node or risk" if network.risks else "node", text, names, "--fail")
    network.need_links("--fail A--B")
    ends = max(splits, key=lambda pair: sum(map(network.knows, pair)))
    u, v = (network.find(end, "--fail") for end in ends)
    if not (links := Parallel(network.links).between(u, v)):
        around = np.setdiff1d(network.links[(network.links == u).any(axis=1)], [u])
        raise InputError(
            f"--fail: no link joins {network.label(u)} and {network.label(v)}. "
            f"{network.label(u)} has links to {', '.join(map(network.label, around[:10]))}."
        )
    return Failure("link", f"{network.ids[u]}--{network.ids[v]}", links=tuple(links))


def broken_parts(network: Network, failures: Sequence[Failure]) -> tuple[Bools, Bools]:
    """A row for each failure: the nodes that are down, and the links that are."""
    nodes = np.zeros((len(failures), len(network)), bool)
    links = np.zeros((len(failures), len(network.links)), bool)
    for table, field in ((nodes, "nodes"), (links, "links")):
        parts = [getattr(failure, field) if failure.cuts else () for failure in failures]
        rows = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        table[rows, [part for own in parts for part in own]] = True
    return nodes, links | nodes[:, network.links[:, 0]] | nodes[:, network.links[:, 1]]


def working_links(network: Network, failure: Failure) -> Bools:
    return np.asarray(~broken_parts(network, [failure])[1][0])


def remainder(network: Network, nodes: Ints, works: Bools, switches: Ints) -> Network:
    """The network of these ascending nodes and the working links among them, without risks.

    It keeps only these `switches`, and may be in pieces, which no other `Network` is.
    """
    number = np.full(len(network), -1)
    number[nodes] = np.arange(len(nodes))
    works = works & (number[network.links] >= 0).all(axis=1)
    if (flows := network.demands) is not None:
        source, target = number[flows.source], number[flows.target]
        inside = np.isin([flows.source, flows.target], np.intersect1d(switches, nodes)).all(axis=0)
        flows = Traffic(source[inside], target[inside], flows.volume[inside])
    columns: dict[str, Any] = node_attributes(
        {c.key: network.column(c)[nodes] for c in NODE_FIELDS}
    )
    columns["switches"] = number[np.intersect1d(switches, nodes)]
    columns |= {known.attribute: network.column(known)[works] for known in KEPT_LINK_FIELDS}
    return replace(
        network,
        ids=tuple(network.ids[node] for node in nodes.tolist()),
        names=tuple(network.names[node] for node in nodes.tolist()),
        links=number[network.links[works]],
        demands=flows,
        risks=(),
        field_risks=(),
        scenarios=tuple(each._replace(rate=each.rate[nodes]) for each in network.scenarios),
        **columns,
    )
