import math
from typing import NamedTuple

from ctrlplace.solvers.common.nodes import OpenNodes


class Node(NamedTuple):
    bound: float
    name: str


def filled(**options):
    nodes = OpenNodes(Node(3, "a"), **options)
    nodes.add([Node(1, "b"), Node(3, "c"), Node(9, "d"), Node(4, "e")])
    return nodes


def names(taken):
    return "".join(node.name for node in taken)


def test_the_least_bounds_go_first_and_none_at_the_cutoff():
    for nodes in (filled(), filled(room=5)):
        assert (names(nodes.take(2, 9)), nodes.bound) == ("ba", 3)
        assert names(nodes.take(5, 9)) == "ce"
        assert nodes.bound >= 9


def test_the_newest_go_first_while_the_room_is_full():
    nodes = filled(room=8, size=lambda _: 2)
    assert (names(nodes.take(1, 9)), nodes.bound) == ("e", 1)
    assert names(nodes.take(1, 9)) == "b"


def test_an_abandoned_node_still_bounds():
    nodes = filled()
    nodes.abandon(nodes.take(5, math.inf)[1])
    assert (len(nodes), nodes.bound) == (0, 3)
