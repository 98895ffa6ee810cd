"""The set-up's forms: their preview, their days, and where their errors stand."""

import json
from datetime import date, timedelta

import lxml.html
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from auction.models import Account
from auction.queries.market.auctions import setup_on, setup_versions
from auction.usecases.market.setups import configure_market
from auction.web.console.forms.setup_forms import PARTS
from tests.market import ALPHA, BETA, DAY, OPERATOR, SETUP

TYPO = date(2072, 6, 10)


def submit(visitor, path, values):
    """The page that answers, or None once it is saved."""
    response = visitor.post(path, values)
    return None if response.status_code == 302 else lxml.html.fromstring(response.content.decode())


def values_on(page):
    values = {}
    for name, value in page.xpath("//main//form[@method='post']")[0].form_values():
        values.setdefault(name, []).append(value)
    return values


def text_of(page):
    return " ".join(" ".join(page.get_element_by_id("main").itertext()).split())


def save(visitor, path, **changes):
    """Send the form and confirm its preview, whose text is returned."""
    preview = submit(visitor, path, visitor.form(path) | changes)
    assert "Nothing is saved yet" in text_of(preview)
    assert submit(visitor, path, values_on(preview)) is None
    return text_of(preview)


def file(content):
    return SimpleUploadedFile("setup.json", content)


def test_each_form_keeps_what_it_does_not_change(market, visit):
    setup = json.loads(json.dumps(SETUP))
    setup["zones"][0] |= {"ramp_up": 0, "shares_curtailment": False, "previous_position": 5}
    setup["zones"][1] |= {"price_tick": 0.05, "lot": 0, "order_types": ["step", "block"]}
    setup["zones"] += [{"id": name, "price_min": 0, "price_max": 9} for name in "AB"]
    setup["lines"][0] |= {"loss": 0.025, "tariff": 1.5, "cost_quadratic": 0}
    setup["parties"][0] |= {"limits": {"sell_mw": 5, "every_period": True}, "emails": ["desk@example.org"]}
    setup["parties"][3] |= {"regions": []}
    setup |= {"line_sets": [{"id": "all", "lines": ["N-S"], "ramp_up": 9}], "rules": {"pun_tolerance": [-1, 5]}}
    setup |= {"merit_exchange": "beta", "flow_based": [{"id": "r", "zones": ["A", "B"], "intuitive": True}]}
    configure_market(OPERATOR, setup, DAY)
    before, operator = setup_on(OPERATOR), visit(OPERATOR)
    for name, part in PARTS.items():
        for query in [f"?id={entry.id}" for entry in getattr(before, name)] if part.entry else [""]:
            assert operator.send(f"/setup/edit/{name}/{query}") == [], name
            assert setup_on(OPERATOR) == before, (name, query)
    assert "Line 'N-S': it still needs the zone 'N'" in operator.send("/setup/remove/zones/?id=N")
    saved = operator.get("/setup/?download=1").content
    save(operator, "/setup/remove/flow_based/?id=r")
    assert setup_on(OPERATOR).flow_based == ()
    assert operator.send("/setup/file/", file=file(b"{")) != []
    assert "Region r Not in the set-up Zones: A, B" in save(operator, "/setup/file/", file=file(saved))
    assert setup_on(OPERATOR) == before
    assert ["sells up to 5 MW" in visit(party).text("/setup/") for party in (ALPHA, BETA)] == [True, False]


def test_trading_rules_are_set_by_form(market, visit):
    operator = visit(OPERATOR)
    save(operator, "/setup/edit/zones/?id=N", price_tick="0,05", lot="1", order_types=["step", "pun"])
    save(operator, "/setup/edit/market/", merit_exchange="beta")
    setup = setup_on(OPERATOR)
    zone = setup.zones[0]
    assert (zone.price_tick, zone.lot_mw, zone.order_types, setup.merit_exchange) == (0.05, 1, ("step", "pun"), "beta")


def test_only_what_was_previewed_is_saved(market, visit):
    operator, path = visit(OPERATOR), "/setup/edit/timetable/"
    preview = submit(operator, path, operator.form(path) | {"gate_closes": "12:30"})
    assert "Timetable: Gate closes 12:00 12:30" in text_of(preview)
    assert f"Auction {DAY} It takes the whole change. Its gate moves from 12:00 CEST" in text_of(preview)
    altered = submit(operator, path, values_on(preview) | {"gate_closes": "11:30"})
    assert "This is an override" in text_of(altered) and market.state.gate_closes_at.minute == 0
    for _ in range(2):  # a double click
        assert submit(operator, path, values_on(altered)) is None
    assert market.state.gate_closes_at.minute == 30


def test_a_mistyped_year_locks_nothing_and_is_withdrawn(market, visit):
    operator = visit(OPERATOR)
    assert "more than a year ahead" in save(operator, "/setup/edit/market/", name="Renamed", valid_from=str(TYPO))
    assert f"later version from {TYPO} It takes the whole" in save(operator, "/setup/edit/run/", gap_eur="7")
    assert [(setup_on(OPERATOR, day).name, setup_on(OPERATOR, day).run.gap_eur) for day in (DAY, TYPO)] == [
        ("Test market", 7),
        ("Renamed", 7),
    ]
    meant = DAY + timedelta(days=5)
    save(operator, f"/setup/edit/market/?day={TYPO}", valid_from=str(meant))
    save(operator, f"/setup/withdraw/?day={TYPO}", reason="A slip.")
    assert [one.valid_from for one in setup_versions(OPERATOR)] == [DAY, meant]
    assert setup_on(OPERATOR).name == "Renamed"


def test_the_page_says_what_is_not_in_force(market, visit, four_eyes):
    operator = visit(OPERATOR)
    save(operator, "/setup/edit/safeguards/", noise_mw="900", reason="Too many warnings.")
    assert "A change waits for a second operator" in operator.text("/setup/")
    market.clock.now = market.state.gate_closes_at
    configure_market(OPERATOR, SETUP | {"name": "Renamed", "parties": SETUP["parties"][:3]}, DAY)
    text = operator.text("/setup/")
    assert f"Auction {DAY} runs under other values" in text and "No TSO can deliver the capacities of line N-S" in text


def test_errors_stand_beside_their_field_in_its_words(market, visit):
    operator = visit(OPERATOR)
    for path, changes, field, error in (
        ("zones/?id=N", {"price_min": "5000"}, "price_min", "must be below “Highest price”"),
        ("zones/?id=N", {"eic": "x"}, "eic", "Must be 16 capitals"),
        ("zones/?id=N", {"eic": SETUP["zones"][1]["eic"]}, "eic", "is used twice"),
        ("zones/?id=N", {"name": "x" * 201}, "name", "Must have at most 200 characters"),
        ("zones/?id=N", {"lot": "0.0000001"}, "lot", "Must have at most 6 decimals"),
        ("zones/", {"id": "S"}, "id", "There is already a zone with this id"),
        ("lines/?id=N-S", {"to": "N"}, "from", "“From” and “To” are the same zone"),
        ("lines/?id=N-S", {"loss": "3"}, "loss", "Must be a number below 1"),
        ("parties/", {"id": "a b", "role": "tso"}, "id", "Must be letters, digits"),
        ("parties/?id=alpha", {"emails": "desk"}, "emails", "Must be addresses such as"),
        ("parties/?id=alpha", {"limits.buy_mw": "-1"}, "limits.buy_mw", "Must be a number of at least 0"),
        ("parties/?id=alpha", {"zones": []}, "zones", "needs at least one of the “Zones”"),
        ("timetable/", {"results_due": "11:00"}, "results_due", "(11:00) must be after “Gate closes”"),
        ("timetable/", {"opens_days_before": "1"}, "opens", "must open before its gate closes"),
        ("rules/", {"pun_tolerance": "3; 2"}, "pun_tolerance", "Must be one number"),
        ("safeguards/", {"review_below": "9", "review_above": "1"}, "review_below", "below “Review prices above”"),
        ("run/", {"threads": "0"}, "threads", "Must be a whole number of at least 1"),
        ("run/", {"threads": "2", "valid_from": "1031-01-01"}, "valid_from", "Must lie in the years"),
    ):
        page = submit(operator, f"/setup/edit/{path}", operator.form(f"/setup/edit/{path}") | changes)
        assert error in " ".join(page.xpath(f"//*[@id='id_{field}_error']//text()")), text_of(page)


@pytest.mark.parametrize(("changes", "field"), [({"new_password": ""}, "new_password"), ({"party": "alhpa"}, "party")])
def test_admin_refuses_an_account_that_could_not_work(market, visit, changes, field):
    given = {"username": "desk", "role": "exchange", "party": "alpha", "new_password": "a long and unusual phrase"}
    page = submit(visit(OPERATOR), "/admin/auction/account/add/", given | changes)
    assert page.xpath(f"//*[@id='id_{field}_error']") and not Account.objects.filter(username="desk").exists()
