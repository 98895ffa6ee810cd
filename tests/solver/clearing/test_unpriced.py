"""Rule 8.1: a zone without trade moves no price, and has none unless something ties it to a zone that trades."""

import copy

import pytest
from msgspec.structs import replace

from ops.cli.main import main
from solver import encode_result, parse_case, rebuild, solve, write_result
from solver.verify import verify
from tests.solver.known import CASES, faults, known
from tests.solver.random_books import random_book

THIRD_ZONE = {"id": "T", "price_min": -500, "price_max": 4000}


def with_line(**changes):
    """N trades at 90, and S is empty."""
    book, _ = known("empty-neighbour", "corners")
    book["lines"][0] |= changes
    return book


def cleared(book):
    result = solve(book)
    assert faults(book, result) == []
    return result


@pytest.mark.parametrize(
    ("changes", "unpriced"),
    [
        ({}, {}),
        ({"loss": 0.1, "tariff": 2}, {}),
        ({"ramp_up": 5, "ramp_down": 5, "previous_flow": 0}, {}),
        ({"ramp_up": 0, "ramp_down": 0, "previous_flow": 0}, {"S": [1]}),
        ({"capacity_forward": 0, "capacity_backward": 0}, {"S": [1]}),
        ({"capacity_forward": 0}, {"S": [1]}),
    ],
)
def test_only_a_line_with_room_gives_an_empty_zone_a_price(changes, unpriced):
    result = cleared(with_line(**changes))
    assert (result.prices["N"], result.unpriced) == ([90], unpriced)
    assert (b"unpriced" in encode_result(result)) == bool(unpriced)


def test_a_price_passes_through_empty_zones_and_regions():
    book = with_line()
    book["zones"].append(THIRD_ZONE)
    assert cleared(book).unpriced == {"T": [1]}
    book["flow_based"] = [{"id": "R", "zones": ["S", "T"], "constraints": []}]
    result = cleared(book)
    assert (result.prices, result.unpriced) == ({"N": [90], "S": [90], "T": [90]}, {})


def test_a_zone_in_which_only_a_block_trades_has_a_price_but_comes_second():
    book = with_line()
    book["orders"][0]["quantity"] = 60
    book["blocks"] = [{"id": "b", "zone": "S", "side": "sell", "price": 5, "quantities": {"1": 40}}]
    result = cleared(book)
    assert (result.prices, result.unpriced) == ({"N": [90], "S": [90]}, {})


@pytest.mark.parametrize("seed", range(12))
def test_an_empty_neighbour_with_any_limits_moves_no_price(seed):
    book = random_book(seed, ("plain", "blocks", "complex")[seed % 3])
    wider = copy.deepcopy(book)
    wider["zones"].append({"id": "Z", "price_min": (-500, 45)[seed % 2], "price_max": (3000, 46)[seed % 2]})
    wider["lines"].append({"id": "AZ", "from": "A", "to": "Z", "capacity_forward": 50, "capacity_backward": 50})
    before, after = cleared(book), cleared(wider)
    for zone, prices in before.prices.items():
        for period, price in enumerate(prices, 1):
            if before.traded_mw.buy[zone][period - 1] and period not in before.unpriced.get(zone, ()):
                assert after.prices[zone][period - 1] == pytest.approx(price, abs=1e-4)


@pytest.mark.parametrize(
    ("unpriced", "words"),
    [
        ({"N": [1, 2, 3], "S": [2, 3]}, "8-unpriced: `unpriced` lists 'N' in period 1"),
        ({"N": [2, 3], "S": [1, 2, 3]}, "8-unpriced: `unpriced` lists 'S' in period 1"),
        ({"N": [2, 3], "S": [2]}, "8-unpriced: `unpriced` lacks 'S' in period 3"),
        ({"N": [0]}, "format: `unpriced` of 'N' has period 0"),
        ({"X": [1]}, "format: the case has no zone 'X'"),
    ],
)
def test_the_verifier_judges_the_list(unpriced, words):
    case = parse_case(known("no-trade", "corners")[0])
    (violation,) = verify(case, replace(solve(case), unpriced=unpriced))
    assert words in str(violation)


def test_a_result_without_the_list_verifies_unless_it_is_required(tmp_path):
    case, path, found = str(CASES / "corners/no-trade.json"), str(tmp_path / "result.json"), []
    result = solve(case, None, found.append)
    assert rebuild(case, found[-1].record).unpriced == result.unpriced
    write_result(replace(result, unpriced={}), path)
    assert main(["verify", case, path]) == 0
    assert main(["verify", case, path, "--require-unpriced"]) == 1


def test_the_commands_show_market_prices_only(tmp_path, capsys):
    case, path = str(CASES / "corners/no-trade.json"), str(tmp_path / "result.json")
    assert main(["solve", case, "-o", path]) == 0
    summary = capsys.readouterr().out
    assert "90.00 to 90.00 EUR/MWh" in summary and "unpriced    N in periods 2" in summary
    assert main(["export", case, path, "prices", "-o", str(tmp_path / "prices.csv")]) == 0
    prices = [row.split(",")[-1] for row in (tmp_path / "prices.csv").read_text().splitlines()[1:]]
    assert prices == ["90", "", ""] * 2
