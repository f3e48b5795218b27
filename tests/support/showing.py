"""Networks and plans for the tests of reports and exports."""

import numpy as np

import ctrlplace
from ctrlplace.network.build import from_links, from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.risks import Risk

HOSTILE = ("</script><b>", "=1+1", "$(id)", "$x$", "O'Hare")
NAMES = (*HOSTILE, '`id` "%{x}" &amp;\\', "Zürich\n\x1b[2J", "{{ 7*7 }}")
LINKS = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 0), (1, 6), (2, 3), (0, 3)]
RISKS = (
    Risk("<i>duct</i> %{x}", links=(3, 4), probability=0.004),  # the two links of n4
    Risk("</script>$grid$", nodes=(3,), probability=0.001),
    Risk("harmless", links=(9,), probability=0.5),  # one of two parallel links
)


def pacific(**given):
    """Eight nodes on both sides of the date line, with names that other programs would run."""
    given = {
        "name": "</title><b>$y$",
        "names": NAMES,
        "latitude": np.array([35.7, 13.4, -33.9, -17.7, -14.3, 21.3, 34.0, 47.6]),
        "longitude": np.array([139.7, 144.8, 151.2, 178.1, -170.7, -157.9, -118.2, -122.3]),
        **given,
    }
    latency = [12.5, 26.5, 16.0, 6.0, 21.0, 20.5, 7.75, 38.5, 49.0, 17.0, 36.0]
    return from_links([f"n{i}" for i in range(8)], LINKS, latency, **given)


def matrix_plan():
    """Six switches and three other nodes as sites, with no links and no coordinates."""
    latency = np.random.default_rng(1).uniform(1, 15, (6, 3))
    network = from_matrix(9, Matrix(np.arange(6), np.arange(6, 9), latency))
    return ctrlplace.evaluate(network, ["6", "8"])
