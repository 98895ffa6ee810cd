"""A TSO's part of a result: flows, congestion income and the limits that bind."""

from msgspec import Struct

from auction.domain.accounts.callers import STAFF, Role
from auction.domain.market.setup import RegionSetup
from auction.domain.network.limits import given, lowest
from auction.domain.results.binding import Binding, Element
from auction.domain.results.prices import volume_decimals
from auction.projections.setups import networks_of
from auction.queries.results.publications import Shown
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


def grid_result(shown: Shown) -> GridResult:
    """A TSO gets its own lines, regions and zones."""
    shown.caller.require(Role.TSO, *STAFF, Role.SYSTEM)
    own = _own_elements(shown)
    binding = [limit for limit in shown.appendix.binding if limit.element_id in own[limit.element]]
    return GridResult(
        lines=_lines(shown, own["line"]),
        regions=[_region(shown, region, binding) for region in shown.setup.flow_based if region.id in own["region"]],
        binding=sorted(binding, key=lambda limit: -(limit.shadow_price or 0)),
    )


def congested_periods(shown: Shown) -> dict[str, set[int]]:
    """By line. Anyone may know them, as they follow from the prices and the flows."""
    found: dict[str, set[int]] = {line.id: set() for line in shown.setup.lines}
    for limit in shown.appendix.binding:
        if limit.element == "line":
            found[limit.element_id].add(limit.period)
    return found


def _own_elements(shown: Shown) -> dict[Element, set[str]]:
    setup = shown.setup
    if shown.caller.is_staff:
        return {
            "line": {line.id for line in setup.lines},
            "region": {region.id for region in setup.flow_based},
            "zone": {zone.id for zone in setup.zones},
        }
    tso = setup.party(shown.caller.party)
    if tso is None or tso.role != "tso":
        return {"line": set(), "region": set(), "zone": set()}
    return {"line": set(setup.lines_of(tso)), "region": set(setup.regions_of(tso)), "zone": set(tso.zones)}


def _lines(shown: Shown, own: set[str]) -> list[LineResult]:
    result = shown.summary
    income_eur = (result.surplus_eur or Surplus()).lines
    zeros = [0.0] * shown.state.periods
    found = []
    for line in shown.setup.lines:
        if line.id in own:
            unpriced = {*result.unpriced.get(line.from_zone, ()), *result.unpriced.get(line.to_zone, ())}
            prices = enumerate(result.congestion_prices.get(line.id, zeros), 1)
            found.append(
                LineResult(
                    id=line.id,
                    flows_mw=result.published.flows_mw[line.id],
                    congestion_prices=[None if period in unpriced else price for period, price in prices],
                    congestion_income_eur=half_up(income_eur.get(line.id, zeros), 2).tolist(),
                )
            )
    return found


def _region(shown: Shown, region: RegionSetup, binding: list[Binding]) -> RegionResult:
    income_eur = (shown.summary.surplus_eur or Surplus()).regions.get(region.id, [0.0] * shown.state.periods)
    rows = [
        BindingConstraint(id=one.constraint, period=one.period, ram_mw=one.limit_mw, shadow_price=one.shadow_price)
        for one in binding
        if (one.kind, one.element_id) == ("flow_based", region.id)
    ]
    return RegionResult(
        id=region.id,
        binding=rows,
        congestion_income_eur=half_up(income_eur, 2).tolist(),
        flow_based_shares=shown.summary.flow_based_shares.get(region.id),
        rights=_rights(shown, region),
    )


def _rights(shown: Shown, region: RegionSetup) -> list[RightResult]:
    setup = shown.setup
    rights = list(filter(region.holds, setup.long_term_rights))
    uploads = given(networks_of(shown.sealed_state), "long_term_rights") if rights else {}
    return [
        RightResult(
            id=right.id,
            capacities_mw=[mw or 0.0 for mw in lowest(uploads.get(right.id, ()), "capacity_mw", shown.state.periods)],
            flows_mw=half_up(shown.summary.long_term_flows_mw[right.id], volume_decimals(setup.zones)).tolist(),
        )
        for right in rights
    ]
