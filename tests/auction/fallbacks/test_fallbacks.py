"""Alone, N clears at 10 and S at 50, as when coupled: the line's 80 MW are worth 3,200 EUR an hour."""

from datetime import timedelta
from types import SimpleNamespace

import pytest

from auction.domain.errors import Conflict, Forbidden, NotFound
from auction.domain.fallbacks.kinds import Decoupling
from auction.order_types.batch import orders_within
from auction.projections import auctions
from auction.queries.market.overview import day_before
from auction.queries.notices import latest_notices
from auction.queries.results.fills import positions_of
from auction.queries.results.grid import grid_result
from auction.queries.results.publications import find_result
from auction.usecases.fallbacks.decoupling import decouple, remove_orders
from auction.usecases.gate import closure
from auction.usecases.gate.sealing import accept_missing_inputs
from auction.usecases.intake.network import upload_network
from auction.usecases.intake.orders import declare_book, submit_orders
from auction.usecases.market.setups import configure_market, open_auction
from auction.usecases.results.publication import confirm_result, publish_result, release_result
from solver import InputError
from solver.case import Block
from tests.market import ALPHA, BETA, DAY, GAMMA, NORTH, OPERATOR, SETUP, SOUTH, TSOS, book, order
from tests.quick_market import QuickMarket, assert_log_proves_its_seals, market_after

pytestmark = pytest.mark.quick_market

REVIEWED = SETUP | {"safeguards": {"review_below": -150, "review_above": 1500}}
SLIP = {"orders": [order("slip", "N", "sell", 5787, -500)]}
LOCAL = f"{DAY}-local-1"


def test_a_price_beyond_a_threshold_is_held_until_released(installation, clock):
    market = QuickMarket(clock, REVIEWED)
    market.deliver()
    submit_orders(ALPHA, market.id, SLIP)
    state = market.close()
    assert state.stage == "verified" and state.runs[0].held == [
        "the price in zone N falls to -500.00 EUR/MWh, and reaches the threshold of -150.00 in period 1"
    ]
    assert latest_notices(BETA)[0].text == "The result is being reviewed before it is published."
    with pytest.raises(NotFound):
        find_result(BETA, market.id)
    with pytest.raises(Conflict, match="held for review"):
        publish_result(OPERATOR, market.id)
    assert market.api(OPERATOR)("POST", "~/runs/1/release/", {"reason": "It is meant."}).status_code == 200
    assert market.state.stage == "preliminary"
    with pytest.raises(Conflict):
        release_result(OPERATOR, market.id, 1, "Again.")


def test_a_zones_own_threshold_stands_in_for_the_markets(installation, clock):
    north, south = SETUP["zones"]
    zones = [north | {"review_above": 11}, south | {"review_above": 50}]
    market = QuickMarket(clock, SETUP | {"zones": zones, "safeguards": {"review_above": 5}})
    market.deliver()
    assert [text[:19] for text in market.close().runs[0].held] == ["the price in zone S"]


def test_a_held_result_gives_way_to_a_second_auction(installation, clock):
    market = QuickMarket(clock, REVIEWED)
    market.deliver()
    submit_orders(ALPHA, market.id, SLIP)
    market.close()
    closure.reopen_gate(OPERATOR, market.id, market.soon(), "A mistaken order.", ["alpha"])
    with pytest.raises(Conflict):
        submit_orders(BETA, market.id, {"orders": [order()]})
    submit_orders(ALPHA, market.id, {"withdraw": ["slip"]}, "amend")
    clock.advance(minutes=15)
    assert market.take_due_steps().publication.run == 2 and market.prices() == {"N": [10], "S": [50]}


@pytest.mark.parametrize("when", ["open", "preliminary"])
def test_an_operator_removes_an_order(market, when):
    market.deliver()
    submit_orders(ALPHA, market.id, SLIP)
    declare_book(ALPHA, market.id, "complete")
    if when == "preliminary":
        market.close()
        release_result(OPERATOR, market.id, 1, "It lies at the limit, and may be meant.")
    for party, ids in (("alpha", ["nothing"]), ("alpha", []), ("alpha", [""]), ("north", ["slip"]), ("beta", ["slip"])):
        with pytest.raises(InputError):
            remove_orders(OPERATOR, market.id, party, ids, "Why not.")
    assert market.state.stage == when
    remove_orders(OPERATOR, market.id, "alpha", ["slip"], "At alpha's request.")
    state = market.close() if when == "open" else market.take_due_steps()
    assert market.prices() == {"N": [10], "S": [50]} and state.books["alpha"].declared == "complete"
    assert [one.status for one in state.publications] == ["rejected", "preliminary"][when == "open" :]
    assert ["removal" in {one.topic for one in latest_notices(party)} for party in (ALPHA, BETA)] == [True, False]
    assert_log_proves_its_seals()


def test_without_an_exchange_and_with_the_others_books_reopened(market):
    market.deliver(but=[ALPHA])
    assert market.close().seal_problems
    decouple(OPERATOR, market.id, Decoupling(exchanges=("alpha",)), "No book.", reopen_until=market.soon())
    with pytest.raises(Forbidden):
        submit_orders(ALPHA, market.id, book("alpha"))
    submit_orders(BETA, market.id, {"orders": [order("more", "N", "sell", 100, 35, span=24)]})
    configure_market(OPERATOR, SETUP | {"name": "Renamed"}, DAY)  # must not couple it again
    market.clock.advance(minutes=15)
    assert market.take_due_steps().publication.awaited == ["beta", "gamma", "north", "south"]
    assert market.confirm().stage == "final" and market.prices() == {"N": [35], "S": [50]}
    mark = {"kind": "partial", "text": "without exchange alpha", "parent": None}
    assert market.api().get("~/result/")["fallback"] == market.api().get("~/")["fallback"] == mark
    workbook = market.api(ALPHA)("GET", "~/result/tables/all.xlsx")
    assert f"{DAY}-decoupled-all-final.xlsx" in workbook["Content-Disposition"]
    assert_log_proves_its_seals()


@pytest.mark.both_databases
def test_a_decoupled_zone_clears_on_its_own_later(market):
    market.deliver(but=[GAMMA])
    market.close()
    body = {"decoupling": {"exchanges": ["gamma"], "zones": ["S"]}, "reason": "No book."}
    assert market.api(OPERATOR)("POST", "~/decouple/", body).json()["body"]["local_auction"] == LOCAL
    market.take_due_steps()
    assert market.confirm().stage == "final" and market.prices() == {"N": [10]}
    assert positions_of(find_result(BETA, market.id)) == {"N": [0] * 24}
    submit_orders(GAMMA, LOCAL, book("gamma"))
    market.clock.advance(minutes=30)
    assert market.take_due_steps(LOCAL).publication.awaited == ["beta", "gamma", "south"]
    for party in (BETA, GAMMA, SOUTH):
        confirm_result(party, LOCAL, 1)
    assert market.prices(LOCAL) == {"S": [50]} and market.result(LOCAL).fallback.parent == market.id
    assert positions_of(find_result(BETA, LOCAL)) == {"S": [-200] * 24}
    assert_log_proves_its_seals()


def test_a_day_is_opened_again_only_once_its_local_auction_is_cancelled_too(market):
    market.deliver()
    decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Its grid is out.")
    assert day_before(SimpleNamespace(day=DAY + timedelta(days=1))) == market.id
    closure.cancel_auction(OPERATOR, market.id, "Start again.")
    with pytest.raises(Conflict, match=f"{LOCAL} still stands"):
        open_auction(OPERATOR, DAY, market.soon())
    closure.cancel_auction(OPERATOR, LOCAL, "Start again.")
    assert open_auction(OPERATOR, DAY, market.soon()).envelope.auction == f"{DAY}-2"


def test_orders_that_move_to_a_local_auction_can_be_changed_only_there(market):
    market.deliver()
    parent = {"id": "root", "zone": "S", "side": "sell", "price": 20, "quantities": {"1": 5}}
    child = parent | {"id": "child", "zone": "N", "parents": ["root"]}
    submit_orders(BETA, market.id, {"blocks": [parent, child]})
    declare_book(BETA, market.id, "complete")
    decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Its grid is out.")
    api, own = market.api(BETA), market.state.books["beta"]
    left = api.get("~/book/")
    assert (list(left), {one["zone"] for one in left["orders"]}) == (["orders"], {"N"})
    assert (own.size, own.declared) == (24, "complete")
    assert api("DELETE", "~/orders/buy-1/").status_code == 400
    assert api("POST", "~/orders/", {"blocks": [child]}).status_code == 400
    with pytest.raises(InputError, match="no order with this id"):
        remove_orders(OPERATOR, market.id, "beta", ["buy-1"], "It is not here.")
    assert api("PUT", "~/orders/", left).status_code == 200
    assert api("DELETE", f"auctions/{LOCAL}/orders/buy-1/").json()["body"]["size"] == 24
    assert market.close().stage == "preliminary"
    assert_log_proves_its_seals()


def test_a_missing_border_is_decoupled_before_the_gate(market):
    market.deliver(but=TSOS)
    decouple(OPERATOR, market.id, Decoupling(lines=("N-S",)), "No capacities.")
    assert market.state.stage == "open"
    assert market.close().stage == "preliminary" and market.result().net_positions_mw["N"] == [0] * 24
    assert grid_result(find_result(NORTH, market.id)).lines == []


def test_full_decoupling_waives_the_ramps_that_it_could_not_keep(installation, clock):
    zones = [SETUP["zones"][0] | {"ramp_down": 10, "previous_position": 80}, SETUP["zones"][1]]
    lines = [SETUP["lines"][0] | {"ramp_down": 10, "previous_flow": 80}]
    market = QuickMarket(
        clock, SETUP | {"zones": zones, "lines": lines, "line_sets": [{"id": "set", "lines": ["N-S"]}]}
    )
    market.deliver()
    upload_network(NORTH, market.id, {"zones": [{"id": "N", "ramp_down": 5}]})
    market.close()
    coupled_eur = market.result().welfare_eur
    decouple(OPERATOR, market.id, Decoupling(full=True), "The day is running out.")
    assert market.take_due_steps().publication.number == 2
    assert coupled_eur - market.result().welfare_eur == 3200 * 24 and market.result().fallback.kind == "full"
    assert grid_result(find_result(NORTH, market.id, publication=1)).lines[0].flows_mw == [80] * 24
    assert_log_proves_its_seals()


def test_the_day_after_a_decoupling_ramps_up_from_rest(installation, clock):
    setup = SETUP | {"lines": [SETUP["lines"][0] | {"ramp_up": 30}]}
    market = QuickMarket(clock, setup)
    decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Its grid is out.")
    submit_orders(ALPHA, market.id, book("alpha"))
    declare_book(BETA, market.id, "empty")
    market.close()
    following = QuickMarket(clock, setup, DAY + timedelta(days=1))
    following.finish()
    assert following.result().flows_mw["N-S"][:4] == [30, 60, 80, 80] and following.state.fallback is None


def test_a_zone_leaves_a_flow_based_region(installation, clock):
    setup = SETUP | {
        "zones": [*SETUP["zones"], {"id": "W", "price_min": -500, "price_max": 4000}],
        "lines": [],
        "flow_based": [{"id": "R", "zones": ["N", "S", "W"]}],
        "parties": [p | {"zones": ["N", "W"]} if p["id"] == "alpha" else p for p in SETUP["parties"]],
    }
    market = QuickMarket(clock, setup)
    market.deliver(but=TSOS)
    rows = [{"id": "c", "period": t, "ram": 35, "ptdf": {"N": 0.5, "W": 0.9}} for t in range(1, 25)]
    upload_network(NORTH, market.id, {"flow_based": [{"id": "R", "constraints": rows}]})
    submit_orders(ALPHA, market.id, {"orders": [order("w", "W", "sell", 20, 1), order("v", "W", "buy", 5, 90)]})
    decouple(OPERATOR, market.id, Decoupling(zones=("W",)), "Its grid is out.")
    market.close()
    assert market.result().net_positions_mw == {"N": [70] * 24, "S": [-70] * 24}
    assert len(grid_result(find_result(NORTH, market.id)).regions[0].binding) == 24
    assert auctions.load(LOCAL).books["alpha"].size == 2
    assert_log_proves_its_seals()


def test_a_block_goes_with_a_parent_that_is_decoupled():
    def block(name, zone, *parents):
        return Block(name, zone, "sell", 10, {1: 5}, parents=parents)

    blocks = [block("grandchild", "N", "child"), block("child", "N", "root"), block("root", "S"), block("free", "N")]
    assert [one.id for one in orders_within(blocks, {"N"})] == ["free"]


@pytest.mark.parametrize("party", [GAMMA, BETA])
def test_an_unconfirmed_warning_follows_its_orders_to_the_local_auction(installation, clock, party):
    market = market_after(3, clock)
    market.deliver()
    submit_orders(party, market.id, {"orders": [order(zone="S", quantity=5000)]})
    decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Its grid is out.")
    assert market.close().stage == "preliminary"
    clock.advance(hours=4)
    assert f"{party.name!r} has not confirmed" in market.take_due_steps(LOCAL).seal_problems[0]


@pytest.mark.parametrize(
    "decoupling",
    [
        Decoupling(),
        Decoupling(zones=("N", "S")),
        Decoupling(zones=("N", "N")),
        Decoupling(lines=("S-N",)),
        Decoupling(exchanges=("north",)),
        Decoupling(exchanges=("alpha", "beta", "gamma")),
    ],
)
def test_a_decoupling_that_makes_no_sense_changes_nothing(market, decoupling):
    before = market.state
    with pytest.raises(InputError):
        decouple(OPERATOR, market.id, decoupling, "Why not.")
    assert market.state == before


def test_a_final_result_cannot_be_decoupled(market):
    market.deliver(but=[ALPHA])
    market.close()
    accept_missing_inputs(OPERATOR, market.id, "Go on.")
    market.take_due_steps()
    market.confirm()
    with pytest.raises(Conflict, match="final"):
        decouple(OPERATOR, market.id, Decoupling(full=True), "Too late.")
