"""The loop: one step, perhaps with a fault in it, and then every invariant."""

import random
from collections import deque
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from django.db import OperationalError, connections

from auction.analysis.previews import store
from auction.analysis.previews.options import price_each
from auction.analysis.previews.trial import clear_on_trial
from auction.domain.accounts.callers import PUBLIC, SYSTEM, Request
from auction.domain.errors import Conflict, Refused
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.state import ENDED
from auction.eventlog.reading import read_blob
from auction.projections import auctions, baselines, books
from auction.projections.setups import setup_of
from auction.queries.intake import inputs
from auction.queries.log.log_audit import audit_log
from auction.queries.market.auctions import auction_detail
from auction.queries.notices import latest_notices
from auction.queries.results import fills, grid, publications
from auction.runtime import clock
from auction.solving import clearing
from auction.usecases.fallbacks import approvals, decoupling
from auction.usecases.gate import closure, sealing
from auction.usecases.intake import orders
from auction.usecases.market import setups
from auction.usecases.results import publication
from auction.usecases.runs import attempts
from auction.workers.tasks.day import advance
from auction.workers.tasks.inline import call_here
from solver import Found, InputError
from tests.market import EVERYONE
from tests.simulation.commands import OPERATORS, SETUP, WHY, Command, next_command
from tests.simulation.judge import Judge

PATIENCE_STEPS = 400  # then an auction must be brought to its end by the book


class World:
    def __init__(self, seed):
        self.draw, self.judge = random.Random(seed), Judge()
        self.now, self.day = datetime(2031, 1, 1, tzinfo=UTC), date(2031, 1, 2)
        self.ages, self.workers, self.answered, self.requests = {}, [], deque(maxlen=300), 0

    def step(self):
        self.ages = {state.id: self.ages.get(state.id, 0) + 1 for state in auctions.under_way()}
        if not self.ages or (len(self.ages) == 1 and self.draw.random() < 0.003):
            self.day += timedelta(days=1)
            return self.send(
                Command(
                    OPERATORS[0],
                    setups.open_auction,
                    (self.day, self.now + timedelta(minutes=self.draw.choice([10, 40]))),
                )
            )
        if max(self.ages.values()) > PATIENCE_STEPS:
            return self.rescue(max(self.ages, key=self.ages.get))
        chosen = self.draw.choice(list(self.ages if self.draw.random() < 0.98 else self.judge.models)[-5:])
        weights = {self.command: 60, self.schedule: 16, self.work: 16, self.wait: 6, self.repeat: 4, self.look: 4}
        return self.draw.choices(list(weights), list(weights.values()))[0](auctions.load(chosen))

    @contextmanager
    def perhaps_crashing(self):
        """Before one of its statements, or at its commit. The process may live on, with what it holds in memory."""
        connection, fuse = connections["default"], [self.draw.randint(1, 14)]

        def crash(*_):
            self.judge.counts["(crashes)"] += 1
            raise OperationalError("a simulated crash")

        def burn(execute, sql, *more):
            fuse[0] -= "SAVEPOINT" not in sql or sql.startswith("SAVEPOINT")
            if fuse[0] == 0:
                fuse[0] = -1
                crash()
            return execute(sql, *more)

        if (luck := self.draw.random()) < 0.03:
            connection.commit = crash
        try:
            with connection.execute_wrapper(burn if 0.03 <= luck < 0.12 else lambda execute, *more: execute(*more)):
                yield
        except OperationalError as error:
            if "simulated" not in str(error) and "rolled back" not in str(error):
                raise
            if self.draw.random() < 0.5:
                books.forget()
                baselines.forget()
        finally:
            vars(connection).pop("commit", None)

    def command(self, state):
        command = next_command(self.draw, state, self.now)
        if self.draw.random() < 0.02:
            command = command._replace(caller=self.draw.choice(EVERYONE))
        self.send(command, state.id)

    def send(self, command, auction_id=None):
        """As a client would: again and again under one key, until it has an answer."""
        self.requests += 1
        caller, answer = replace(command.caller, request=Request(str(self.requests), "asked")), None
        while answer is None:
            with self.perhaps_crashing():
                try:
                    answer = command.use_case(caller, *command.arguments)
                except (Refused, InputError) as refusal:
                    answer = refusal
            is_taken = answer is not None and not isinstance(answer, Exception)
            if is_taken and command.use_case is orders.submit_orders:
                self.judge.note_submission(caller.party, *command.arguments)
            # The ledger comes before the event that makes a result final.
            new = [record for record in self.judge.check(auction_id) if record.envelope.kind != "auction_settled"]
            assert new[:1] == ([answer] if is_taken else []), f"{command} gave {answer!r}, and the log says otherwise"
        self.judge.counts["(commands taken)" if is_taken else "(commands refused)"] += 1
        if is_taken:
            self.answered.append((command._replace(caller=caller), answer))
        return answer

    def repeat(self, state):
        """The answer was lost, perhaps long ago."""
        command, receipt = self.answered[-1] if self.draw.random() < 0.5 else self.draw.choice(self.answered)
        assert command.use_case(command.caller, *command.arguments) == receipt
        assert self.judge.check(state.id) == []
        self.judge.counts["(repeats)"] += 1

    def wait(self, state):
        self.now += timedelta(seconds=self.draw.choice([1, 1, 5, 30, 300, 1200]))

    def schedule(self, state):
        """Perhaps from a state that another scheduler has since moved on."""
        for _ in range(self.draw.choice([1, 1, 2])):
            with self.perhaps_crashing(), suppress(Conflict):
                advance(state)
            self.judge.check(state.id)

    def work(self, state):
        """One step of one worker. It may be one that was given up for lost, and writes all the same."""
        if (run := state.active_run) and run.status == "queued":
            self.workers.append(self.attempt(state.id, run))
        if self.workers:
            worker, lives = self.draw.choice(self.workers), False
            with self.perhaps_crashing(), suppress(Conflict):
                lives = self.draw.random() > 0.03 and next(worker, None)
            if not lives:
                self.workers.remove(worker)
            self.judge.check(state.id)

    def attempt(self, auction_id, run):
        key, messages = (auction_id, run.number, run.attempt + 1), []
        salvage = attempts.start_attempt(SYSTEM, *key, "simulated", {}).event.salvage
        yield True
        case = read_blob(run.case_blob)
        if salvage:
            packed = call_here(clearing.salvage, case, run.incumbents, read_blob(run.best.record_blob))
        else:
            packed = call_here(clearing.search, case, run.settings, on_message=messages.append)
        assert not packed[0].violations, (packed[0].violations, case)
        for found in (message for message in messages if isinstance(message, Found)):
            yield attempts.record_incumbent(SYSTEM, *key, found)
        attempts.finish_run(SYSTEM, *key, *packed)

    def look(self, state):
        """No state may break a query, and none shows a result before its time."""
        caller = self.draw.choice([*EVERYONE, PUBLIC])
        auction_detail(caller, state.id)
        for query in (inputs.capacities_of, inputs.orders_of, inputs.network_of, latest_notices):
            with suppress(Refused, InputError):
                query(caller, state.id)
        with suppress(Refused):
            shown = publications.find_result(caller, state.id, publication=self.draw.choice([None, None, 1]))
            assert caller.is_staff or shown.status == "final" or (shown.publication and caller is not PUBLIC)
            for query in (publications.market_result, grid.grid_result, fills.positions_of, fills.fills_of):
                with suppress(Refused, InputError):
                    query(shown)
        if self.draw.random() < 0.1:
            clear_on_trial(state, call_here)
            if wanted := store.wanted_options(state, None):
                price_each(state, wanted, call_here)
        assert self.judge.check(state.id) == []

    def rescue(self, auction_id):
        """Whatever has happened, the runbook's steps still end in a final result."""
        self.judge.counts["(rescues)"] += 1
        for _ in range(300):
            state = auctions.load(auction_id)
            if state.stage in ENDED:
                return
            if state.stage == "open":
                self.by_operator(state, closure.close_gate, WHY)
            elif state.stage == "preliminary":
                self.by_operator(state, publication.finalise_result, state.publication.number, WHY)
            elif state.stage == "verified" and store.is_stuck(state):
                self.by_operator(state, publication.release_result, state.publishable_runs[-1].number, WHY)
            elif state.seal_problems and not state.missing_inputs_accepted and "has no" in str(state.seal_problems):
                self.by_operator(state, sealing.accept_missing_inputs, WHY)
            elif store.is_stuck(state) and (setup_of(state).lines or setup_of(state).flow_based):
                self.by_operator(state, decoupling.decouple, Decoupling(full=True), WHY)
            elif state.seal_problems:
                self.by_operator(state, sealing.accept_missing_inputs, WHY)
            elif store.is_stuck(state):
                self.by_operator(state, attempts.request_run)
            else:
                self.now += timedelta(seconds=1)
                self.schedule(state)
                self.work(auctions.load(auction_id))
        raise AssertionError(f"auction {auction_id} cannot be brought to an end: {state}")

    def by_operator(self, state, use_case, *arguments):
        for waiting in (one for one in state.overrides if one.status == "proposed"):
            self.send(Command(OPERATORS[0], approvals.decline_override, (state.id, waiting.number, WHY)))
        answer = self.send(Command(OPERATORS[0], use_case, (state.id, *arguments)))
        assert not isinstance(answer, Exception), f"{use_case.__name__} was refused: {answer}; {state}"
        if answer.envelope.kind == "override_proposed":
            self.send(Command(OPERATORS[1], approvals.approve_override, (state.id, answer.event.override)))


def simulate(seed, steps, report=lambda line: None, until=()):
    """How often each thing happened. It ends early once every kind of event in `until` has been seen."""
    world = World(seed)
    with clock.using(lambda: world.now):
        setups.configure_market(SYSTEM, SETUP, world.day)
        world.judge.check(None)
        for step in range(1, steps + 1):
            try:
                world.step()
            except Exception as fault:
                fault.add_note(f"seed {seed}, step {step}")
                raise
            if until and all(world.judge.counts[kind] for kind in until):
                break
            if step % 5000 == 0:
                report(f"step {step:,}: {world.judge.chain.last.number:,} events, {len(world.judge.models)} auctions")
        for state in auctions.under_way():
            world.rescue(state.id)
    assert audit_log().faults == []
    return world.judge.counts
