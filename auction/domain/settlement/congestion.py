"""What the network earns, from the published prices, flows, net positions and exchanges."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import combinations
from typing import Literal, NamedTuple

from auction.domain.market.setup import LineSetup
from auction.domain.network.limits import spread
from auction.domain.settlement.amounts import ZERO, Series, exact, exact_series, total
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.sharing import Shares, Sharing
from solver.case import Border, LongTermRight, Region

NetworkItem = Literal["congestion_income", "long_term_rights", "tariff"]
Exchanges = dict[Border, Series]  # MW
UNNAMED = ""  # the id of a border that the set-up does not list


class Earning(NamedTuple):
    item: NetworkItem
    subject: str  # the line, border, right or region
    amount_eur: Decimal  # for the day, unrounded
    shares: Shares


def network_earnings(basis: Basis) -> Iterator[Earning]:
    sharing = Sharing(basis.setup)
    regional_mw = {zone: list(series) for zone, series in basis.positions_mw.items()}
    for line in basis.setup.lines:
        yield from _line_earnings(basis, line, sharing.of_line(line))
        for index, (leaving_mw, arriving_mw) in enumerate(_ends_mw(basis, line)):
            regional_mw[line.from_zone][index] -= leaving_mw
            regional_mw[line.to_zone][index] += arriving_mw
    for region in basis.regions:
        yield from _region_earnings(basis, region, {zone: regional_mw[zone] for zone in region.zones}, sharing)


def reference_prices(basis: Basis, region: Region) -> Series:
    """The mean of its zones' prices."""
    by_period = zip(*(basis.prices[zone] for zone in region.zones), strict=True)
    return [total(prices) / len(prices) for prices in by_period]


def _ends_mw(basis: Basis, line: LineSetup) -> Iterator[tuple[Decimal, Decimal]]:
    """What leaves its `from` zone and what arrives in its `to` zone. Both are negative where it runs backward."""
    kept = 1 - exact(line.loss)
    for flow_mw in exact_series(basis.summary.published.flows_mw[line.id]):
        yield (flow_mw, flow_mw * kept) if flow_mw > 0 else (flow_mw * kept, flow_mw)


def _line_earnings(basis: Basis, line: LineSetup, shares: Shares) -> Iterator[Earning]:
    ends = zip(_ends_mw(basis, line), basis.prices[line.from_zone], basis.prices[line.to_zone], strict=True)
    earned = total(arriving_mw * sink - leaving_mw * source for (leaving_mw, arriving_mw), source, sink in ends)
    flows = zip(basis.summary.published.flows_mw[line.id], spread(line.tariff, basis.day.periods), strict=True)
    tariffs = total(abs(exact(flow_mw)) * exact(tariff or 0.0) for flow_mw, tariff in flows)
    yield Earning("congestion_income", line.id, basis.over_a_period(earned - tariffs), shares)
    if tariffs:
        yield Earning("tariff", line.id, basis.over_a_period(tariffs), shares)


def _region_earnings(
    basis: Basis, region: Region, positions_mw: dict[str, Series], sharing: Sharing
) -> Iterator[Earning]:
    rest = _region_income(basis, region, positions_mw)
    for right in region.long_term_rights:
        payouts = _payouts(basis, right)
        rest = [income - payout for income, payout in zip(rest, payouts, strict=True)]
        shares = sharing.in_region(region.id, right)
        yield Earning("long_term_rights", right.id, basis.over_a_period(total(payouts)), shares)
    scheduled = {border: exact_series(basis.summary.published.exchanges_mw[border.id]) for border in region.borders}
    exchanges_mw = scheduled or _assumed_exchanges(basis, region, positions_mw)
    for border, income in _by_border(basis, rest, exchanges_mw).items():
        shares = sharing.in_region(region.id, border)
        yield Earning("congestion_income", border.id or region.id, basis.over_a_period(income), shares)


def _region_income(basis: Basis, region: Region, positions_mw: dict[str, Series]) -> Series:
    """EUR an hour. Rounded positions need not add up to 0, and that must not pass for income where prices are equal."""
    return [
        total((reference - basis.prices[zone][index]) * positions_mw[zone][index] for zone in region.zones)
        for index, reference in enumerate(reference_prices(basis, region))
    ]


def _spreads(basis: Basis, link: Border | LongTermRight) -> Series:
    return [
        sink - source for source, sink in zip(basis.prices[link.from_zone], basis.prices[link.to_zone], strict=True)
    ]


def _payouts(basis: Basis, right: LongTermRight) -> Series:
    """EUR an hour. A right is an option: it is paid a positive spread, and pays none."""
    capacities_mw = spread(right.capacity_mw, basis.day.periods)
    return [exact(mw or 0.0) * max(gain, ZERO) for mw, gain in zip(capacities_mw, _spreads(basis, right), strict=True)]


def _assumed_exchanges(basis: Basis, region: Region, positions_mw: dict[str, Series]) -> Exchanges:
    """Where none are scheduled, each exporter supplies each importer in proportion to its import."""
    exports_mw = {zone: [max(mw, ZERO) for mw in series] for zone, series in positions_mw.items()}
    imports_mw = {zone: [max(-mw, ZERO) for mw in series] for zone, series in positions_mw.items()}
    imported_mw = [total(period) for period in zip(*imports_mw.values(), strict=True)]
    declared = {frozenset((border.from_zone, border.to_zone)): border for border in basis.setup.borders}

    def sent_mw(source: str, sink: str) -> Series:
        periods = zip(exports_mw[source], imports_mw[sink], imported_mw, strict=True)
        return [export_mw * import_mw / all_mw if all_mw else ZERO for export_mw, import_mw, all_mw in periods]

    exchanges_mw = {}
    for pair in combinations(region.zones, 2):
        border = declared.get(frozenset(pair), Border(UNNAMED, *pair))
        both_ways = sent_mw(border.from_zone, border.to_zone), sent_mw(border.to_zone, border.from_zone)
        exchanges_mw[border] = [forward - backward for forward, backward in zip(*both_ways, strict=True)]
    return exchanges_mw


def _by_border(basis: Basis, incomes: Series, exchanges_mw: Exchanges) -> dict[Border, Decimal]:
    """In each period by the size of exchange times spread. Where all of those are 0, equally."""
    spreads = {border: _spreads(basis, border) for border in exchanges_mw}
    earned: dict[Border, Decimal] = defaultdict(Decimal)
    for index, income in enumerate(incomes):
        weights = {border: abs(series[index] * spreads[border][index]) for border, series in exchanges_mw.items()}
        whole = total(weights.values())
        for border, weight in weights.items():
            earned[border] += income * weight / whole if whole else income / len(weights)
    return earned
