"""The day board."""

from django.http import HttpResponse

from auction.analysis.previews.queries import trial_of
from auction.domain.accounts.callers import Role
from auction.domain.results.prices import price_decimals, price_range
from auction.domain.runs.events import AttemptStarted, IncumbentFound
from auction.domain.state import ENDED, Stage
from auction.queries.health import warnings
from auction.queries.intake.warnings import warnings_of
from auction.queries.market.auctions import AuctionDetail, auction_detail
from auction.queries.market.overview import newest_events
from auction.queries.notices import latest_notices
from auction.queries.overrides import overrides_of
from auction.web.console.context import PageContext
from auction.web.console.forms.asking import Values
from auction.web.console.responses import render
from auction.web.console.widgets.deliveries import border_cells, delivery_table
from auction.web.console.widgets.next_step import deadline, milestones, next_step, other_actions
from auction.web.console.widgets.story import detail_of, title_of
from auction.web.console.widgets.tables import Number, Table
from auction.web.console.widgets.trader_board import trader_values

LATEST_EVENTS = 7
LATEST_NOTICES = 4
REFRESH_S = {Stage.OPEN: 3, Stage.FINAL: 0, Stage.CANCELLED: 0}


def board(context: PageContext) -> HttpResponse:
    caller = context.caller
    detail = auction_detail(caller, context.auction_id)
    is_trader = caller.role == Role.TRADER
    events = newest_events(caller, LATEST_EVENTS, (IncumbentFound.KIND, AttemptStarted.KIND), auction=detail.id)
    return render(
        context,
        "members/board" if is_trader else "board",
        "Day board",
        live=REFRESH_S.get(detail.stage, 1),
        detail=detail,
        deadline=deadline(detail),
        milestones=milestones(context),
        notices=latest_notices(caller, detail.id, LATEST_NOTICES),
        events=[(record, title_of(record.envelope.kind), detail_of(record)) for record in events],
        **(trader_values if is_trader else _participant_values)(context, detail),
    )


def _participant_values(context: PageContext, detail: AuctionDetail) -> Values:
    caller = context.caller
    is_operator = caller.role == Role.OPERATOR
    is_over = detail.stage in ENDED
    trial = trial_of(caller, detail.id) if is_operator and detail.stage in (Stage.OPEN, Stage.CLOSED) else None
    # What is missing is known at once, whereas the trial lags behind.
    suspects = {
        one.party: one.message for one in (trial.findings if trial else ()) if one.party and one.kind != "missing"
    }
    suspects |= {warning.party: warning.findings[0].message for warning in warnings_of(caller, detail.id)}
    decimals = price_decimals(context.setup.zones)
    columns = ["Zone", *(Number(name, "EUR/MWh", decimals) for name in ("Mean", "Lowest", "Highest"))]
    prices = [[zone, *price_range(each)] for zone, each in ((trial and trial.prices) or {}).items()]
    return {
        "step": next_step(context, detail),
        "others": other_actions(context, detail),
        "deliveries": delivery_table(context, detail, suspects),
        "borders": border_cells(context, detail),
        "trial": trial,
        "trial_prices": prices and Table("Trial prices", columns, prices),
        "overrides": overrides_of(caller, detail.id) if caller.is_staff else [],
        "alarms": list(warnings()) if is_operator and not is_over else [],
    }
