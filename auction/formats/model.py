"""What the readers understand, in the file's own terms: its names for zones, its times or its period numbers."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Literal, NamedTuple

from auction.formats.wording import shown
from auction.order_types.batch import Batch

Kind = Literal[
    "orders", "capacities", "limits", "flow_based", "prices", "net_positions", "exchanges", "acknowledgement"
]
DAY_AHEAD = "day-ahead"


class File(NamedTuple):
    """The name only labels messages: the content decides the format."""

    name: str
    data: bytes


@dataclass(frozen=True, slots=True)
class Series:
    """Values of which none is missing, for a zone, or for the direction from `zone` to `to_zone`."""

    zone: str
    to_zone: str | None
    start: datetime | None
    minutes: int
    values: list[float]
    place: str
    first_period: int = 1  # where there is no `start`
    line: str | None = None  # where a border has several
    currency: str | None = None
    limit: str | None = None  # which limit of a zone it is; or of a set of lines, whose name then stands in `zone`


@dataclass(frozen=True, slots=True)
class FlowConstraint:
    id: str
    start: datetime | None
    minutes: int
    ram_mw: float
    ptdf: dict[str, float]
    period: int | None = None  # where there is no `start`


class Reason(NamedTuple):
    code: str
    text: str


@dataclass(frozen=True)
class Header:
    """What identifies an ENTSO-E document."""

    id: str | None = None
    revision: int | None = None
    type: str | None = None
    process: str | None = None
    sender: str | None = None
    sender_role: str | None = None
    receiver: str | None = None
    created: str | None = None

    @property
    def identity(self) -> tuple[str | None, ...]:
        """Equal for all the revisions of one document."""
        return self.sender, self.type, self.id


@dataclass
class OrderList:
    """Orders that their sender names and changes together: a list of Nord Pool's, or OMIE's book."""

    owner: str  # the portfolio and the area; empty where names are unique anyway
    id: str | None  # a list that has one is whole: a new version replaces all that the last one gave
    version: int = 0
    ids: list[str] = field(default_factory=list)  # of its live orders, but for those of its curves
    groups: list[str] = field(default_factory=list)
    curves: list[str] = field(default_factory=list)

    @property
    def key(self) -> tuple[str, str | None]:
        return self.owner, self.id

    def may_be(self, other: "OrderList") -> bool:
        """A request has no id yet, and the answer to it has."""
        return self.owner == other.owner and (self.id == other.id or not self.id or not other.id)


@dataclass
class Reading:
    """One document, table, list of Nord Pool's or pair of OMIE files."""

    kind: Kind
    format: str
    name: str
    batch: Batch = field(default_factory=Batch)
    series: list[Series] = field(default_factory=list)
    constraints: list[FlowConstraint] = field(default_factory=list)
    reasons: list[Reason] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    header: Header | None = None
    market: str = DAY_AHEAD  # or what else the series are, such as "intraday"
    is_long_term: bool | None = False  # its capacities are long-term rights; None where only the market can tell
    left_out: set[str] = field(default_factory=set)  # what the series are that were sent with it, and not read
    day: date | None = None  # of its period numbers
    minutes: int | None = None  # the length of those periods; None leaves it to the auction
    guessed: bool = False  # knowing the auction's day and resolution might change the reading
    starts_only: bool = False  # nothing but the spacing of its times says how long a row holds
    in_mwh: bool = False  # its quantities are energy, which equals power only in periods of an hour
    has_short_series: bool = False  # a store's series stop at its last row, and are 0 from there
    periods: int | None = None  # the length of the day, where the file shows it
    likely_day: date | None = None  # where the file only hints at its day
    curves: set[str] = field(default_factory=set)  # a curve's orders have its name, a dash and a number as their ids
    withdrawn: list[str] = field(default_factory=list)  # ids that it takes back: cancelled, or with a quantity of 0
    interpolated: set[str] = field(default_factory=set)  # orders whose `price` is where their curve crosses 0 MW
    order_list: OrderList | None = None
    portfolio: str | None = None  # of all its orders
    portfolios: dict[str, str] = field(default_factory=dict)  # or by order id
    replaced: list[str] = field(default_factory=list)  # ids that the last version of its list gave
    ids_and_rows: tuple[list[str], list[int]] = field(default_factory=lambda: ([], []))  # of a table of orders

    @cached_property
    def _first_rows(self) -> dict[str, int]:
        return dict(zip(*map(reversed, self.ids_and_rows), strict=True))  # type: ignore[arg-type]

    def last_period(self) -> int:
        """Of what has period numbers and no times."""
        last = [series.first_period + len(series.values) - 1 for series in self.series if not series.start]
        return max(0, *self.batch.periods(0), *last, *(row.period or 0 for row in self.constraints), 0)

    def place_of(self, identifier: str) -> str:
        row = self._first_rows.get(identifier)
        return f"{self.name}, row {row} ({shown(identifier)})" if row else f"{self.name}, order {shown(identifier)}"
