"""Stage the demonstration: a few finished days, each played at its own time, and today's auction, open."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta

from auction.demo import showcase
from auction.demo.cast import Cast
from auction.domain.accounts.callers import SYSTEM, Caller, Role
from auction.domain.gate import calendar
from auction.domain.market.setup import RunSettings, Setup
from auction.domain.state import AuctionState, Stage
from auction.formats.days import date_of
from auction.models import Account, AuctionRow
from auction.projections import auctions, setups
from auction.runtime import clock
from auction.usecases.accounts import logins, management
from auction.usecases.market import setups as market
from auction.usecases.results import publication
from auction.usecases.runs import attempts
from auction.workers.tasks.day import advance
from auction.workers.tasks.inline import execute_here, take_due_steps
from ops.demo import members, play

FINISHED_DAYS = 3
LEAST_NOTICE = timedelta(minutes=20)  # a gate that closes sooner would overtake a newcomer
PLAYED_OUT = timedelta(minutes=30)  # after its gate, a played day has no more events
LOGINS = [
    play.OPERATOR,
    members.EXCHANGE,
    members.TRADER,
    Caller("grid-north", Role.TSO, "grid-north"),
    Caller("auditor", Role.AUDITOR),
    Caller("second-operator", Role.OPERATOR),
]


def coming_day(setup: Setup) -> date:
    """The delivery day whose gate is the next to close."""
    day = date_of(clock.now(), setup.timezone) + timedelta(days=1)
    return day if calendar.gate_closes_at(setup, day) > clock.now() + LEAST_NOTICE else day + timedelta(days=1)


def play_history(run: RunSettings, report: play.Report) -> AuctionState:
    """On an installation with no events. It returns the last day, or the first that gave no result."""
    setup = showcase.cast_on(date.min, run).setup
    last = coming_day(setup)
    while calendar.gate_closes_at(setup, last) + PLAYED_OUT > clock.now():
        last -= timedelta(days=1)
    for back in reversed(range(FINISHED_DAYS)):
        day = last - timedelta(days=back)
        state = _play_day(showcase.cast_on(day, run), day, is_first=back == FINISHED_DAYS - 1)
        if state.stage != Stage.FINAL:
            break
        if back:  # the last day stays unpaid, and so uses a part of a buyer's cash limit
            with _at(state.gate_closes_at + timedelta(hours=3)):
                members.pay(day)
        report(f"auction {state.id}: delivered, cleared, verified and confirmed")
    return state


def _play_day(cast: Cast, day: date, *, is_first: bool) -> AuctionState:
    gate = calendar.gate_closes_at(cast.setup, day)
    with _at(gate - timedelta(hours=3)):
        if is_first:
            market.configure_market(play.OPERATOR, cast.setup, day, "A made-up market, to try Noonbell.")
        auction_id = _open(day)
    with _at(gate - timedelta(minutes=100)):
        play.deliver(cast, auction_id, lambda _: None)
    with _at(gate):
        while (state := auctions.load(auction_id)).stage != Stage.SEALED and advance(state):
            pass
        attempts.request_run(SYSTEM, auction_id, cast.setup.run)
        if (state := take_due_steps(auction_id, execute_here)).stage != Stage.VERIFIED:
            return state
    with _at(gate + timedelta(minutes=12)):
        if not play.release_if_held(state, lambda _: None):
            publication.publish_result(play.OPERATOR, auction_id)
    with _at(gate + timedelta(minutes=20)):
        play.confirm(cast, auction_id, 1)
    return auctions.load(auction_id)


def open_today(run: RunSettings) -> AuctionState:
    """With everything delivered but one exchange's book. An auction that is still under way is kept instead."""
    for state in auctions.under_way():
        if showcase.is_showcase(setups.setup_of(state)) and state.day >= clock.now().date():
            return state
    latest = AuctionRow.objects.order_by("-day").values_list("day", flat=True).first() or date.min
    day = max(coming_day(showcase.cast_on(date.min, run).setup), latest + timedelta(days=1))
    cast = showcase.cast_on(day, run)
    known = setups.configurations()
    if not known or not showcase.is_showcase(setups.setup_in(known[-1].setup_blob)):
        market.configure_market(play.OPERATOR, cast.setup, day)
    auction_id = _open(day)
    on_time = {party: book for party, book in cast.books.items() if party != showcase.LATE}
    play.deliver(cast._replace(books=on_time), auction_id, lambda _: None)
    return auctions.load(auction_id)


def logins_here() -> list[Caller]:
    """A case that is played has no members."""
    return [caller for caller in LOGINS if caller.role != Role.TRADER or members.are_admitted()]


def give_logins() -> str:
    """One new password for all of them, since a newcomer changes roles often."""
    password = management.new_password()
    for caller in logins_here():
        if Account.objects.filter(username=caller.name).exists():
            management.set_password(SYSTEM, caller.name, password)
            logins.disable_one_time_codes(SYSTEM, caller.name)
        else:
            management.create_account(SYSTEM, caller.name, caller.role, caller.party, password)
    return password


def _open(day: date) -> str:
    members.prepare(day)
    auction_id = market.open_auction(play.OPERATOR, day).envelope.auction
    assert auction_id
    members.bid(auction_id, day)
    return auction_id


@contextmanager
def _at(start: datetime) -> Iterator[None]:
    began = time.monotonic()
    with clock.using(lambda: start + timedelta(seconds=time.monotonic() - began)):
        yield
