"""A result as DataFrames."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from solver.analysis.case_frames import Frames
from solver.case import Case
from solver.errors import InputError
from solver.order_types import COMPLEX, ORDER_TYPES, PLAIN, type_of
from solver.report.deliveries import deliveries_in
from solver.result import Result, Surplus, Volumes

MARKET_TIMEZONE = "Europe/Brussels"
# The frames with a row for each period, and what their columns are.
BY_PERIOD = {
    "prices": "zone",
    "net_positions": "zone",
    "flows": "line",
    "congestion_prices": "line",
    "exchanges": "border",
    "long_term_flows": "right",
    "flow_based_shares": "region",
}
IN_PARTS = {"traded": Volumes, "curtailed": Volumes, "surplus": Surplus}
RESULT_FRAMES = {*BY_PERIOD, *IN_PARTS, "pun_prices", "shadow_prices", "fills", "paradoxically_rejected", "incumbents"}
RESULT_COLUMNS = ("start", "accepted", "clearing_price", "shadow_price")  # those that a case's frames gain


def period_index(case: Case, day: date | str | None, timezone: str) -> pd.Index:
    """The periods' numbers, or with a day their starts. A day on which the clocks change has its true hours."""
    if day is None:
        return pd.RangeIndex(1, case.periods + 1, name="period")
    try:
        midnight = pd.Timestamp(date.fromisoformat(day) if isinstance(day, str) else date(day.year, day.month, day.day))
    except (ValueError, AttributeError):
        raise InputError.at("day", f"must be a date such as 2026-03-29, not {day!r}") from None
    try:
        midnights = pd.date_range(midnight, periods=2)
        first, following = midnights.tz_localize(timezone, ambiguous=np.ones(2, bool), nonexistent="shift_forward")
    except (KeyError, ValueError):
        raise InputError.at("timezone", f"must be like Europe/Brussels, not {timezone!r}") from None
    hours = case.periods * case.period_hours
    whole_hours = (following - first) / pd.Timedelta(hours=1)
    if hours >= 23 and hours != whole_hours:
        warnings.warn(f"the case covers {hours:g} hours, and {midnight:%Y-%m-%d} has {whole_hours:g}", stacklevel=3)
    return pd.date_range(first, periods=case.periods, freq=f"{case.period_minutes}min", name="start")


def check_fit(case: Case, result: Result) -> None:
    if not result.has_solution:
        raise InputError.at("result", f"is {result.status}, and has no solution: {result.reason}")
    lengths = {len(values) for values in result.prices.values()}
    lines = {line.id for line in case.lines}
    if result.prices.keys() != case.zone_index.keys() or result.flows_mw.keys() != lines or lengths != {case.periods}:
        raise InputError.at("result", "belongs to another case: its zones, lines or periods differ")


def prices_of(case: Case, result: Result, index: pd.Index) -> pd.DataFrame:
    """NaN where there is no market price."""
    prices = by_period({zone.id: result.prices[zone.id] for zone in case.bidding_zones}, index, "zone")
    for zone, periods in result.unpriced.items():
        prices.loc[index[[period - 1 for period in periods]], zone] = np.nan
    return prices


def by_period(table: Mapping[Any, Sequence[float | None]], index: pd.Index, columns: str | None) -> pd.DataFrame:
    return pd.DataFrame(table, index, dtype=float).rename_axis(columns=columns)


def add_result(frames: Frames, case: Case, result: Result, index: pd.Index) -> None:
    check_fit(case, result)
    stated = {field.encode_name: getattr(result, field.name) for field in msgspec.structs.fields(result)}
    for name, columns in BY_PERIOD.items():
        frames[name] = by_period(stated[name], index, columns)
    frames["prices"] = prices_of(case, result, index)
    frames["net_positions"] = frames["net_positions"][frames["prices"].columns]
    for name, struct in IN_PARTS.items():
        parts = msgspec.structs.asdict(stated[name] or struct())
        frames[name] = pd.concat({part: by_period(table, index, None) for part, table in parts.items()}, axis=1)
    frames["pun_prices"] = by_period({"pun": result.pun_prices} if result.pun_prices else {}, index, None)
    frames["incumbents"] = pd.DataFrame(msgspec.to_builtins(result.incumbents))
    rejected = msgspec.to_builtins(result.paradoxically_rejected or [])
    frames["paradoxically_rejected"] = pd.DataFrame(rejected, columns=["id", "kind", "depth"])
    _add_shadow_prices(frames, case, result)
    _add_accepted(frames, result)
    frames["fills"] = _fills(frames, case, result)
    _add_clearing_prices(frames, case, result)


def _add_shadow_prices(frames: Frames, case: Case, result: Result) -> None:
    constraints = frames["constraints"]
    prices = [price for region in case.regions for price in result.shadow_prices.get(region.id, ())]
    if len(prices) != len(constraints):
        raise InputError.at("result", "belongs to another case: its flow-based constraints differ")
    constraints["shadow_price"] = np.array(prices, float)
    frames["shadow_prices"] = constraints[["region", "id", "period", "ram", "shadow_price"]].copy()


def _add_accepted(frames: Frames, result: Result) -> None:
    """As in the result's file: MW, a ratio, a period, whether it is active, or a schedule."""
    for order_type in ORDER_TYPES:
        frame = frames[order_type.field]
        accepted = getattr(result, order_type.result_attribute)
        if order_type is COMPLEX:
            frame["accepted"] = frame["id"].isin(accepted)
        else:
            frame["accepted"] = frame["id"].map(msgspec.to_builtins(accepted))
    frames["sub_orders"]["accepted"] = frames["sub_orders"]["id"].map(result.orders_mw)
    for name in ("orders", "sub_orders", "blocks"):
        frames[name]["accepted"] = frames[name]["accepted"].astype(float).fillna(0.0)
    known = {name for frame in frames.values() if "accepted" in frame for name in frame["id"].tolist()}
    for order_type in ORDER_TYPES:
        if unknown := set(getattr(result, order_type.result_attribute)) - known:
            raise InputError.at("result", f"belongs to another case: this one has no order {min(unknown)!r}")


def _fills(frames: Frames, case: Case, result: Result) -> pd.DataFrame:
    """A row for each order, period and side that trades."""
    orders = frames["orders"]
    accepted = orders[orders["accepted"] > 0]
    plain = accepted.loc[accepted.index.repeat(accepted["span"])]
    plain = plain.assign(kind=PLAIN.kind, period=plain["period"] + plain.groupby(level=0).cumcount().to_numpy())
    columns = ["id", "kind", "zone", "period", "side", "accepted"]
    others = [
        (one.id, type_of(order).kind, order.zone, one.period, one.side, one.power_mw)
        for order, one in deliveries_in(case, result)
        if one.power_mw > 0
    ]
    if not others:
        return plain[columns].reset_index(drop=True)
    return pd.concat([plain[columns], pd.DataFrame(others, columns=columns)], ignore_index=True)


def _add_clearing_prices(frames: Frames, case: Case, result: Result) -> None:
    prices = frames["prices"].reindex(columns=list(case.zone_index)).to_numpy()
    pun_prices = np.array(result.pun_prices or [None] * case.periods, float)
    orders = case.orders
    # An order of several periods is judged by their mean price.
    at_zone = prices[orders.period - 1, orders.zone]
    for row in np.flatnonzero(orders.span > 1):
        at_zone[row] = prices[orders.period[row] - 1 :, orders.zone[row]][: orders.span[row]].mean()
    frames["orders"]["clearing_price"] = np.where(orders.pun, pun_prices[orders.period - 1], at_zone)
    fills = frames["fills"]
    periods = fills["period"].to_numpy(int) - 1
    zones = fills["zone"].map(case.zone_index).to_numpy(int)
    pays_pun = fills["id"].isin(frames["orders"]["id"][orders.pun])
    fills["clearing_price"] = np.where(pays_pun, pun_prices[periods], prices[periods, zones])
