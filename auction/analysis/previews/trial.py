"""The trial clearing: what would go wrong if the gate closed now, and whose submission causes it."""

from collections.abc import Iterator

from auction.analysis.previews import Solve
from auction.analysis.previews.clearings import Diagnosis, diagnose
from auction.analysis.previews.reports import Alert, Trial
from auction.domain.network.checks import periods_text
from auction.domain.network.limits import Network
from auction.domain.results.review import breaches
from auction.domain.sealing.missing_inputs import missing_inputs
from auction.domain.sealing.network import bare_case
from auction.domain.sealing.seal import build_case, encode_case
from auction.domain.state import AuctionState, Opening
from auction.domain.wording import listed
from auction.eventlog.reading import read_blob
from auction.projections import books
from auction.projections.setups import network_in, networks_of, setup_of
from auction.projections.submissions import Uploads, causes_of, order_causes, uploads_of
from auction.runtime import clock
from auction.usecases.gate.sealing import opening_of

MAX_NAMED_ORDERS = 200
MAX_TSOS_TRIED = 8


def clear_on_trial(state: AuctionState, solve: Solve) -> Trial:
    setup = setup_of(state)
    opening = opening_of(state)
    case = build_case(state, books.orders_to_seal(state), read_blob, opening)
    uploads = uploads_of(state)
    found: Diagnosis = solve(diagnose, encode_case(case), _earlier_networks(state, uploads, opening))
    alerts = list(_troubles(state, found, uploads))
    held = breaches(setup, found.glance.prices, at_limits=not found.at_limit)  # which have alerts of their own
    alerts += [Alert(kind="price_review", message=text) for text in held]
    for lacking in missing_inputs(state, setup, networks_of(state)):
        party = lacking.id if lacking.kind in ("book", "confirmation") else None
        alerts.append(Alert(kind="missing", message=f"the case cannot be sealed yet: {lacking}", party=party))
    status = found.glance.status
    prices = found.glance.prices
    return Trial(at=clock.now(), event=state.last_event, status=status, prices=prices, findings=alerts)


def _earlier_networks(state: AuctionState, uploads: Uploads, opening: Opening | None) -> dict[str, bytes]:
    """For the TSOs that uploaded last."""
    cases = {}
    for party in sorted(uploads, key=lambda party: -uploads[party][-1][0])[:MAX_TSOS_TRIED]:
        earlier = network_in(uploads[party][-2][1]) if uploads[party][1:] else Network()
        networks = networks_of(state) | {party: earlier}
        cases[party] = encode_case(bare_case(setup_of(state), state.periods, networks, opening))
    return cases


def _troubles(state: AuctionState, found: Diagnosis, uploads: Uploads) -> Iterator[Alert]:
    glance = found.glance
    if found.at_limit:
        trouble = Alert(kind="price_limit", message=f"the price is at its limit in {_spots_text(found)}")
    elif glance.status == "invalid":
        trouble = Alert(kind="unsealable", message=f"the case cannot be sealed: {glance.reason}")
    elif glance.status == "infeasible":
        trouble = Alert(kind="infeasible", message=f"the network is infeasible: {glance.reason}")
    elif not glance.has_prices:
        trouble = Alert(kind="unsolved", message="the trial found no result in its time")
    else:
        return
    causes = causes_of(state, found.blame.orders, found.blame.network_entries) if found.blame else []
    if not found.culprits and not causes:
        yield trouble
    for cause in causes:
        message = f"{trouble.message}. The cause is {cause.text}"
        named = cause.orders[:MAX_NAMED_ORDERS]
        yield Alert(kind=trouble.kind, message=message, party=cause.party, event=cause.event, orders=named)
    for culprit in found.culprits:
        if culprit.orders:
            event = next(order_causes(state, culprit.party, culprit.orders[:1])).event
        else:
            event = uploads[culprit.party][-1][0]
        what = f"orders ({listed(culprit.orders, shown=3)})" if culprit.orders else "upload"
        message = f"{trouble.message}. The cause is the {what} of {culprit.party} in event {event}"
        named = culprit.orders[:MAX_NAMED_ORDERS]
        yield Alert(kind=trouble.kind, message=message, party=culprit.party, event=event, orders=named)


def _spots_text(found: Diagnosis) -> str:
    periods: dict[str, list[int]] = {}
    for zone, period, _ in found.at_limit:
        periods.setdefault(zone, []).append(period)
    return listed([f"zone {zone} in {periods_text(own)}" for zone, own in periods.items()], "; ")
