"""A page says what is so, and offers only what can be done."""

from datetime import timedelta

import msgspec
from django.core.files.uploadedfile import SimpleUploadedFile

from auction.analysis.previews.reports import Alert, Trial
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup import RunSettings
from auction.projections import auctions
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure
from auction.usecases.intake import orders
from auction.usecases.results import publication
from auction.web.console.pages import board
from auction.web.console.pages.runs import _ending
from auction.web.console.widgets.charts import PriceScale
from auction.workers.tasks.inline import execute_here, take_due_steps
from tests.auction.audit.test_bundle import as_the_owner
from tests.auction.web.console.test_pages import clear
from tests.market import ALPHA, BETA, EXCHANGES, GAMMA, NORTH, OPERATOR, order


def test_the_operator_is_told_of_a_book_that_may_still_be_coming(market, visit):
    market.deliver()
    for exchange in (ALPHA, GAMMA):
        orders.declare_book(exchange, market.id, "complete")
    operator = visit(OPERATOR)
    assert "1 book not yet declared complete" in operator.text("~/")
    assert "Exchange 'beta' has not declared its book complete" in operator.text("~/close/")
    orders.declare_book(BETA, market.id, "complete")
    assert "Everything is in" in operator.text("~/")
    clear(market)
    assert operator.get("~/close/").status_code == 409


def test_a_party_that_has_delivered_since_the_trial_is_not_suspicious(market, visit, monkeypatch):
    market.deliver()
    findings = [
        Alert(kind="missing", message="no book", party="alpha"),
        Alert(kind="price_limit", message="", party="beta"),
    ]
    trial = Trial(at=market.clock.now, event=1, status="optimal", prices={}, findings=findings, is_current=False)
    monkeypatch.setattr(board, "trial_of", lambda *_: trial)
    assert visit(OPERATOR).page("~/").xpath("//tr[td/span='Suspicious']/th/a/text()") == ["beta"]


def test_an_unreadable_event_leads_to_the_check_that_names_it(market, visit):
    auditor, number = visit(OPERATOR), market.deliver().last_event
    as_the_owner(f"UPDATE event SET text = 'nonsense' WHERE number = {number - 1}")
    assert 'href="/log/check/"' in auditor.get("~/timeline/").content.decode()
    assert f"event {number - 1}: it cannot be read" in auditor.post("/log/check/", {}).content.decode().lower()


def test_a_gate_that_is_reopened_for_another_party_offers_no_form(market, visit):
    market.deliver()
    clear(market)
    closure.reopen_gate(OPERATOR, market.id, market.clock.now + timedelta(minutes=5), "Late.", ["beta"])
    assert ["New block" in visit(one).text("~/orders/") for one in EXCHANGES] == [False, True, False]
    assert "The gate is closed" in visit(ALPHA).text("~/upload/")
    assert "Save a new version" not in visit(NORTH).text("~/capacities/")


def test_a_preview_gives_each_number_its_unit(market, visit):
    exchange, book = visit(ALPHA), b"id,zone,period,side,quantity,price,price_full\no,N,1,sell,30,10,12.5"
    page = exchange.post("~/upload/", exchange.form("~/upload/") | {"files": SimpleUploadedFile("book.csv", book)})
    assert "zone N, period 1, sell, 30 MW, 10 EUR/MWh, whole at 12.5 EUR/MWh" in page.content.decode()


def test_the_public_waits_for_confirmations_and_not_for_a_deadline_that_was_met(market, visit):
    market.deliver()
    clear(market)
    assert "It appears here once the parties have confirmed it." in visit().text("~/results/")


def test_an_explanation_gives_the_times_of_its_periods(market, visit):
    market.finish()
    assert "<small>Period 15 starts at 14:00.</small>" in visit().get("~/why/price/?zone=S&period=15").content.decode()


def test_curtailment_comes_largest_first_with_its_total(market, visit):
    market.deliver()
    cold = [order(f"cold-{t}", "S", "buy", 380 + 10 * t, 4000, t) for t in (1, 3, 2)]  # S can get 380 MW
    orders.submit_orders(GAMMA, market.id, {"orders": cold})
    clear(market)
    operator = visit(OPERATOR)
    rows = operator.page("~/results/rejected/").xpath("//*[@aria-label='Curtailment']//tbody/tr")
    assert [row.xpath("string(td[3])") for row in rows] == ["30.0", "20.0", "10.0"]
    assert "60.0 MWh in 1 zone." in operator.text("~/results/rejected/")


def test_a_scarce_day_does_not_flatten_the_ordinary_prices():
    scale = PriceScale({"A": [40, 60, 80, 100, 120, 140, 160], "B": [4000] * 3})
    assert [scale.shade(price) for price in (40, 100, 160, 4000)] == ["h0", "h2", "h3", "h8"]


def test_a_run_without_a_node_limit_is_not_said_to_have_reached_one(market):
    market.deliver()
    run = clear(market).runs[0]
    run.outcome = msgspec.structs.replace(run.outcome, stopped_by="node_limit", nodes=7)
    assert _ending(run) == "It ended by itself, and cannot close the gap further."
    run.settings = RunSettings(node_limit=7)
    assert _ending(run) == "It reached its limit of nodes."


def test_a_decoupled_day_leads_to_both_of_its_auctions(market, visit):
    market.deliver()
    local = decoupling.decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Cut off.").event.local_auction
    assert visit(BETA).page("~/").xpath(f"string(//main//a[@href='/days/{local}/'])") == f"Auction {local}"
    for auction_id in (market.id, local):
        closure.close_gate(OPERATOR, auction_id, "All is in.")
        take_due_steps(auction_id, execute_here)
        publication.finalise_result(OPERATOR, auction_id, auctions.load(auction_id).publication.number, "Late.")
    home = visit().page("/")
    assert home.xpath("//table[@class='heat']/tbody/tr/th/a/text()") == ["N"]
    assert home.xpath(f"//main//a[@href='/days/{local}/results/']")


def test_the_admin_gives_the_markets_time(market, visit):
    text = visit(OPERATOR).get("/admin/auction/eventrow/").content.decode()
    assert ("Times are those of Europe/Brussels" in text, "June 9, 2031, 9 a.m." in text) == (True, True)
