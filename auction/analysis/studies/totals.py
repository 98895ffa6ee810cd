"""What a study found over all its days, and its download."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from math import fsum
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import astuple

from auction.analysis.studies.queries import WhatIf, cut_comparison, finished_blobs, what_if_numbered
from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import NotFound
from auction.domain.state import AuctionState
from auction.domain.studies.reports import Figures, Summary
from auction.formats.writers.exports import REPORT_TYPES, Document, Export, Value, write_csv, write_zip
from auction.formats.writers.publications import starts_of
from auction.projections import auctions
from auction.queries.market.auctions import day_of
from auction.queries.results.downloads import Download
from auction.queries.results.stored_files import stored_under
from auction.runtime.caching import cached

Quantity = Literal[
    "welfare_eur",
    "gap_eur",
    "consumers_eur",
    "producers_eur",
    "congestion_income_eur",
    "curtailment_mwh",
    "mean_price_eur_mwh",
    "forward_mwh",
    "backward_mwh",
]
Scope = Literal["market", "zone", "line", "region"]
MARKET = ""
MAX_ROWS_BUILT_HERE = 100_000


class Key(NamedTuple):
    scope: Scope
    id: str
    quantity: Quantity


class Total(Struct):
    """A sum over the compared days. A price is a mean over the time in which both sides have one."""

    scope: Scope
    id: str  # of the zone, line or region; empty for the market
    quantity: Quantity
    before: float
    after: float
    change: float


class Totals(Struct, kw_only=True):
    days: int  # of the study
    compared: int  # those that have a solution both as they were and with the change
    totals: list[Total]


class _Part(NamedTuple):
    """One day's share of a total. A mean's is weighted by its hours."""

    before: float
    after: float
    hours: float = 0.0


def totals_of(caller: Caller, number: int) -> Totals:
    study = what_if_numbered(caller, number)
    parts = defaultdict(list)
    compared = 0
    for auction_id, blob_hash in finished_blobs(caller, number).items():
        own = _parts(caller.role, caller.party, number, auction_id, blob_hash)
        compared += bool(own)
        for key, part in own.items():
            parts[key].append(part)
    totals = [_total(key, own) for key, own in parts.items()]
    return Totals(days=len(study.days), compared=compared, totals=totals)


def _total(key: Key, parts: Sequence[_Part]) -> Total:
    hours = fsum(part.hours for part in parts) or 1.0
    before = round(fsum(part.before for part in parts) / hours, 2)
    after = round(fsum(part.after for part in parts) / hours, 2)
    return Total(*key, before, after, round(after - before, 2) + 0.0)


@cached(max_mib=64)
def _parts(role: Role, party: str | None, number: int, auction_id: str, blob_hash: str) -> dict[Key, _Part]:
    """A page that shows a study's progress asks again and again."""
    comparison = cut_comparison(Caller("", role, party), number, auction_id, blob_hash)
    if not (comparison.before.prices and comparison.after.prices):
        return {}
    period_hours = auctions.load(auction_id).period_minutes / 60
    before = _sums(comparison.before, period_hours)
    after = _sums(comparison.after, period_hours)
    parts = {key: _Part(before[key], after[key]) for key in before | after}
    for zone, old in comparison.before.prices.items():
        both = [
            (a, b) for a, b in zip(old, comparison.after.prices[zone], strict=True) if a is not None and b is not None
        ]
        if both:
            weighted = [fsum(prices) * period_hours for prices in zip(*both, strict=True)]
            parts[Key("zone", zone, "mean_price_eur_mwh")] = _Part(weighted[0], weighted[1], len(both) * period_hours)
    return parts


def _sums(figures: Figures, period_hours: float) -> defaultdict[Key, float]:
    sums: defaultdict[Key, float] = defaultdict(float)

    def add(scope: Scope, quantity: Quantity, values: dict[str, float]) -> None:
        for name, value in values.items():
            sums[Key("market", MARKET, quantity)] += value
            sums[Key(scope, name, quantity)] += value

    if figures.welfare_eur is not None:
        sums[Key("market", MARKET, "welfare_eur")] = figures.welfare_eur
        sums[Key("market", MARKET, "gap_eur")] = figures.gap_eur or 0.0
    if figures.sums:
        add("zone", "consumers_eur", figures.sums.consumers)
        add("zone", "producers_eur", figures.sums.producers)
        add("line", "congestion_income_eur", figures.sums.lines)
        add("region", "congestion_income_eur", figures.sums.regions)
    add("zone", "curtailment_mwh", {zone: fsum(mw) * period_hours for zone, mw in figures.curtailed_mw.items()})
    for line, flows_mw in figures.flows_mw.items():
        sums[Key("line", line, "forward_mwh")] = fsum(mw for mw in flows_mw if mw > 0) * period_hours
        sums[Key("line", line, "backward_mwh")] = fsum(-mw for mw in flows_mw if mw < 0) * period_hours
    return sums


def study_download(caller: Caller, number: int) -> Download:
    """A zip of three tables: the totals, the days, and every period's prices and flows."""
    study = what_if_numbered(caller, number)
    blobs = finished_blobs(caller, number)
    if not blobs:
        raise NotFound("no_comparison", f"Study {number} has compared no day yet.")
    first = cut_comparison(caller, number, *next(iter(blobs.items()))).before
    rows = len(blobs) * (sum(map(len, first.prices.values())) + sum(map(len, first.flows_mw.values())))
    name = ["study", number, blobs, [(day.auction, day.status) for day in study.days]]
    content = stored_under(caller, name, partial(_zipped, caller, study, blobs), in_child=rows > MAX_ROWS_BUILT_HERE)
    return Download(content, REPORT_TYPES["zip"], f"study-{number}.zip")


def study_zip(caller: Caller, number: int) -> bytes:
    """The same, built here and now."""
    return _zipped(caller, what_if_numbered(caller, number), finished_blobs(caller, number))


def _zipped(caller: Caller, study: WhatIf, blobs: dict[str, str]) -> bytes:
    totals = Export("totals", Total.__struct_fields__, map(astuple, totals_of(caller, study.number).totals))
    blank = Summary(headline="")
    day_rows = [(day.auction, day.status, day.failure, *astuple(day.summary or blank)) for day in study.days]
    days = Export("days", ("auction", "status", "failure", *Summary.__struct_fields__), day_rows)
    period_rows = (
        row
        for auction_id, blob in blobs.items()
        for row in _period_rows(caller, study, auctions.load(auction_id), blob)
    )
    periods = Export("periods", ("auction", "period", "start", "quantity", "id", "before", "after"), period_rows)
    return write_zip(Document(f"{table.name}.csv", write_csv(table)) for table in (totals, days, periods))


def _period_rows(caller: Caller, study: WhatIf, state: AuctionState, blob_hash: str) -> Iterator[list[Value]]:
    comparison = cut_comparison(caller, study.number, state.id, blob_hash)
    starts = starts_of(day_of(state))
    nothing = [None] * state.periods
    for quantity, field in (("price_eur_mwh", "prices"), ("flow_mw", "flows_mw"), ("curtailed_mw", "curtailed_mw")):
        before = getattr(comparison.before, field)
        after = getattr(comparison.after, field)
        for name in before | after:
            for period, pair in enumerate(zip(before.get(name, nothing), after.get(name, nothing), strict=False), 1):
                yield [state.id, period, starts[period], quantity, name, *pair]
