from dataclasses import replace

import pytest

from auction.domain.accounts.callers import Request
from auction.domain.errors import Conflict, Forbidden
from auction.domain.fallbacks.kinds import Decoupling
from auction.queries.log.events import events_after
from auction.usecases.fallbacks.approvals import approve_override, decline_override
from auction.usecases.fallbacks.decoupling import decouple, remove_orders
from auction.usecases.gate import closure
from auction.usecases.gate.sealing import accept_missing_inputs
from auction.usecases.intake.orders import submit_orders
from auction.usecases.results.publication import reject_result
from solver import InputError
from tests.market import ALPHA, AUDITOR, OPERATOR, order
from tests.quick_market import DEPUTY, assert_log_proves_its_seals

pytestmark = [pytest.mark.usefixtures("four_eyes"), pytest.mark.quick_market]
OVERRIDES = {
    "gate_reopened": lambda m: closure.reopen_gate(OPERATOR, m.id, m.soon(), "Why.", ["alpha"]),
    "auction_cancelled": lambda m: closure.cancel_auction(OPERATOR, m.id, "Why."),
    "market_decoupled": lambda m: decouple(OPERATOR, m.id, Decoupling(zones=("S",)), "Why.", m.soon(), m.soon(60)),
    "orders_removed": lambda m: remove_orders(OPERATOR, m.id, "alpha", ["sell-1"], "Why."),
    "result_rejected": lambda m: reject_result(OPERATOR, m.id, 1, "Why."),
    "gaps_accepted": lambda m: accept_missing_inputs(OPERATOR, m.id, "Why."),
}


@pytest.mark.parametrize("effect", OVERRIDES)
def test_an_override_waits_for_another_operator(market, effect):
    market.deliver(but=[ALPHA] if effect == "gaps_accepted" else [])
    stage = market.close().stage
    proposed = OVERRIDES[effect](market)
    assert market.kinds(proposed.number - 1) == ["override_proposed"] and market.take_due_steps().stage == stage
    assert events_after(ALPHA, proposed.number - 1) == []
    with pytest.raises(Conflict, match="waits for a second operator"):
        OVERRIDES[effect](market)
    with pytest.raises(Conflict, match="your own"):
        approve_override(OPERATOR, market.id, 1)
    with pytest.raises(Forbidden):
        approve_override(AUDITOR, market.id, 1)
    deputy = replace(DEPUTY, request=Request("key", "asked"))
    approval = approve_override(deputy, market.id, 1)
    first, second = events_after(AUDITOR, proposed.number, 2)
    assert (first.envelope.actor, second.envelope.actor, second.envelope.kind) == ("deputy", "operator", effect)
    assert approve_override(deputy, market.id, 1) == approval and market.kinds().count(effect) == 1
    market.take_due_steps()
    assert_log_proves_its_seals()


def test_a_removal_outlasts_changes_to_other_orders(market):
    market.deliver()
    OVERRIDES["orders_removed"](market)
    submit_orders(ALPHA, market.id, {"orders": [order("another")]})
    approve_override(DEPUTY, market.id, 1)
    assert market.state.books["alpha"].size == 48


def test_a_party_rejects_a_result_on_its_own(market):
    market.deliver()
    market.close()
    assert reject_result(ALPHA, market.id, 1, "Wrong.").envelope.kind == "result_rejected"


@pytest.mark.both_databases
def test_an_override_that_was_overtaken_is_not_approved(market):
    market.deliver()
    OVERRIDES["orders_removed"](market)
    submit_orders(ALPHA, market.id, {"orders": [order("sell-1", quantity=290, price=10)]}, "amend")
    with pytest.raises(Conflict, match="has changed"):
        approve_override(DEPUTY, market.id, 1)
    market.close()
    OVERRIDES["gate_reopened"](market)
    market.clock.advance(minutes=16)
    with pytest.raises(InputError, match="has passed"):
        approve_override(DEPUTY, market.id, 2)
    decline_override(OPERATOR, market.id, 2, "Too late.")
    assert market.api(OPERATOR)("POST", "~/reopen/", {"gate_closes_at": str(market.soon()), "reason": "Anew."})
    assert market.api(DEPUTY)("POST", "~/overrides/3/approve/").status_code == 200
    listed = market.api(AUDITOR).get("~/overrides/")["results"]
    assert [one["status"] for one in listed] == ["lapsed", "declined", "approved"]
    for number in (1, 2, 3):
        with pytest.raises(Conflict):
            approve_override(DEPUTY, market.id, number)
    assert_log_proves_its_seals()
