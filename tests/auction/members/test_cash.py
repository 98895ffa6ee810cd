"""The cash limit is hard."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import msgspec
import pytest
from django.db import connections

from auction.domain.errors import Conflict
from auction.domain.market.setup import Setup
from auction.domain.members.risk import WorstCase
from auction.domain.orders.books import Index
from auction.eventlog.reading import records
from auction.models import MemberBookRow
from auction.order_types.batch import Batch
from auction.projections import auctions
from auction.queries.log.log_audit import audit_log
from auction.queries.members.register import cash_of
from auction.usecases.gate.closure import cancel_auction
from auction.usecases.intake.orders import submit_orders
from auction.usecases.market.setups import open_auction
from auction.usecases.members.payments import record_payment
from tests.market import ALPHA, DAY, OPERATOR, SETUP, loop_block, order, store
from tests.members import ACME, admit, change

pytestmark = pytest.mark.quick_market
NEXT_DAY = DAY + timedelta(days=1)
SUBS = [{"id": f"s{price}", "period": 1, "quantity": 10, "price": price} for price in (-7, 7)]


def buy(id="o", price=100, quantity=10):
    return {"orders": [order(id, side="buy", price=price, quantity=quantity)]}


def worst_case(fee="0", minutes=60):
    return WorstCase(msgspec.convert(SETUP | {"period_minutes": minutes}, Setup), 24, Decimal(fee))


@pytest.mark.parametrize(
    ("batch", "eur"),
    [
        ({"orders": [order(side="buy", price=0.1, quantity=0.3)]}, "0.03"),
        ({"orders": [order(side="buy", price=-5), order("sell", price=5)]}, "0"),
        ({"orders": [order(price=-20, price_full=30, span=3)]}, "600"),
        ({"orders": [order(side="buy", price=80, merit=1, pun=True)]}, "800"),
        ({"blocks": [loop_block(f"b{p}", "buy", None, price=p, exclusive_group="g") for p in (30, 50, 40)]}, "500"),
        ({"blocks": [loop_block("in", "buy", price=30), loop_block("out", "sell", period=2, price=-1)]}, "310"),
        ({"flexible_orders": [{"id": "f", "zone": "N", "side": "buy", "price": 60, "quantity": 5}]}, "300"),
        ({"complex_orders": [{"id": "c", "zone": "N", "orders": SUBS}]}, "70"),
        ({"storage_orders": [store(charge=1, discharge=[2] + [0] * 23)]}, "97000"),
    ],
)
def test_the_worst_case_of_each_type(batch, eur):
    orders = list(msgspec.convert(batch, Batch).all_orders())
    assert worst_case().of(orders) == Decimal(eur)
    assert worst_case(minutes=15).of(orders) == Decimal(eur) / 4


def test_the_fee_counts_where_a_sale_does_not_cover_it():
    batch = {"orders": [order("a", side="buy", price=10), order("b", price=0.02), order("c", price=10)]}
    assert worst_case("0.05").of(msgspec.convert(batch, Batch).orders) == Decimal("100.5") + Decimal("0.3")


def test_the_changes_of_a_book_add_up_to_its_worst_case():
    draw = random.Random(1)
    risk, book, total = worst_case("0.031", 20), Index(), Decimal(0)
    for _ in range(300):
        given, gone = draw.sample("abcdefgh", 2)
        group = draw.choice([None, "x", "y"])
        block = loop_block(
            given, draw.choice(["buy", "sell"]), None, price=draw.uniform(-99, 99), exclusive_group=group
        )
        batch = msgspec.convert({"blocks": [block], "withdraw": [gone] * (gone in book.by_id)}, Batch)
        total += risk.change(book, batch)
        book.apply(batch)
        assert total == risk.of(book.by_id.values())


def test_the_limit_holds_to_the_cent_over_all_open_auctions(market):
    admit(cash_limit_eur="1500.00")
    open_auction(OPERATOR, NEXT_DAY)
    submit_orders(ACME, market.id, buy())
    submit_orders(ACME, str(NEXT_DAY), buy(price=50))
    for caller in (ACME, ALPHA):
        with pytest.raises(Conflict, match=r"add 0\.01 EUR .* has 0\.00 EUR left"):
            submit_orders(caller, market.id, buy("more", 0.01, 1), party=ACME.party)
    assert market.api(ACME).get("members/alpha/acme/cash/") == {
        "limit_eur": "1500.00",
        "used_eur": "1500.00",
        "left_eur": "0.00",
        "days": [
            {"auction": str(day), "day": str(day), "basis": "orders", "amount_eur": eur}
            for day, eur in ((DAY, "1000.00"), (NEXT_DAY, "500.00"))
        ],
    }
    cancel_auction(OPERATOR, str(NEXT_DAY), "A holiday.")
    assert cash_of(ACME).left_eur == 500


def test_a_member_above_its_limit_can_only_cut_down(market):
    submit_orders(admit(), market.id, buy())
    change(cash_limit_eur="100", fee_eur_per_mwh="1")
    assert cash_of(ACME).left_eur == -910
    submit_orders(ACME, market.id, buy(price=90), "amend")
    with pytest.raises(Conflict, match="cash limit"):
        submit_orders(ACME, market.id, buy(price=91), "amend")
    submit_orders(ACME, market.id, {"withdraw": ["o"]})
    assert cash_of(ACME).left_eur == 100


@pytest.mark.both_databases
def test_a_final_day_counts_by_its_statement_until_it_is_paid(market):
    admit(cash_limit_eur="1010", fee_eur_per_mwh="1")
    submit_orders(ACME, market.id, buy())
    open_auction(OPERATOR, NEXT_DAY)
    market.deliver()
    market.close()
    assert cash_of(ACME).used_eur == 1010
    with pytest.raises(Conflict, match="no final auction"):
        record_payment(ALPHA, ACME.party, DAY)
    market.confirm()
    with pytest.raises(Conflict, match=r"has 900\.00 EUR left"):  # 10 MWh at 10, and the fee
        submit_orders(ACME, str(NEXT_DAY), buy())
    auctions.rebuild()
    assert [(day.basis, day.amount_eur) for day in cash_of(ACME).days] == [("statement", 110)]
    MemberBookRow.objects.update(at_risk=False)
    assert audit_log().faults == [f"the book of alpha/acme in auction {DAY} is not stored as its events rebuild it"]
    record_payment(ALPHA, ACME.party, DAY, "Transfer 17")
    assert audit_log().faults == []
    auctions.rebuild()
    submit_orders(ACME, str(NEXT_DAY), buy())
    with pytest.raises(Conflict, match="no final auction"):
        record_payment(ALPHA, ACME.party, DAY)


def test_no_statement_asks_more_than_the_worst_case(market):
    draw = random.Random(2)

    def bid():
        return {
            "side": draw.choice(["buy", "buy", "sell"]),
            "price": draw.randint(-30, 120),
            "period": draw.randint(1, 3),
        }

    traders = [admit(replace(ACME, party=f"alpha/m{number}"), fee_eur_per_mwh="0.5") for number in range(8)]
    for trader in traders:
        blocks = [loop_block("parent", loop=None, **bid()), loop_block("child", loop=None, parents=["parent"], **bid())]
        submit_orders(trader, market.id, {"orders": [order(span=2, **bid())], "blocks": blocks})
    submit_orders(ALPHA, market.id, {"orders": [order("wind", quantity=15, price=-40, span=4)]})
    worst_eur = [cash_of(trader).used_eur for trader in traders]
    market.deliver(but=[ALPHA])
    market.close()
    market.confirm()
    owed_eur = [cash_of(trader).used_eur for trader in traders]
    assert all(owed <= worst for owed, worst in zip(owed_eur, worst_eur, strict=True))
    assert sum(owed > 0 for owed in owed_eur) >= 3


@pytest.mark.both_databases
def test_traders_racing_one_limit_never_pass_it(market):
    admit(cash_limit_eur="7500")
    open_auction(OPERATOR, NEXT_DAY)

    def trade(number):
        try:
            return submit_orders(ACME, str((DAY, NEXT_DAY)[number % 2]), buy(f"o{number}"))
        except Conflict as refusal:
            assert refusal.code == "cash_limit"
        finally:
            connections.close_all()

    with ThreadPoolExecutor(8) as pool:
        taken = list(filter(None, pool.map(trade, range(24))))
    assert len(taken) == len(list(records(kind="member_orders_changed"))) == 7
    assert cash_of(ACME).used_eur == 7000
