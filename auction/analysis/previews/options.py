"""Price each way of decoupling, against the coupled market."""

from collections.abc import Sequence
from datetime import timedelta

from auction.analysis.previews import Solve
from auction.analysis.previews.clearings import clear_each
from auction.analysis.previews.reports import Glance, Option
from auction.domain.fallbacks.decoupling import local_setup, remaining_setup
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup import Setup
from auction.domain.network.limits import Network, overlaid
from auction.domain.results.prices import priced
from auction.domain.sealing.missing_inputs import missing_inputs
from auction.domain.sealing.seal import case_under, encode_case
from auction.domain.state import AuctionState, Stage
from auction.models import AuctionRow
from auction.projections import auctions, books
from auction.projections.setups import networks_of, setup_of
from auction.usecases.gate.sealing import opening_of
from solver.order_types import AnyOrder

LOOK_BACK = timedelta(days=7)
AS_DELIVERED = "the coupled market with what was delivered"
NO_HISTORY = "none, for no coupled day of the past week can stand in for what is missing"
NO_RESULT = "none, for the coupled market has no result"


def price_each(state: AuctionState, options: Sequence[Decoupling], solve: Solve) -> list[Option]:
    setup = setup_of(state)
    opening = opening_of(state)
    networks = networks_of(state)
    orders = books.orders_to_seal(state)
    cases: dict[bytes, int] = {}

    def slot(setup: Setup, orders: dict[str, list[AnyOrder]] = orders, networks: dict[str, Network] = networks) -> int:
        return cases.setdefault(encode_case(case_under(setup, state.periods, orders, networks, opening)), len(cases))

    missing = [lacking for lacking in missing_inputs(state, setup, networks) if lacking.kind != "confirmation"]
    reference = NO_HISTORY  # what is missing would count as nothing, and so its loss would too
    coupled_at = None
    if not missing:
        reference = AS_DELIVERED
        coupled_at = slot(setup)
    elif model := _model_day(state):
        late = [lacking.id for lacking in missing if lacking.kind == "book"]
        filled_orders = books.orders_to_seal(model, late) | {party: own for party, own in orders.items() if own}
        filled_networks = networks | {
            party: overlaid(network, networks.get(party, Network()), state.periods)
            for party, network in networks_of(model).items()
        }
        reference = f"the coupled market, with what is missing taken from auction {model.id}"
        coupled_at = slot(setup, filled_orders, filled_networks)
    parts = [
        [slot(remaining_setup(setup, option)), *([slot(local_setup(setup, option.zones))] if option.zones else [])]
        for option in options
    ]
    glances: list[Glance] = solve(clear_each, list(cases))
    coupled = None if coupled_at is None else glances[coupled_at]
    if coupled and not coupled.has_prices:
        reference = NO_RESULT
    return [
        _option(option, [glances[at] for at in own], reference, coupled)
        for option, own in zip(options, parts, strict=True)
    ]


def _model_day(state: AuctionState) -> AuctionState | None:
    """The latest coupled day of the same length."""
    rows = AuctionRow.objects.filter(day__gte=state.day - LOOK_BACK, day__lt=state.day, stage=Stage.FINAL)
    alike = (one for one in auctions.states(rows.order_by("-day")) if one.periods == state.periods)
    return next((one for one in alike if not one.fallback), None)


def _option(decoupling: Decoupling, parts: list[Glance], reference: str, coupled: Glance | None) -> Option:
    if failed := next((part for part in parts if not part.has_prices), None):
        return Option(decoupling=decoupling, title=decoupling.title, status=failed.status, reason=failed.reason)
    welfare_eur = sum(part.welfare_eur for part in parts)
    option = Option(
        decoupling=decoupling,
        title=decoupling.title,
        status="priced",
        prices={zone: prices for part in parts for zone, prices in part.prices.items() if priced(prices)},
        welfare_eur=round(welfare_eur, 2),
        reference=reference,
    )
    if coupled and coupled.has_prices:
        option.lost_welfare_eur = round(coupled.welfare_eur - welfare_eur, 2) + 0.0
        option.uncertainty_eur = round(sum(part.gap_eur for part in (*parts, coupled)), 2)
        option.reference_prices = coupled.prices
    return option
