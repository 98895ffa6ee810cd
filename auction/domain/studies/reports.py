"""What replays and what-if studies find."""

from math import fsum
from typing import Literal

from msgspec import Struct

from auction.domain.results.prices import Prices
from solver.result import Table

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


class DaySums(Struct, kw_only=True):
    """A day's welfare in EUR, by who gains it."""

    consumers: dict[str, float] = {}  # by zone
    producers: dict[str, float] = {}  # by zone, with its stores
    lines: dict[str, float] = {}  # congestion income
    regions: dict[str, float] = {}

    @property
    def congestion_income_eur(self) -> float:
        return fsum([*self.lines.values(), *self.regions.values()])


class Figures(Struct, kw_only=True):
    """Of one result. Prices and flows are rounded as published. Without a solution, there is only a reason."""

    status: str
    reason: str | None
    welfare_eur: float | None  # None for a TSO, as is the gap
    gap_eur: float | None
    prices: Prices
    flows_mw: Table
    curtailed_mw: Table  # by zone, both sides together
    sums: DaySums | None = None  # None without a solution, and in the studies of release 0.1.0


class Summary(Struct, kw_only=True):
    """After less before. Each is None where one of the two has no solution."""

    headline: str
    welfare_change_eur: float | None = None
    largest_price_change: float | None = None
    largest_flow_change_mw: float | None = None
    curtailment_change_mwh: float | None = None
    consumers_change_eur: float | None = None
    producers_change_eur: float | None = None
    congestion_income_change_eur: float | None = None


class Comparison(Struct, kw_only=True):
    before: Figures
    after: Figures
    summary: Summary
    details: list[str]
