"""Two people have the same page open. Neither undoes the other's work unseen."""

import pytest
from playwright.sync_api import expect

from auction.domain.accounts.callers import SYSTEM
from auction.domain.plausibility.warnings import Finding
from auction.queries.intake.inputs import network_of, order_of, orders_of
from auction.usecases.accounts import management
from auction.usecases.intake import network, orders
from auction.usecases.intake.plausibility import note_findings
from auction.usecases.writing import writing
from tests.auction.web.console.conftest import Visitor
from tests.browser.conftest import PASTE
from tests.market import ALPHA, CAPACITIES, NORTH, OPERATOR, order

HEADER = "id,zone,period,side,quantity,price\n"
PASSWORD = "a long and unusual phrase"


@pytest.fixture
def pair(url, people):
    def pair(market, caller):
        both = [people(url) for _ in range(2)]
        for person in both:
            session = Visitor(market, caller).client.cookies["sessionid"].value
            person.page.context.add_cookies([{"name": "sessionid", "value": session, "url": url}])
        return both

    return pair


def open_all(persons, market, path):
    for person in persons:
        person.open(f"/days/{market.id}/{path}")


def cells(person, text):
    return person.row(text).locator("th, td")


def test_the_grids_keep_both_peoples_cells(market, pair):
    network.upload_network(NORTH, market.id, CAPACITIES["north"])
    anna, ben = both = pair(market, NORTH)
    open_all(both, market, "capacities/")
    ben.fill({"N-S forward at 01:00": "0", "N-S forward at 02:00": "20"}).press("Save a new version")
    anna.fill({"N-S forward at 00:00": "100 120", "N-S backward at 00:00": "7"}).press("Save a new version")
    expect(anna.sees("could be several numbers").page.locator(".sheet .edited")).to_have_count(2)
    ben.fill({"N-S forward at 03:00": "30"}).press("Save a new version")
    anna.fill({"N-S forward at 00:00": "120", "N-S forward at 03:00": "33"}).press("Save a new version")
    expect(cells(anna, "N-S forward at 03:00")).to_have_text(["N-S forward at 03:00", "100", "30", "33"])
    anna.press("Save a new version").sees("The capacities are saved")
    (line,) = network_of(NORTH, market.id).network.lines
    assert (line.capacity_forward_mw[:5], line.capacity_backward_mw[:2]) == ((120, 0, 20, 33, 100), (7, 60))

    open_all(both, market, "capacities/ramps/")
    ben.fill({"N-S ramp up at 00:00": "5"}).press("Save a new version")
    last = anna.page.get_by_label("N-S ramp up at 23:00")
    last.evaluate(PASTE, "1\n2")
    expect(last).to_have_value("")
    anna.sees("Nothing was pasted").fill({"N-S ramp up at 01:00": "6"}).press("Save a new version")
    assert network_of(NORTH, market.id).network.lines[0].ramp_up_mw[:3] == (5, 6, None)

    open_all([anna], market, "capacities/ramps/")
    management.set_password(SYSTEM, NORTH.name, PASSWORD)  # which ends her session
    anna.fill({"N-S ramp up at 02:00": "7"}).press("Save a new version").sees("Your session has ended")
    anna.fill({"Name": NORTH.name, "Password": PASSWORD}).press("Log in").sees("Your cells are back")
    anna.press("Save a new version")
    assert network_of(NORTH, market.id).network.lines[0].ramp_up_mw[:3] == (5, 6, 7)


def test_a_book_keeps_both_peoples_changes(market, pair):
    anna, ben = both = pair(market, ALPHA)

    def add(name):
        ben.open(f"/days/{market.id}/orders/new/order/")
        ben.fill({"Id": name, "Quantity (MW)": "10", "Price (EUR/MWh)": "20"}).press("Submit")

    open_all([anna], market, "declare/")
    add("o")
    anna.press("Declare the book empty")
    expect(cells(anna, "Your book")).to_have_text(["Your book", "0 orders, in version 0", "1 order, in version 1"])
    assert market.state.books["alpha"].declared is None

    open_all(both, market, "orders/amend/?id=o")
    ben.fill({"Quantity (MW)": "11", "Price (EUR/MWh)": "21"}).press("Submit")
    anna.fill({"Price (EUR/MWh)": "22"}).press("Submit")
    expect(cells(anna, "Price")).to_have_text(["Price (EUR/MWh)", "20", "21", "22"])
    ben.open(f"/days/{market.id}/orders/withdraw/?id=o")
    anna.press("Submit")
    assert (order_of(ALPHA, market.id, "o").quantity_mw, order_of(ALPHA, market.id, "o").price) == (11, 22)
    ben.press("Withdraw the order")
    expect(cells(ben, "Price")).to_have_text(["Price", "21 EUR/MWh", "22 EUR/MWh"])

    content = f"{HEADER}o,N,1,sell,5,5".encode()
    anna.follow("Upload").fill({"How": "replace"}).choose("book.csv", content).sees("can be accepted")
    add("late")
    anna.click("Submit the upload").sees("came in after your preview")
    expect(anna.row("sell, 10 MW")).to_be_visible()
    assert len(orders_of(ALPHA, market.id)) == 2
    anna.fill({"How": "merge"})
    expect(anna.row("sell, 10 MW")).to_have_count(0)
    add("later")  # which the file does not touch
    anna.press("Submit the upload").sees("The upload is accepted")

    anna.page.route("**/days/*/", lambda route: route.fulfill(status=204))  # her board does not follow
    ben.open(f"/days/{market.id}/orders/withdraw/?id=later").press("Withdraw the order")
    anna.press("Declare it complete").sees("3 orders", "2 orders")
    assert market.state.books["alpha"].declared is None


def submit_with_a_warning(market, quantity_mw):
    receipt = orders.submit_orders(ALPHA, market.id, {"orders": [order("big", quantity=quantity_mw)]}, "merge")
    with writing(SYSTEM) as log:  # in place of the days that make a baseline
        unusual = Finding("volume", "N", "sell", quantity_mw, f"it offers {quantity_mw} MW more")
        note_findings(log, log.state(market.id), "alpha", [unusual], receipt)


def test_a_step_is_not_taken_on_facts_that_have_changed(market, pair):
    market.deliver()
    anna, ben = pair(market, ALPHA)
    submit_with_a_warning(market, 200)
    open_all([anna], market, "warnings/1/")
    submit_with_a_warning(market, 2000)
    anna.press("It is meant: confirm it").sees("Nothing was changed", "200 MW more")
    assert market.state.warnings["alpha"].findings
    ben.open(f"/days/{market.id}/warnings/2/").press("It is meant: confirm it")

    first, second = pair(market, OPERATOR)
    open_all([first], market, "close/")
    open_all([second], market, "postpone/")
    second.fill({"Reason": "Late."}).press("Postpone the gate")
    first.fill({"Reason": "Noon."}).press("Close the gate").sees("12:00:00 CEST", "12:15:00 CEST")
    assert market.state.stage == "open"

    market.close()
    open_all([anna], market, "publications/1/confirm/")
    ben.open(f"/days/{market.id}/publications/1/reject/").fill({"Reason": "Wrong."}).press("Reject the result")
    anna.press("Confirm the result").sees("Nothing was changed")
    assert market.state.publications[0].confirmed == []
