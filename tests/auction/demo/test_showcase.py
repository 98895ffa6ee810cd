import msgspec
import pytest

from auction.demo import showcase
from solver import Limits, solve


@pytest.mark.parametrize("weekday", range(7))
def test_each_day_of_the_week_is_proved_in_a_few_nodes(weekday):
    case = msgspec.json.decode(msgspec.json.encode(showcase.case_on(weekday)))
    assert solve(case, Limits(node_limit=30)).stopped_by == "proof"
