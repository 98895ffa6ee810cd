"""The public's pages: what the address keeps, and how they fit a phone."""

import re

from playwright.sync_api import expect

from tests.auction.web.console import tangled_day

RESULTS = f"/days/{tangled_day.DAY}/results/"


def test_a_visitor_goes_back_and_then_takes_a_phone(deployment, people, clock):
    tangled_day.play(clock)
    visitor = people(deployment.url).open(RESULTS + "curves/")
    page = visitor.page

    def leave_and_return():
        visitor.follow("Downloads")
        page.go_back()

    visitor.fill({"Zone": "J", "Start of delivery": "7"}).sees("J at 01:30")
    expect(page).to_have_url(re.compile("zone=J&period=7"))
    leave_and_return()
    visitor.sees("J at 01:30", "90.00 EUR")
    expect(page.get_by_label("Zone", exact=True)).to_have_value("J")

    visitor.follow("Network").fill({"Start of delivery": "5"}).sees("The network at 01:00")
    expect(page).to_have_url(re.compile("period=5"))
    leave_and_return()
    visitor.sees("The network at 01:00")
    expect(page.get_by_label("Start of delivery")).to_have_value("5")

    visitor.follow("Prices")
    page.get_by_text("Choose up to").click()
    visitor.fill({"N": False})
    expect(page).to_have_url(re.compile(r"\?zone=S"))
    leave_and_return()
    expect(page.get_by_label("N", exact=True)).not_to_be_checked()
    expect(page.locator(".u-legend .u-label").nth(1)).to_have_text("S")

    page.set_viewport_size({"width": 360, "height": 740})
    for path in ("/", "/days/", "/login/", *(RESULTS + name for name in ("network/", "curves/", "downloads/"))):
        visitor.open(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
