"""The record of an incumbent: a small document from which arithmetic alone restores the whole result.

It speaks of the market, never of the solver's model, so that every later version can read it.
"""

import hashlib
from collections.abc import Mapping
from typing import Any, Literal

import msgspec
from msgspec import Struct, field

from solver.case import Region, Side
from solver.errors import InputError
from solver.result import Schedule, Table

AT_THE_PUN = 1e-6  # EUR/MWh

# Zone, first period, span, side, price and share: plain orders with a better price are whole, and those at it get
# that share. Where a margin is absent, only the price takers are accepted.
Margin = tuple[str, int, int, Side, float, float]


class Record(Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A field with a default is left out while it is empty, so that older records keep their digests."""

    format: Literal[1] = field(default_factory=lambda: 1)  # a plain default would be left out too
    welfare_eur: float = field(name="welfare")
    prices: Table
    net_positions_mw: Table = field(name="net_positions")
    flows_mw: Table = field(name="flows")
    shadow_prices: Table  # in `constraint_order`
    congestion_prices: Table
    pun_prices: list[float | None] | None
    block_ratios: dict[str, float] = field(name="blocks")
    flexible_periods: dict[str, int] = field(name="flexible_orders")
    active_complex_orders: list[str] = field(name="complex_orders")
    margins: list[Margin]
    fills_mw: dict[str, float] = field(name="fills")  # sub-orders, steep slopes, and merit and PUN orders at the money
    storage_schedules: dict[str, Schedule] = field(default_factory=dict, name="storage_orders")
    flow_based_shares: Table = {}
    long_term_flows_mw: Table = field(default_factory=dict, name="long_term_flows")
    exchanges_mw: Table = field(default_factory=dict, name="exchanges")

    def encode(self) -> bytes:
        return msgspec.json.encode(self, order="sorted")

    def digest(self) -> str:
        return hashlib.sha256(self.encode()).hexdigest()

    def plain(self) -> dict[str, Any]:
        return dict(msgspec.json.decode(self.encode()))


def parse_record(data: Mapping[str, Any]) -> Record:
    try:
        return msgspec.convert(data, Record)
    except msgspec.ValidationError as error:
        raise InputError.at("record", str(error)) from None


def constraint_order(region: Region) -> list[int]:
    """The region's constraints in an order that does not depend on the file's."""
    short = [(row.period, row.id, row.ram_mw) for row in region.constraints]
    if len(set(short)) == len(short):
        return sorted(range(len(short)), key=short.__getitem__)
    return sorted(range(len(short)), key=lambda k: (short[k], sorted(region.constraints[k].ptdf.items())))
