"""Forms change what they show, and nothing else."""

import pyotp
import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import NotAuthenticated
from auction.models import Account, EventRow
from auction.queries.accounts import caller_with_key
from auction.queries.intake.inputs import network_of, orders_of
from auction.usecases.accounts import management
from auction.usecases.intake import network, orders
from auction.usecases.market.setups import configure_market
from auction.web.console.forms.fields import read_number
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, DAY, NORTH, OPERATOR, SETUP, SOUTH, Market, order

PASSWORD = "a long and unusual phrase"


def file(content):
    return SimpleUploadedFile("file", content)


@pytest.mark.parametrize(("text", "value"), [("1250.5", 1250.5), ("1 250,5", 1250.5), ("0,125", 0.125), ("-3", -3)])
def test_a_number_is_read_as_people_type_it(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize("text", ["1,234", "1.234,5", "nan", "inf", "1e999", "1_0", "٣", ""])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(ValidationError):
        read_number(text)


def test_amending_without_a_change_keeps_each_type_of_order(market, visit):
    sell = {"zone": "N", "side": "sell"}
    steps = [{"id": "a;1", "period": 1, "quantity": 5.125, "price": 3, "scheduled_stop": True}]
    book = {
        "orders": [order("o", price=0, price_full=30.125, span=2), order("m", side="buy", merit=0, pun=True)],
        "blocks": [
            {"id": "a, b", **sell, "price": 0, "quantities": {"2": 5, "4": 7}, "min_ratio": 0},
            {"id": "child", **sell, "price": 9, "quantities": {"2": 5, "3": 5}, "parents": ["a, b"]},
        ],
        "flexible_orders": [{"id": "f", **sell, "price": 9, "quantity": 1, "periods": [2, 24]}],
        "complex_orders": [
            {"id": "c", **sell, "orders": steps, "fixed_term": 7, "ramp_up": list(range(24)), "ramp_down": 0},
            {
                "id": "s",
                **sell,
                "orders": [{**steps[0], "id": "s1", "scheduled_stop": False}],
                "scalable": True,
                "min_power": {"1": 2},
            },
        ],
    }
    fine = [zone | {"price_tick": 0.001, "lot": 0.001} for zone in SETUP["zones"]]
    configure_market(OPERATOR, SETUP | {"zones": fine, "merit_exchange": "alpha"}, DAY)
    orders.submit_orders(ALPHA, market.id, book)
    before, exchange = orders_of(ALPHA, market.id), visit(ALPHA)
    for bid in before:
        assert exchange.send(f"~/orders/amend/?id={bid.id}") == [], bid.id
    assert (orders_of(ALPHA, market.id), market.state.books["alpha"].version) == (before, 8)


def test_a_second_click_gets_the_first_receipt(market, visit):
    exchange, path = visit(ALPHA), "~/orders/new/complex/"
    values = exchange.form(path) | {"id": "c", "orders": "1; 10; 20,5\n\n2\t10\t21"}
    assert [exchange.post(path, values).status_code for _ in range(2)] == [302, 302]
    assert market.state.books["alpha"].version == 1
    assert [(sub.id, sub.price) for sub in orders_of(ALPHA, market.id)[0].orders] == [("c-1", 20.5), ("c-2", 21)]
    assert exchange.send(path, id="d", orders="1; 10") == ["Line 1 is not like “7; 100; 45.5”."]


def test_the_gate_takes_the_markets_time_and_a_reason(market, visit):
    operator = visit(OPERATOR)
    assert operator.send("~/postpone/", gate_closes_at="2031-06-09T12:30") == ["This field is required."]
    assert operator.send("~/postpone/", gate_closes_at="2031-06-09T12:30", reason="Late.") == []
    assert market.state.gate_closes_at.isoformat() == "2031-06-09T10:30:00+00:00"
    market.clock.advance(hours=4)
    assert "closed at" in visit(ALPHA).send("~/orders/new/order/", id="o", quantity=1, price=1)[0]


def test_the_grid_saves_changed_cells_and_notices_a_rival_version(market, visit):
    market.deliver()
    tso = visit(NORTH)
    assert "The other side gives less" in tso.text("~/capacities/")
    assert tso.send("~/capacities/", **{"c0-2": ""}) == ["N-S forward at 01:00: is empty. Write 0 for no capacity."]
    stale = tso.form("~/capacities/")
    assert tso.send("~/capacities/", **{"c0-2": "0", "c1-24": "7,5"}) == []
    assert "Someone else changed this" in tso.post("~/capacities/", stale | {"c0-2": "5"}).content.decode()
    (line,) = network_of(NORTH, market.id).network.lines
    assert (line.capacity_forward_mw, line.capacity_backward_mw) == ((100, 0, *[100] * 22), (*[60] * 23, 7.5))
    saved = tso.get("~/capacities/?download=1").content
    assert tso.send("~/upload/", files=file(saved), mode="replace", submit=1) == []
    assert network_of(NORTH, market.id).network.lines == (line,)


def test_capacities_are_compared_with_the_same_time_yesterday(installation, clock):
    Market(clock, day=(short := DAY.replace(2032, 3, 28)))
    network.upload_network(SOUTH, str(short), {"lines": [{"id": "N-S", "capacity_forward": list(range(23))}]})
    market = Market(clock, day=short.replace(day=29))
    network.upload_network(SOUTH, market.id, {"lines": [{"id": "N-S", "capacity_forward": 100}]})
    rows = Visitor(market, SOUTH).page("~/capacities/").xpath("//table[@class='sheet']/tbody/tr")
    assert [row.xpath("string(td/small)") for row in rows[:4]] == ["+100", "+99", "", "+98"]


def test_a_login_leads_only_to_this_site_and_is_throttled(market, visit):
    management.create_account(SYSTEM, "anna", "auditor", None, PASSWORD)
    login = {"name": "anna", "password": PASSWORD}
    wanted = ("/log/", "//example.org/", "https://example.org/", "/%5Cexample.org")
    assert [visit().post(f"/login/?next={to}", login)["Location"] for to in wanted] == ["/log/", "/", "/", "/"]
    assert visit().post("/admin/login/", login)["Location"].startswith("/login/")
    assert [visit().post("/login/", login | {"password": "wrong"}).status_code for _ in range(6)] == [200] * 5 + [429]


def test_a_member_looks_after_its_password_codes_and_keys(market, visit):
    management.create_account(SYSTEM, "alpha", "exchange", "alpha", PASSWORD)
    own, new = visit(ALPHA), {"new_password": PASSWORD * 2, "password_again": PASSWORD * 2}
    assert "is wrong" in own.send("/account/password/", password="guess", **new)[0]
    assert own.send("/account/password/", password=PASSWORD, **new) == []
    secret = own.page("/account/codes/").xpath("//main//code/text()")[0]
    assert own.send("/account/codes/", password=PASSWORD * 2, code=pyotp.TOTP(secret).at(market.clock.now)) == []
    assert visit().post("/login/", {"name": "alpha", "password": PASSWORD * 2}).status_code == 200
    shown = own.post("/account/keys/new/", own.form("/account/keys/new/")).content.decode()
    key = shown.partition('id="secret">')[2].partition("<")[0]
    assert caller_with_key(key).party == "alpha"
    assert own.send(f"/account/keys/{key.split('_')[1]}/revoke/") == []
    with pytest.raises(NotAuthenticated):
        caller_with_key(key)


@pytest.mark.both_databases
def test_the_admin_changes_accounts_through_the_log_and_nothing_else(market, visit):
    operator, add = visit(OPERATOR), "/admin/auction/account/add/"
    changes = EventRow.objects.filter(kind="account_changed", actor="operator")
    assert (
        "knows north as tso"
        in operator.send(add, username="n", role="exchange", party="north", new_password=PASSWORD)[0]
    )
    assert "too short" in operator.send(add, username="n", role="tso", party="north", new_password="abc-xyz")[0]
    assert operator.send(add, username="n", role="tso", party="north", new_password=PASSWORD) == []
    change = f"/admin/auction/account/{Account.objects.get(username='n').pk}/change/"
    assert operator.send(change, is_active=[], role="operator") == []
    account = Account.objects.get(username="n")
    assert (account.role, account.is_active, account.check_password(PASSWORD), changes.count()) == (
        "tso",
        False,
        True,
        2,
    )
    own = f"/admin/auction/account/{market.account(OPERATOR).pk}/change/"
    assert "cannot disable" in operator.send(own, is_active=[], new_password=PASSWORD)[0]
    assert (changes.count(), market.account(OPERATOR).has_usable_password()) == (2, False)
    for row in ("eventrow/1", f"auctionrow/{market.id}", f"blobrow/{market.state.setup_blob}"):
        assert not operator.page(f"/admin/auction/{row}/change/").xpath("//main//input[@type='submit' or @type='text']")
        assert operator.post(f"/admin/auction/{row}/change/", {}).status_code == 405
        assert operator.post(f"/admin/auction/{row}/delete/", {"post": "yes"}).status_code == 404
