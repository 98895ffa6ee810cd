"""What binds, on the rules' own examples."""

import pytest

import solver
from auction.domain.results.binding import binding_limits
from tests.solver.known import known

EXPECTED = {
    "5-negative-capacity": [("AB", "forward", 1, -250, 30)],
    "5-line-ramp": [("AB", "ramp_up", 1, 100, 5), ("AB", "ramp_up", 2, 100, 30)],
    "5-line-set-ramp": [("set", "ramp_up", 1, 100, 5), ("set", "ramp_up", 2, 100, 30)] * 2,
    "5-position-ramp": [("A", "ramp_up", 1, 100, None), ("A", "ramp_up", 2, 100, None)],
    "5-daily-ramp": [("A", "daily_ramp_up", 1, 70, None), ("A", "daily_ramp_up", 2, 70, None)],
    "5-loss": [],  # its prices differ, and yet nothing binds
    "5-loss-idle": [],
    "5-tariff": [],
}


def binding(book):
    case = solver.parse_case(book)
    found = binding_limits(case, solver.solve(case))
    return [(one.constraint, one.kind, one.period, one.limit_mw, one.shadow_price) for one in found]


@pytest.mark.parametrize("example", EXPECTED)
def test_each_kind_of_limit(example):
    assert binding(known(example)[0]) == EXPECTED[example]


def test_a_flow_is_held_by_the_ramp_that_follows_it():
    book = known("5-line-ramp")[0]
    book["lines"][0] |= {"capacity_forward": [300, 0], "ramp_up": 1000, "ramp_down": 40}
    assert ("AB", "ramp_down", 1, 40) in [row[:4] for row in binding(book)]
