"""`--survive`: the failures through which a plan keeps its limits."""

import itertools
from dataclasses import dataclass, fields
from typing import Any

from ctrlplace.errors import InputError, one_of
from ctrlplace.network.failure import Failure
from ctrlplace.network.model import Network
from ctrlplace.runtime.arrays import Ints
from ctrlplace.units import parse_count

_PARTS = ("link", "node", "risks")


@dataclass(frozen=True)
class Survive:
    """What may be down, one entry at a time."""

    controllers: int = 0
    """Any so many, whose nodes stay up."""
    link: bool = False
    node: bool = False
    risks: bool = False
    others: tuple[Failure, ...] = ()
    """Single failures, by which a refusal finds the one that no plan outlasts."""

    @classmethod
    def parse(cls, given: Any, network: Network) -> "Survive":
        has = {"link": network.matrix is None, "node": True, "risks": bool(network.risks)}
        items = given if isinstance(given, list | tuple) else [given]
        count, parts = 0, set[str]()
        for word in (w.strip().lower() for item in items for w in str(item).split(",")):
            if word == "all":
                count, parts = max(count, 1), parts | {part for part in _PARTS if has[part]}
            elif not word[:1].isalpha() or isinstance(given, bool):
                count = max(
                    count, parse_count(given if isinstance(given, bool) else word, "--survive")
                )
            else:
                parts.add(one_of("--survive entry", word, (*_PARTS, "all")))
        if "link" in parts:
            network.need_links("--survive link")
        if "risks" in parts and not network.risks:
            raise InputError("--survive risks: the network has none. Give --risks FILE.")
        return cls(count, "link" in parts, "node" in parts, "risks" in parts)

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) for field in fields(self))

    def __str__(self) -> str:
        count = [str(self.controllers)] * bool(self.controllers)
        return ",".join(count + [part for part in _PARTS if getattr(self, part)]) or "0"

    @property
    def words(self) -> list[str]:
        count = "one controller" if self.controllers == 1 else f"{self.controllers} controllers"
        parts = [f"each {part.rstrip('s')}" for part in _PARTS if getattr(self, part)]
        return [f"any {count}"] * bool(self.controllers) + parts

    @property
    def saved(self) -> int | str:
        return int(text) if (text := str(self)).isdecimal() else text

    @property
    def is_plain(self) -> bool:
        """Whether it is nothing, or any one controller."""
        return self in (Survive(), Survive(1))

    def of_controllers(self, network: Network, sites: Ints) -> list[Failure]:
        sizes = range(1, min(self.controllers, len(sites)) + 1)
        groups = (group for size in sizes for group in itertools.combinations(sites.tolist(), size))
        return [Failure.of_controller(network, *group) for group in groups]

    def of_network(self, network: Network) -> list[list[Failure]]:
        """The risks, the nodes and the links. These are the same for every placement."""
        ids, links = network.ids, network.links.tolist() if self.link else []
        return [
            [Failure.of(risk) for risk in network.risks if self.risks],
            [Failure("node", ids[node], (node,)) for node in range(len(ids) * self.node)],
            [Failure("link", f"{ids[u]}--{ids[v]}", (), (i,)) for i, (u, v) in enumerate(links)],
            list(self.others),
        ]
