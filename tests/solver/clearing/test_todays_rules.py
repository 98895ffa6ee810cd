"""Where storage, loops, hubs and rights meet the older rules. The answers are worked out in the docstrings."""

import pytest

from solver import InputError, rebuild, solve
from tests.solver.known import faults, known

ZONE = {"id": "A", "price_min": -500, "price_max": 3000}


def book_of(*orders, **more):
    fields = ("period", "side", "quantity", "price")
    listed = [{"id": f"o{n}", "zone": "A"} | dict(zip(fields, order, strict=True)) for n, order in enumerate(orders)]
    return {"format": 1, "periods": 2, "zones": [ZONE], "orders": listed} | more


def cleared(book):
    result = solve(book)
    assert faults(book, result) == []
    return result


def test_a_store_relieves_curtailment_only_as_far_as_the_price_limit_pays():
    """Half of what it buys is lost, so 3000 pays for power up to 1500: the 20 MW at 100, and none at 2000."""
    store = {"id": "s", "zone": "A", "energy": 100, "charge": 100, "discharge": 100, "efficiency": 0.5}
    orders = (1, "sell", 20, 100), (1, "sell", 80, 2000), (2, "buy", 70, 3000)
    result = cleared(book_of(*orders, storage_orders=[store]))
    assert result.storage_schedules["s"].charge_mw == pytest.approx([20, 0])
    assert result.orders_mw["o2"] == pytest.approx(10)
    assert result.prices["A"] == pytest.approx([1050, 3000])


def test_stores_that_could_share_the_work_in_any_way_share_it_equally():
    stores = [{"id": name, "zone": "A", "energy": 50, "charge": 50, "discharge": 50} for name in "st"]
    result = cleared(book_of((1, "sell", 30, 10), (2, "buy", 30, 90), storage_orders=stores))
    assert [result.storage_schedules[name].discharge_mw for name in "st"] == [[0, 15], [0, 15]]


def test_max_delta_p_does_not_hold_a_loop_in():
    """The loop is 25 EUR/MWh in the money without itself, and too large for the book."""
    legs = [
        {"id": side, "zone": "A", "side": side, "price": 50, "quantities": {period: 500}, "loop": "l"}
        for side, period in (("buy", "1"), ("sell", "2"))
    ]
    orders = (1, "sell", 20, 20), (1, "buy", 10, 100), (2, "sell", 20, 70), (2, "buy", 10, 100)
    result = cleared(book_of(*orders, blocks=legs, rules={"max_delta_p": 5}))
    assert {entry.id: entry.depth for entry in result.paradoxically_rejected} == {"buy": 25, "sell": 25}


@pytest.mark.parametrize(
    ("zone", "line_set", "words"),
    [
        ({"max_export": 20}, {"capacity_forward": 90}, "A can export at most 20 MW in period 1"),
        ({}, {"reversed": ["AB"], "capacity_backward": 20}, "line set S can send backward at most 20 MW in period 1"),
    ],
)
def test_an_infeasible_case_names_the_limit(zone, line_set, words):
    book = book_of((1, "sell", 100, 10), periods=1, zones=[ZONE | zone, ZONE | {"id": "B"}])
    book["orders"].append({"id": "d", "zone": "B", "period": 1, "side": "buy", "quantity": 100, "price": 50})
    book["lines"] = [{"id": "AB", "from": "A", "to": "B", "capacity_forward": 90, "capacity_backward": -50}]
    result = solve(book | {"line_sets": [{"id": "S", "lines": ["AB"]} | line_set]})
    assert result.status == "infeasible"
    assert words in result.reason


@pytest.mark.parametrize(
    ("name", "field"),
    [("t-storage", "storage_orders"), ("t-rights", "long_term_flows"), ("t-exchanges", "exchanges")],
)
def test_a_record_restores_the_new_fields_and_must_fit_its_case(name, field):
    book, found = known(name)[0], []
    solve(book, on_incumbent=found.append)
    record = found[-1].record
    assert faults(book, rebuild(book, record)) == []
    with pytest.raises(InputError, match=f"record.{field}"):
        rebuild(book, record | {field: {"other": next(iter(record[field].values()))}})


def test_a_record_without_todays_rules_has_none_of_their_fields():
    found = []
    solve(known("1-steps")[0], on_incumbent=found.append)
    assert found[-1].record["format"] == 1
    assert not found[-1].record.keys() & {"storage_orders", "flow_based_shares", "long_term_flows", "exchanges"}


@pytest.mark.parametrize("penalty", ["none", "linear", "quadratic", "ratio", "max_ratio"])
def test_price_takers_of_different_spans_are_curtailed_pro_rata(penalty):
    """In each period 50 MW serve 40 MW that span both, and 60 MW of that period alone."""
    orders = [order for period in (1, 2) for order in ((period, "sell", 50, 10), (period, "buy", 60, 3000))]
    book = book_of((1, "buy", 40, 3000), *orders, rules={"curtailment_penalty": penalty})
    book["orders"][0]["span"] = 2
    result = cleared(book)
    assert [result.orders_mw[name] for name in ("o0", "o2", "o4")] == pytest.approx([20, 30, 30])
