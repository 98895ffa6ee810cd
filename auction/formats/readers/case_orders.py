"""Orders written as in a case."""

from contextlib import suppress
from datetime import date
from typing import Any

import msgspec

from auction.formats.days import RESOLUTIONS, YEARS
from auction.formats.faults import Code, FileError
from auction.formats.model import Reading
from auction.formats.wording import listed, shown
from solver.errors import MAX_PROBLEMS, Problem, entry_place
from solver.io.shape import convert_entry
from solver.io.text import RepeatedKeys
from solver.order_types import ORDER_TYPES

LISTS = {order_type.field: order_type.struct for order_type in ORDER_TYPES}
REST_OF_A_CASE = {"zones", "lines", "line_sets", "flow_based", "rules"}
# A case's own frame, and what `noonbell inspect` prints beside the orders.
FRAME = {"format", "periods", "period_minutes", "kind", "day", "minutes", "sources", "warnings"}
WITHDRAWN = "withdrawn"
PORTFOLIOS = "portfolios"


def is_case_like(document: Any) -> bool:
    return isinstance(document, dict) and bool(document.keys() & LISTS)


def read_case_orders(name: str, document: dict[str, Any]) -> Reading:
    if isinstance(document, RepeatedKeys):
        raise FileError.at(name, f"the field {shown(document.key)} is given twice")
    if unknown := document.keys() - LISTS.keys() - REST_OF_A_CASE - FRAME - {WITHDRAWN, PORTFOLIOS}:
        raise FileError.at(name, f"unknown field {listed(map(shown, sorted(unknown)))}")
    minutes = document.get("period_minutes", document.get("minutes", 60 if "periods" in document else None))
    if minutes not in (None, *RESOLUTIONS):
        raise FileError.at(name, f"periods of {shown(minutes)} minutes are not 15, 30 or 60", Code.RESOLUTION)
    reading = Reading("orders", "json", name, day=_day(document.get("day"), name), minutes=minutes and int(minutes))
    reading.withdrawn = document.get(WITHDRAWN, [])
    if not isinstance(reading.withdrawn, list) or not all(isinstance(each, str) for each in reading.withdrawn):
        raise FileError.at(name, f"`{WITHDRAWN}` must be a list of ids")
    try:
        portfolios = msgspec.convert(document.get(PORTFOLIOS, {}), dict[str, list[str]])
    except msgspec.ValidationError:
        raise FileError.at(name, f"`{PORTFOLIOS}` must give each portfolio a list of ids") from None
    reading.portfolios = {order_id: portfolio for portfolio, ids in portfolios.items() for order_id in ids}
    problems: list[Problem] = []
    for key, kind in LISTS.items():
        if not isinstance(items := document.get(key, []), list):
            raise FileError.at(name, f"`{key}` must be a list")
        for index, item in enumerate(items):
            place = entry_place(key, index, item.get("id") if isinstance(item, dict) else None)
            getattr(reading.batch, key).append(convert_entry(item, kind, f"{name}, {place}", problems))
            if len(problems) >= MAX_PROBLEMS:
                raise FileError(problems)
    if problems:
        raise FileError(problems)
    if others := document.keys() & REST_OF_A_CASE:
        reading.warnings.append(f"{name}: read the orders, and left out {listed(sorted(others))}")
    return reading


def _day(value: Any, name: str) -> date | None:
    if value is None:
        return None
    with suppress(ValueError):
        if (day := date.fromisoformat(str(value))).year in YEARS:
            return day
    raise FileError.at(name, f"`day` {shown(value)} is not a date such as 2026-01-15", Code.INTERVAL)
