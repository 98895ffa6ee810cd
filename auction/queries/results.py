"""Results. Operators and auditors see a verified one, the parties a preliminary one, and the public a final one."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

import msgspec
from msgspec import Struct

from auction.domain.callers import STAFF, Caller, Role
from auction.domain.curves import PeriodCurves
from auction.domain.errors import NotFound
from auction.domain.fills import Fills, Positions
from auction.domain.network import given
from auction.domain.safeguards import Fallback
from auction.domain.sealing import region_of
from auction.domain.setup import Setup
from auction.domain.state import AuctionState, Outcome, Publication, Run, fold
from auction.eventlog.reading import read_blob, records
from auction.projections import auctions, setups
from auction.queries.auctions import day_of
from auction.queries.inputs import own_lines, party_named
from solver import Result, parse_result
from solver.result import Table
from solver.rounding import half_up

Status = Literal["verified", "preliminary", "rejected", "final"]


@dataclass(frozen=True)
class Shown:
    """A result that `caller` may see, from `find_result`. The functions below cut it to what its role gets."""

    caller: Caller
    state: AuctionState
    run: Run
    outcome: Outcome
    publication: Publication | None

    @property
    def status(self) -> Status:
        return self.publication.status if self.publication else "verified"

    @property
    def sealed_state(self) -> AuctionState:
        """The auction as it stood when this run's case was sealed. A reopening may have changed it since."""
        if self.state.seal and self.state.seal.event == self.run.seal_event:
            return self.state
        return fold(self.state.id, records(auction=self.state.id, number__lte=self.run.seal_event))

    @property
    def setup(self) -> Setup:
        return setups.setup_of(self.sealed_state)

    @property
    def summary(self) -> Result:
        """Uncut, and without the single orders but for the paradoxically rejected ones. Do not change it."""
        return _summary(self.outcome.summary_blob)


class MarketResult(Struct, kw_only=True):
    """Rounded as published. Each list has a value a period."""

    auction: str
    day: date
    status: Status
    publication: int | None
    period_starts: list[str]
    prices: Table
    bought_mw: Table
    sold_mw: Table
    net_positions_mw: Table
    flows_mw: Table
    pun_prices: list[float | None] | None
    welfare_eur: float
    gap_eur: float
    fallback: Fallback | None = None  # where the market was decoupled


class Fill(Struct):
    id: str
    kind: str
    zone: str
    period: int
    side: str
    quantity_mw: float
    unrounded_mw: float


class LineResult(Struct, kw_only=True):
    id: str
    flows_mw: list[float]
    congestion_prices: list[float]
    congestion_income_eur: list[float]


class BindingConstraint(Struct, kw_only=True):
    id: str
    period: int
    ram_mw: float
    shadow_price: float


class RegionResult(Struct, kw_only=True):
    id: str
    binding: list[BindingConstraint]  # every other constraint's shadow price is 0
    congestion_income_eur: list[float]


class GridResult(Struct, kw_only=True):
    """The income is that of the whole line or region. How the TSOs share it is agreed elsewhere."""

    lines: list[LineResult]
    regions: list[RegionResult]


def find_result(caller: Caller, auction_id: str, *, publication: int | None = None, run: int | None = None) -> Shown:
    """The named publication or run, or else the result that stands. Only staff may name a run."""
    state = auctions.load(auction_id)
    if run is not None:
        caller.require(*STAFF, Role.SYSTEM)
        found = next((one for one in state.publications if one.run == run), None)
    else:
        found = state.publication if publication is None else state.publication_numbered(publication)
        if found and (found.status == "final" or caller.is_staff or setups.setup_of(state).party(caller.party)):
            run = found.run
        elif caller.is_staff and state.publishable_runs:
            run = state.publishable_runs[-1].number
    if run is None or not (outcome := state.run(run).outcome) or not outcome.is_valid:
        raise NotFound("no_result", f"Auction {state.id} has no result to show yet.")
    return Shown(caller, state, state.run(run), outcome, found)


def market_result(shown: Shown) -> MarketResult:
    result, day = shown.summary, day_of(shown.sealed_state)
    decimals = {zone.id: zone.volume_decimals for zone in shown.setup.zones}

    def rounded(table: Table) -> Table:
        return {zone: half_up(values, decimals[zone]).tolist() for zone, values in table.items()}

    return MarketResult(
        auction=shown.state.id,
        day=shown.state.day,
        status=shown.status,
        publication=shown.publication.number if shown.publication else None,
        period_starts=[day.local_start_of(period) for period in range(1, day.periods + 1)],
        prices=result.published.prices,
        bought_mw=rounded(result.traded_mw.buy if result.traded_mw else {}),
        sold_mw=rounded(result.traded_mw.sell if result.traded_mw else {}),
        net_positions_mw=result.published.net_positions_mw,
        flows_mw=result.published.flows_mw,
        pun_prices=result.pun_prices,
        welfare_eur=round(result.welfare_eur, 2),
        gap_eur=result.gap_eur,
        fallback=shown.sealed_state.fallback,
    )


def curves_of(shown: Shown, zone: str) -> list[PeriodCurves]:
    if zone not in shown.outcome.curves_blobs:
        raise NotFound("unknown_zone", f"Auction {shown.state.id} has no zone {zone[:80]!r}.")
    return msgspec.json.decode(read_blob(shown.outcome.curves_blobs[zone]), type=list[PeriodCurves])


def fills_of(
    shown: Shown,
    party: str | None = None,
    offset: int = 0,
    limit: int | None = None,
    *,
    zone: str | None = None,
    period: int | None = None,
) -> tuple[int, list[Fill]]:
    """How many there are, and a page of them."""
    blob = shown.outcome.fills_blobs.get(party_named(shown.caller, shown.sealed_state, Role.EXCHANGE, party))
    fills = _fills(blob) if blob else Fills()
    rows: range | list[int] = range(len(fills.id))
    if zone or period:
        rows = [row for row in rows if zone in (None, fills.zone[row]) and period in (None, fills.period[row])]
    columns = [getattr(fills, name) for name in Fill.__struct_fields__]
    return len(rows), [Fill(*(column[row] for column in columns)) for row in rows[offset:][:limit]]


def positions_of(shown: Shown, party: str | None = None) -> Table:
    """An exchange's net position in each of its zones: MW sold less MW bought, which its fills add up to."""
    state = shown.sealed_state
    exchange = shown.setup.party(party_named(shown.caller, state, Role.EXCHANGE, party))
    assert exchange and shown.outcome.positions_blob
    traded = msgspec.json.decode(read_blob(shown.outcome.positions_blob), type=Positions).get(exchange.id, {})
    return {zone: traded.get(zone, [0.0] * state.periods) for zone in exchange.zones}


def grid_result(shown: Shown) -> GridResult:
    """A TSO gets its own lines and regions."""
    shown.caller.require(Role.TSO, *STAFF, Role.SYSTEM)
    state, result, setup = shown.sealed_state, shown.summary, shown.setup
    own, tso, zeros = own_lines(shown.caller, state), setup.party(shown.caller.party), [0.0] * state.periods
    income = (result.surplus_eur.lines, result.surplus_eur.regions) if result.surplus_eur else ({}, {})
    lines = [
        LineResult(
            id=line.id,
            flows_mw=result.published.flows_mw[line.id],
            congestion_prices=result.congestion_prices.get(line.id, zeros),
            congestion_income_eur=half_up(income[0].get(line.id, zeros), 2).tolist(),
        )
        for line in setup.lines
        if line.id in own
    ]
    domains, regions = given(setups.networks_of(state), "flow_based"), []
    for region in setup.flow_based:
        if shown.caller.is_staff or (tso and tso.role == "tso" and region.id in setup.regions_of(tso)):
            rows = region_of(region, domains.get(region.id, []), state.periods).constraints
            binding = [
                BindingConstraint(id=row.id, period=row.period, ram_mw=row.ram_mw, shadow_price=price)
                for row, price in zip(rows, result.shadow_prices.get(region.id, ()), strict=False)
                if price
            ]
            income_eur = half_up(income[1].get(region.id, zeros), 2).tolist()
            regions.append(RegionResult(id=region.id, binding=binding, congestion_income_eur=income_eur))
    return GridResult(lines=lines, regions=regions)


def result_file(shown: Shown) -> bytes:
    """The whole result, under the sealed case's ids."""
    shown.caller.require(*STAFF, Role.SYSTEM)
    return read_blob(shown.outcome.result_blob)


@lru_cache(maxsize=16)
def _summary(blob_hash: str) -> Result:
    return parse_result(read_blob(blob_hash))


@lru_cache(maxsize=4)
def _fills(blob_hash: str) -> Fills:
    return msgspec.json.decode(read_blob(blob_hash), type=Fills)
