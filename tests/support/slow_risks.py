"""The metrics of the listed risks, by one graph search for each risk."""

from tests.support.slow_failures import reach


def values(network, sites):
    cases = [list(reach(network, sites, r.nodes, r.links).values()) for r in network.risks]
    intact = reach(network, sites).values()
    lost = [case.count(None) for case in cases]
    chances = (risk.probability for risk in network.risks)
    return {
        "risk-stranded": max(lost),
        "expected-stranded": sum(p * count for p, count in zip(chances, lost, strict=True)),
        "risk-latency": max(x for case in [intact, *cases] for x in case if x is not None),
    }
