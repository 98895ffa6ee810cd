"""Replays and what-if studies: what is asked, and what is found."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from auction.domain.results.prices import Prices
from solver.case import Charge, CurtailmentPenalty, Entry, Id, Period, Power
from solver.result import Table

MAX_CHANGES = 10_000
Verdict = Literal["identical", "as_good", "better_exists", "invalid"]
VERDICTS: dict[Verdict, str] = {
    "identical": "identical",
    "as_good": "valid and as good, by another version",
    "better_exists": "valid, but a better result exists",
    "invalid": "invalid or forged",
}


class Seen(Struct, kw_only=True):
    node: int
    welfare_eur: float
    gap_eur: float
    digest: str


class Pair(Struct, kw_only=True):
    """An incumbent as recorded and as replayed. `violations` are those of the recorded one, rebuilt today."""

    number: int
    recorded: Seen | None
    replayed: Seen | None
    same: bool
    violations: list[str] = []


class ReplayReport(Struct, kw_only=True):
    run: int
    identical: bool
    verdict: Verdict | None = None  # None in the reports of release 0.1.0
    summary: str
    differences: list[str]
    versions: dict[str, tuple[str, str]]  # then and now, where they differ
    incumbents: list[Pair]
    seconds: float


class CapacityChange(Entry, frozen=True):
    """A direction gets a new capacity, or an amount that is added to the day's own, or both in that order."""

    line: Id
    forward_mw: Power | None = field(default=None, name="forward")
    backward_mw: Power | None = field(default=None, name="backward")
    periods: tuple[Period, ...] | None = None  # None for all
    forward_added_mw: Power | None = field(default=None, name="forward_added")
    backward_added_mw: Power | None = field(default=None, name="backward_added")


class MarginChange(Entry, frozen=True):
    region: Id
    constraint: Id
    ram_mw: Power = field(name="ram")
    periods: tuple[Period, ...] | None = None


class Scenario(Entry, frozen=True):
    """What is to be different. Orders are named as in the case: `exchange:id`."""

    without_orders: Annotated[tuple[Id, ...], Meta(max_length=MAX_CHANGES)] = ()
    without_exchanges: Annotated[tuple[Id, ...], Meta(max_length=MAX_CHANGES)] = ()
    capacities: Annotated[tuple[CapacityChange, ...], Meta(max_length=MAX_CHANGES)] = ()
    margins: Annotated[tuple[MarginChange, ...], Meta(max_length=MAX_CHANGES)] = ()
    intuitive: bool | None = None
    curtailment_penalty: CurtailmentPenalty | None = None
    local_matching: bool | None = None
    max_delta_p: Charge | None = None
    check_published_prices: bool | None = None
    time_limit_s: Annotated[float, Meta(ge=0, le=86_400)] | None = None  # None for that of each day's run


class Figures(Struct, kw_only=True):
    """Of one result. Prices and flows are rounded as published. Without a solution, there is only a reason."""

    status: str
    reason: str | None
    welfare_eur: float
    gap_eur: float
    prices: Prices
    flows_mw: Table
    curtailed_mw: Table  # by zone, both sides together


class Summary(Struct, kw_only=True):
    """After less before. Each is None where one of the two has no solution."""

    headline: str
    welfare_change_eur: float | None = None
    largest_price_change: float | None = None
    largest_flow_change_mw: float | None = None
    curtailment_change_mwh: float | None = None


class Comparison(Struct, kw_only=True):
    before: Figures
    after: Figures
    summary: Summary
    details: list[str]
