"""One hour. Each zone needs 1,000 MW, and can supply itself at its own cost."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from auction.domain.market.setup import IncomeKey, Party
from auction.domain.settlement.rounding import rounding_bound_eur
from auction.domain.settlement.trades import Trades, trade_id
from tests.auction.settlement.days import amounts, final_day, shared_out
from tests.market import order

NETWORK = ("congestion_income", "long_term_rights", "tariff", "rounding")


def hour(costs, **parts):
    """The first half of the zones is `grid-north`'s, and the rest `grid-south`'s."""
    bids = (("sell", 2000, None), ("buy", 1000, 300))
    orders = [order(f"{side}-{z}", z, side, mw, price or costs[z]) for z in costs for side, mw, price in bids]
    zones = [{"id": zone, "price_min": -500, "price_max": 4000} for zone in costs]
    return shared_out({"format": 1, "periods": 1, "period_minutes": 60, "zones": zones, "orders": orders} | parts)


def link(source, sink, **more):
    return {"id": source + sink, "from": source, "to": sink, **more}


def cable(source="A", sink="B", forward=100, backward=100, **more):
    line = link(source, sink, capacity_forward=forward, capacity_backward=backward, **more)
    return hour({"A": 10, "B": 50}, lines=[line])


def triangle(costs=None, **more):
    """A may export 300 MW and C import 150, so B takes the other 150."""
    rows = [("out", 300, {"A": 1}), ("in", 150, {"C": -1})]
    constraints = [{"id": name, "period": 1, "ram": ram, "ptdf": ptdf} for name, ram, ptdf in rows]
    region = {"id": "fb", "zones": list("ABC"), "constraints": constraints, **more}
    return hour(costs or {"A": 10, "B": 30, "C": 50}, flow_based=[region])


@pytest.mark.parametrize(("source", "sink", "north_percent"), [("A", "B", 70), ("B", "A", 30)])
def test_a_key_shares_what_is_left_after_the_loss_and_the_tariff(source, sink, north_percent):
    """Of 100 MW bought at 10, 90 arrive at 50. The tariff takes 200, which leaves 3,300."""
    name = source + sink
    day = final_day(cable(source, sink, loss=0.1, tariff=2), income_keys=(IncomeKey(name, north_percent),))
    assert amounts(day, *NETWORK) == {
        f"grid-north congestion_income {name}": "2310.00",
        f"grid-north tariff {name}": "140.00",
        f"grid-south congestion_income {name}": "990.00",
        f"grid-south tariff {name}": "60.00",
        "(market) rounding": "0.00",
    }


def test_a_flow_that_is_forced_against_the_prices_costs_its_tsos():
    assert amounts(final_day(cable(forward=-100)), *NETWORK) == {
        "grid-north congestion_income AB": "-2000.00",
        "grid-south congestion_income AB": "-2000.00",
        "(market) rounding": "0.00",
    }


def tso(name, *zones, **more):
    return Party(name, "tso", zones=zones, **more)


@pytest.mark.parametrize(
    ("tsos", "key", "shares"),
    [
        ([tso("a", "A")], None, {"a": 4000}),
        ([], None, {"(market)": 4000}),
        ([tso("a", "A"), tso("b1", "B"), tso("b2", "B")], None, {"a": 2000, "b1": 1000, "b2": 1000}),
        ([tso("a", "A", lines=()), tso("b", "B", lines=()), tso("cable", lines=("AB",))], None, {"cable": 4000}),
        ([tso("a", "A"), tso("b1", "B"), tso("b2", "B")], IncomeKey("AB", 25, to_tso="b2"), {"a": 1000, "b2": 3000}),
    ],
)
def test_a_line_s_income_always_has_an_owner(tsos, key, shares):
    cast = cable()
    day = final_day(cast, parties=(*cast.setup.exchanges, *tsos), income_keys=(key,) if key else ())
    assert amounts(day, "congestion_income") == {f"{p} congestion_income AB": f"{eur}.00" for p, eur in shares.items()}


def test_a_zone_that_is_held_by_its_own_limit_earns_its_line_the_spread():
    cast = cable()
    zones = (cast.setup.zones[0], replace(cast.setup.zones[1], max_import_mw=60))
    assert set(amounts(final_day(cast, zones=zones), *NETWORK).values()) == {"1200.00", "0.00"}


def test_a_region_pays_its_rights_first_and_shares_the_rest_by_exchange_times_spread():
    """It earns 150 x 20 on AB and 150 x 40 on AC. The right takes 100 x 40, and 5,000 are shared 1 : 2."""
    rights = [link("A", "C", capacity=100) | {"id": "lt"}, link("C", "A", capacity=100) | {"id": "back"}]
    day = final_day(triangle(borders=[link("A", "B"), link("B", "C"), link("A", "C")], long_term_rights=rights))
    assert {name: eur for name, eur in amounts(day, *NETWORK).items() if eur != "0.00"} == {
        "grid-north congestion_income AB": "1666.67",
        "grid-north congestion_income AC": "1666.67",
        "grid-south congestion_income AC": "1666.67",
        "grid-north long_term_rights lt": "2000.00",
        "grid-south long_term_rights lt": "2000.00",
        "(market) rounding": "-0.01",
    }


def test_a_region_without_borders_shares_as_if_its_exporters_supplied_its_importers():
    assert amounts(final_day(triangle()), *NETWORK) == {
        "grid-north congestion_income fb": "6000.00",
        "grid-south congestion_income fb": "3000.00",
        "(market) rounding": "0.00",
    }


def test_a_region_with_one_price_earns_nothing_though_its_rounded_positions_do_not_balance():
    orders = [order("s", "A", "sell", 500, 40), *(order(zone, zone, "buy", 50.04, 300) for zone in "BC")]
    cast = triangle()
    region = {"id": "fb", "zones": list("ABC"), "constraints": [{"id": "c", "period": 1, "ram": 999, "ptdf": {"A": 1}}]}
    day = final_day(hour(dict.fromkeys("ABC", 0), orders=orders, flow_based=[region]), parties=cast.setup.parties)
    assert set(amounts(day, "congestion_income").values()) == {"0.00"}
    assert amounts(day, "rounding") == {"(market) rounding": "-4.00"}  # 100.1 MW are sold, and 100.0 bought
    assert 4 < rounding_bound_eur(day, 6) < 19


def test_a_pun_order_pays_the_pun():
    """100 MW at 10 and 300 MW at 50 make a PUN of 40."""
    sells = [order(f"sell-{zone}", zone, "sell", 1000, price) for zone, price in (("A", 10), ("B", 50))]
    buys = [order(zone, zone, "buy", mw, 300, merit=mw, pun=True) for zone, mw in (("A", 100), ("B", 300))]
    day = final_day(hour({"A": 10, "B": 50}, orders=sells + buys))
    assert {trade.order: (trade.price_eur_mwh, trade.amount_eur) for trade in Trades(day, "aurora")} == {
        "A": (40, -4000),
        "B": (40, -12000),
        "sell-A": (10, 1000),
        "sell-B": (50, 15000),
    }
    assert amounts(day, "pun_imbalance", "rounding") == {"aurora pun_imbalance": "0.00", "(market) rounding": "0.00"}


def test_half_a_cent_goes_away_from_zero_on_both_sides():
    orders = [order("s", "A", "sell", 1, 0.2), order("b", "A", "buy", 0.1, 300)]
    day = final_day(hour({"A": 0}, orders=orders, period_minutes=15))
    trades = [trade for exchange in day.outcome.fills_blobs for trade in Trades(day, exchange)]
    assert {(trade.energy_mwh, str(trade.amount_eur)) for trade in trades} == {
        (Decimal("0.025"), "0.01"),
        (Decimal("0.025"), "-0.01"),
    }


def test_a_trade_keeps_its_id_in_every_release():
    assert trade_id("2031-06-10", "spot/acme", "o", 3, "buy") == "2031-06-10-666668793639a0bd20dd90b1"
