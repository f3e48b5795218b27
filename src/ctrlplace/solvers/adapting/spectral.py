"""Control domains by spectral clustering, which He et al. take from Xiao et al."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.linalg import eigh

from ctrlplace.network.model import Network
from ctrlplace.network.paths import distances
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.common.transport import by_regret

_MOST_POINTS = 1500
_RESTARTS = 10


def spectral_domains(network: Network, k: int, most: int | None, seed: int) -> Ints:
    """Each switch's domain, from 0 to k - 1, with at most `most` switches in one.

    The affinity is exp(-d² / 2m²), where m is the median latency between two switches. On a large
    network a sample is clustered, and each other switch joins the nearest of the sample.
    """
    switches, rng = network.switches, np.random.default_rng(seed)
    count = len(switches)
    if k >= count or k == 1:
        return np.arange(count) % k
    sample = np.sort(rng.permutation(count)[: max(_MOST_POINTS, k + 1)])
    latency = distances(network, switches[sample], switches)
    points = _embedded(latency[:, sample], k)
    if len(sample) < count:
        points = points[latency.argmin(axis=0)]
    misfit = min(
        (_misfit(points, k, rng) for _ in range(_RESTARTS)), key=lambda m: m.min(axis=0).sum()
    )
    domain = misfit.argmin(axis=0)
    if most is not None and np.bincount(domain).max() > most:
        domain = by_regret(misfit, most)
    for empty in np.setdiff1d(np.arange(k), domain):
        spare = np.bincount(domain)[domain] > 1
        domain[np.where(spare, misfit[domain, np.arange(count)], -1.0).argmax()] = empty
    first = np.unique(domain, return_index=True)[1]
    return np.asarray(np.argsort(np.argsort(first))[domain])


def _embedded(latency: Floats, k: int) -> Floats:
    """The rows of the normalised Laplacian's first k eigenvectors, at unit length."""
    count = len(latency)
    width = np.median(latency[np.triu_indices(count, 1)]) or latency.max() or 1.0
    affinity = np.exp(-((latency / width) ** 2) / 2)
    scale = 1 / np.sqrt(affinity.sum(axis=1))
    vectors = eigh(affinity * scale * scale[:, None], subset_by_index=(count - k, count - 1))[1]
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)[:, None])


def _misfit(points: Floats, k: int, rng: np.random.Generator) -> Floats:
    """The squared distance from each centre of one k-means run (a row) to each point."""
    with warnings.catch_warnings():  # of an empty cluster, which the caller mends
        warnings.simplefilter("ignore")
        centres = kmeans2(points, k, iter=30, minit="++", seed=rng)[0]
    return np.array([((points - centre) ** 2).sum(axis=1) for centre in centres])
