import pytest

from tests.bad_days.days import QuickMarket


@pytest.fixture
def market(installation, clock):
    return QuickMarket(clock)
