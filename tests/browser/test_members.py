"""A new member, from its admission to its statement."""

from playwright.sync_api import expect

from tests.auction.web.console.conftest import Visitor
from tests.browser.conftest import PASTE
from tests.market import ALPHA

PASSWORD = "a long walk by the quay"
NAME = "Acme <i>Power</i>"
PRICES = "5\t15\t20\t25\t30\t35\t40\t45"


def test_a_member_goes_from_its_admission_to_its_statement(market, url, people):
    """N clears at 10, where the member buys 20 MW for 24 hours: 4,800 EUR, and 48 EUR in fees."""
    exchange = people(url)
    session = Visitor(market, ALPHA).client.cookies["sessionid"].value
    exchange.page.context.add_cookies([{"name": "sessionid", "value": session, "url": url}])
    exchange.open().follow("Members", "Admit a member")
    exchange.fill({"Id": "acme", "Name": NAME, "ACER code": "A0000001A.NO", "Portfolio": "town"})
    exchange.fill(
        {"Cash limit (EUR)": "10000", "Fee (EUR/MWh)": "0,1", "Balance-responsible party": "11XBALANCE-----A"}
    )
    exchange.press("Admit it").sees("The member is admitted", NAME).follow("Add a trader")
    exchange.fill({"Login": "ann", "Password": PASSWORD, "Once more": PASSWORD}).press("Add a trader")

    trader = people(url).log_in("ann", PASSWORD).sees("You have no orders", "10,000.00").follow("Enter curves")
    first_price = trader.page.get_by_label("Price 1", exact=True)
    first_price.evaluate(PASTE, PRICES + "\r\n1\t1" * 25)
    trader.sees("Nothing was pasted")
    first_price.evaluate(PASTE, PRICES + "\r\n30\t20\t\t\t\t\t\t25\r\n")
    trader.sees("The curve at 00:00").sees_chart().press("Submit the curves").sees("Mend 1 cell")
    faulty = trader.page.locator("td:has([aria-invalid])")
    expect(faulty).to_contain_text("It rises from 20 to 25 MW")
    faulty.locator("input").fill("10")
    trader.click("Fill down").press("Submit the curves").sees("Nothing was changed", "10,000.00 EUR left")
    trader.fill({"MW at 00:00 for price 8": "-10"}).click("Fill down").press("Submit the curves")
    trader.sees("The curves are submitted", "8,472.00", "1,528.00")  # 24 x (10 x 5.1 + 20 x 15.1)

    market.deliver()
    market.close()
    trader.follow("Board").sees("A preliminary result is out")
    expect(trader.page.get_by_text("Confirm the result")).to_have_count(0)
    trader.follow("See your fills").sees("town", "-480.0")
    market.confirm()
    trader.follow("Board", "See your statement").sees("4,800.00", "48.00", "4,848.00")
    assert b"-4800.00" in trader.download("CSV")

    exchange.follow("Members", NAME).sees("5,152.00").follow("Record the payment").sees("4,848.00 EUR")
    exchange.press("Record the payment").sees("Nothing uses the limit")
