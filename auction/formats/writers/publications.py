"""A market's prices, net positions, flows and exchanges, as tables and as ENTSO-E documents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from auction.formats.align.capacities import Border
from auction.formats.days import Day
from auction.formats.writers.entsoe import Publisher, write_exchanges, write_net_positions, write_prices
from auction.formats.writers.exports import Export, Value
from auction.formats.zones import ZoneNames
from solver import InputError
from solver.result import Published

TABLES = ("prices", "net-positions", "flows", "exchanges")
Carried = list[tuple[Border, Sequence[float]]]  # each line or border with its MW by period
ByPeriod = Mapping[str, Sequence[float | None]]


def starts_of(day: Day) -> list[str | None]:
    """By period number. A case on its own has no date."""
    return [day.local_start_of(period) if day.date and period else None for period in range(day.periods + 1)]


def by_period(name: str, day: Day, key: str, **columns: ByPeriod) -> Export:
    """A row for each period of each zone, line or region."""
    starts = starts_of(day)

    def rows() -> Iterator[list[Value]]:
        for item in next(iter(columns.values())):
            for period, values in enumerate(zip(*(column[item] for column in columns.values()), strict=True), 1):
                yield [item, period, starts[period], *values]

    return Export(name, [key, "period", "start", *columns], rows())


@dataclass(frozen=True)
class Market:
    day: Day
    zones: ZoneNames
    lines: Sequence[Border]
    published: Published
    prices: ByPeriod  # None where no trade made one
    borders: Sequence[Border] = ()  # inside flow-based regions

    @property
    def flows(self) -> Carried:
        return [(line, self.published.flows_mw[line.id]) for line in self.lines]

    @property
    def exchanges(self) -> Carried:
        """On the borders between zones. One between a hub and the zone in which it lies crosses none."""
        scheduled_mw = self.published.exchanges_mw
        return [
            (one, scheduled_mw[one.id]) for one in self.borders if one.id in scheduled_mw and one.source != one.sink
        ]

    def table(self, name: str) -> Export:
        if name == "prices":
            return by_period(name, self.day, "zone", price_eur_mwh=self.prices)
        if name == "net-positions":
            return by_period(name, self.day, "zone", net_position_mw=self.published.net_positions_mw)
        if name == "exchanges":
            return self._between_zones(name, "border", "exchange_mw", self.exchanges)
        return self._between_zones(name, "line", "flow_mw", self.flows)

    def _between_zones(self, name: str, key: str, column: str, carried: Carried) -> Export:
        starts = starts_of(self.day)
        rows = ([*link, t, starts[t], mw] for link, values in carried for t, mw in enumerate(values, 1))
        return Export(name, [key, "from", "to", "period", "start", column], rows)

    def document(self, name: str, publisher: Publisher) -> bytes:
        code, published = self.zones.code, self.published
        if name == "prices":
            if all(price is None for values in self.prices.values() for price in values):
                raise InputError.at(name, "nothing was traded, so there is no market price to publish")
            return write_prices({code(zone): values for zone, values in self.prices.items()}, publisher)
        if name == "net-positions":
            return write_net_positions({code(z): values for z, values in published.net_positions_mw.items()}, publisher)
        # Scheduled exchanges are one document, whether lines or a region's borders carry them.
        carried = [(link, values) for link, values in (*self.flows, *self.exchanges) if link.source != link.sink]
        if not carried:  # the schema has no empty document
            raise InputError.at(name, "the market has no lines or borders, and so no scheduled exchanges")
        return write_exchanges([(code(link.source), code(link.sink), values) for link, values in carried], publisher)
