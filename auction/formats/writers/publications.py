"""A market's prices, net positions and flows, as tables and as ENTSO-E documents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from auction.formats.align.capacities import Border
from auction.formats.days import Day
from auction.formats.writers.entsoe import Publisher, write_exchanges, write_net_positions, write_prices
from auction.formats.writers.exports import Export, Value
from auction.formats.zones import ZoneNames
from solver import InputError
from solver.result import Published

TABLES = ("prices", "net-positions", "flows")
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

    def table(self, name: str) -> Export:
        if name == "prices":
            return by_period(name, self.day, "zone", price_eur_mwh=self.prices)
        if name == "net-positions":
            return by_period(name, self.day, "zone", net_position_mw=self.published.net_positions_mw)
        flows = by_period(name, self.day, "line", flow_mw=self.published.flows_mw)
        ends: dict[Value, Border] = {line.id: line for line in self.lines}
        rows = ([*ends[line], *rest] for line, *rest in flows.rows)
        return Export(name, ["line", "from", "to", *flows.columns[1:]], rows)

    def document(self, name: str, publisher: Publisher) -> bytes:
        code, published = self.zones.code, self.published
        if name == "prices":
            if all(price is None for values in self.prices.values() for price in values):
                raise InputError.at(name, "nothing was traded, so there is no market price to publish")
            return write_prices({code(zone): values for zone, values in self.prices.items()}, publisher)
        if name == "net-positions":
            return write_net_positions({code(z): values for z, values in published.net_positions_mw.items()}, publisher)
        if not self.lines:  # the schema has no empty document
            raise InputError.at(name, "the market has no lines, and so no scheduled exchanges")
        flows = [(code(line.source), code(line.sink), published.flows_mw[line.id]) for line in self.lines]
        return write_exchanges(flows, publisher)
