"""The figures that follow from the rest: net positions, welfare and the published, rounded values."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from solver.verify.outcome import BUY, SELL, Outcome
from solver.verify.violation import TOLERANCE_MW, Violation, number, where


def check_net_positions(outcome: Outcome) -> Iterator[Violation]:
    volume_mw, _ = outcome.ledger
    net_mw = volume_mw[SELL] - volume_mw[BUY]
    for zone, t in where(np.abs(net_mw - outcome.positions_mw) > TOLERANCE_MW):
        yield Violation(
            "balance",
            f"zone {outcome.zone_ids[zone]!r} has a net position of {number(outcome.positions_mw[zone, t])} MW in "
            f"period {t + 1}, but its accepted sells less buys are {number(net_mw[zone, t])} MW",
        )


def check_welfare(outcome: Outcome) -> Iterator[Violation]:
    result = outcome.result
    (_, cost_eur) = outcome.ledger
    tariffs_eur = (outcome.tariff * np.abs(outcome.flows_mw)).sum() * outcome.case.period_hours
    welfare_eur = -cost_eur.sum() - tariffs_eur
    if abs(welfare_eur - result.welfare_eur) > 0.05 + 1e-9 * abs(welfare_eur):
        yield Violation("welfare", f"the accepted orders give {welfare_eur:.2f} EUR, not {result.welfare_eur:.2f}")
    if result.gap_eur < 0:
        yield Violation("welfare", f"the gap is negative, {result.gap_eur} EUR")


def check_rounding(outcome: Outcome) -> Iterator[Violation]:
    case = outcome.case
    result = outcome.result
    volume_decimals = {zone.id: zone.volume_decimals for zone in case.zones}
    price_decimals = {zone.id: zone.price_decimals for zone in case.bidding_zones}
    position_decimals = {zone.id: zone.volume_decimals for zone in case.bidding_zones}
    flow_decimals = {line.id: volume_decimals[line.from_zone] for line in case.lines}
    exchange_decimals = {border.id: volume_decimals[border.from_zone] for border in case.borders}
    for kind, unrounded, published, decimals_by_name in (
        ("price", result.prices, result.published.prices, price_decimals),
        ("net position", result.net_positions_mw, result.published.net_positions_mw, position_decimals),
        ("flow", result.flows_mw, result.published.flows_mw, flow_decimals),
        ("exchange", result.exchanges_mw, result.published.exchanges_mw, exchange_decimals),
    ):
        names = list(decimals_by_name)
        decimals = np.array(list(decimals_by_name.values()), dtype=np.int64)
        exact = outcome.table(unrounded, names)
        shown = outcome.table(published, names)
        scale = 10 ** decimals[:, None]
        faulty = np.abs(shown - exact) > 0.5 / scale + 1e-6
        faulty |= np.abs(shown - np.round(shown * scale) / scale) > 1e-9
        # A value just short of a half may have been a half before the solver's noise. A true half must go outwards.
        for row, t in np.argwhere(~faulty & (np.abs(exact) - np.abs(shown) > 0.5 / scale - 1e-6)).tolist():
            lost = abs(Decimal(repr(float(exact[row, t])))) - abs(Decimal(f"{shown[row, t]:.{decimals[row]}f}"))
            faulty[row, t] = 2 * lost >= Decimal(10) ** -int(decimals[row])
        for row, t in where(faulty):
            yield Violation(
                "8-rounding",
                f"the {kind} of {names[row]!r} in period {t + 1} is {exact[row, t]}, "
                f"which does not round to the published {shown[row, t]} at {decimals[row]} decimals",
            )
