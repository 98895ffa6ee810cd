"""The pages of members: what each may see, the curve grid, and what an exchange does for them."""

import json
from datetime import date, timedelta

import lxml.html
from django.core.files.uploadedfile import SimpleUploadedFile

from auction.domain.fallbacks.kinds import Decoupling
from auction.queries.intake import inputs
from auction.queries.log.history import order_history
from auction.queries.members.curves import curves_of
from auction.queries.members.register import cash_of, member_named, standing_orders_of
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure
from auction.usecases.intake import orders
from auction.usecases.market.setups import open_auction
from auction.usecases.members import admission, standing
from auction.usecases.members.curves import submit_curves
from tests.auction.web.console.test_pages import MARKUP, clear, crawl
from tests.market import ALPHA, BETA, DAY, NORTH, OPERATOR, order
from tests.members import ACME, BRP, RIVAL, STRANGER, admit, change, ids_of, portfolio

GRID = "~/orders/curves/"
NEXT_DAY = DAY + timedelta(days=1)


def grid(prices=(10, 20), **rows):
    volumes = {int(name[1:]): row for name, row in rows.items()}
    return {"portfolio": "main", "prices": list(prices), "volumes": volumes}


def standing_grid(auction_id):
    found = curves_of(ACME, auction_id, "main")
    return found.prices, found.volumes


def html_of(response):
    assert response.status_code == 200
    return lxml.html.fromstring(response.content.decode())


def test_no_page_shows_a_member_what_is_not_its_own(market, visit):
    admit(ACME, name=MARKUP, portfolios=[portfolio(name=MARKUP)])
    submit_curves(ACME, market.id, grid(r1=[5, -5]))
    orders.submit_orders(ACME, market.id, {"orders": [order(MARKUP, price=1)]})
    standing.start_standing_order(ACME, {"id": "daily", "batch": {"orders": [order("daily" + MARKUP)]}})
    market.deliver()
    too_large = {"id": "secret-block", "zone": "N", "side": "sell", "price": 1, "quantities": {"1": 9000}}
    secrets = {"orders": [order("secret-order", price=2)], "blocks": [too_large]}
    orders.submit_orders(ALPHA, market.id, secrets)
    for rival in (RIVAL, STRANGER):
        admit(rival, name="secret-name", portfolios=[portfolio("secret-portfolio")])
        orders.submit_orders(rival, market.id, secrets)
        standing.start_standing_order(rival, {"id": "secret-standing", "batch": {"orders": [order("secret-daily")]}})
        market.account(rival)

    def look(caller):
        pages = dict(crawl(visit(caller)))
        assert [path for path, page in pages.items() if page.xpath("//i")] == []
        return {path: lxml.html.tostring(page).decode() for path, page in pages.items()}

    seen = look(ACME)
    clear(market)
    market.confirm()
    seen |= {f"{path} at the end": text for path, text in look(ACME).items()}
    assert len(seen) > 40
    assert [path for path, text in seen.items() if any(word in text for word in ("secret-", "rival", "beta/"))] == []
    of_exchange = "".join(look(ALPHA).values())
    assert "/members/traders/disable/" in visit(ALPHA).get(f"/members/one/?party={RIVAL.party}").content.decode()
    assert "alpha/rival" in of_exchange and "beta/acme" not in of_exchange

    read = ["members/one", "standing", "standing/end", "~/orders", "~/orders/one", "~/orders/history", "~/why/order"]
    read += [f"~/orders/{name}" for name in ("curves", "copy", "repeat", "amend", "withdraw", "new/order")]
    read += ["~/results/fills", "~/results/storage", "~/statement", "~/statement/trades"]
    managed = [f"members/{name}" for name in ("change", "suspend", "reinstate", "portfolio", "payment", "traders/new")]
    others = {ACME: ("alpha", RIVAL.party, STRANGER.party), BETA: (RIVAL.party,), NORTH: (RIVAL.party,)}
    for caller, parties in others.items():
        visitor = visit(caller)
        for path in [*read, *managed]:
            for party in parties:
                address = f"{'' if path[0] == '~' else '/'}{path}/?party={party}&id=secret-order"
                assert visitor.get(address).status_code == 403, (caller.name, address)
    for path in ("password", "disable", "enable"):
        assert visit(BETA).post(f"/members/traders/{path}/?name={RIVAL.name}", {}).status_code == 404


def test_the_grid_names_each_faulty_cell_where_it_was_typed(market, visit):
    trader = visit(admit())

    def faults(**rows):
        page = html_of(trader.post(GRID, trader.form(GRID) | rows))
        assert [one.value for one in page.xpath("//input[@name='r1']")][: len(rows["r1"])] == rows["r1"]
        return {cell[0].get("aria-label"): cell[1].text for cell in page.xpath("//td[input/@aria-invalid]")}

    found = faults(r0=["10", "10", "", "x"], r1=["100 120", "1,234", "5", "1e30"])
    assert {label: text.split()[-1] for label, text in found.items()} == {
        "Price 2": "price.",
        "Price 3": "price.",
        "Price 4": "1250.5.",
        "MW at 00:00 for price 1": "spaces.",
        "MW at 00:00 for price 2": "1.234.",
        "MW at 00:00 for price 4": "1,000,000,000.",
    }
    found = faults(r0=["9000", "30", "10"], r1=["", "8", "5"])
    assert set(found) == {"Price 1", "MW at 00:00 for price 2"} and "limits of zone N" in found["Price 1"]
    assert ids_of(ACME, market.id) == []
    assert trader.send(GRID, r0=["30", "10,5"], r1=["-2", "5"]) == []
    assert standing_grid(market.id) == ([10.5, 30], {1: [5, -2]})


def test_the_largest_grid_is_taken_and_a_larger_one_refused(market, visit):
    trader = visit(admit())
    rows = {f"r{period}": [""] * 199 + ["-1"] for period in range(1, 25)}
    assert trader.send(GRID, r0=list(range(200)), **rows) == []
    assert len(ids_of(ACME, market.id)) == 24
    assert trader.post(GRID, trader.form(GRID) | {"r0": list(range(201))}).status_code == 400


def test_a_stale_grid_changes_only_its_own_points(market, visit):
    trader = visit(admit())
    submit_curves(ACME, market.id, grid(r1=[9, 5], r2=[9, 5]))
    old = trader.form(GRID)
    submit_curves(ACME, market.id, grid((10, 20, 30), r1=[9, 5, 1], r2=[9, 0, None]))
    assert trader.post(GRID, old | {"r1": ["8", "5"]}).status_code == 302
    assert standing_grid(market.id) == ([10, 20, 30], {1: [8, 5, 1], 2: [9, 0, None]})

    page = html_of(trader.post(GRID, old | {"r2": ["9", "4"], "r3": ["1", "x"]}))  # refused for another reason first
    page.xpath("//input[@name='r3']")[1].value = ""
    page = html_of(trader.post(GRID, posted(page)))
    clash = page.xpath("//*[@aria-label='What changed meanwhile']//tbody/tr")
    assert [[cell.text_content() for cell in row] for row in clash] == [["MW at 01:00 for 20", "5", "0", "4"]]
    assert standing_grid(market.id)[1][2] == [9, 0, None]
    assert trader.post(GRID, posted(page)).status_code == 302
    assert standing_grid(market.id)[1] == {1: [8, 5, 1], 2: [9, 4, None], 3: [1, None, None]}


def posted(page):
    values = {}
    for name, value in page.get_element_by_id("grid").form_values():
        values.setdefault(name, []).append(value)
    return values


def test_a_day_is_copied_and_repeated_by_the_clock(market, visit):
    trader = visit(admit())
    submit_curves(ACME, market.id, grid(r3=[9, 5], r4=[7, None]))
    orders.submit_orders(ACME, market.id, {"orders": [order("plain")]})
    long_day = date(2031, 10, 26)
    for day in (NEXT_DAY, long_day):
        open_auction(OPERATOR, day)
    there = f"/days/{long_day}/orders/curves/"
    copied = trader.form(f"{there}?from={market.id}")
    assert ids_of(ACME, str(long_day)) == []
    assert trader.post(there, copied).status_code == 302
    assert standing_grid(str(long_day))[1] == {3: [9, 5], 4: [9, 5], 5: [7, None]}

    copy = f"/days/{NEXT_DAY}/orders/copy/"
    old = trader.form(copy) | {"from_auction": market.id}
    orders.submit_orders(ACME, str(NEXT_DAY), {"orders": [order("plain", price=33)]})
    assert "changed while your page was open" in trader.post(copy, old).content.decode()

    repeat = f"/days/{long_day}/orders/repeat/?portfolio=main"
    assert trader.send(repeat, id="night", first_day=str(NEXT_DAY), last_day=str(NEXT_DAY)) == []
    assert standing_orders_of(ACME)[0].curves.volumes == {3: [9, 5], 4: [7, None]}
    assert standing_grid(str(NEXT_DAY)) == standing_grid(market.id)
    assert "02:0095" in trader.text("/standing/")
    assert trader.send("/standing/end/?id=night") == []
    assert ids_of(ACME, str(NEXT_DAY)) == ["plain"]
    assert trader.send(copy, from_auction=market.id) == []
    assert inputs.order_of(ACME, str(NEXT_DAY), "plain").price == 20


def test_an_exchange_enters_an_order_for_a_member_in_its_currency(market, visit):
    exchange = visit(BETA)
    admit(STRANGER, currency="NOK", portfolios=[portfolio(), portfolio("south", "S")])
    assert "no rate of NOK" in visit(STRANGER).text("~/")
    assert exchange.send("/members/rates/new/", per_eur="11,5") == []
    open_auction(OPERATOR, NEXT_DAY)
    book = f"/days/{NEXT_DAY}/orders/"
    whose = f"?party={STRANGER.party}"
    assert "Price (NOK/MWh)" in exchange.text(f"{book}new/order/{whose}")
    values = {"id": "o", "portfolio": "south", "side": "buy", "quantity": "10", "price": "230", "price_full": "115"}
    assert exchange.send(f"{book}new/order/{whose}", **values) == []
    assert exchange.send(f"{book}amend/{whose}&id=o", price="345") == []
    assert cash_of(STRANGER).used_eur == 300
    assert [step.actor for step in order_history(STRANGER, str(NEXT_DAY), "o")] == ["beta", "beta"]
    text = visit(STRANGER).text(book)
    assert "osouthorderSbuy00:0010345.00whole at 115.00 NOK/MWh" in text and "11.5 NOK to the euro" in text
    assert "obeta/acmesouth" in exchange.text(f"{book}members/")
    assert "from 230 NOK/MWh to 345 NOK/MWh" in exchange.get(f"{book}history/{whose}&id=o").content.decode()
    operator = visit(OPERATOR)
    assert "Price (NOK/MWh)345.00" in operator.text(f"/days/{NEXT_DAY}/audit/then/{whose}&id=o")
    assert operator.form(f"{book}remove/{whose}&id=o")["party"] == [STRANGER.party]
    assert exchange.send(f"{book}withdraw/{whose}&id=o") == []
    assert ids_of(STRANGER, str(NEXT_DAY)) == []


def test_an_upload_replaces_only_the_chosen_portfolio(market, visit):
    admit(portfolios=[portfolio(), portfolio("second")])
    orders.submit_orders(ACME, market.id, {"orders": [order("kept")]}, portfolio="main")
    orders.submit_orders(ACME, market.id, {"orders": [order("gone")]}, portfolio="second")
    file = SimpleUploadedFile("book.json", json.dumps({"orders": [order("new")]}).encode())
    values = {"files": file, "mode": "replace", "portfolio": "second", "submit": "1"}
    assert visit(ALPHA).post(f"~/upload/?party={ACME.party}", values).status_code == 302
    assert inputs.portfolios_of(ACME, market.state) == {"kept": "main", "new": "second"}
    assert ids_of(ALPHA, market.id) == []


def test_old_forms_about_a_member_undo_nothing(market, visit):
    exchange = visit(ALPHA)
    market.account(admit())
    whose = f"?party={ACME.party}"
    paths = [f"/members/change/{whose}", f"/members/portfolio/{whose}", "/members/traders/enable/?name=ann"]
    terms, added, enabling = map(exchange.form, paths)
    change(cash_limit_eur="500", portfolios=[portfolio(), portfolio("second")])
    admission.suspend_member(ALPHA, ACME.party, "Late with its payments.")
    assert exchange.send("/members/traders/disable/?name=ann") == []
    assert exchange.post(paths[0], terms | {"fee_eur_per_mwh": "0.25"}).status_code == 302
    assert (
        "Someone else changed this" in html_of(exchange.post(paths[0], terms | {"cash_limit_eur": "7"})).text_content()
    )
    assert exchange.post(paths[1], added | {"portfolio": "third", "brp_eic": BRP}).status_code == 302
    assert "changed while your page was open" in html_of(exchange.post(paths[2], enabling)).text_content()
    member = member_named(ACME)
    assert (member.cash_limit_eur, member.fee_eur_per_mwh, member.suspended) == (500, 0.25, True)
    assert [one.id for one in member.portfolios] == ["main", "second", "third"]
    assert exchange.send(f"/members/portfolio/remove/{whose}&id=second") == []
    assert exchange.send(f"/members/portfolio/{whose}&id=third", portfolio_name="Third") == []
    reinstating = exchange.form(f"/members/reinstate/{whose}") | {"reason": "It has paid."}
    admission.reinstate_member(ALPHA, ACME.party, "It has paid.")
    admission.suspend_member(ALPHA, ACME.party, "Late again.")
    assert "Late again." in html_of(exchange.post(f"/members/reinstate/{whose}", reinstating)).text_content()
    assert exchange.send(f"/members/reinstate/{whose}", reason="It has paid.") == []
    assert [one.name for one in member_named(ACME).portfolios] == ["", "Third"] and not member_named(ACME).suspended


def test_a_trader_follows_its_orders_into_a_local_auction(market, visit):
    trader = visit(admit())
    submit_curves(ACME, market.id, grid(r1=[5, -5]))
    market.deliver()
    closure.close_gate(OPERATOR, market.id, "All is in.")
    decoupling.decouple(OPERATOR, market.id, Decoupling(zones=("N",)), "Its capacities are wrong.")
    board = trader.page("~/")
    assert {
        trader.get(link).status_code for link in board.xpath("//a/@href") if "/api/" not in link and link[0] == "/"
    } <= {200, 302}
    (local,) = board.xpath("//a[.='Go to the local auction']/@href")
    assert "2 orders" in trader.text(local)


def test_a_fault_in_an_admission_stands_beside_its_field(market, visit):
    exchange = visit(ALPHA)
    values = {"id": "acme", "acer_code": "A0000001A.NO", "cash_limit_eur": "1", "portfolio": "main", "brp_eic": BRP}
    form = exchange.form("/members/admit/") | values
    for field, text, cause in [
        ("id", "a/b", "Use letters"),
        ("acer_code", "12", "twelve characters"),
        ("brp_eic", "11X", "an EIC code"),
        ("currency", "nok", "three capital letters"),
        ("cash_limit_eur", "-1", "Must lie between 0"),
        ("cash_limit_eur", "1,000", "ambiguous"),
        ("fee_eur_per_mwh", "0.0000001", "at most 6 decimals"),
    ]:
        page = html_of(exchange.post("/members/admit/", form | {field: text}))
        assert cause in page.get_element_by_id(f"id_{field}_error").text_content()
