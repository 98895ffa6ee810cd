"""A result: the outcome of an auction, as typed values. Attribute names carry units; `name` is the file's field."""

from typing import Any, Literal

from msgspec import Struct, field

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy = Literal["proof", "gap", "time_limit", "node_limit", "solution_limit", "interrupt", "stall"]
Table = dict[str, list[float]]  # a value a period, by zone, line, region, right or border


class Published(Struct, kw_only=True):
    """Prices, net positions, flows and exchanges, rounded to their zones' ticks. A hub has none of the first two."""

    prices: Table = {}
    net_positions_mw: Table = field(default_factory=dict, name="net_positions")
    flows_mw: Table = field(default_factory=dict, name="flows")
    exchanges_mw: Table = field(default_factory=dict, name="exchanges")


class Schedule(Struct, kw_only=True):
    """What a storage order buys and sells in each period."""

    charge_mw: list[float] = field(name="charge")
    discharge_mw: list[float] = field(name="discharge")


class Surplus(Struct, kw_only=True):
    """The welfare in EUR, by who gains it. All values together add up to the welfare."""

    consumers: Table = {}  # by zone, with PUN orders valued at their zone's price
    producers: Table = {}  # by zone, with storage; an active scalable order's fixed term is spread evenly over the day
    lines: Table = {}  # congestion rent, after losses and tariffs
    regions: Table = {}  # congestion rent


class Volumes(Struct, kw_only=True):
    """MW by zone and side."""

    buy: Table = {}
    sell: Table = {}


class Rejection(Struct, kw_only=True):
    """An order that is rejected though in the money, by `depth` EUR/MWh."""

    id: str
    kind: Literal["block", "flexible", "complex"]
    depth: float


class Incumbent(Struct, kw_only=True):
    """A valid solution that improved on the last one."""

    number: int
    node: int
    seconds: float
    welfare_eur: float = field(name="welfare")
    gap_eur: float = field(name="gap")
    digest: str


class Found(Incumbent, kw_only=True):
    """What `on_incumbent` receives. `record` is plain JSON data, from which `rebuild` restores the whole result."""

    record: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Found {self.number}: welfare {self.welfare_eur:,.2f} EUR, gap {self.gap_eur:,.2f} EUR>"


class Result(Struct, kw_only=True):
    format: Literal[1] = 1
    status: Status
    stopped_by: StoppedBy | None = None
    reason: str | None = None
    welfare_eur: float = field(default=0.0, name="welfare")
    gap_eur: float = field(default=0.0, name="gap")
    prices: Table = {}
    unpriced: dict[str, list[int]] = {}  # by zone, the periods (from 1) whose number in `prices` is no market price
    net_positions_mw: Table = field(default_factory=dict, name="net_positions")
    flows_mw: Table = field(default_factory=dict, name="flows")
    flow_based_shares: Table = {}  # by region with long-term rights: the share of its flow-based domain
    long_term_flows_mw: Table = field(default_factory=dict, name="long_term_flows")
    exchanges_mw: Table = field(default_factory=dict, name="exchanges")
    published: Published = field(default_factory=Published)
    orders_mw: dict[str, float] = field(default_factory=dict, name="orders")
    block_ratios: dict[str, float] = field(default_factory=dict, name="blocks")
    flexible_periods: dict[str, int] = field(default_factory=dict, name="flexible_orders")
    active_complex_orders: list[str] = field(default_factory=list, name="complex_orders")
    storage_schedules: dict[str, Schedule] = field(default_factory=dict, name="storage_orders")
    shadow_prices: Table = {}
    congestion_prices: Table = {}
    pun_prices: list[float | None] | None = None
    surplus_eur: Surplus | None = field(default=None, name="surplus")
    traded_mw: Volumes | None = field(default=None, name="traded")
    curtailed_mw: Volumes | None = field(default=None, name="curtailed")
    paradoxically_rejected: list[Rejection] | None = None
    incumbents: list[Incumbent] = []
    nodes: int = 0  # work done: the same run with this node limit finds the same incumbents
    numerical_fallbacks: int = 0

    @property
    def has_solution(self) -> bool:
        return self.status in ("optimal", "feasible")

    def __repr__(self) -> str:
        if not self.has_solution:
            return f"<Result {self.status}: {self.reason}>"
        facts = [f"welfare {self.welfare_eur:,.2f} EUR", f"gap {self.gap_eur:,.2f} EUR"]
        prices = [
            price
            for zone, series in self.published.prices.items()
            for period, price in enumerate(series, 1)
            if period not in self.unpriced.get(zone, ())
        ]
        if prices:
            facts.append(f"prices {min(prices):,.2f} to {max(prices):,.2f} EUR/MWh")
        if self.stopped_by:
            facts.append(f"stopped by {self.stopped_by}")
        return f"<Result {self.status}: {', '.join(facts)}>"
