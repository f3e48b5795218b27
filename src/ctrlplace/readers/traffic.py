"""Traffic tables."""


def with_traffic(network, path, both_ways, whole):
    return network
