"""A change of set-up does what its preview says, no more and no less."""

import random
from datetime import date, timedelta

import pytest
from django.test import Client
from msgspec.structs import replace

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup_changes import carried, differences, weakenings
from auction.domain.market.setup_checks import read_setup
from auction.domain.orders import book_checks
from auction.eventlog.reading import head
from auction.projections.setups import setup_of
from auction.queries.market.auctions import setup_on, setup_versions
from auction.queries.notices import latest_notices
from auction.usecases.accounts import management
from auction.usecases.fallbacks.approvals import approve_override, decline_override
from auction.usecases.fallbacks.decoupling import decouple
from auction.usecases.gate import closure
from auction.usecases.intake.orders import submit_orders
from auction.usecases.market.setups import configure_market, preview_setup, withdraw_setup
from solver import InputError
from tests.market import ALPHA, DAY, OPERATOR, SETUP, Api, order
from tests.quick_market import DEPUTY, QuickMarket, assert_log_proves_its_seals, with_party

LATER = DAY + timedelta(days=30)
PASSWORD = "a long and unusual phrase"
REVIEWED = SETUP | {"safeguards": {"review_above": 40}}


@pytest.fixture
def market(installation, clock):
    return QuickMarket(clock)


def closing_at(time):
    return SETUP | {"timetable": {"auto_open": False, "gate_closes": f"{time}:00", "results_due": "18:00:00"}}


def with_zones(**fields):
    return SETUP | {"zones": [zone | fields for zone in SETUP["zones"]]}


def test_the_preview_names_each_auction_and_keeps_nothing(market):
    api = market.api(OPERATOR)
    before = head()
    preview = api("POST", f"setup/preview/?valid_from={DAY}", closing_at("13:00")).json()
    (effect,) = preview["auctions"]
    assert (effect["auction"], effect["gate_closes_at"], head()) == (market.id, "2031-06-09T11:00:00Z", before)
    assert effect["changes"][0] == {
        "part": "timetable",
        "id": None,
        "field": "gate_closes",
        "before": "12:00:00",
        "after": "13:00:00",
    }
    assert preview_setup(OPERATOR, closing_at("13:00"), LATER).auctions == []


def test_a_moved_gate_gives_a_notice(market):
    configure_market(OPERATOR, closing_at("13:00"), DAY, "A holiday.")
    assert market.state.gate_closes_at.hour == 11
    assert latest_notices(ALPHA)[0].text == (
        "It closes at 13:00 CEST on 2031-06-09, instead of 12:00 CEST on 2031-06-09. Reason: A holiday."
    )


@pytest.mark.parametrize("how", ["postponed", "reopened"])
def test_a_gate_that_an_operator_set_stands(market, how):
    two_o_clock = market.state.gate_closes_at + timedelta(hours=2)
    if how == "postponed":
        closure.postpone_gate(OPERATOR, market.id, two_o_clock, "A late book.")
    else:
        market.close()
        closure.reopen_gate(OPERATOR, market.id, two_o_clock, "A late book.")
    assert "stays at 14:00" in preview_setup(OPERATOR, closing_at("11:00"), DAY).auctions[0].notes[0]
    for time in ("11:00", "14:00", "11:30", "15:00"):
        configure_market(OPERATOR, closing_at(time), DAY)
        assert market.state.gate_closes_at == two_o_clock


@pytest.mark.both_databases
def test_bringing_a_gate_forward_is_an_override(market, four_eyes):
    noon = market.state.gate_closes_at
    with pytest.raises(InputError, match="reason"):
        configure_market(OPERATOR, closing_at("11:00"), DAY)
    proposed = configure_market(OPERATOR, closing_at("11:00"), DAY, "Sooner.")
    assert "bring the gate forward to 11:00 CEST" in proposed.event.text
    assert (market.state.gate_closes_at, setup_on(OPERATOR)) == (noon, read_setup(SETUP))
    approve_override(DEPUTY, market.id, 1)
    assert market.state.gate_closes_at == noon - timedelta(hours=1)
    assert latest_notices(ALPHA)[0].topic == "timetable"
    market.finish()
    assert_log_proves_its_seals()


def test_a_proposal_does_not_undo_a_later_change(installation, clock, four_eyes):
    market = QuickMarket(clock, REVIEWED)
    assert configure_market(OPERATOR, SETUP, DAY, "No review.").envelope.kind == "override_proposed"
    configure_market(DEPUTY, REVIEWED | {"name": "Renamed"}, DAY)
    with pytest.raises(Conflict, match="has changed"):
        approve_override(DEPUTY, market.id, 1)
    decline_override(DEPUTY, market.id, 1, "Outdated.")
    assert setup_of(market.state).safeguards.review_above == 40
    assert configure_market(OPERATOR, SETUP, LATER).envelope.kind == "market_configured"


@pytest.mark.parametrize(
    ("strict", "lax"),
    [
        (REVIEWED, SETUP),
        (REVIEWED, REVIEWED | {"zones": with_zones(review_above=41)["zones"]}),
        (with_zones(review_below=0), with_zones(review_below=-1)),
        *((SETUP, SETUP | {"safeguards": {name: 301}}) for name in ("volume_factor", "noise_mw", "price_margin")),
        *((SETUP, SETUP | {"safeguards": one}) for one in ({"history_days": 0}, {"trial_clearing": False})),
        *((SETUP, with_zones(**one)) for one in ({"price_tick": 0}, {"price_decimals": 3}, {"lot": 0.01})),
        (with_party("alpha", limits={"sell_mw": 0}), with_party("alpha", limits={"sell_mw": 1})),
        (with_party("alpha", limits={"price_min": 0}), SETUP),
        (with_party("alpha", limits={"every_period": True}), SETUP),
    ],
)
def test_what_weakens_a_safeguard(strict, lax):
    assert weakenings(read_setup(strict), read_setup(lax))
    assert weakenings(read_setup(lax), read_setup(strict)) == []


def test_a_time_zone_may_not_shift_what_is_delivered(market):
    london = SETUP | {"timezone": "Europe/London"}
    assert preview_setup(OPERATOR, london, DAY).auctions[0].changes[0].after == "Europe/London"
    submit_orders(ALPHA, market.id, {"orders": [order()]})
    with pytest.raises(InputError, match="time zone cannot change"):
        configure_market(OPERATOR, london, DAY)
    configure_market(OPERATOR, SETUP | {"timezone": "Europe/Paris"}, DAY)
    assert "does not begin when" in preview_setup(OPERATOR, london, LATER).flags[0]


@pytest.mark.parametrize("parties", [None, ["alpha"]])
def test_a_threshold_saved_after_the_gate_reaches_the_reopened_auction(market, parties):
    market.deliver()
    market.close()
    changed = REVIEWED | {"name": "Renamed"}
    (effect,) = preview_setup(OPERATOR, changed, DAY).auctions
    assert ([one.field for one in effect.changes], [one.field for one in effect.missed]) == (["review_above"], ["name"])
    configure_market(OPERATOR, changed, DAY)
    closure.reopen_gate(OPERATOR, market.id, market.soon(), "A second auction.", parties)
    assert setup_of(market.state).name == ("Test market" if parties else "Renamed")
    assert market.close().runs[-1].is_held
    assert_log_proves_its_seals()


def test_a_threshold_holds_a_verified_result_of_a_decoupled_auction(installation, clock):
    by_hand = {"timetable": {"auto_open": False, "auto_publish": False}}
    market = QuickMarket(clock, SETUP | by_hand)
    market.deliver()
    decouple(OPERATOR, market.id, Decoupling(full=True), "The grid is out.")
    assert not market.close().runs[0].is_held
    configure_market(OPERATOR, REVIEWED | by_hand, DAY)
    assert market.state.runs[0].is_held and setup_of(market.state).lines == ()


def test_new_trading_rules_may_not_void_a_book(market):
    submit_orders(ALPHA, market.id, {"orders": [order(price=20.01)]})
    for setup in (
        with_zones(price_tick=0.1),
        with_zones(order_types=["block"]),
        with_party("alpha", limits={"sell_mw": 9}),
        with_party("alpha", limits={"price_max": 9}),
    ):
        with pytest.raises(InputError, match="the book of alpha would not fit"):
            configure_market(OPERATOR, setup, DAY)


def test_a_book_taken_under_older_checks_locks_no_change_and_still_clears(market, monkeypatch):
    market.deliver()
    with monkeypatch.context() as older:
        older.setattr(book_checks.OrderRules, "faults", lambda *_: ())
        submit_orders(ALPHA, market.id, {"orders": [order(price=9.9999, merit=1)]})
    configure_market(OPERATOR, with_zones(name="Named") | {"merit_exchange": "beta"}, DAY)
    assert market.close().stage == "preliminary"
    assert_log_proves_its_seals()


def test_a_change_is_carried_forward_until_a_version_has_its_own_value(market):
    last = LATER + timedelta(days=30)
    configure_market(OPERATOR, SETUP | {"name": "Summer"}, LATER)
    configure_market(OPERATOR, SETUP | {"period_minutes": 15}, last)
    changed = REVIEWED | {"name": "Now"}
    summer, autumn = preview_setup(OPERATOR, changed, DAY).later_versions
    assert [(one.before, one.after) for one in summer.lapses] == [("Now", "Summer")]
    assert [one.field for one in autumn.changes] == ["review_above"]
    configure_market(OPERATOR, changed, DAY)
    assert setup_on(OPERATOR, LATER) == read_setup(REVIEWED | {"name": "Summer"})
    assert setup_on(OPERATOR, last) == read_setup(REVIEWED | {"period_minutes": 15})
    market.api(OPERATOR)("PUT", f"setup/?valid_from={DAY}&carry_forward=false", changed | {"run": {"gap_eur": 5}})
    assert [setup_on(OPERATOR, day).run.gap_eur for day in (DAY, LATER)] == [5, 0]


def test_a_change_that_would_break_a_later_version_is_refused(market):
    west = {"id": "W", "price_min": 0, "price_max": 9}
    wider = SETUP | {"zones": [*SETUP["zones"], west]}
    configure_market(OPERATOR, wider, DAY)
    configure_market(OPERATOR, wider | {"lines": [{"id": "S-W", "from": "S", "to": "W"}]}, LATER)
    with pytest.raises(InputError, match=f"(?s)the version from {LATER}.*unknown zone 'W'"):
        configure_market(OPERATOR, SETUP, DAY)


def test_changes_to_different_places_commute():
    draw, base = random.Random(1), read_setup(SETUP)

    def changed(setup, kind, number):
        zones, (first, *others) = setup.zones, setup.parties
        return [
            replace(setup, name=f"Market {number}"),
            replace(setup, zones=(replace(zones[0], price_max=number), *zones[1:])),
            replace(setup, zones=(replace(zones[0], price_min=-number), *zones[1:])),
            replace(setup, zones=(*zones, replace(base.zones[1], id=f"Z{number}"))),
            replace(setup, parties=(first, *(one for one in others if one.id != "gamma"))),
            replace(setup, parties=(replace(first, limits=replace(first.limits, buy_mw=number)), *others)),
            replace(setup, parties=(replace(first, zones=(*first.zones, "S")), *others)),
        ][kind]

    for _ in range(200):
        mine, theirs = ((kind, draw.randint(1, 99)) for kind in draw.sample(range(7), 2))
        later = changed(base, *theirs)
        assert differences(carried(base, changed(base, *mine), later), changed(later, *mine)) == []


def test_a_future_version_is_withdrawn(market):
    typo, api = date(2072, 6, 10), market.api(OPERATOR)
    assert api("PUT", f"setup/?valid_from={typo}", REVIEWED).json()["body"]["flags"] == [
        "2072-06-10 is more than a year ahead"
    ]
    path = f"setup/versions/{typo}/withdrawal/"
    assert api.get(path)["changes"][0]["before"] == 40
    assert api("POST", path, {"reason": "A slip."}).json()["kind"] == "setup_withdrawn"
    assert [one.valid_from for one in setup_versions(OPERATOR)] == [DAY]
    assert api("POST", path, {"reason": "Again."}).status_code == 404
    with pytest.raises(Conflict, match="No other version holds"):
        withdraw_setup(OPERATOR, DAY, "Why not.")
    configure_market(OPERATOR, SETUP | {"name": "Old"}, DAY - timedelta(days=9), carry_forward=False)
    with pytest.raises(Conflict, match="has begun"):
        withdraw_setup(OPERATOR, DAY - timedelta(days=9), "Why not.")
    withdraw_setup(OPERATOR, DAY, "Not yet.")
    assert setup_of(market.state).name == "Old"


def test_what_nobody_can_deliver_is_flagged(installation, clock):
    flags = configure_market(OPERATOR, SETUP | {"parties": SETUP["parties"][:1]}, DAY).event.flags
    assert flags == ["no TSO can deliver the capacities of line N-S", "no exchange trades in zone S"]


def test_the_setup_and_an_account_honour_if_match(market):
    api = market.api(OPERATOR)
    market.account(ALPHA)
    for read, method, path, bodies in (
        ("setup/", "PUT", f"setup/?valid_from={DAY}", (REVIEWED, SETUP)),
        ("accounts/alpha/", "PATCH", "accounts/alpha/", ({"enabled": False}, {"enabled": True})),
        ("accounts/alpha/", "PUT", "accounts/alpha/password/", ({"password": PASSWORD},) * 2),
    ):
        seen = {"If-Match": api("GET", read)["ETag"]}
        assert [api(method, path, body, **seen).status_code for body in bodies] == [200, 412]


def test_an_account_needs_a_party_that_exists(market):
    with pytest.raises(InputError, match="party: the market has no party alhpa"):
        management.create_account(OPERATOR, "desk", "exchange", "alhpa", PASSWORD)


def test_disabling_an_account_ends_its_sessions_keys_and_proposals_for_good(market, four_eyes):
    management.create_account(SYSTEM, DEPUTY.name, DEPUTY.role, None, PASSWORD)
    browsers = {caller.name: Client(headers={"Host": "localhost"}) for caller in (DEPUTY, OPERATOR)}
    for caller in (DEPUTY, OPERATOR):
        browsers[caller.name].force_login(market.account(caller))
    login = Api(market.api()("POST", "login/", {"name": DEPUTY.name, "password": PASSWORD}).json()["key"])
    closure.cancel_auction(DEPUTY, market.id, "Out of spite.")
    lasting = Api(management.issue_key(OPERATOR, DEPUTY.name).secret)
    assert lasting("GET", "me/").status_code == 200
    management.set_enabled(OPERATOR, DEPUTY.name, False)
    with pytest.raises(Conflict, match="is disabled"):
        management.issue_key(OPERATOR, DEPUTY.name)
    management.set_enabled(OPERATOR, DEPUTY.name, True)
    assert [browser.get("/setup/").status_code for browser in browsers.values()] == [302, 200]
    assert [api("GET", "me/").status_code for api in (login, lasting)] == [401, 401]
    with pytest.raises(Conflict, match="is declined"):
        approve_override(OPERATOR, market.id, 1)
