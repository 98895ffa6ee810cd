"""What a result means for lines and regions: flows, congestion income and the limits that bind."""

from collections.abc import Mapping

from msgspec import Struct

from auction.domain.market.setup import LineSetup
from auction.domain.results.binding import Binding
from solver import Result
from solver.case import Line
from solver.result import Surplus
from solver.rounding import half_up


class LineResult(Struct, kw_only=True):
    id: str
    flows_mw: list[float]
    congestion_prices: list[float | None]  # of its capacities; null where one of its ends has no market price
    congestion_income_eur: list[float]


class BindingConstraint(Struct, kw_only=True):
    id: str
    period: int
    ram_mw: float
    shadow_price: float | None


class RightResult(Struct, kw_only=True):
    id: str
    capacities_mw: list[float]
    flows_mw: list[float]


class RegionResult(Struct, kw_only=True):
    id: str
    binding: list[BindingConstraint]  # every other constraint's shadow price is 0
    congestion_income_eur: list[float]
    flow_based_shares: list[float] | None = None  # where it has long-term rights: its domain's share, from 0 to 1
    rights: list[RightResult] = []


class GridResult(Struct, kw_only=True):
    """The income is that of the whole line or region. How the TSOs share it is agreed elsewhere."""

    lines: list[LineResult]
    regions: list[RegionResult]
    binding: list[Binding]  # limits of every kind, the dearest first

    def __post_init__(self) -> None:
        self.binding = sorted(self.binding, key=lambda limit: -(limit.shadow_price or 0))


def line_result(result: Result, line: Line | LineSetup) -> LineResult:
    income_eur = (result.surplus_eur or Surplus()).lines.get(line.id, _zeros(result))
    unpriced = {*result.unpriced.get(line.from_zone, ()), *result.unpriced.get(line.to_zone, ())}
    prices = enumerate(result.congestion_prices.get(line.id, _zeros(result)), 1)
    return LineResult(
        id=line.id,
        flows_mw=result.published.flows_mw[line.id],
        congestion_prices=[None if period in unpriced else price for period, price in prices],
        congestion_income_eur=half_up(income_eur, 2).tolist(),
    )


def region_result(
    result: Result, region_id: str, binding: list[Binding], rights_mw: Mapping[str, list[float]], decimals: int
) -> RegionResult:
    """`rights_mw` has the capacities of its long-term rights, whose flows are rounded to `decimals`."""
    income_eur = (result.surplus_eur or Surplus()).regions.get(region_id, _zeros(result))
    rows = [
        BindingConstraint(id=one.constraint, period=one.period, ram_mw=one.limit_mw, shadow_price=one.shadow_price)
        for one in binding
        if (one.kind, one.element_id) == ("flow_based", region_id)
    ]
    rights = [
        RightResult(id=name, capacities_mw=mw, flows_mw=half_up(result.long_term_flows_mw[name], decimals).tolist())
        for name, mw in rights_mw.items()
    ]
    return RegionResult(
        id=region_id,
        binding=rows,
        congestion_income_eur=half_up(income_eur, 2).tolist(),
        flow_based_shares=result.flow_based_shares.get(region_id),
        rights=rights,
    )


def _zeros(result: Result) -> list[float]:
    return [0.0] * len(next(iter(result.prices.values())))
