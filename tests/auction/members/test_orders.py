"""A member's book, from its first order to its fills."""

from decimal import Decimal

import pytest

from auction.domain.accounts.callers import Role
from auction.domain.errors import Conflict, Forbidden
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.sealing.cases import read_sealed
from auction.domain.sealing.seal import owner_of, roster_of
from auction.eventlog.reading import read_blob
from auction.models import MemberBookRow
from auction.projections import auctions, books
from auction.queries.intake import inputs
from auction.queries.members.register import cash_of
from auction.queries.results.fills import fills_of
from auction.queries.results.publications import find_result
from auction.usecases.fallbacks.decoupling import decouple, remove_orders
from auction.usecases.intake.orders import declare_book, submit_orders
from auction.usecases.market.setups import configure_market
from auction.usecases.members import admission
from solver import InputError
from tests.market import ALPHA, BETA, DAY, OPERATOR, SETUP, loop_block, order, store
from tests.members import ACME, RIVAL, STRANGER, admit, assert_bundle_verifies, change, ids_of, portfolio
from tests.quick_market import assert_log_proves_its_seals, market_after, with_party

pytestmark = pytest.mark.quick_market
BOTH_ZONES = [portfolio("north"), portfolio("south", "S")]
EVERY_TYPE = {
    "orders": [order("o", side="buy", price=90), order("slope", price=1, price_full=5, span=2)],
    "blocks": [
        loop_block("parent", "sell", None, price=1, exclusive_group="g"),
        loop_block("child", "sell", None, price=2, parents=["parent"]),
        loop_block("in", "buy", price=90),
        loop_block("out", "sell", period=2, price=1),
    ],
    "flexible_orders": [{"id": "flex", "zone": "N", "side": "sell", "price": 1, "quantity": 5}],
    "complex_orders": [
        {"id": "plant", "zone": "N", "orders": [{"id": "unit", "period": 3, "quantity": 5, "price": 1}]}
    ],
    "storage_orders": [store(charge=1, discharge=1)],
}


@pytest.mark.both_databases
def test_every_type_of_order_reaches_its_member_and_portfolio(market):
    admit(ACME, fee_eur_per_mwh="0.05")
    admit(RIVAL)
    submit_orders(ACME, market.id, EVERY_TYPE)
    entered_for = submit_orders(ALPHA, market.id, {"orders": [order("o", price=3)]}, party=RIVAL.party)
    market.deliver()  # which replaces the exchange's whole book
    submit_orders(ALPHA, market.id, {"orders": [order("/acme/main:o", price=2), order("acme/main:o", price=2)]})
    state = market.close()

    assert (entered_for.envelope.actor, entered_for.envelope.party) == ("alpha", "alpha/rival")
    assert state.publication.awaited == ["alpha", "beta", "gamma", "north", "south"]
    assert market.confirm().stage == "final"
    ids = read_sealed(read_blob(state.seal.case_blob)).orders.ids
    assert [name for name in ids if owner_of(name).member == "acme"] == ["alpha/acme/main:o", "alpha/acme/main:slope"]
    roster = roster_of(state.seal, read_blob).members
    assert (roster[ACME.party].fee_eur_per_mwh, roster[ACME.party].cash_limit_eur) == (Decimal("0.05"), 0)
    own = fills_of(find_result(ACME, market.id))[1]
    assert {fill.id for fill in own} == {"o", "slope", "parent", "child", "in", "out", "flex", "unit"}
    assert {(fill.member, fill.portfolio) for fill in own} == {("acme", "main")}
    assert {fill.member for fill in fills_of(find_result(ALPHA, market.id))[1]} == {None, "acme", "rival"}
    assert_log_proves_its_seals()
    assert_bundle_verifies(market.id)
    rows = list(MemberBookRow.objects.order_by("party").values_list("party", "state"))
    auctions.rebuild()
    books.forget()
    assert list(MemberBookRow.objects.order_by("party").values_list("party", "state")) == rows
    assert ids_of(RIVAL, market.id) == ["o"]


def test_an_order_finds_its_portfolio_or_is_refused(market):
    admit(STRANGER, portfolios=[*BOTH_ZONES, portfolio("wind")])
    batch = {"orders": [order("a"), order("b"), order("c", "S")], "portfolios": {"wind": ["a"], "north": ["b"]}}
    submit_orders(STRANGER, market.id, batch)
    submit_orders(STRANGER, market.id, {"orders": [order("a", price=7)]}, "amend")
    submit_orders(STRANGER, market.id, {"orders": [order("d")]}, "replace", portfolio="north")
    assert inputs.portfolios_of(STRANGER, market.state) == {"a": "wind", "c": "south", "d": "north"}
    for batch, place, cause in [
        ({"orders": [order("e")]}, None, "name its portfolio: zone N has north, wind"),
        ({"orders": [order("e")]}, "south", "portfolio south trades in zone S"),
        ({"orders": [order("a")]}, "north", "this id stands in portfolio wind"),
        ({"orders": [order("e")], "portfolios": {"sun": ["e"]}}, None, "has no portfolio 'sun'"),
        ({"orders": [order("e", price=0.001)]}, "wind", "no multiple of the tick"),
        ({"orders": [order("e" * 301)]}, "wind", "limit of 300 characters"),
    ]:
        with pytest.raises(InputError, match=cause):
            submit_orders(STRANGER, market.id, batch, "merge", portfolio=place)
    with pytest.raises(InputError, match="own book has none"):
        submit_orders(BETA, market.id, {"orders": [order()], "portfolios": {"wind": ["o"]}})
    with pytest.raises(InputError, match="wind has orders in auction"):
        change(STRANGER, portfolios=BOTH_ZONES)


def test_a_document_without_a_list_of_orders_empties_no_portfolio(market):
    program = market.api(admit(ACME))
    submit_orders(ACME, market.id, {"orders": [order("a"), order("b")]})
    for query in ("", "?portfolio=main"):
        for body in ({}, {"portfolios": {"main": []}}, {"withdraw": ["a"]}, {"orders": [], "withdraw": ["a"]}):
            assert program("PUT", f"~/orders/{query}", body).status_code == 400
    assert ids_of(ACME, market.id) == ["a", "b"]
    assert program("PUT", "~/orders/?portfolio=main", {"orders": []}).status_code == 200
    assert ids_of(ACME, market.id) == []


def test_a_trader_has_versions_and_repeats_of_its_own(market):
    program, rival = market.api(admit(ACME)), market.api(admit(RIVAL))
    seen = program("GET", "~/orders/")["ETag"]
    assert rival("POST", "~/orders/", {"orders": [order()]}).status_code == 201
    headers = {"If-Match": seen, "Idempotency-Key": "1"}
    first = program("POST", "~/orders/", {"orders": [order()]}, **headers)
    assert first.status_code == 201
    assert program("POST", "~/orders/", {"orders": [order()]}, **headers).json() == first.json()
    assert program("POST", "~/orders/", {"orders": [order()]}, **{"If-Match": seen}).status_code == 412
    assert program.get("~/orders/o/")["portfolio"] == "main"
    assert program("PUT", "~/orders/", program.get("~/book/")).status_code == 200
    assert market.api(ALPHA)("DELETE", "~/orders/o/?party=alpha/acme").status_code == 200
    assert (ids_of(ACME, market.id), ids_of(RIVAL, market.id)) == ([], ["o"])


@pytest.mark.parametrize("withdraws", [False, True])
def test_members_orders_are_their_exchanges_delivery(market, withdraws):
    admit(RIVAL)  # who never bids
    submit_orders(admit(), market.id, {"orders": [order()]})
    if withdraws:
        submit_orders(ACME, market.id, {"withdraw": ["o"]})
    assert market.state.order_count == (0 if withdraws else 1)
    market.deliver(but=[ALPHA])
    assert market.close().stage == "preliminary"


def test_members_orders_do_not_hide_a_late_book_of_their_exchange(installation, clock):
    market = market_after(1, clock)
    submit_orders(admit(), market.id, {"orders": [order()]})
    assert [one["id"] for one in market.api(ALPHA).get("~/")["missing"]] == ["alpha"]
    declare_book(ALPHA, market.id, "empty")
    assert market.api(ALPHA).get("~/")["missing"] == []


def test_suspension_withdraws_what_is_not_firm(market):
    submit_orders(admit(), market.id, EVERY_TYPE)
    admission.suspend_member(ALPHA, ACME.party, "Collateral is late.")
    assert (ids_of(ACME, market.id), cash_of(ACME).used_eur) == ([], 0)
    for caller in (ACME, ALPHA):
        with pytest.raises(Forbidden, match="suspended"):
            submit_orders(caller, market.id, {"orders": [order()]}, party=ACME.party)
    admission.reinstate_member(ALPHA, ACME.party, "It has come.")
    submit_orders(ACME, market.id, {"orders": [order()]})
    market.deliver()
    market.close()
    admission.suspend_member(ALPHA, ACME.party, "Again.")
    assert ids_of(ACME, market.id) == ["o"]
    assert_bundle_verifies(market.id)


def test_overrides_take_members_orders_along(market):
    admit(STRANGER, portfolios=BOTH_ZONES)
    bids = [order(name, zone, "buy", price=100) for name, zone in (("n", "N"), ("s", "S"), ("bad", "N"))]
    submit_orders(STRANGER, market.id, {"orders": bids})
    market.deliver()
    market.close()
    remove_orders(OPERATOR, market.id, STRANGER.party, ["bad"], "A slip.")
    local = decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Its grid is late.").event.local_auction
    assert (ids_of(STRANGER, market.id), ids_of(STRANGER, local)) == (["n"], ["s"])
    assert [day.amount_eur for day in cash_of(STRANGER).days] == [1000, 1000]
    market.clock.advance(minutes=31)
    for auction_id in (market.id, local):
        assert market.take_due_steps(auction_id).stage == "preliminary"
        assert_bundle_verifies(auction_id)


def test_a_new_setup_must_fit_members_books(market):
    submit_orders(admit(), market.id, {"orders": [order(price=20.5)]})
    coarse = SETUP | {"zones": [zone | {"price_tick": 1} for zone in SETUP["zones"]]}
    with pytest.raises((Conflict, InputError), match="the book of alpha/acme would not fit"):
        configure_market(OPERATOR, coarse, DAY)


def test_a_merit_number_stands_once_among_an_exchange_and_its_members(market):
    configure_market(OPERATOR, SETUP | {"merit_exchange": "alpha"}, DAY)
    submit_orders(admit(), market.id, {"orders": [order("secret", merit=1)]})
    for caller in (admit(RIVAL), ALPHA):
        with pytest.raises(InputError, match="already used") as refusal:
            submit_orders(caller, market.id, {"orders": [order(merit=1)]})
        assert "secret" not in str(refusal.value)


def test_an_exchanges_limits_hold_for_it_and_its_members_together(market):
    configure_market(OPERATOR, with_party("alpha", limits={"sell_mw": 100, "price_min": 0}), DAY)
    submit_orders(admit(), market.id, {"orders": [order(quantity=63)]})
    submit_orders(ALPHA, market.id, {"orders": [order(quantity=30)]})
    admit(RIVAL)
    for caller in (RIVAL, ALPHA):
        with pytest.raises(InputError, match="limit") as refusal:
            submit_orders(caller, market.id, {"orders": [order("more", quantity=8)]})
        assert ("101" in str(refusal.value)) == (caller.role == Role.EXCHANGE)
    with pytest.raises(InputError, match="below the limit"):
        submit_orders(RIVAL, market.id, {"orders": [order(price=-1, quantity=1)]})
    submit_orders(ACME, market.id, {"withdraw": ["o"]})
    submit_orders(RIVAL, market.id, {"orders": [order(quantity=70)]})
    with pytest.raises((Conflict, InputError), match="above the limit of 90"):
        configure_market(OPERATOR, with_party("alpha", limits={"sell_mw": 90}), DAY)
