"""Every value that a refusal advises gives a plan."""

import dataclasses
import re

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from tests.support.networks import random_network

SPANS = {
    "avg-latency": (0, 2),
    "max-latency": (0, 4),
    "inter-latency": (0, 3),
    "quorum-latency": (0, 6),
    "imbalance": (0, 1),
    "price": (2, 8),
    "avg-response": (1, 5),
    "max-response": (1, 9),
}
OPTION = r"(--[a-z-]+|-k) ('[^']*'|[\d.]*\d|free)"


def ways(message):
    """Each as a list of flags with their values."""
    told = re.search(r"(The best |It works ).*", message)
    parts = re.split(r"(?<=\.) (?=The best|It also)|, or ", told[0]) if told else ()
    return [
        [("--survive", "0")] if "without --survive" in part else re.findall(OPTION, part)
        for part in parts
    ]


def followed(options, way):
    options = dict(options)
    for flag, value in way:
        key, value = flag.lstrip("-").replace("-", "_"), value.strip("'")
        if key.startswith("require"):
            value = [r for r in options[key] if r.split("<")[0] != value.split("<")[0]] + [value]
        options[key] = value
    return options


def draw(seed):
    rng = np.random.default_rng([seed, 7])
    network = dataclasses.replace(
        random_network(seed, 6, rates=True), price=rng.integers(1, 6, 6) * 1.0
    )
    names = rng.choice(list(SPANS), rng.integers(1, 3), replace=False)
    rules = [f"{name}<={rng.uniform(*SPANS[name]):.2f}" for name in names]
    spared = int(rng.random() < 0.3)
    options = {
        "require": rules[spared:],
        "require_intact": rules[:spared],
        "candidates": list("0123"),
    }
    options |= {"capacity": int(rng.choice([900, 1500, 3000])), "survive": int(rng.random() < 0.4)}
    options |= {"max_switches": int(rng.integers(2, 5))} if rng.random() < 0.3 else {}
    options |= {"assign": "nearest"} if rng.random() < 0.2 else {}
    if seed % 3 == 0:
        return ctrlplace.size, network, options | {"max_response": round(rng.uniform(1, 12), 1)}
    ask = ctrlplace.place if seed % 3 == 1 else ctrlplace.tradeoff
    return ask, network, options | {"k": int(rng.integers(1, 4))}


@pytest.mark.parametrize("first", range(0, 36, 12))
def test_what_is_advised_gives_a_plan(first):
    advised = 0
    for seed in range(first, first + 12):
        ask, network, options = draw(seed)
        try:
            ask(network, **options)
        except ctrlplace.InfeasibleError as refusal:
            for way in ways(str(refusal)):
                assert way and ask(network, **followed(options, way)) is not None, (seed, way)
                advised += 1
    assert advised > 6


def test_advice_allows_for_the_failure_and_for_the_budget():
    line, queue = from_links(4, [0, 1, 1, 2, 2, 3], [1, 1, 1]), {"rate": 100, "capacity": 1400}
    with pytest.raises(ctrlplace.InfeasibleError, match="works with --require 'max-response<=5'"):
        ctrlplace.place(line, 2, survive=1, require="max-response<=2", **queue)
    with pytest.raises(ctrlplace.InfeasibleError, match=r"works with --max-response 2\.83334"):
        ctrlplace.size(line, 0.5, price=1, require="price<=2", **queue)
