"""A run without a result names the submission that causes it, to operators and auditors alone."""

import msgspec
import pytest

import solver
from auction.analysis.previews.clearings import clear_each, diagnose
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.runs.diagnosis import Cause, NetworkEntry
from auction.housekeeping import outbox
from auction.solving.blame import Budget, find_blame
from auction.usecases.fallbacks import decoupling
from auction.usecases.intake import network, orders
from auction.workers.tasks.diagnosis import diagnose_run
from solver.io.case_file import CaseFile
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, AUDITOR, BETA, GAMMA, NORTH, OPERATOR, SOUTH, order
from tests.quick_market import QuickMarket, assert_log_proves_its_seals, with_party
from tests.solver.known import known

pytestmark = pytest.mark.quick_market

# Accepted, it pushes N's price above its own. Rejected, it is deeper in the money than `max_delta_p` allows.
STUBBORN = {"id": "stubborn", "zone": "N", "side": "buy", "price": 20, "quantities": {"3": 240}}
HARMLESS = {"id": "harmless", "zone": "N", "side": "sell", "price": 900, "quantities": {"3": 10}}


@pytest.fixture
def spoilt(installation, clock):
    """The market, and the event that brought the block."""
    market = QuickMarket(clock, with_party("beta", emails=["beta@example.org"]) | {"rules": {"max_delta_p": 1}})
    market.deliver()
    sent = orders.submit_orders(BETA, market.id, {"blocks": [STUBBORN, HARMLESS]}, "add")
    orders.submit_orders(BETA, market.id, {"orders": [order("later", price=700)]}, "add")
    assert not market.close().runs[-1].outcome.is_valid
    return market, sent.number


def test_an_order_is_named_and_one_form_removes_it(spoilt):
    market, event = spoilt
    operator = Visitor(market, OPERATOR)
    assert "A worker is looking for the submission" in operator.text("~/run/")
    diagnose_run(market.id, 1)
    text = f"The case has a result without order stubborn, sent by beta in event {event}."
    for caller in (OPERATOR, AUDITOR):
        api = market.api(caller)
        causes = api.get("~/runs/1/")["diagnosis"]["causes"]
        assert causes == [{"party": "beta", "event": event, "orders": ["stubborn"], "network_entries": []}]
        assert text in str(api.get("notices/"))
        assert text in Visitor(market, caller).text("~/run/")
    assert text in operator.text("~/") and text in operator.text("~/fallbacks/")
    for caller in (ALPHA, BETA, NORTH):
        assert "stubborn, sent" not in str(market.api(caller).get("notices/")) + Visitor(market, caller).text("~/")
        assert "run_diagnosed" not in str(market.api(caller).get("events/"))
    assert [notice for notice, _ in outbox.unsent() if notice.topic == "diagnosis"] == []

    (removal,) = operator.page("~/run/").xpath("//*[@id='diagnosis']//a/@href")
    assert operator.send(removal, reason="It leaves no valid result.") == []
    assert market.take_due_steps().stage == "preliminary"
    assert market.prices() == {"N": [10], "S": [50]}
    assert_log_proves_its_seals()


def test_full_decoupling_names_it_too(spoilt):
    market, event = spoilt
    decoupling.decouple(OPERATOR, market.id, Decoupling(full=True), "There is no result.")
    market.take_due_steps()
    for number in (1, 2, 2):  # the first is overtaken, and a repeated message changes nothing
        diagnose_run(market.id, number)
    assert market.kinds().count("run_diagnosed") == 1
    assert market.state.run(2).diagnosis.causes == [Cause(party="beta", event=event, orders=["stubborn"])]


def test_a_forced_flow_is_traced_to_the_upload_that_first_gave_it(market):
    market.deliver()

    def upload(tso, forward_mw, backward_mw):
        line = {"id": "N-S", "capacity_forward": forward_mw, "capacity_backward": backward_mw}
        return network.upload_network(tso, market.id, {"lines": [line]}).number

    forced_mw = [60, -20, 60, 60, -9000, *[60] * 19]  # period 2 can be met
    upload(SOUTH, 9000, 90)
    event = upload(NORTH, 9000, forced_mw)
    upload(NORTH, 9000, [*forced_mw[:-1], 55])
    orders.submit_orders(GAMMA, market.id, {"orders": [order("later", "S", price=700)]}, "add")
    assert market.close().runs[-1].outcome.status == "infeasible"
    diagnose_run(market.id, 1)
    cause = Cause(party="north", event=event, network_entries=["the capacity of line N-S in period 5"])
    assert market.state.run(1).diagnosis.causes == [cause]


def case_file(*more_orders, **more):
    plain = [order(f"x:{n}", "A", "buy", 10, 20 + n) for n in range(40)]
    plain += [order(f"y:{n}", "A", "sell", 10, 20 + n) for n in range(40)]
    zones = [{"id": "A", "price_min": -500, "price_max": 4000}]
    return msgspec.convert(
        {"format": 1, "periods": 1, "zones": zones, "orders": [*plain, *more_orders], **more}, CaseFile
    )


def raising_on(monkeypatch, is_fatal):
    solve = solver.solve

    def fragile(case, limits):
        if is_fatal(set(case.orders.ids)):
            raise FloatingPointError
        return solve(case, limits)

    monkeypatch.setattr(solver, "solve", fragile)


def test_two_ordinary_orders_that_make_the_solver_raise_are_both_found(monkeypatch):
    raising_on(monkeypatch, lambda ids: ids & {"x:7", "y:31"})
    blame = find_blame(case_file(), Budget())
    assert (blame.orders, blame.was_cut) == (["x:7", "y:31"], False)
    assert blame.trials <= 30


def test_of_two_orders_that_fail_only_together_the_odd_one_is_blamed(monkeypatch):
    raising_on(monkeypatch, lambda ids: ids >= {"a:steep", "x:7"})
    steep = order("a:steep", "A", price=60.3, price_full=60.3001)
    assert find_blame(case_file(steep), Budget()).orders == ["a:steep"]


def test_a_search_that_is_cut_short_blames_more_but_says_so(monkeypatch):
    raising_on(monkeypatch, lambda ids: "y:31" in ids)
    blame = find_blame(case_file(), Budget(trials=5))
    assert (blame.trials, blame.was_cut) == (5, True)
    assert "y:31" in blame.orders and all(name.startswith("y:") for name in blame.orders)


def test_a_case_with_a_result_blames_nobody():
    blame = find_blame(case_file(), Budget())
    assert (blame.has_result, blame.orders, blame.trials) == (True, [], 1)


def test_the_trial_and_the_options_name_the_order_too():
    block = {"id": "z:big", "zone": "A", "side": "sell", "price": 35, "quantities": {1: 300}}
    text = msgspec.json.encode(case_file(blocks=[block], rules={"max_delta_p": 1}))
    assert diagnose(None, text, {}).blame.orders == ["z:big"]
    assert clear_each(None, [text])[0].reason.endswith("It has a result without order big of z")


def test_a_negative_margin_that_leaves_no_intuitive_result_is_blamed():
    """The constraint makes the dear zone A export."""
    book, _ = known("intuitive-narrow-cap", "corners")
    book["orders"] = [order("x:a", "A", price=90), order("x:b", "B", "buy", price=20)]
    rows = [{"id": "forcing", "period": 1, "ram": -2, "ptdf": {"A": -0.5}}]
    book["flow_based"][0]["constraints"] = [*rows, {"id": "mild", "period": 1, "ram": 50, "ptdf": {"A": 0.5}}]
    assert solver.solve(book).status == "unknown"
    blame = find_blame(msgspec.convert(book, CaseFile), Budget())
    assert (blame.orders, blame.network_entries) == ([], [NetworkEntry("constraint", "fb", 1, "forcing")])
