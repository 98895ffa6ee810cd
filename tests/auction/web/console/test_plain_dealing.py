"""Forms read what was meant and say why they refuse, and the board says what is so."""

from datetime import timedelta

import lxml.html
import pytest
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from auction.analysis.studies.queries import comparison_of, what_ifs
from auction.analysis.studies.tasks import work_off
from auction.queries.intake.inputs import order_of, orders_of
from auction.usecases.gate import closure
from auction.usecases.intake import orders
from auction.usecases.intake.uploads import upload_files
from auction.usecases.market.setups import open_auction
from auction.web.console.forms.fields import read_number, read_numbers
from auction.web.console.pages import upload
from tests.market import ALPHA, AUDITOR, DAY, OPERATOR, order

STEPS = [{"id": "Step-One", "period": 2, "quantity": 5, "price": 3}]
UNIT = {"id": "unit", "zone": "N", "orders": STEPS, "scalable": True, "min_power": {"2": 4}, "ramp_up": 17}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("100 120", [100, 120]),
        ("1; 200", [1, 200]),
        ("1 200; 5", [1200, 5]),
        ("1\u00a0200 7", [1200, 7]),
        ("0 100", [0, 100]),
    ],
)
def test_several_numbers_are_read_where_there_is_no_doubt(text, values):
    assert read_numbers(text) == values


def test_a_space_after_one_digit_sets_thousands_apart_where_one_number_is_asked_for():
    assert [read_number(text) for text in ("1 200", "-1 200,5", "100\u00a0120")] == [1200, -1200.5, 100_120]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        *((read_number, text) for text in ("100 120", "1 2", "12 5,5")),
        *((read_numbers, text) for text in ("1 200", "12 500", "5 100 000")),
    ],
)
def test_a_space_that_may_or_may_not_part_numbers_is_refused(read, text):
    with pytest.raises(ValidationError):
        read(text)


def test_an_error_stands_beside_its_field_in_the_markets_time(market, visit):
    exchange, path = visit(ALPHA), "~/orders/new/order/"
    page = exchange.post(path, exchange.form(path) | {"id": "o", "quantity": 0, "price": 1}).content.decode()
    assert 'id="id_quantity_error"><li>Must be a number above 0</li>' in page
    assert "Nothing was changed" in page
    assert exchange.send(path, id="o", quantity=1, price=5, price_full=1) == ["Must be above “Price” for a sell"]
    early = visit(OPERATOR).send("~/postpone/", gate_closes_at="2031-06-09T11:00", reason="Late.")
    assert early == ["Must be later than 09 Jun 12:00:00 CEST"]


def test_an_order_is_found_and_shown_whole(market, visit):
    orders.submit_orders(ALPHA, market.id, {"complex_orders": [UNIT], "orders": [order("other")]})
    exchange = visit(ALPHA)
    assert exchange.page("~/orders/?search=sTEP-o").xpath("//tbody/tr/th/a/text()") == ["unit"]
    assert "This is a sub-order of unit" in exchange.text("~/orders/one/?id=Step-One")
    row = exchange.page("~/orders/one/?id=unit").xpath("//*[@aria-label='Ramps and least power']//tbody/tr[2]/*/text()")
    assert row == ["01:00", "17", "4"]


def test_a_preview_shows_the_values_that_differ(market, visit):
    block = '{"blocks": [{"id": "b", "zone": "N", "side": "sell", "price": 1, "quantities": {"1": 5, "2": %d}}]}'
    orders.submit_orders(ALPHA, market.id, (block % 6).encode())
    sent = {"files": SimpleUploadedFile("b.json", (block % 7).encode()), "mode": "merge"}
    page = visit(ALPHA).post("~/upload/", sent).content.decode()
    assert ">quantity in period 2: 6 MW<" in page
    assert ">quantity in period 2: 7 MW<" in page


@pytest.mark.parametrize(("amended", "price"), [("o", 30), ("other", 10)])
def test_an_upload_overwrites_nothing_that_came_in_at_the_last_moment(market, visit, monkeypatch, amended, price):
    def post(values):
        sent = SimpleUploadedFile("b.csv", b"id,zone,period,side,quantity,price\no,N,1,sell,5,10")
        return exchange.post("~/upload/", values | {"files": sent, "mode": "merge"})

    def overtaken(*arguments, **options):
        if not options.get("dry_run"):
            orders.submit_orders(ALPHA, market.id, {"orders": [order(amended, price=30)]}, "amend")
        return upload_files(*arguments, **options)

    exchange = visit(ALPHA)
    orders.submit_orders(ALPHA, market.id, {"orders": [order("o")]})
    (shown,) = lxml.html.fromstring(post({}).content).xpath("//input[@name='shown']/@value")
    orders.submit_orders(ALPHA, market.id, {"orders": [order("other")]})
    monkeypatch.setattr(upload, "upload_files", overtaken)
    assert (b"came in after your preview" in post({"shown": shown, "submit": 1}).content) == (amended == "o")
    assert order_of(ALPHA, market.id, "o").price == price


def test_a_mended_file_of_the_same_name_and_size_is_a_new_request(market, visit):
    exchange = visit(ALPHA)
    values = exchange.form("~/upload/") | {"submit": 1}
    for price in (10, 10, 20):
        sent = SimpleUploadedFile("b.csv", f"id,zone,period,side,quantity,price\no,N,1,sell,5,{price}".encode())
        assert exchange.post("~/upload/", values | {"files": sent}).status_code == 302
    assert (market.state.books["alpha"].version, orders_of(ALPHA, market.id)[0].price) == (2, 20)


def test_an_ended_session_leads_back_to_the_whole_page(market, visit):
    headers = {"HX-Request": "true", "HX-Current-URL": "http://localhost/days/x/orders/one/?id=a#main"}
    to = visit().get("~/orders/history/?id=a", **headers)["HX-Redirect"]
    assert to == "/login/?next=%2Fdays%2Fx%2Forders%2Fone%2F%3Fid%3Da&ended=1"
    assert "Your session has ended" in visit().text(to)


def test_the_board_knows_of_a_reopening_an_expired_proposal_and_a_new_auction(market, visit):
    market.deliver()
    orders.declare_book(ALPHA, market.id, "complete")
    operator = visit(OPERATOR)
    closure.close_gate(OPERATOR, market.id, "Noon.")
    closure.reopen_gate(OPERATOR, market.id, market.clock.now + timedelta(minutes=5), "A slip.", ["alpha"])
    assert "Nothing new has come from alpha." in operator.text("~/")
    assert "The gate is open again" in visit(ALPHA).text("~/")
    orders.declare_book(ALPHA, market.id, "complete")
    assert "Nothing new has come" not in operator.text("~/")

    closure.close_gate(OPERATOR, market.id, "Noon.")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settings, "SECOND_OPERATOR", True)
        closure.reopen_gate(OPERATOR, market.id, market.clock.now + timedelta(minutes=5), "Another slip.")
    assert "Waiting for a second operator" in operator.text("~/")
    market.clock.advance(minutes=5)
    assert "Waiting for a second operator" not in operator.text("~/")

    closure.cancel_auction(OPERATOR, market.id, "Start again.")
    again = open_auction(OPERATOR, DAY).envelope.auction
    assert f"Auction {again} stands for this day" in operator.text("~/")


def test_what_if_reads_a_sign_as_a_change(market, visit):
    market.finish()
    auditor = visit(AUDITOR)
    assert auditor.send("~/audit/what-if/new/", line="N-S", forward="+50", backward="=-5") == []
    (study,) = what_ifs(AUDITOR)
    assert study.description == "50 MW more forward and -5 MW backward on line N-S"
    work_off()
    assert comparison_of(AUDITOR, study.number, market.id).after.flows_mw["N-S"][0] == 130
