"""The most that rounding can leave over. It follows from the ticks alone, so that no other money can hide in it."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from auction.domain.settlement.amounts import CENT, total
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.congestion import reference_prices
from solver.case import Zone

BALANCE_TOLERANCE_MW = Decimal("0.00001")  # to which the market's rules hold


def rounding_bound_eur(basis: Basis, line_count: int) -> Decimal:
    """Half a tick of each rounded MW figure at its price, and half a cent of each trade and each line."""
    setup = basis.setup
    half_tick_mw = {zone.id: _half_tick_mw(zone.volume_decimals) for zone in setup.zones}
    half_tick_mw |= {hub.id: _half_tick_mw(Zone(hub.id).volume_decimals) for hub in setup.hubs}
    of_flows_mw: dict[str, Decimal] = defaultdict(Decimal)
    for line in setup.lines:
        for end in (line.from_zone, line.to_zone):
            of_flows_mw[end] += half_tick_mw[line.from_zone]

    # Each exchange's fills add up to its own rounded position, in each zone and period in which it trades.
    trade_count = 0
    hourly_eur = Decimal(0)
    for exchange in basis.outcome.fills_blobs:
        fills = basis.fills_of(exchange)
        trade_count += len(fills.id)
        places = set(zip(fills.zone, fills.period, strict=True))
        hourly_eur += total(half_tick_mw[zone] * abs(basis.prices[zone][period - 1]) for zone, period in places)
    # A zone in a region is paid for its published position. Any other is paid for its lines' published flows.
    in_regions = {zone for region in basis.regions for zone in region.zones}
    for zone, prices in basis.prices.items():
        hourly_eur += _at(prices, half_tick_mw[zone] if zone in in_regions else of_flows_mw[zone])
    for region in basis.regions:
        unbalanced_mw = total(half_tick_mw[zone] + of_flows_mw[zone] for zone in region.zones)
        hourly_eur += _at(reference_prices(basis, region), unbalanced_mw)
    return basis.over_a_period(hourly_eur) + (trade_count + line_count) * CENT / 2


def _half_tick_mw(decimals: int) -> Decimal:
    return Decimal(10) ** -decimals / 2 + BALANCE_TOLERANCE_MW


def _at(prices: Iterable[Decimal], power_mw: Decimal) -> Decimal:
    return power_mw * total(map(abs, prices))
