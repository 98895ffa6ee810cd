"""Each role's day in the browser, against a real server with its worker."""

import io
import json
import random
import re
import subprocess
import zipfile
from datetime import date

import pytest
from django.conf import global_settings
from django.test import override_settings
from playwright.sync_api import expect

from auction.demo import cast
from auction.domain.accounts.callers import SYSTEM, Caller, Role
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from auction.domain.plausibility.warnings import Finding
from auction.formats.days import Day
from auction.usecases.accounts import management
from auction.usecases.intake import network, orders, uploads
from auction.usecases.intake.plausibility import note_findings
from auction.usecases.market import setups
from auction.usecases.writing import writing
from ops.demo import play
from solver.io.case_file import CaseFile
from tests.journeys.deployment import COMMAND
from tests.market import ALPHA, AUDITOR, BETA, CAPACITIES, GAMMA, NORTH, OPERATOR, SETUP, book, order

PASSWORD = "a long and unusual phrase"
MARKUP = "<img src=x onerror=alert(1)><i>"
DAY = date(2091, 6, 10)
BOOK = ["id;zone;period;side;quantity;price", f'"{MARKUP}wind";N;1;sell;300;10', "town;N;1;buy;100;200"]
BOOK += ["city;S;1;buy;200;300", "gas;S;1;sell;300;45,5"]


@pytest.fixture
def enter(deployment, people):
    def enter(caller, name=None):
        with override_settings(PASSWORD_HASHERS=global_settings.PASSWORD_HASHERS):  # those of the real server
            management.create_account(SYSTEM, name or caller.name, caller.role, caller.party, PASSWORD)
        return people(deployment.url).log_in(name or caller.name, PASSWORD)

    return enter


@pytest.fixture
def printed(tmp_path):
    """What a running demo has said."""
    command = [*COMMAND, "demo", "--data", tmp_path, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            printed = ""
            while "is serving" not in printed:
                printed += (line := demo.stdout.readline())
                assert line, printed
            yield printed
        finally:
            demo.terminate()


def test_a_newcomer_plays_the_demo_from_its_printed_logins(printed, people, tmp_path):
    url = re.search(r"http://[\d.]+:\d+", printed)[0]
    logins = dict(re.findall(r"(?m)^  [a-z]+ +(\S+) +(\S{20})$", printed))
    assert {"operator", "cirrus", "grid-north", "auditor"} <= set(logins)

    public = people(url).open().sees("MADE-UP DATA", "Germany and Luxembourg").sees_chart()
    expect(public.follow("All days").page.get_by_role("link", name="Results")).to_have_count(3)

    exchange = people(url).log_in("cirrus", logins["cirrus"]).follow("Upload a book")
    sample = exchange.download("Download the sample book")
    assert sample == (tmp_path / "cirrus-orders.csv").read_bytes()
    exchange.choose("sample.csv", sample).sees("can be accepted").press("Submit the upload")
    exchange.press("Declare it complete").sees("Your book is declared complete")

    operator = people(url).log_in("operator", logins["operator"]).sees("Everything is in")
    operator.follow("Close the gate").fill({"Reason": "All is in."}).press("Close the gate")
    operator.follow("Run").sees("verified").sees_chart().follow("Publish it").press("Publish as preliminary")
    operator.sees("0 of 5 parties").follow("Audit").press("Replay the run").sees("Identical")


def test_from_a_new_installation_to_the_gate(deployment, enter, people):
    operator = enter(OPERATOR).sees("From nothing to a first auction")
    set_up(operator)
    exchange, tso = (people(deployment.url).log_in(name, PASSWORD) for name in ("spot", "grid"))
    give_orders(exchange)
    give_capacities(tso)

    operator.sees("Everything is in")  # the board follows by itself
    click_across_an_update(operator, "Close the gate").sees("no party can change anything")


def click_across_an_update(person, name):
    """The page gets news while the mouse button is down."""
    person.page.get_by_role("link", name=name, exact=True).hover()
    person.page.mouse.down()
    person.page.evaluate("""() => new Promise((answered) => {
        const live = document.getElementById("live");
        live.addEventListener("htmx:beforeRequest", ({ detail }) => detail.xhr.addEventListener("loadend", answered));
        live.dataset.seen = "out of date";
    })""")
    person.page.mouse.up()
    return person


def test_from_the_gate_to_the_audit(deployment, enter, people):
    parties = [{"id": "spot", "role": "exchange", "zones": ["N", "S"]}, {"id": "grid", "role": "tso", "zones": ["N"]}]
    setups.configure_market(OPERATOR, SETUP | {"parties": parties}, DAY)
    setups.open_auction(OPERATOR, DAY)
    spot, grid = Caller("spot", Role.EXCHANGE, "spot"), Caller("grid", Role.TSO, "grid")
    network.upload_network(grid, str(DAY), CAPACITIES["south"])
    uploads.upload_files(spot, str(DAY), [("book.csv", "\n".join(BOOK).encode())])
    block = {"id": "too-big", "zone": "S", "side": "sell", "price": 40, "quantities": {"1": 250}}
    orders.submit_orders(
        spot, str(DAY), {"orders": [order("gas", "S", quantity=300, price=50)], "blocks": [block]}, "merge"
    )
    operator, exchange, tso = map(enter, (OPERATOR, spot, grid))
    operator.follow("Close the gate").sees("no party can change anything")
    operator.fill({"Reason": MARKUP}).press("Close the gate").sees("0 of 2 parties have confirmed", MARKUP)
    public = people(deployment.url).open(f"/days/{DAY}/results/").sees("There is no final result yet")

    exchange.follow("Results", "Fills").sees("preliminary").sees_chart()
    expect(exchange.row(f"{MARKUP}wind")).to_contain_text("180.0")
    exchange.follow("Rejected", "Why?").sees("too-big", "in the money")
    exchange.follow("Board", "Confirm the result").press("Confirm the result").sees("You have confirmed")
    tso.follow("Results", "Lines").sees("3,200.00").sees_chart().follow("Constraints")
    expect(tso.row("N-S")).to_contain_text("40.00")
    tso.follow("Board", "Confirm the result").press("Confirm the result").sees("The result is final")

    read_results(public)
    audit(enter(AUDITOR))


def set_up(operator):
    operator.follow("Create the market").fill({"The market's name": MARKUP, "Other zones": "N, S"}).press("Save")
    operator.follow("Add a line").fill({"Id": "N-S", "From": "N", "To": "N"}).press("Save").sees("Nothing was changed")
    operator.fill({"To": "S"}).press("Save")
    for party, role in (("spot", "exchange"), ("grid", "tso")):
        operator.follow("Add a party").fill({"Id": party, "Role": role, "Name": MARKUP, "N": True, "S": True})
        operator.press("Save")
    for _ in range(2):
        operator.follow("Add an account").fill({"New password:": PASSWORD}).press("Save")
    operator.follow("Open an auction").fill({"Delivery day": str(DAY)}).press("Open an auction")
    operator.sees("3 inputs still missing", MARKUP)
    expect(operator.page.get_by_role("timer")).to_have_text(re.compile(r"\d+ d \d+ h"))


def give_orders(exchange):
    exchange.follow("Upload a book").choose("book.csv", "\n".join([*BOOK, "typo;N;1;sell;lots;5"]).encode())
    expect(exchange.sees("1 error").row("row 6")).to_contain_text("lots")
    exchange.choose("book.csv", "\n".join(BOOK).encode()).sees("4 orders", MARKUP).press("Submit the upload")
    exchange.follow("Orders", "gas", "Amend").fill({"Price (EUR/MWh)": "5000"}).press("Submit")
    exchange.sees("Nothing was changed").fill({"Price (EUR/MWh)": "50"}).press("Submit").sees("The order is amended")
    exchange.follow("New order").fill({"Id": "slip", "Quantity (MW)": "1", "Price (EUR/MWh)": "1"}).press("Submit")
    exchange.follow("slip").sees("added in version 3").follow("Withdraw").press("Withdraw the order")
    block = {"Id": "too-big", "Zone": "S", "Quantity (MW)": "250", "Price (EUR/MWh)": "40"}
    exchange.follow("New block").fill(block).press("Submit").fill({"Id contains": "t", "Zone": "S"}).press("Search")
    expect(exchange.page.locator("tbody th")).to_have_text(["too-big", "city"])
    exchange.follow("Board").press("Declare it complete").page.get_by_role(
        "link", name=re.compile(r"Receipt \d")
    ).click()
    assert json.loads(exchange.sees("Valid").download("Download the receipt"))["kind"] == "book_declared"
    assert exchange.follow("Today", "Receipts").download("book.csv").decode() == "\n".join(BOOK)


def give_capacities(tso):
    table = "\n".join(["period,N>S,S>N", *(f"{period + 1},100,100" for period in range(Day.on(DAY).periods))])
    tso.follow("Upload capacities").choose("ntc.csv", table.encode()).press("Submit the upload")
    first = tso.page.get_by_label("N-S forward at 00:00")
    first.evaluate("""cell => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", "80\\t60\\r\\nmuch\\t61,5\\r\\n");
        cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
    }""")
    tso.press("Save a new version").sees("N-S forward at 01:00: “much” is not a number")
    first.press("ArrowDown")
    tso.page.keyboard.type("90")
    assert not tso.page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))")  # it would ask
    tso.press("Save a new version").sees("Version 2").follow("Compare with the last version")
    expect(tso.row("01:00").locator("small")).to_have_text(["-10", "-38.5"])


def read_results(public):
    public.sees("Final since").sees_chart()  # it too has followed by itself
    assert re.search(rb"S,1,[^,]+,50\b", public.download("CSV"))
    public.follow("Network").sees("The network at 00:00", "1 congested line")
    public.page.get_by_label("Start of delivery").press("ArrowRight")
    public.sees("The network at 01:00", "0 congested lines").follow("Prices")
    public.page.locator('.heat td[title^="S 00:00"]').click()
    public.sees("S at 00:00", "Supply is not published").click("Explain it").sees("is full")
    assert "gas" not in public.page.locator("main").inner_text()


def audit(auditor):
    auditor.follow("Results", "Curves").sees("Only operators and auditors see it here").sees_chart().follow("Board")
    auditor.follow("Audit the day").sees("Intact").press("Replay the run").sees("Identical", "Same")
    auditor.click("Work it out").sees("Bound by arithmetic")
    assert zipfile.ZipFile(io.BytesIO(auditor.download("Download the bundle"))).testzip() is None
    auditor.follow("Timeline").fill({"Event": "orders_changed"}).press("Filter")
    expect(auditor.page.get_by_role("row").filter(has_text="Orders changed")).to_have_count(2)
    auditor.follow(auditor.row("4 added").locator("th").inner_text(), "The day as of this event", "spot")
    expect(auditor.row("gas")).to_contain_text("45.50")
    auditor.follow("What if", "New study").fill({"Line": "N-S", "Forward": "90"})
    auditor.press("Solve it").sees("+400 EUR").sees_chart()
    auditor.follow("Log", "Check the whole chain").press("Check it now").sees("The log is intact")


def test_a_bad_day_needs_two_operators_and_is_marked(four_eyes, enter, people, deployment):
    setups.configure_market(OPERATOR, SETUP, DAY)
    periods = setups.open_auction(OPERATOR, DAY).event.periods
    network.upload_network(NORTH, str(DAY), CAPACITIES["north"])
    for caller in (ALPHA, GAMMA):
        receipt = orders.submit_orders(caller, str(DAY), book(caller.party, periods))
    with writing(SYSTEM) as log:  # in place of the three days that make a baseline
        unusual = Finding("volume", "N", "sell", 300, "the book offers up to 300 MW a period in zone N")
        note_findings(log, log.state(str(DAY)), "alpha", [unusual], receipt)

    first = enter(OPERATOR)
    expect(first.page.locator("tbody .badge")).to_contain_text(["Missing", "Suspicious"])
    exchange = enter(ALPHA).follow("Review the warning").sees("300").press("It is meant: confirm it")
    first.sees("1 input still missing").follow("Close the gate").sees(f"'{BETA.party}' has no orders")
    first.fill({"Reason": "Noon."}).press("Close the gate").follow("Choose a way forward").sees("Priced")
    first.follow("Choose").fill({"Reason": "No book."}).press("Decouple").sees("Waiting for a second operator")
    enter(OPERATOR, "deputy").follow("Review it").sees("No book.").press("Approve the override")
    exchange.sees("A preliminary result is out", "without exchange beta")
    first.follow("Make it final now").fill({"Reason": "Late."}).press("Make the result final")
    people(deployment.url).open().sees("Fallback result", "without exchange beta")


def market_split():
    """Blocks that must add up exactly in eight periods at once. No search can finish it."""
    rng, periods = random.Random(1), range(1, 9)
    profiles = [{str(t): rng.randint(1, 99) for t in periods} for _ in range(70)]
    half = {str(t): sum(profile[str(t)] for profile in profiles) // 2 for t in periods}
    blocks = [
        {"id": f"b{n}", "zone": "N", "side": "sell", "price": 10, "quantities": q} for n, q in enumerate(profiles)
    ]
    blocks.append({"id": "load", "zone": "N", "side": "buy", "price": 100, "quantities": half})
    return {"format": 1, "periods": 8, "zones": [{"id": "N", "price_min": 0, "price_max": 200}], "blocks": blocks}


def test_the_operator_stops_a_run_by_keyboard_and_gets_its_best(enter):
    hard = cast.cast_of(read_document(market_split(), CaseFile, "case"), "Hard", RunSettings())
    auction_id = play.open_day(hard, DAY)
    play.deliver(hard, auction_id, print)
    operator = enter(OPERATOR).follow("Run").sees("There is no run yet")
    play.close(auction_id, print)
    operator.sees("Searching").sees_chart()
    keys = operator.page.keyboard
    keys.press("Tab")
    keys.press("Enter")  # skips to the content
    keys.press("Tab")
    with operator.page.expect_response(lambda answer: answer.url.endswith("/run/") and answer.status == 200):
        pass  # the focus must outlive an update
    with operator.page.expect_navigation():
        keys.press("Enter")
    operator.sees("cannot be resumed").page.get_by_label("Reason").focus()
    keys.type("Good enough.")
    with operator.page.expect_navigation():
        keys.press("Enter")
    operator.sees("It was stopped, and took the best", "Feasible, verified")
