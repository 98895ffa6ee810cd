"""What a drill plays on: the real use cases and a real worker, under a clock that skips the waiting."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime, timedelta
from datetime import time as Time
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from auction.analysis.previews import store
from auction.analysis.previews.queries import options_of, trial_of
from auction.analysis.previews.reports import Alert, Option, Trial
from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Refused
from auction.domain.log.records import Record
from auction.domain.results.prices import Prices, market_prices, price_range, priced
from auction.domain.state import AuctionState
from auction.domain.wording import listed
from auction.projections import auctions
from auction.projections.setups import configurations, setup_of
from auction.queries.notices import notices_after
from auction.queries.results.publications import find_result
from auction.runtime import clock
from auction.usecases.fallbacks import approvals
from auction.usecases.intake import network, orders
from auction.usecases.market import setups
from auction.usecases.results import publication
from auction.workers.tasks.inline import execute_here, take_due_steps
from ops.drills import DrillFailed
from ops.drills.market import DEPUTY, EXCHANGES, OPERATOR, SETUP, TSOS, book, capacities
from ops.server.working import working
from solver import InputError

T = TypeVar("T")
DAY = date(2025, 11, 25)
ZONE = ZoneInfo("Europe/Brussels")
PATIENCE_S = 180


class Stage:
    def __init__(self, report: Callable[[str], object], stack: ExitStack) -> None:
        self._report = report
        self._stack = stack
        self._told = 0
        self._ahead = timedelta()
        self.day = DAY
        self.id = str(DAY)
        stack.enter_context(clock.using(lambda: datetime.now(UTC) + self._ahead))

    @property
    def state(self) -> AuctionState:
        return auctions.load(self.id)

    def say(self, text: str) -> None:
        """After any notices that the parties have got meanwhile."""
        for notice in notices_after(OPERATOR, self._told, 1000):
            self._told = notice.event
            if notice.auction.startswith(self.id):
                line = f"notice to {notice.party or 'all'}: {notice.title}. {notice.text}"
                self._report(f"{notice.at.astimezone(ZONE):%H:%M}    {line}")
        self._report(f"{clock.now().astimezone(ZONE):%H:%M}  {text}")

    def time(self, local: str) -> datetime:
        """On the day before delivery."""
        return datetime.combine(self.day - timedelta(days=1), Time.fromisoformat(local), ZONE)

    def skip_to(self, local: str) -> None:
        self._ahead = self.time(local) - datetime.now(UTC)

    def open(self, day: date = DAY, days_before: int = 0, setup: Any = SETUP) -> None:
        """After that many ordinary days. From here on, the worker closes, seals, solves and publishes."""
        for back in range(days_before, 0, -1):
            self.begin(day - timedelta(days=back), setup)
            self.deliver(*EXCHANGES, *TSOS)
            self.end_without_worker()
        self.begin(day, setup)
        self._stack.enter_context(working())
        past = f", after {days_before} ordinary day{'s' * (days_before > 1)}" if days_before else ""
        self.say(f"Auction {self.id} is open, with {self.state.periods} periods{past}.")

    def begin(self, day: date, setup: Any = SETUP) -> None:
        self.day = day
        self.id = str(day)
        self.skip_to("09:00")
        if not configurations():
            setups.configure_market(OPERATOR, setup, day)
        setups.open_auction(OPERATOR, day)

    def end_without_worker(self) -> None:
        self.skip_to("12:00")
        self.confirm(take_due_steps(self.id, execute_here))

    def deliver(self, *parties: Caller) -> None:
        for party in parties:
            if party.role == Role.TSO:
                network.upload_network(party, self.id, capacities(party.name))
            else:
                orders.submit_orders(party, self.id, book(party.name, self.state.periods), "replace")

    def expect(self, what: str, found: T | None) -> T:
        if not found:
            raise DrillFailed(f"expected {what}")
        return found

    @contextmanager
    def refused(self, what: str) -> Iterator[None]:
        before = self.state.books
        try:
            yield
        except (InputError, Refused) as refusal:
            self.say(f"{what} is refused: {listed(str(refusal).splitlines(), '; ', 3)}")
            self.expect("a refusal to change no book", self.state.books == before)
        else:
            raise DrillFailed(f"expected a refusal: {what}")

    def wait_for(self, what: str, condition: Callable[[], T | None]) -> T:
        deadline = time.monotonic() + PATIENCE_S
        while not (found := condition()) and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.expect(what, found)

    def trial(self, kind: str) -> Alert:
        """The trial clearing's first alert of this kind."""
        self._ahead += timedelta(seconds=5)

        def current() -> Trial | None:
            latest = trial_of(OPERATOR, self.id)
            return latest if latest and latest.is_current else None

        trial = self.wait_for("a trial", current)
        alert = self.expect(f"an alert: {kind}", next((one for one in trial.findings if one.kind == kind), None))
        self.say(f"The operator's trial clearing shows: {alert.message}.")
        return alert

    def options(self) -> Sequence[Option]:
        def priced() -> list[Option]:
            return [option for option in options_of(OPERATOR, self.id) if option.status != "pending"]

        options = self.wait_for("the options for decoupling", priced)
        self.say(f"The operator compares the options with {options[0].reference}:")
        for option in options:
            self.expect(f"a price for: {option.title}", option.lost_welfare_eur is not None)
            self.say(f"- {option.title}. It loses {option.lost_welfare_eur:,.0f} EUR; {_means(option.prices)}")
        return options

    def approve(self, proposal: Record) -> None:
        self.expect("a proposal that waits for a second operator", proposal.envelope.kind == "override_proposed")
        self.say(f"The operator proposes to {proposal.envelope.body['text']}. The deputy approves.")
        approvals.approve_override(DEPUTY, proposal.envelope.auction or "", proposal.envelope.body["override"])

    def outcome(self, auction_id: str | None = None) -> AuctionState:
        """Once there is a preliminary result, or the auction waits for the operator."""

        def at_rest() -> AuctionState | None:
            state = auctions.load(auction_id or self.id)
            return state if state.publication or store.is_stuck(state) else None

        return self.wait_for("the auction to come to rest", at_rest)

    def finish(self, auction_id: str | None = None) -> None:
        state = self.outcome(auction_id)
        self.expect(f"a preliminary result of auction {state.id}", state.publication)
        self.confirm(state)
        prices = market_prices(find_result(OPERATOR, state.id).summary)
        self.say(f"All parties have confirmed auction {state.id}; {_means(prices)}")

    def confirm(self, state: AuctionState) -> None:
        for party in setup_of(state).parties:
            publication.confirm_result(Caller(party.id, Role(party.role), party.id), state.id, len(state.publications))


def _means(prices: Prices) -> str:
    means = [f"{zone} {price_range(values).mean:.2f}" for zone, values in sorted(prices.items()) if priced(values)]
    return f"mean prices in EUR/MWh: {listed(means)}."
