"""A member's rivals, and rival exchanges, learn nothing of it on any route."""

import io
import re
import zipfile
from datetime import timedelta

import pytest

from auction.domain.accounts.callers import SYSTEM
from auction.domain.results.tables import RESULT_TABLES
from auction.eventlog.reading import records
from auction.queries.log.evidence import bundle_of
from auction.usecases.intake.orders import submit_orders
from auction.usecases.intake.uploads import upload_files
from auction.usecases.market.setups import open_auction
from auction.usecases.members.admission import fix_rate
from auction.usecases.members.standing import start_standing_order
from tests.auction.web.test_access import routes
from tests.market import ALPHA, BETA, DAY, NORTH, OPERATOR, loop_block, order, store
from tests.members import ACME, RIVAL, STRANGER, admit, portfolio, terms

pytestmark = pytest.mark.quick_market
SECRET = re.compile(rb"hush|alpha/acme|777777|\"ann\"", re.I)
FILE = b"id,zone,period,side,quantity,price\nhush-file,N,2,sell,5,1\n"


def text_of(response):
    content = b"".join(response.streaming_content) if response.streaming else response.content
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(map(archive.read, archive.namelist()))


@pytest.fixture
def day(market):
    admit(ACME, name="Hush Ltd", portfolios=[portfolio("hush")], cash_limit_eur="777777")
    batch = {
        "orders": [order("hush-marginal", price=10)],
        "blocks": [loop_block(f"hush-{price}", "sell", None, price=price, exclusive_group="hush") for price in (1, 2)],
        "storage_orders": [store("hush-store", charge=1, discharge=1)],
    }
    submit_orders(ACME, market.id, batch)
    upload_files(ACME, market.id, [("hush.csv", FILE)])
    start_standing_order(ACME, {"id": "hush", "batch": {"orders": [order("hush-standing", period=5, price=1)]}})
    for rival in (RIVAL, STRANGER):
        submit_orders(admit(rival), market.id, {"orders": [order("o", price=10)]})
    market.api(ACME)
    market.finish()
    return market


def readings(market):
    """Every GET of the API, as it is and aimed at ACME."""
    own = list(records(party=ACME.party))
    blobs = [(record.number, blob) for record in [*own, *records(kind="case_sealed")] for blob in record.envelope.blobs]
    values = {"auction": market.id, "exchange": "alpha", "member": "acme", "order": "o", "account": ACME.name}
    for method, pattern, is_api in routes():
        if is_api and method == "GET" and not re.search("schema|docs|metrics", pattern):
            path = "/" + re.sub(r"<(\w+)>", lambda found: values.get(found[1], "1"), pattern)
            yield from (path, f"{path}?party=alpha/acme")
    yield from (f"~/result/tables/{name}.csv{party}" for name in RESULT_TABLES for party in ("", "?party=alpha/acme"))
    yield from ("~/result/tables/all.xlsx", "~/result/why-price/?zone=N&period=1", "~/result/why-order/?order=o")
    yield from (f"events/{record.number}/" for record in own)
    yield from (f"events/{number}/blobs/{blob}/" for number, blob in blobs)
    yield from (f"~/files/{blob}/" for _, blob in blobs)


def test_only_a_member_and_its_exchange_read_its_data(day):
    paths = list(readings(day))
    found = {}
    for caller in (ACME, ALPHA, RIVAL, STRANGER, BETA, NORTH):  # the owners first, so that the caches hold their files
        program = day.api(caller)
        answers = {path: program("GET", path) for path in paths}
        assert [path for path, answer in answers.items() if answer.status_code >= 500] == []
        texts = {path: text_of(answer) for path, answer in answers.items()}
        found[caller] = {path for path, text in texts.items() if SECRET.search(text.replace(b"'alpha/acme'", b""))}
        if caller == ACME:
            assert [path for path, text in texts.items() if re.search(rb"rival|sell-1|beta/acme", text)] == []
    assert len(found[ACME]) > 50
    assert len(found[ALPHA]) > 40
    assert [found[caller] for caller in (RIVAL, STRANGER, BETA, NORTH)] == [set()] * 4


def test_a_rivals_order_is_refused_like_one_that_does_not_exist(day):
    program = day.api(RIVAL)
    for path in ("~/orders/{}/?", "~/result/why-order/?order={}", "~/order-history/?order={}"):
        for prefix, suffix in (("", ""), ("alpha/acme/hush:", ""), ("", "&party=alpha/acme")):
            real, made_up = (program("GET", path.format(prefix + name) + suffix) for name in ("hush-1", "hush-9"))
            assert real.status_code in (403, 404)
            assert real.content.replace(b"hush-1", b"hush-9") == made_up.content
    why = day.api(ALPHA).get("~/result/why-order/?order=hush-2&party=alpha/acme")
    assert why == day.api(ACME).get("~/result/why-order/?order=hush-2")
    assert (why["subject"], why["related"]) == ("hush-2", ["hush-1"])


def test_no_rival_acts_for_a_member(market):
    submit_orders(admit(), market.id, {"orders": [order()]})
    key = market.api(ACME).get("keys/")["results"][0]["id"]
    admit(RIVAL), admit(STRANGER)
    for_acme, acme = "?party=alpha/acme", "members/alpha/acme/"
    writes = [
        *((method, f"~/orders/{for_acme}", {"orders": [order("x")]}) for method in ("POST", "PUT", "PATCH")),
        ("DELETE", f"~/orders/o/{for_acme}", b""),
        ("POST", f"~/files/{for_acme}", FILE),
        ("PUT", f"~/curves/{for_acme}", {"portfolio": "main"}),
        ("POST", f"~/copy/{for_acme}", {"from_auction": market.id}),
        ("POST", f"standing-orders/{for_acme}", {"id": "x", "batch": {"orders": [order("x")]}}),
        ("DELETE", f"standing-orders/x/{for_acme}", b""),
        ("PUT", acme, terms()),
        *(("POST", acme + step, {"reason": "None."}) for step in ("suspend/", "reinstate/")),
        ("POST", acme + "payments/", {"day": market.id}),
        ("POST", "accounts/", {"name": "eve", "role": "trader", "party": "alpha/acme"}),
        ("POST", "accounts/", {"name": "eve", "role": "operator"}),
        ("PATCH", "accounts/ann/", {"enabled": False}),
        ("PUT", "accounts/ann/password/", {"password": "a long and fresh phrase"}),
        ("POST", "keys/", {"account": "ann"}),
    ]
    for caller in (RIVAL, STRANGER, BETA):
        assert {market.api(caller)(*write).status_code for write in writes} == {403}
        assert market.api(caller)("DELETE", f"keys/{key}/").status_code == 404
    assert market.api(ACME)("POST", "~/orders/?party=alpha", {"orders": [order()]}).status_code == 403


def test_an_exchange_gives_its_members_traders_and_keys(market):
    exchange = market.api(ALPHA)
    assert exchange("POST", "members/", terms()).status_code == 201
    assert exchange("POST", "members/", terms()).status_code == 409
    trader = {"name": "ann", "role": "trader", "party": "alpha/acme"}
    assert exchange("POST", "accounts/", trader | {"party": "alpha/nobody"}).status_code == 400
    assert exchange("POST", "accounts/", trader | {"role": "exchange", "party": "alpha"}).status_code == 403
    assert exchange("POST", "accounts/", trader).status_code == 201
    market.keys["ann"] = exchange("POST", "keys/", {"account": "ann"}).json()["key"]
    assert market.api(ACME).get("me/")["party"] == "alpha/acme"
    assert [one["name"] for one in exchange.get("accounts/")["results"]] == ["alpha", "ann"]
    assert exchange("PATCH", "accounts/ann/", {"enabled": False}).status_code == 200
    assert market.api(ACME)("GET", "me/").status_code == 401


def test_a_bundle_holds_nothing_of_other_days(market):
    other_day = DAY + timedelta(days=1)
    admit(ACME, cash_limit_eur="777777")
    admit(RIVAL, name="Hush Ltd")
    fix_rate(ALPHA, {"day": other_day, "currency": "NOK", "per_eur": "7.77777"})
    open_auction(OPERATOR, other_day)
    submit_orders(ACME, str(other_day), {"orders": [order("hush", side="buy", quantity=777, price=1001)]})
    start_standing_order(ACME, {"id": "base", "batch": {"orders": [order("b", side="buy")]}, "last_day": DAY})
    submit_orders(ACME, market.id, {"orders": [order()]})
    market.finish()
    with zipfile.ZipFile(io.BytesIO(bundle_of(SYSTEM, market.id))) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert b"It would pass the cash limit" in content
    assert re.search(rb"hush|777,?777|7\.77777", content, re.I) is None
