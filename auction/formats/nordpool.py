"""Curve orders and block lists, as Nord Pool's auction API has them. A positive volume buys."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from auction.formats.days import YEARS, Day
from auction.formats.faults import Code, Faults, FileError, listed, shown
from auction.formats.json_text import Entry
from auction.formats.limits import MAX_ID_LENGTH
from auction.formats.model import Options, Reading
from auction.formats.tables.numbers import PRICE, RATIO, Bounds
from solver.case import Block, Order, Side

CONTRACT = re.compile(r"(.*?)(\d{8})-(\d{1,3})(?:[-_](QH|HH|PH|H))?", re.ASCII | re.I)
PRODUCT = re.compile(r"(?:^|_)(QH|HH|PH|H)[-_]", re.I)
MINUTES = {"QH": 15, "HH": 30, "PH": 60, "H": 60}
VOLUME = Bounds(-5e6, 5e6)
LISTS = ("curveOrders", "blockLists")
Piece = tuple[Side, float, float, float | None]  # side, quantity, price, price_full


class Contract(NamedTuple):
    day: date
    period: int
    minutes: int | None


@dataclass
class Owner:
    """A curve order or a block list: one portfolio's, in one area."""

    entry: Entry
    zone: str
    name: str


def is_nordpool(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    keys = {key.lower().replace("_", "") for key in first} if isinstance(first, dict) else set()
    return "curves" in keys or {"areacode", "blocks"} <= keys or bool(keys & {name.lower() for name in LISTS})


def read_nordpool(name: str, document: Any, options: Options) -> Reading:
    reading, faults = Reading("orders", "nordpool", name), Faults()
    owners = list(_owners(name, document, reading))
    curves = [(owner, curve) for owner in owners for curve in owner.entry.entries("curves")]
    blocks = [(owner, block) for owner in owners for block in owner.entry.entries("blocks")]
    slots = [curve for _, curve in curves] + [slot for _, block in blocks for slot in block.entries("periods")]
    if not slots:
        raise FileError.at(name, "has no curves and no blocks", Code.MISSING)
    grid = _Grid(slots, reading, options)
    seen: dict[tuple[str, range], str] = {}
    for owner, curve in curves:
        try:
            periods = grid.periods(curve)
            if (first := seen.setdefault((owner.name, periods), curve.path)) != curve.path:
                raise curve.fault(f"has the portfolio, area and contract of {first}", Code.SERIES_CONFLICT)
            stem = f"{owner.name}-{periods[0]}" + (f"x{len(periods)}" if len(periods) > 1 else "")
            reading.curves.add(stem)
            reading.book.orders += [
                Order(f"{stem}-{number}", owner.zone, periods[0], *piece, len(periods))
                for number, piece in enumerate(_pieces(curve), 1)
            ]
        except FileError as error:
            faults.include(error)
    _add_blocks(blocks, grid, reading, faults)
    faults.refuse_if_any()
    return reading


def _owners(name: str, document: Any, reading: Reading) -> Iterator[Owner]:
    if isinstance(document, list):
        entries = [Entry(item, name, f"[{index}]") for index, item in enumerate(document)]
    else:
        top = Entry(document, name, "")
        entries = [entry for key in LISTS for entry in top.entries(key)] or [top]
    for entry in entries:
        if (entry.name("state", None) or "").lower() in ("cancelled", "canceled"):
            reading.warnings.append(f"{entry.place}: left out, as it is cancelled")
            continue
        if (currency := entry.name("currencyCode", None) or "EUR").upper() != "EUR":
            raise entry.fault(f"its prices are in {shown(currency)}; use EUR", Code.QUANTITY)
        zone, portfolio = entry.name("areaCode"), entry.name("portfolio", None)
        yield Owner(entry, zone, (f"{portfolio}-{zone}" if portfolio else zone)[: MAX_ID_LENGTH // 2])


class _Grid:
    """The file's contracts as periods of one day, at the finest resolution among them."""

    def __init__(self, slots: list[Entry], reading: Reading, options: Options) -> None:
        self.contracts: dict[str, Contract] = {}
        for slot in slots:
            if (text := slot.name("contractId")) not in self.contracts:
                self.contracts[text] = _contract(text, slot, options.timezone)
        days = sorted({contract.day for contract in self.contracts.values()})
        if len(days) > 1:
            cause = f"has contracts for {listed(days)}; a book is for one day"
            raise FileError.at(reading.name, cause, Code.INTERVAL)
        self.minutes = min(filter(None, (contract.minutes for contract in self.contracts.values())), default=None)
        reading.day, reading.minutes = days[0], self.minutes

    def periods(self, slot: Entry) -> range:
        contract = self.contracts[slot.name("contractId")]
        span = contract.minutes // self.minutes if contract.minutes and self.minutes else 1
        return range((contract.period - 1) * span + 1, contract.period * span + 1)


def _contract(text: str, slot: Entry, timezone: str) -> Contract:
    try:
        if not (found := CONTRACT.fullmatch(text)) or (day := date.fromisoformat(found[2])).year not in YEARS:
            raise ValueError(text)
    except ValueError:
        cause = f"`contractId` {shown(text)} does not end in a day and a period, such as 20260115-10"
        raise slot.fault(cause, Code.INTERVAL) from None
    product = PRODUCT.search(found[1])
    minutes = MINUTES.get((found[4] or (product[1] if product else "")).upper())
    if not 1 <= int(found[3]) <= Day.on(day, minutes or 15, timezone).periods:
        raise slot.fault(f"`contractId` {shown(text)}: {day} has no period {int(found[3])}", Code.POSITION)
    return Contract(day, int(found[3]), minutes)


def _pieces(curve: Entry) -> Iterator[Piece]:
    """By rising price. Between two points the volume is interpolated; beyond the outer two it stays."""
    if curve.get("curvePoints") is None:
        raise curve.fault("lacks `curvePoints`", Code.MISSING)
    points = [(point.number("price", PRICE), point.number("volume", VOLUME)) for point in curve.entries("curvePoints")]
    points.sort(key=lambda point: (point[0], -point[1]))
    if points and points[0][1] < 0:
        yield "sell", -points[0][1], points[0][0], None
    for (low, before), (high, after) in pairwise(points):
        if after > before:
            cause = f"the volume rises from {before:g} to {after:g} as the price rises from {low:g} to {high:g}"
            raise curve.fault(f"{cause}; a positive volume buys, so it must fall", Code.QUANTITY)
        turn = high if after >= 0 else low if before <= 0 else low + (high - low) * before / (before - after)
        if (bought := round(max(before, 0) - max(after, 0), 9)) > 0:
            yield "buy", bought, turn, low if low < turn else None
        if (sold := round(min(before, 0) - min(after, 0), 9)) > 0:
            yield "sell", sold, turn, high if high > turn else None
    if points and points[-1][1] > 0:
        yield "buy", points[-1][1], points[-1][0], None


def _add_blocks(blocks: list[tuple[Owner, Entry]], grid: _Grid, reading: Reading, faults: Faults) -> None:
    """Names belong to their list. They stand as they are, unless two lists use the same one."""
    names = Counter((owner.name, block.name("name")) for owner, block in blocks)
    groups = {(owner.name, block.name("exclusiveGroup", None)) for owner, block in blocks}
    users = Counter(name for _, name in names), Counter(group for _, group in groups)

    def unique(owner: Owner, name: str, count: Counter[Any]) -> str:
        return name if count[name] == 1 else f"{owner.name}-{name}"

    for owner, block in blocks:
        try:
            block.refuse_misspelt("minimumAcceptanceRatio", "linkedTo", "exclusiveGroup", "isSpreadBlock")
            name, parent = block.name("name"), block.name("linkedTo", None)
            if block.truth("isSpreadBlock"):
                raise block.fault(f"{shown(name)} is a spread block, which is not supported", Code.MARKET_RULES)
            if names[owner.name, name] > 1:
                raise block.fault(f"duplicate block name {shown(name)}", Code.SERIES_CONFLICT)
            if parent and (parent == name or (owner.name, parent) not in names):
                raise block.fault(f"{shown(name)} is linked to {shown(parent)}, which is no other block of its list")
            side, quantities = _profile(block, name, grid)
            group = block.name("exclusiveGroup", None)
            reading.book.blocks.append(
                Block(
                    unique(owner, name, users[0]),
                    owner.zone,
                    side,
                    block.number("price", PRICE),
                    quantities,
                    block.number("minimumAcceptanceRatio", RATIO, 1.0),
                    (unique(owner, parent, users[0]),) if parent else (),
                    unique(owner, group, users[1]) if group else None,
                )
            )
        except FileError as error:
            faults.include(error)


def _profile(block: Entry, name: str, grid: _Grid) -> tuple[Side, dict[int, float]]:
    volumes: dict[int, float] = {}
    for slot in block.entries("periods"):
        for period in grid.periods(slot):
            if period in volumes:
                raise slot.fault(f"block {shown(name)} has period {period} twice", Code.POSITION)
            volumes[period] = slot.number("volume", VOLUME)
    buys = {volume > 0 for volume in volumes.values() if volume}
    if len(buys) != 1:
        raise block.fault(f"block {shown(name)} {'both buys and sells' if buys else 'has no volume'}", Code.QUANTITY)
    return "buy" if True in buys else "sell", {p: abs(volume) for p, volume in sorted(volumes.items()) if volume}
