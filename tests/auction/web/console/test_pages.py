"""What holds for every page: it renders at each stage, keeps secrets and markup out, and reads little."""

import json
import re
from datetime import date
from urllib.parse import urlsplit

import lxml.html
import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from auction.analysis.studies import usecases
from auction.analysis.studies.tasks import work_off
from auction.domain.accounts.callers import PUBLIC
from auction.domain.fallbacks.kinds import Decoupling
from auction.formats.zones import EIC_CODES
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure
from auction.usecases.intake import network, orders
from auction.web.console.widgets.diagram_layout import ROOM, places_of
from auction.workers.tasks.inline import execute_here, take_due_steps
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, AUDITOR, BETA, CAPACITIES, NORTH, OPERATOR, SETUP, Market, order

MARKUP = "<i>\"'&</script>"
ROLES = (PUBLIC, ALPHA, NORTH, AUDITOR, OPERATOR)
MAX_QUERIES = 30


def crawl(visitor):
    """One page of each kind that can be reached by links, and the answers that pages fetch."""
    waiting, kinds = ["/", "/days/", visitor.day + "results/"], set()
    while waiting:
        path = waiting.pop()
        kind = re.sub(r"=[^&]*|(?<=/log/)\d+", "", path)
        if kind in kinds or not path.startswith("/") or path.startswith(("/api/", "/static/", "/admin/")):
            continue
        kinds.add(kind)
        with CaptureQueriesContext(connection) as queries:
            response = visitor.get(path)
        assert response.status_code in (200, 302), (path, response.status_code)
        assert len(queries) <= MAX_QUERIES, path
        if response.status_code == 302:
            waiting.append(response["Location"])
        elif "html" in response["Content-Type"]:
            assert "default-src 'none'" in response["Content-Security-Policy"]
            page = lxml.html.fromstring(response.content.decode())
            links = (link.partition("#")[0] for link in page.xpath("//a/@href | //*/@hx-get"))
            waiting += [urlsplit(path).path + link if link.startswith("?") else link for link in links]
            yield path, page


def clear(market):
    closure.close_gate(OPERATOR, market.id, MARKUP)
    return take_due_steps(market.id, execute_here)


def test_names_with_markup_stay_text_on_every_page(installation, clock):
    def marked(document):
        return json.loads(
            re.sub(r'"(N|S|N-S|Test market)"', lambda found: json.dumps(found[1] + MARKUP), json.dumps(document))
        )

    setup = marked(SETUP)
    setup["parties"] = [party | {"name": MARKUP} for party in setup["parties"] if party["id"] in ("alpha", "north")]
    market, zone = Market(clock, setup), "N" + MARKUP
    block = {
        "id": "b" + MARKUP,
        "zone": zone,
        "side": "sell",
        "price": 1,
        "quantities": {"1": 99},
        "exclusive_group": MARKUP,
    }
    book = {"orders": [order(MARKUP, zone), order("buy" + MARKUP, zone, "buy", price=30)], "blocks": [block]}
    orders.submit_orders(ALPHA, market.id, book, sources=[(MARKUP, b"file")])
    network.upload_network(NORTH, market.id, marked(CAPACITIES["north"]))
    seen = set()

    def look(*callers):
        for caller in callers:
            for path, page in crawl(Visitor(market, caller)):
                assert not page.xpath("//i | //*[@style] | //script[not(@src or @type='application/json')]"), path
                labelled = set(page.xpath("//label/@for"))
                for field in page.xpath("//input[@type!='hidden'] | //select | //textarea"):
                    assert field.get("id") in labelled or field.get("aria-label") or field.xpath("ancestor::label"), (
                        path
                    )
                seen.update([urlsplit(path).path] if MARKUP in page.text_content() else [])

    look(ALPHA, NORTH, OPERATOR)
    clear(market)
    usecases.request_replay(AUDITOR, market.id)
    usecases.request_what_if(AUDITOR, [market.id], {"without_orders": ["alpha:" + MARKUP]})
    work_off()
    look(*ROLES)
    assert len(seen) > 50


def test_no_page_shows_a_party_what_is_not_its_own(market, visit):
    market.deliver()
    secret = {"id": "secret-block", "zone": "S", "side": "sell", "price": 1, "quantities": {"1": 9000}}
    orders.submit_orders(BETA, market.id, {"orders": [order("secret-order", "S", price=49)], "blocks": [secret]})
    clear(market)
    assert "There is no final result yet" in visit().text("~/results/")
    market.confirm()
    assert "secret-block" in visit(OPERATOR).text("~/results/rejected/")
    for caller in (PUBLIC, ALPHA, NORTH):
        pages = dict(crawl(visit(caller)))
        assert len(pages) > 8
        assert [path for path, page in pages.items() if "secret-" in lxml.html.tostring(page).decode()] == []
    for path in ("orders/", "orders/one/", "orders/history/", "why/order/", "results/fills/"):
        assert visit(ALPHA).get(f"~/{path}?party=beta&id=secret-order").status_code == 403
    assert visit(NORTH).get("~/capacities/?party=south").status_code == 403


def test_odd_parameters_get_an_answer_and_never_a_crash(market, visit):
    market.deliver()
    clear(market)
    operator = visit(OPERATOR)
    names = [
        "page",
        "period",
        "zone",
        "run",
        "party",
        "line",
        "event",
        "at",
        "from",
        "until",
        "before",
        "kind",
        "id",
        "zones",
        "replay",
        "day",
        "search",
    ]
    paths = ["/days/", "/log/", "/setup/", "/open/", "~/orders/", "~/orders/one/", "~/capacities/", "~/decouple/"]
    paths += [f"~/results/{name}" for name in ("", "network/", "curves/", "fills/", "lines/", "constraints/")]
    for path in [*paths, "~/why/price/", "~/audit/", "~/audit/then/"]:
        for value in ("0", "99", "9" * 30, "%00x", "%C2%B2", "9999-12-31T23:59", "0001-01-01T00:00"):
            left = list(names)
            while True:  # a refused parameter hides those that are read after it
                response = operator.get(f"{path}?{'&'.join(f'{name}={value}' for name in left)}")
                assert response.status_code in (200, 400, 404), (path, value)
                if not (refused := re.search(rf'note warn">({"|".join(left)}):', response.content.decode(), re.I)):
                    break
                left.remove(refused[1].lower())


def test_a_live_page_answers_with_nothing_until_it_changes(market, visit):
    exchange = visit(ALPHA)
    poll = {"HX-Request": "true", "X-Seen": ""}
    poll["X-Seen"] = re.search(r'data-seen="(\w+)"', exchange.get("~/", **poll).content.decode())[1]
    orders.submit_orders(BETA, market.id, {"orders": [order()]})
    assert exchange.get("~/", **poll).status_code == 204
    orders.submit_orders(ALPHA, market.id, {"orders": [order()]})
    assert "Your book holds 1 order" in exchange.get("~/", **poll).content.decode()
    exchange.client.logout()
    assert exchange.get("~/", **poll)["HX-Redirect"].startswith("/login/?next=")


def test_the_long_day_tells_its_two_hours_apart(installation, clock):
    market = Market(clock, day=date(2031, 10, 26))
    market.deliver()
    clear(market)
    operator = Visitor(market, OPERATOR)
    starts = operator.page("~/results/").xpath("//*[@aria-label='Prices in EUR/MWh']//tbody/tr/th/text()")
    assert (len(starts), starts[1:5]) == (25, ["01:00", "02:00 CEST", "02:00 CET", "03:00"])


def test_the_result_pages_show_the_figures_worked_out_by_hand(market, visit):
    market.finish()
    assert "Mean price30.00 EUR/MWh" in visit().text("/")
    assert "N-SN → S80.040.00Congested" in visit().text("~/results/network/?period=3")
    assert "Sold120.0 MW Bought200.0 MW Import80.0 MW" in visit().text("~/results/curves/?zone=S")
    assert "Congestion income of lines76,800.00 EUR" in visit(NORTH).text("~/results/lines/")
    assert "+1,920.0 MWh" in (fills := visit(ALPHA).text("~/results/fills/")) and "+19,200.00 EUR" in fills
    assert "Consumers1,656,000" in visit(AUDITOR).text("~/results/welfare/")


@pytest.mark.parametrize("zones", [("A",), ("A", "B"), tuple("ABCD"), tuple(EIC_CODES), tuple(map(str, range(60)))])
@pytest.mark.parametrize("is_ring", [False, True])
def test_no_two_zones_overlap_in_the_diagram(zones, is_ring):
    links = tuple((at, (at + 1) % len(zones)) for at in range(len(zones)) if is_ring and len(zones) > 1)
    places = places_of(zones, links)
    apart = np.abs(places[:, None] - places) + np.eye(len(zones))[..., None] * ROOM
    assert (apart >= (82, 44)).any(axis=2).all()


def test_a_decoupled_party_is_offered_only_the_pages_that_it_still_has(market, visit):
    market.deliver()
    closure.close_gate(OPERATOR, market.id, "All is in.")
    decoupling.decouple(OPERATOR, market.id, Decoupling(exchanges=("alpha",)), "Its book is corrupt.")
    take_due_steps(market.id, execute_here)
    for caller, has_orders in ((ALPHA, False), (BETA, True)):
        links = visit(caller).page("~/").xpath("//nav//a/@href")
        assert any(link.endswith("/orders/") for link in links) == has_orders
        assert {visit(caller).get(link).status_code for link in links} <= {200, 302}
