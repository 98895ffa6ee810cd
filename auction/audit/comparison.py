"""How two results of one market differ, in numbers and in words."""

from collections.abc import Iterable, Iterator, Mapping
from math import fsum
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import asdict

from auction.domain.results.prices import PriceSeries, market_prices
from auction.domain.studies.reports import Comparison, DaySums, Figures, Summary
from solver import Result
from solver.order_types import STRUCTURED_TYPES, OrderType
from solver.result import Surplus, Table

LISTED = 5


class Move(NamedTuple):
    name: str
    period: int
    before: float
    after: float

    @property
    def size(self) -> float:
        return round(self.after - self.before, 9)


def compare(before: Result, after: Result, period_hours: float) -> Comparison:
    old = figures_of(before)
    new = figures_of(after)
    if not (before.has_solution and after.has_solution):
        outcome = f"{after.status}: {after.reason}" if after.reason else after.status
        headline = f"the day was {before.status}, and would be {outcome}"
        return Comparison(before=old, after=new, summary=Summary(headline=headline), details=[])
    prices = moves(old.prices, new.prices)
    at_rest = {line: [0.0] * len(flows_mw) for line, flows_mw in new.flows_mw.items()}  # for a line that is new
    flows = moves(at_rest | old.flows_mw, new.flows_mw)
    curtailed = moves(old.curtailed_mw, new.curtailed_mw)
    welfare_eur = round(after.welfare_eur - before.welfare_eur, 2) + 0.0
    curtailment_mwh = round(sum(move.size for move in curtailed) * period_hours, 3) + 0.0
    summary = Summary(
        headline=f"welfare {welfare_eur:+,.2f} EUR, curtailment {curtailment_mwh:+,.1f} MWh; "
        f"{len(prices):,} prices and {len(flows):,} flows change",
        welfare_change_eur=welfare_eur,
        largest_price_change=prices[0].size if prices else 0.0,
        largest_flow_change_mw=flows[0].size if flows else 0.0,
        curtailment_change_mwh=curtailment_mwh,
    )
    if old.sums and new.sums:
        summary.consumers_change_eur = _gain_eur(old.sums.consumers.values(), new.sums.consumers.values())
        summary.producers_change_eur = _gain_eur(old.sums.producers.values(), new.sums.producers.values())
        incomes_eur = [old.sums.congestion_income_eur], [new.sums.congestion_income_eur]
        summary.congestion_income_change_eur = _gain_eur(*incomes_eur)
    details = [
        *_lines("the price in", prices, "EUR/MWh"),
        *_lines("the flow on", flows, "MW"),
        *_lines("the curtailment in", curtailed, "MW"),
        *selection_changes(before, after),
    ]
    if max(before.gap_eur, after.gap_eur) >= 0.01:
        gaps = f"{before.gap_eur:,.2f} EUR, and now to {after.gap_eur:,.2f} EUR"
        details.append(f"the welfare was proved to within {gaps}")
    return Comparison(before=old, after=new, summary=summary, details=details)


def figures_of(result: Result) -> Figures:
    sides = result.curtailed_mw
    return Figures(
        status=result.status,
        reason=result.reason,
        welfare_eur=result.welfare_eur,
        gap_eur=result.gap_eur,
        prices=market_prices(result),
        flows_mw=result.published.flows_mw,
        curtailed_mw={z: np.add(mw, sides.sell[z]).round(3).tolist() for z, mw in sides.buy.items()} if sides else {},
        sums=_day_sums(result.surplus_eur) if result.surplus_eur else None,
    )


def _day_sums(surplus: Surplus) -> DaySums:
    def summed(table: Table) -> dict[str, float]:
        return {name: round(fsum(values), 2) + 0.0 for name, values in table.items()}

    return DaySums(**{name: summed(table) for name, table in asdict(surplus).items()})


def _gain_eur(before: Iterable[float], after: Iterable[float]) -> float:
    return round(fsum(after) - fsum(before), 2) + 0.0


def moves(before: PriceSeries, after: PriceSeries) -> list[Move]:
    """The largest first. A period without a market price has none that could move."""
    found = [
        Move(name, period, old, new)
        for name, values in before.items()
        for period, (old, new) in enumerate(zip(values, after.get(name, ()), strict=False), 1)
        if old is not None and new is not None and old != new
    ]
    return sorted(found, key=lambda move: -abs(move.size))


def selection_changes(before: Result, after: Result) -> Iterator[str]:
    for order_type in STRUCTURED_TYPES:
        yield from _switched(f"{order_type.noun}s", _outcomes(before, order_type), _outcomes(after, order_type))


def _outcomes(result: Result, order_type: OrderType) -> Mapping[str, Any]:
    found = getattr(result, order_type.result_attribute)
    return found if isinstance(found, dict) else dict.fromkeys(found)


def _switched(kind: str, before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    for words, found in (
        ("newly accepted", after.keys() - before.keys()),
        ("no longer accepted", before.keys() - after.keys()),
        ("accepted differently", {name for name in before if after.get(name, before[name]) != before[name]}),
    ):
        if found:
            more = f" and {len(found) - LISTED:,} more" if len(found) > LISTED else ""
            yield f"{kind} {words}: {', '.join(map(repr, sorted(found)[:LISTED]))}{more}"


def _lines(subject: str, found: list[Move], unit: str) -> Iterator[str]:
    """The largest move of each of the zones or lines that move most."""
    largest: dict[str, Move] = {}
    for move in found:
        largest.setdefault(move.name, move)
    for move in list(largest.values())[:LISTED]:
        yield f"{subject} {move.name} moves most in period {move.period}: from {move.before} to {move.after} {unit}"
