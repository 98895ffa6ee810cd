import pytest

from tests.auction.network.core import Core


@pytest.fixture
def core(installation, clock):
    return Core(clock)
