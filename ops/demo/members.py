"""The steps of the demonstration's members, and of their exchange."""

from contextlib import suppress
from datetime import date, timedelta

from msgspec.structs import replace

from auction.demo import members, showcase
from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Refused
from auction.domain.members.names import member_party
from auction.projections.members import member_of, rate_on
from auction.usecases.intake.orders import submit_orders
from auction.usecases.members import admission, standing
from auction.usecases.members.curves import submit_curves
from auction.usecases.members.payments import record_payment
from solver import InputError

EXCHANGE = Caller(showcase.LATE, Role.EXCHANGE, showcase.LATE)
TRADER = Caller("trader", Role.TRADER, member_party(showcase.LATE, members.UTILITY.id))
HYDRO = member_party(showcase.LATE, members.HYDRO.id)
MILL = member_party(showcase.LATE, members.MILL.id)
RATED_DAYS = 3  # so that an auction which a newcomer opens has its rate too


def are_admitted() -> bool:
    return member_of(MILL) is not None


def prepare(day: date) -> None:
    """Before the day's gate opens."""
    if not are_admitted():
        for terms in members.MEMBERS:
            admission.admit_member(EXCHANGE, terms)
        standing.start_standing_order(EXCHANGE, replace(members.MILL_LOAD, first_day=day), MILL)
    for rated in (day + timedelta(days=ahead) for ahead in range(RATED_DAYS)):
        if rate_on(showcase.LATE, members.HYDRO.currency, rated) is None:
            admission.fix_rate(EXCHANGE, members.rate_on(rated))


def bid(auction_id: str, day: date) -> None:
    """One member has a trader, one sends its orders through its exchange, and one has only a standing order."""
    standing.place_all_due()
    with suppress(Refused, InputError):  # a newcomer may have suspended it, or changed its terms
        for grid in members.utility_grids(day):
            submit_curves(TRADER, auction_id, grid)
    with suppress(Refused, InputError):
        submit_orders(EXCHANGE, auction_id, members.hydro_book(), party=HYDRO)


def pay(day: date) -> None:
    for terms in members.MEMBERS:
        record_payment(EXCHANGE, member_party(showcase.LATE, terms.id), day, "A made-up transfer")
