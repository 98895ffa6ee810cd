"""Results. Operators and auditors see a verified one, the parties a preliminary one, and the public a final one."""

import threading
from dataclasses import dataclass
from datetime import date
from typing import Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from auction.domain.accounts.callers import STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.fallbacks.decoupling import LOCAL
from auction.domain.fallbacks.kinds import Fallback
from auction.domain.log.heads import Head
from auction.domain.log.records import fold
from auction.domain.market.setup import Setup
from auction.domain.results.appendix import Appendix, appendix_of
from auction.domain.results.prices import Prices, market_prices
from auction.domain.sealing.cases import read_sealed
from auction.domain.state import AuctionState, Outcome, Publication, Run, Stage
from auction.eventlog.reading import read_blob, records
from auction.models import AuctionRow
from auction.projections import auctions, setups
from auction.queries.market.auctions import day_of, head_of
from auction.runtime.caching import cached
from solver import Result, parse_result
from solver.report.curves import Curve, PeriodCurves
from solver.result import Table
from solver.rounding import half_up, one_half_up

TOO_THIN = "too few exchanges share it to hide each one's bids"
NOT_FINAL = "the result is not final"
Status = Literal["verified", "preliminary", "rejected", "final"]
_one_case_at_a_time = threading.Lock()  # a large case takes much memory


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
    def log_head(self) -> Head | None:
        return head_of(self.state.id, self.publication) if self.publication else None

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

    @property
    def appendix(self) -> Appendix:
        """Uncut. Do not change it."""
        return _appendix(self.outcome.appendix_blob, self.run.case_blob, self.outcome.result_blob)

    @property
    def prices(self) -> Prices:
        return market_prices(self.summary)


class MarketResult(Struct, kw_only=True):
    """Rounded as published. Each list has a value a period."""

    auction: str
    day: date
    status: Status
    publication: int | None
    period_starts: list[str]
    prices: Prices  # null where no trade made one
    bought_mw: Table
    sold_mw: Table
    net_positions_mw: Table
    flows_mw: Table
    exchanges_mw: Table  # scheduled on the borders inside flow-based regions
    pun_prices: list[float | None] | None
    welfare_eur: float | None  # for operators and auditors: with the prices, it can give a bid away
    gap_eur: float
    fallback: Fallback | None = None  # where the market was decoupled
    log_head: Head | None = None  # of its publication


def find_result(caller: Caller, auction_id: str, *, publication: int | None = None, run: int | None = None) -> Shown:
    """The named publication or run, or else the result that stands. Only staff may name a run."""
    state = auctions.load(auction_id)
    if run is not None:
        caller.require(*STAFF, Role.SYSTEM)
        found = next((one for one in state.publications if one.run == run), None)
    else:
        found = state.publication if publication is None else state.publication_numbered(publication)
        if found and (found.status == "final" or caller.is_staff or setups.setup_of(state).party(caller.market_party)):
            run = found.run
        elif caller.is_staff and state.publishable_runs:
            run = state.publishable_runs[-1].number
    outcome = None if run is None else state.run(run).outcome
    if run is None or outcome is None or not outcome.is_valid:
        raise NotFound("no_result", _why_no_result(state))
    return Shown(caller, state, state.run(run), outcome, found)


def _why_no_result(state: AuctionState) -> str:
    if state.stage != Stage.CANCELLED:
        return f"Auction {state.id} has no result to show yet."
    if successor := successor_of(state):
        return f"Auction {state.id} was cancelled. Its day was opened again as auction {successor}."
    return f"Auction {state.id} was cancelled, and has no result."


def successor_of(state: AuctionState) -> str | None:
    """The auction that stands for a cancelled one's day."""
    if state.stage != Stage.CANCELLED:
        return None
    rows = AuctionRow.objects.filter(day=state.day).exclude(stage=Stage.CANCELLED)
    if state.fallback and state.fallback.parent:
        rows = rows.exclude(id=state.fallback.parent)  # the rest of the market does not stand for these zones
    return rows.exclude(id__contains=LOCAL).values_list("id", flat=True).first()


def market_result(shown: Shown) -> MarketResult:
    result = shown.summary
    day = day_of(shown.sealed_state)
    decimals = {zone.id: zone.volume_decimals for zone in shown.setup.zones}

    def rounded(table: Table) -> Table:
        return {zone: half_up(values, decimals[zone]).tolist() for zone, values in table.items() if zone in decimals}

    return MarketResult(
        auction=shown.state.id,
        day=shown.state.day,
        status=shown.status,
        publication=shown.publication.number if shown.publication else None,
        period_starts=[day.local_start_of(period) for period in range(1, day.periods + 1)],
        prices=shown.prices,
        bought_mw=rounded(result.traded_mw.buy if result.traded_mw else {}),
        sold_mw=rounded(result.traded_mw.sell if result.traded_mw else {}),
        net_positions_mw=result.published.net_positions_mw,
        flows_mw=result.published.flows_mw,
        exchanges_mw=result.published.exchanges_mw,
        pun_prices=shown.appendix.pun_prices,
        welfare_eur=one_half_up(result.welfare_eur, 2) if shown.caller.is_staff else None,
        gap_eur=result.gap_eur,
        fallback=shown.sealed_state.fallback,
        log_head=shown.log_head,
    )


def curves_of(shown: Shown, zone: str) -> list[PeriodCurves]:
    """While a result can still be withdrawn, the gate can open again. Its curves would then show what to bid."""
    if zone not in shown.outcome.curves_blobs:
        raise NotFound("unknown_zone", f"Auction {shown.state.id} has no zone {zone[:80]!r}.")
    thin = shown.appendix.thin_curves[zone]

    def cut(curve: Curve, is_thin: bool) -> Curve:
        if not is_thin and shown.status == "final":
            return curve
        cause = TOO_THIN if is_thin else NOT_FINAL
        if shown.caller.is_staff:
            return replace(curve, withheld=cause)
        return Curve([], [], cause if shown.status == "final" else NOT_FINAL)

    return [
        PeriodCurves(one.period, cut(one.sell, one.period in thin["sell"]), cut(one.buy, one.period in thin["buy"]))
        for one in _curves(shown.outcome.curves_blobs[zone])
    ]


def result_file(shown: Shown) -> bytes:
    """The whole result, under the sealed case's ids."""
    shown.caller.require(*STAFF, Role.SYSTEM)
    return read_blob(shown.outcome.result_blob)


@cached(max_mib=64)
def _summary(blob_hash: str) -> Result:
    return parse_result(read_blob(blob_hash))


@cached(max_mib=32)
def _appendix(blob_hash: str | None, case_blob: str, result_blob: str) -> Appendix:
    if blob_hash is None:  # the result was stored without one
        with _one_case_at_a_time:
            return appendix_of(read_sealed(read_blob(case_blob)), parse_result(read_blob(result_blob)))
    return msgspec.json.decode(read_blob(blob_hash), type=Appendix)


@cached(max_mib=64)
def _curves(blob_hash: str) -> list[PeriodCurves]:
    return msgspec.json.decode(read_blob(blob_hash), type=list[PeriodCurves])
