"""Filling in the templates of scripts."""

import shlex
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.plan import title
from ctrlplace.results.summaries.summary import printable
from ctrlplace.results.summaries.verdict import status


def render(template: str, plan: Plan, **values: Any) -> str:
    """A script from `exports/templates`. Every value must pass through one of the filters.

    `comment` is for the rest of a line after #, `sh` for a word of the shell, and `py` for a
    Python literal. `label` gives the name of a node id.
    """
    network = plan.network
    templates = Environment(
        loader=PackageLoader("ctrlplace.output.exports"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "comment": printable,
        "sh": lambda value: shlex.quote(printable(str(value))),
        "py": ascii,
        "label": lambda node: network.label(network.index[node]),
    }
    heading = [title(plan), status(plan)]
    for node, server in plan.servers.items():
        heading.append(f"The server at {network.label(network.index[node])}: {server}")
    if plan.question.get("consensus"):
        k, leader = len(plan.controllers), plan.leader and network.label(network.index[plan.leader])
        led = f"Pin its leader at {leader}." if leader else "Any may lead."
        heading.append(f"The controllers are one cluster, with a quorum of {k // 2 + 1}. {led}")
    return templates.get_template(template).render(heading=heading, **values)
