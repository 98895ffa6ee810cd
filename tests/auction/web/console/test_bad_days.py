"""What the pages say about a held result, a failed run and a decoupled day."""

from auction.domain.accounts.callers import SYSTEM
from auction.domain.fallbacks.kinds import Decoupling
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure
from auction.usecases.intake import network, orders
from auction.usecases.runs import attempts
from auction.workers.tasks.day import advance
from auction.workers.tasks.inline import execute_here, take_due_steps
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, BETA, GAMMA, NORTH, OPERATOR, SETUP, SOUTH, book
from tests.quick_market import QuickMarket


def next_step(visitor, path="~/"):
    (step,) = visitor.page(path).find_class("next")
    return step.findtext(".//h2"), step.findtext(".//p"), step.xpath(".//a/@href")


def test_a_held_result_says_so_wherever_staff_look(installation, clock):
    market = QuickMarket(clock, SETUP | {"safeguards": {"review_above": 10}})
    market.deliver()
    market.close()
    operator = Visitor(market, OPERATOR)
    assert next_step(operator)[1].endswith("The review lists 1 more.")
    for path in ("~/run/", "~/results/"):
        assert "is held for review" in (text := operator.text(path)) and "zone S rises to 50.00" in text
    assert f"{operator.day}results/?run=1" in operator.page("~/runs/1/release/").xpath("//main//a/@href")
    assert operator.page("~/run/").get_element_by_id("live").get("hx-get")  # another operator may release it
    assert "50.00" not in Visitor(market, ALPHA).text("~/") + Visitor(market, ALPHA).text("~/results/")
    closure.reopen_gate(OPERATOR, market.id, market.soon(), "A second auction.")
    assert "is held for review" not in operator.text("~/run/")


def test_a_failed_run_gives_its_cause_on_the_board_and_its_losses_in_short(market, visit, clock):
    market.deliver()
    closure.close_gate(OPERATOR, market.id, "All is in.")
    while advance(market.state):
        pass
    for attempt in range(1, attempts.MAX_ATTEMPTS + 1):
        attempts.start_attempt(SYSTEM, market.id, 1, attempt, "worker", {})
        attempts.lose_attempt(
            SYSTEM, market.id, 1, attempt, "its worker fell silent" if attempt > 1 else "it was killed"
        )
    operator = visit(OPERATOR)
    assert next_step(operator)[:2] == (
        "Run 1 gave no result",
        "Its worker fell silent. Run again, or choose a fallback.",
    )
    assert "1 attempt lost: it was killed.7 attempts lost: its worker fell silent." in operator.text("~/run/")
    clock.advance(hours=4)
    assert "Results are overdue" in visit(OPERATOR).text("~/")


def test_an_infeasible_case_leads_to_the_fallbacks(market, visit):
    market.deliver()
    for tso in (NORTH, SOUTH):
        forced = {"id": "N-S", "capacity_forward": 9000, "capacity_backward": -9000}
        network.upload_network(tso, market.id, {"lines": [forced]})
    closure.close_gate(OPERATOR, market.id, "All is in.")
    take_due_steps(market.id, execute_here)
    assert next_step(visit(OPERATOR))[2] == [f"/days/{market.id}/fallbacks/"]


def test_a_decoupled_party_is_led_to_its_local_auction_and_asked_for_nothing_else(market, visit):
    market.deliver()
    closure.close_gate(OPERATOR, market.id, "All is in.")
    decoupling.decouple(OPERATOR, market.id, Decoupling(exchanges=("alpha",), zones=("S",)), "To be safe.")
    assert take_due_steps(market.id, execute_here).stage == "preliminary"
    local = f"/days/{market.id}-local-1/"
    for caller, links in ((GAMMA, [local]), (ALPHA, [])):
        assert next_step(visit(caller))[::2] == ("You are decoupled from this auction", links)
        assert "Reject the result" not in (text := visit(caller).text("~/")) and "no party yet" not in text
    assert "Reject the result" in visit(BETA).text("~/")
    assert next_step(visit(SOUTH), local)[::2] == ("You have no border in this auction", [])
    assert "Partly decoupled" in (days := visit().text("/days/")) and "Decoupled zones" in days


def test_a_chosen_option_stays_the_same_when_a_late_book_comes_in(installation, clock):
    market = QuickMarket(clock)
    market.deliver(but=[ALPHA, GAMMA])
    market.close()
    operator = Visitor(market, OPERATOR)
    first, *_, last = operator.page("~/fallbacks/").xpath("//a[.='Choose']/@href")
    closure.reopen_gate(OPERATOR, market.id, market.soon(), "For alpha.")
    orders.submit_orders(ALPHA, market.id, book("alpha"))
    assert operator.form(first)["exchanges"] == ["alpha", "gamma"]
    assert ("full" in operator.form(first), "full" in operator.form(last)) == (False, True)
