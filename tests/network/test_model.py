import pytest

from ctrlplace.errors import InputError
from ctrlplace.network.build import from_links

NETWORK = from_links(
    ["1", "2", "3", "4"],
    [0, 1, 1, 2, 2, 3],
    [1, 1, 1],
    names=("Sunnyvale, CA", "1", "Paris", "paris"),
)


@pytest.mark.parametrize(
    ("names", "numbers"),
    [("1", [0]), ("sunnyvale, ca", [0]), ("4, 2", [1, 3]), (["Sunnyvale, CA", 3], [0, 2])],
)
def test_a_node_is_found_by_id_and_then_by_name(names, numbers):
    assert NETWORK.find_all(names).tolist() == numbers


@pytest.mark.parametrize(
    ("name", "message"), [("Paris", "Use an id: 3, 4"), ("Sunyvale", "closest: 'Sunnyvale, CA'")]
)
def test_a_doubtful_name_gets_the_way_out(name, message):
    with pytest.raises(InputError, match=message):
        NETWORK.find(name)


def test_a_label_tells_namesakes_apart():
    assert list(map(NETWORK.label, range(4))) == [
        "Sunnyvale, CA",
        "1 (2)",
        "Paris (3)",
        "paris (4)",
    ]
