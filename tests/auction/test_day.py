"""The calendar, the gate, runs that die, and publication."""

import json
import os
import signal
from datetime import UTC, date, datetime, timedelta

import pytest

import solver
from auction.demo import cast
from auction.domain.accounts.callers import PUBLIC, SYSTEM
from auction.domain.documents import read_document
from auction.domain.errors import Conflict, NotFound
from auction.domain.market.setup import RunSettings
from auction.domain.state import Stage
from auction.eventlog.reading import read_blob
from auction.queries.log.events import events_after
from auction.queries.market.auctions import auction_detail, list_auctions, publications_of
from auction.queries.results.publications import find_result, market_result
from auction.solving import clearing
from auction.solving.child import Child
from auction.usecases.gate import closure
from auction.usecases.intake.orders import submit_orders
from auction.usecases.market.setups import configure_market, open_auction
from auction.usecases.results.publication import confirm_result, finalise_result, publish_result, reject_result
from auction.usecases.runs import attempts
from auction.workers.tasks.day import advance, open_due_auctions
from auction.workers.tasks.inline import take_due_steps
from auction.workers.tasks.runs import execute_run
from ops.demo import play
from solver import InputError
from solver.generate import generate
from solver.io.case_file import CaseFile
from tests.market import ALPHA, AUDITOR, BETA, DAY, NORTH, OPERATOR, SETUP, Market, order

BY_HAND = SETUP | {"timetable": {"auto_open": False, "auto_run": False, "auto_publish": False}}
PRICES = {"N": [10] * 24, "S": [50] * 24}


def submit(market, name, caller=ALPHA):
    return submit_orders(caller, market.id, {"orders": [order(name)]})


@pytest.fixture
def running(installation, clock):
    """A market whose first attempt has begun, and is in the test's hands."""
    market = Market(clock, BY_HAND)
    market.deliver()
    market.case = solver.parse_case(read_blob(market.close().seal.case_blob))
    attempts.request_run(OPERATOR, market.id)
    attempts.start_attempt(SYSTEM, market.id, 1, 1, "test", {})
    return market


def record_incumbents(market):
    return solver.solve(
        market.case, on_incumbent=lambda found: attempts.record_incumbent(SYSTEM, market.id, 1, 1, found)
    )


@pytest.mark.parametrize(
    ("day", "minutes", "periods", "gate_utc_hour"),
    [(date(2032, 3, 28), 60, 23, 11), (date(2032, 3, 29), 30, 48, 10), (date(2031, 10, 26), 15, 100, 10)],
)
def test_auctions_open_by_the_calendar(installation, clock, day, minutes, periods, gate_utc_hour):
    configure_market(
        OPERATOR, SETUP | {"period_minutes": minutes, "timetable": {"opens": "08:00:00", "opens_days_before": 1}}, day
    )
    clock.now = datetime(day.year, day.month, day.day - 1, 5, 59, tzinfo=UTC)
    open_due_auctions()
    assert list_auctions() == (0, [])
    clock.advance(minutes=61)
    open_due_auctions()
    open_due_auctions()
    (opened,) = list_auctions()[1]
    assert (opened.day, opened.periods, opened.gate_closes_at) == (day, periods, clock.now.replace(hour=gate_utc_hour))


def test_the_deadline_itself_closes_the_gate(market):
    market.clock.now = market.state.gate_closes_at - timedelta(microseconds=1)
    submit(market, "just in time")
    assert not advance(market.state)
    market.clock.advance(microseconds=1)
    with pytest.raises(Conflict, match=r"closed at 2031-06-09T10:00:00\+00:00"):
        submit(market, "too late")
    assert (market.state.stage, auction_detail(PUBLIC, market.id).stage) == (Stage.OPEN, Stage.CLOSED)
    assert take_due_steps(market.id).stage == Stage.CLOSED


def test_an_operator_moves_the_gate_and_always_gives_a_reason(market):
    noon = market.state.gate_closes_at
    with pytest.raises(InputError, match="reason: must be given"):
        closure.postpone_gate(OPERATOR, market.id, noon + timedelta(hours=1), " ")
    with pytest.raises(InputError, match="must be later"):
        closure.postpone_gate(OPERATOR, market.id, noon - timedelta(hours=1), "Sooner.")
    closure.postpone_gate(OPERATOR, market.id, noon + timedelta(hours=1), "A late TSO.")
    market.clock.now = noon
    submit(market, "a")
    closure.close_gate(OPERATOR, market.id, "Enough.")
    closure.reopen_gate(OPERATOR, market.id, noon + timedelta(minutes=15), "A mistaken bid.", ["beta"])
    submit(market, "b", BETA)
    with pytest.raises(Conflict, match="other parties only"):
        submit(market, "c")
    closure.cancel_auction(OPERATOR, market.id, "Start again.")
    with pytest.raises(Conflict, match="cancelled"):
        submit(market, "d", BETA)
    assert open_auction(OPERATOR, DAY, noon + timedelta(hours=1)).envelope.auction == f"{DAY}-2"
    with pytest.raises(Conflict, match="already an auction"):
        open_auction(OPERATOR, DAY, noon + timedelta(hours=1))


def test_ramps_start_from_the_published_result_of_the_day_before(market):
    market.finish()
    ramped = SETUP | {"lines": [SETUP["lines"][0] | {"ramp_up": 30, "ramp_down": 30, "previous_flow": -60}]}
    following, apart = (Market(market.clock, ramped, DAY + timedelta(days=n)) for n in (1, 5))
    for one, previous_mw, flows_mw in ((following, 80, [80, 80]), (apart, -60, [-30, 0])):
        state = one.finish()
        assert json.loads(read_blob(state.seal.case_blob))["lines"][0]["previous_flow"] == previous_mw
        assert market_result(find_result(PUBLIC, one.id)).flows_mw["N-S"][:2] == flows_mw


def test_nobody_sees_a_result_before_its_stage_allows(installation, clock):
    def readers():
        found = []
        for caller in (AUDITOR, ALPHA, NORTH, PUBLIC):
            try:
                assert market_result(find_result(caller, market.id)).prices == PRICES
                found.append(caller)
            except NotFound:
                pass
        return found

    market = Market(clock, BY_HAND)
    market.deliver()
    assert (market.close().stage, readers()) == (Stage.SEALED, [])
    attempts.request_run(OPERATOR, market.id, RunSettings(time_limit_s=30))
    state = take_due_steps(market.id)
    assert (state.stage, readers()) == (Stage.VERIFIED, [AUDITOR])
    assert (state.runs[0].settings.time_limit_s, {"highspy", "solver_source"} <= set(state.runs[0].versions)) == (
        30,
        True,
    )
    assert not any("welfare" in record.text for record in events_after(ALPHA))
    publish_result(OPERATOR, market.id)
    assert readers() == [AUDITOR, ALPHA, NORTH]
    with pytest.raises(NotFound):
        find_result(PUBLIC, market.id, publication=1)
    finalise_result(OPERATOR, market.id, 1, "No answer by the deadline.")
    assert readers() == [AUDITOR, ALPHA, NORTH, PUBLIC]


def test_a_rejection_leads_to_a_new_run_and_overwrites_nothing(market):
    market.deliver()
    first = market.close().runs[0]
    confirm_result(NORTH, market.id, 1)
    reject_result(ALPHA, market.id, 1, "Our order sell-1 looks wrong.")
    state = take_due_steps(market.id)
    assert [(one.run, one.status, one.confirmed) for one in state.publications] == [
        (1, "rejected", ["north"]),
        (2, "preliminary", []),
    ]
    assert (state.runs[0], find_result(BETA, market.id, publication=1).status) == (first, "rejected")
    with pytest.raises(Conflict, match="is rejected"):
        confirm_result(BETA, market.id, 1)
    assert (publications_of(BETA, market.id)[0].reason, publications_of(ALPHA, market.id)[0].rejected_by) == (
        None,
        "alpha",
    )
    assert not any("alpha" in record.text for record in events_after(BETA) if "withdrawn" in record.envelope.kind)
    assert market.confirm().stage == Stage.FINAL


def test_a_run_that_keeps_dying_publishes_its_best_recorded_incumbent(running):
    result = record_incumbents(running)
    running.clock.advance(minutes=1)
    advance(running.state)
    attempts.start_attempt(SYSTEM, running.id, 1, 2, "test", {})
    with pytest.raises(Conflict, match="no longer wanted"):
        attempts.finish_run(SYSTEM, running.id, 1, 1, *clearing.judged(running.case, result, 0))
    running.clock.advance(minutes=1)
    run = take_due_steps(running.id).runs[0]
    assert (run.losses, run.salvage) == (["its worker fell silent"] * 2, True)
    assert (run.outcome.status, run.outcome.stopped_by, run.outcome.gap_eur) == (
        "feasible",
        "interrupt",
        run.best.gap_eur,
    )
    publish_result(OPERATOR, running.id)
    assert market_result(find_result(ALPHA, running.id)).prices == PRICES


def test_a_run_without_an_incumbent_fails_after_its_last_attempt(running):
    for attempt in range(1, attempts.MAX_ATTEMPTS):
        attempts.lose_attempt(SYSTEM, running.id, 1, attempt, "out of memory")
        attempts.start_attempt(SYSTEM, running.id, 1, attempt + 1, "test", {})
    attempts.lose_attempt(SYSTEM, running.id, 1, attempts.MAX_ATTEMPTS, "out of memory")
    state = take_due_steps(running.id)
    assert (state.stage, state.runs[0].failure) == (Stage.SEALED, "out of memory")


def test_a_solver_that_hangs_is_killed(running, monkeypatch):
    def frozen_child():
        os.kill((child := Child()).process.pid, signal.SIGSTOP)
        return child

    record_incumbents(running)
    attempts.stop_run(OPERATOR, running.id, 1, "It has gone quiet.")
    attempts.lose_attempt(SYSTEM, running.id, 1, 1, "test")
    with monkeypatch.context() as patch:
        patch.setattr("auction.workers.tasks.runs.spare_or_new", frozen_child)
        patch.setattr("auction.workers.tasks.runs.GRACE_S", 0.1)
        execute_run(running.id, 1, 2)
    state = take_due_steps(running.id)
    assert (state.stage, state.runs[0].losses[1]) == (
        Stage.VERIFIED,
        "the solver did not end when it should have, and was killed",
    )


def test_a_result_that_the_verifier_rejects_is_never_published(running):
    result = record_incumbents(running)
    result.prices["S"][0] = 49
    attempts.finish_run(SYSTEM, running.id, 1, 1, *clearing.judged(running.case, result, 0))
    assert running.state.runs[0].outcome.violations
    with pytest.raises(Conflict):
        publish_result(OPERATOR, running.id, 1)
    with pytest.raises(NotFound):
        find_result(OPERATOR, running.id, run=1)


def test_reopening_gives_up_the_run_under_way(running):
    result = record_incumbents(running)
    closure.reopen_gate(OPERATOR, running.id, running.clock.now + timedelta(minutes=5), "A mistaken bid.")
    with pytest.raises(Conflict, match="no longer wanted"):
        attempts.finish_run(SYSTEM, running.id, 1, 1, *clearing.judged(running.case, result, 0))
    assert (running.state.stage, running.state.seal, running.state.active_run) == (Stage.OPEN, None, None)


def test_a_stopped_run_ends_with_the_best_that_it_has_found(installation, clock, monkeypatch):
    def record_and_stop(caller, auction_id, number, attempt, found):
        record(caller, auction_id, number, attempt, found)
        attempts.stop_run(OPERATOR, auction_id, number, "Good enough.")

    record = attempts.record_incumbent
    monkeypatch.setattr(attempts, "record_incumbent", record_and_stop)
    shared = cast.cast_of(read_document(generate("steps", 1), CaseFile, "case"), "Slow to prove", RunSettings())
    auction_id = play.open_day(shared, DAY)
    play.deliver(shared, auction_id, print)
    play.close(auction_id, print)
    state = take_due_steps(auction_id)
    assert (state.stage, state.runs[0].outcome.stopped_by) == (Stage.PRELIMINARY, "interrupt")
    assert state.runs[0].outcome.welfare_eur == pytest.approx(state.runs[0].best.welfare_eur, abs=0.01)
