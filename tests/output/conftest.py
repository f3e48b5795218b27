import pytest

import ctrlplace
from tests.support.showing import pacific, pacific_plan


@pytest.fixture(scope="session")
def plan():
    return pacific_plan(rate=1000, capacity=4000)


@pytest.fixture(scope="session")
def sweep():
    return ctrlplace.place(pacific(), "1-4", min_gain=0.15)


@pytest.fixture(scope="session")
def tradeoff():
    return ctrlplace.tradeoff(pacific(), 3, criteria="avg-latency,inter-latency,imbalance")


@pytest.fixture(scope="session")
def schedule():
    return ctrlplace.adapt(pacific(), 2, density=0.1, steps=4)
