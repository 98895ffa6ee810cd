"""Every case that the format allows ends with a valid result, or with a checked certificate that it has none."""

import math

import highspy
import numpy as np
import pytest
from scipy import sparse

from solver import Limits, parse_case, rebuild, solve
from solver.backends import farkas, linear
from solver.backends.farkas import proves_infeasible
from solver.backends.problem import Problem
from solver.certificate import welfare_bound_eur
from solver.certificate.making import make_certificate
from solver.generate import generate
from solver.search import phases
from solver.verify import verify
from tests.solver.extreme_books import KINDS, ending, extreme_book
from tests.solver.known import CASES, THOROUGH, faults, known, load

TELLING_SEEDS = [4, 56, 69, 74, 225, 238, 391, 507, 881, 1007, 1194, 1490, 1646, 4406]
TELLING_SEEDS += [100_015, 100_094, 100_128, 100_275]


def awkward(name):
    return load(CASES / "awkward" / f"{name}.json.gz")


def book_of(orders, zones="A", **more):
    return {
        "format": 1,
        "periods": 1,
        "zones": [{"id": zone, "price_min": -500, "price_max": 4000} for zone in zones],
        "orders": [{"zone": "A", "period": 1} | order for order in orders],
    } | more


@pytest.mark.parametrize("seed", sorted({*range(2000 if THOROUGH else 3 * len(KINDS)), *TELLING_SEEDS}))
def test_one_extreme_entry_spoils_no_book(seed):
    assert ending(extreme_book(seed)[1]) in ("valid", "infeasible")


@pytest.mark.parametrize("name", ["slope-of-one-bit", "steep-slope", "steep-span"])
def test_a_day_with_a_steep_slope_clears_with_a_proof(name):
    result = solve(book := awkward(name))
    assert (result.status, faults(book, result)) == ("optimal", [])


@pytest.mark.parametrize("width", [math.ulp(60.3), 1e-9, 1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize(("side", "other", "way"), [("sell", "buy", 1), ("buy", "sell", -1)])
def test_steep_slopes_share_exactly_what_the_other_side_takes(side, other, way, width):
    slope = {"side": side, "price": 60.3, "price_full": 60.3 + way * width}
    orders = [slope | {"id": "large", "quantity": 6e6}, slope | {"id": "small", "quantity": 2e6}]
    book = book_of([*orders, {"id": "other", "side": other, "quantity": 400, "price": 60.3 + way * 10}])
    found = []
    result = solve(book, on_incumbent=found.append)
    assert result.orders_mw == pytest.approx({"large": 300, "small": 100, "other": 400}, abs=1e-6)
    assert result.welfare_eur == pytest.approx(4000, abs=1e-4)
    assert rebuild(book, found[-1].record).orders_mw == result.orders_mw


def test_a_day_with_nearly_equal_factors_clears_with_a_proof():
    result = solve(case := parse_case(awkward("near-equal-factors")))
    assert (result.status, verify(case, result)) == ("optimal", [])


def test_nearly_equal_factors_forbid_the_trade_and_price_it():
    orders = [
        {"id": "s", "side": "sell", "quantity": 50, "price": 10},
        {"id": "d", "side": "buy", "quantity": 20, "price": 40},
        {"id": "S", "zone": "B", "side": "sell", "quantity": 50, "price": 30},
        {"id": "D", "zone": "B", "side": "buy", "quantity": 20, "price": 90},
    ]
    row = {"id": "c", "period": 1, "ram": 0, "ptdf": {"A": 0.5000001, "B": 0.5}}
    case = parse_case(book_of(orders, "AB", flow_based=[{"id": "R", "zones": ["A", "B"], "constraints": [row]}]))
    result = solve(case)
    assert result.prices == {"A": [10], "B": [30]}
    assert result.shadow_prices["R"] == pytest.approx([2e8])
    assert welfare_bound_eur(case, make_certificate(case, result)) == pytest.approx(1800, abs=0.01)


def test_thousands_of_flexible_orders_wait_behind_a_first_result():
    result = solve(book := awkward("many-flexible"), Limits(node_limit=1))
    assert (result.status, result.flexible_periods, faults(book, result)) == ("feasible", {}, [])


@pytest.mark.parametrize("allowance", [0, 1e4, 7e5])
def test_the_cheapest_selection_comes_first_once_the_allowance_is_used_up(monkeypatch, allowance):
    case = parse_case(generate("small", 3))
    usual = solve(case, Limits(node_limit=1))
    monkeypatch.setattr(phases, "allowance_for", lambda _: allowance)
    first, second = solve(case, Limits(node_limit=2)).incumbents
    assert usual.block_ratios
    assert first.welfare_eur < usual.welfare_eur <= first.welfare_eur + first.gap_eur < math.inf
    assert second.welfare_eur == pytest.approx(usual.welfare_eur)


def two_rows(factor, floor):
    """x + y <= 0 and x + factor y >= floor, with x and y free."""
    free, matrix = np.full(2, np.inf), sparse.csr_matrix([[1.0, 1.0], [1.0, factor]])
    return Problem.of(matrix, np.array([-np.inf, floor]), np.array([0.0, np.inf]), -free, free)


@pytest.mark.parametrize(
    ("factor", "floor", "ray", "holds"),
    [
        (1, 1, (-1, 1), True),
        (1, 1, (1, -1), False),
        (1, 1, (0, 0), False),
        (1, 1, (-1, math.nan), False),
        (1, 0, (-1, 1), False),
        (1 + 1e-7, 1, (-1, 1), False),
    ],
)
def test_a_ray_is_a_proof_only_if_it_holds_exactly(factor, floor, ray, holds):
    assert proves_infeasible(two_rows(factor, floor), np.array(ray, dtype=float)) == holds


def test_floating_point_accepts_no_ray_that_rational_sums_refuse(monkeypatch):
    """The first row's bound is moved until the ray's margin is about its rounding."""
    rng = np.random.default_rng(0)
    rays = []
    for _ in range(200):
        matrix = rng.normal(size=(4, 6)) * 10.0 ** rng.integers(-3, 6, (4, 6))
        ray = rng.random(4) + 0.1
        reach = 10.0 ** rng.integers(0, 7, 6)
        floor = np.zeros(4)
        share = rng.choice([-1, 1]) * 10.0 ** rng.integers(-17, -11)
        floor[0] = (np.abs(ray @ matrix) * reach).sum() / ray[0] * (1 + share)
        rays.append((Problem.of(sparse.csr_matrix(matrix), floor, np.full(4, np.inf), -reach, reach), ray))
    verdicts = [proves_infeasible(*each) for each in rays]
    monkeypatch.setattr(farkas, "_holds_by_far", lambda *_: False)
    assert verdicts == [proves_infeasible(*each) for each in rays]
    assert 20 < sum(verdicts) < 180


def test_infeasible_is_not_said_on_the_word_of_highs(monkeypatch):
    book, _ = known("5-infeasible")
    assert solve(book).status == "infeasible"
    monkeypatch.setattr(highspy.Highs, "getDualRay", lambda highs: (None, False, np.zeros(highs.getNumRow())))
    result = solve(book)
    assert result.status == "unknown"
    assert "without a certificate" in result.reason


def test_a_forced_flow_that_only_a_losing_block_could_take_is_infeasible():
    block = {"id": "b", "zone": "B", "side": "buy", "price": 20, "quantities": {"1": 50}}
    line = {"id": "AB", "from": "A", "to": "B", "capacity_forward": 50, "capacity_backward": -50}
    orders = [
        {"id": "s", "side": "sell", "quantity": 50, "price": 10},
        {"id": "d", "zone": "B", "side": "buy", "quantity": 10, "price": 90},
    ]
    assert solve(book_of(orders, "AB", blocks=[block], lines=[line])).status == "infeasible"


def test_other_users_of_highs_may_come_before_and_after():
    def run_with_four_threads():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 4)
        highs.addVar(0, 1)
        highs.run()
        return highs.getModelStatus()

    linear.release_threads()
    assert run_with_four_threads() == linear.Status.kOptimal
    assert solve(known("1-steps")[0]).status == "optimal"
    assert run_with_four_threads() == linear.Status.kOptimal
    linear.release_threads()
