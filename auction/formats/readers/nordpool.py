"""Curve orders and block lists, as Nord Pool's auction API has them. A positive volume buys."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from msgspec.structs import replace

from auction.formats.days import RESOLUTIONS, YEARS, Day
from auction.formats.faults import Code, Faults, FileError
from auction.formats.intake.json_text import Entry
from auction.formats.intake.limits import MAX_ID_LENGTH
from auction.formats.model import OrderList, Reading
from auction.formats.options import Options
from auction.formats.readers.tables.numbers import PRICE, RATIO, SIZE, Bounds
from auction.formats.units import EUR, unit_of
from auction.formats.wording import listed, shown
from auction.order_types.curves import Piece, sloped_pieces
from solver.case import Block, Order, Side

CONTRACT = re.compile(r"(.*?)(\d{8})-(\d{1,3})(?:[-_](QH|HH|PH|H))?", re.ASCII | re.I)
PRODUCT = re.compile(r"(?:^|_)(QH|HH|PH|H)[-_]", re.I)
INTRADAY = re.compile(r"(?:^|[-_])(?:IDA?\d?|intraday)[-_]", re.I)
MINUTES = {"QH": 15, "HH": 30, "PH": 60, "H": 60}
VOLUME = Bounds(-5e6, 5e6)
LISTS = ("curveOrders", "blockLists")
AUTHORSHIP = ("modifier", "modified", "companyName")
LIST_FIELDS = (
    *("orderId", "version", "state", "auctionId", "portfolio", "areaCode"),
    *("currencyCode", "resolutionSeconds", "curves", "blocks", *AUTHORSHIP),
)
BLOCK_FIELDS = (
    *("name", "state", "price", "periods"),
    *("minimumAcceptanceRatio", "linkedTo", "exclusiveGroup", "isSpreadBlock", *AUTHORSHIP),
)
STATES = ("New", "Accepted", "Cancelled", "UserAccepted", "ResultsPublished", "None")  # as Nord Pool numbers them
STATE_OF = {key: state for number, state in enumerate(STATES) for key in (str(number), state.lower())}


class Contract(NamedTuple):
    day: date
    period: int
    minutes: int | None


def is_nordpool(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    keys = {key.lower().replace("_", "") for key in first} if isinstance(first, dict) else set()
    return "curves" in keys or {"areacode", "blocks"} <= keys or bool(keys & {name.lower() for name in LISTS})


def read_nordpool(name: str, document: Any, options: Options) -> list[Reading]:
    """A reading for each curve order and each block list."""
    entries = _latest(_entries(name, document))
    grid = _Grid(name, entries, options)
    if not grid.day and not any(entry.get("orderId") for entry in entries):
        raise FileError.at(name, "has no curves and no blocks", Code.MISSING)
    readings = []
    faults = Faults()
    seen: dict[str, str] = {}
    for entry in entries:
        own = _list_of(entry)
        reading = Reading("orders", "nordpool", name, day=grid.day, minutes=grid.minutes, order_list=own)
        with faults.gathering():
            if entry.get("curves") is None and entry.get("blocks") is None and not _is_cancelled(entry):
                raise entry.fault("has neither `curves` nor `blocks`", Code.MISSING)
            reading.portfolio = entry.name("portfolio", None)
            if unit_of(currency := entry.name("currencyCode", options.currency), options.currency) != EUR:
                raise entry.fault(f"its prices are in {shown(currency)}; use {options.currency}", Code.QUANTITY)
            if INTRADAY.search(auction := entry.name("auctionId", "")):
                raise entry.fault(f"{shown(auction)} is an intraday auction", Code.PROCESS)
            _add_curves(entry, own, reading, grid, seen, faults)
            _add_blocks(entry, own, reading, grid, faults)
        readings.append(reading)
    faults.refuse_if_any()
    return readings


def _entries(name: str, document: Any) -> list[Entry]:
    if isinstance(document, list):
        entries = [Entry(item, name, f"[{index}]") for index, item in enumerate(document)]
    elif any((top := Entry(document, name, "")).get(key) is not None for key in LISTS):
        entries = [entry for key in LISTS for entry in top.allow(LISTS).entries(key)]
    else:
        entries = [top]
    return [entry.allow(LIST_FIELDS) for entry in entries]


def _list_of(entry: Entry) -> OrderList:
    owner = "-".join(filter(None, (entry.name("portfolio", None), entry.name("areaCode"))))
    return OrderList(owner[: MAX_ID_LENGTH // 2], entry.name("orderId", None), int(entry.number("version", SIZE, 0)))


def _latest(entries: list[Entry]) -> list[Entry]:
    """Of an order's versions, only the highest holds."""
    lists = list(map(_list_of, entries))
    highest = {one.key: one.version for one in sorted(lists, key=lambda one: one.version) if one.id}
    return [entry for entry, one in zip(entries, lists, strict=True) if one.version >= highest.get(one.key, 0)]


def _is_cancelled(entry: Entry) -> bool:
    word = entry.name("state", "None")
    state = STATE_OF.get(word.lower().replace("canceled", "cancelled"))
    if state is None:
        raise entry.fault(f"`state` {shown(word)} is none of {listed(STATES)}", Code.MARKET_RULES)
    return state == "Cancelled"


class _Grid:
    """The file's contracts as periods of one day, at the finest resolution among them and the auction."""

    def __init__(self, name: str, entries: list[Entry], options: Options) -> None:
        self.contracts: dict[str, Contract] = {}  # by the path of the curve or the block's period
        known: dict[tuple[str, float], Contract] = {}
        for entry in entries:
            seconds = entry.number("resolutionSeconds", SIZE, 0)
            if seconds and seconds / 60 not in RESOLUTIONS:
                raise entry.fault(f"`resolutionSeconds` {seconds:g} is not 900, 1800 or 3600", Code.RESOLUTION)
            periods = [slot for block in entry.entries("blocks") for slot in block.entries("periods")]
            for slot in entry.entries("curves") + periods:
                if (key := (slot.name("contractId"), seconds)) not in known:
                    known[key] = _contract(slot, int(seconds) // 60 or None, options.timezone)
                self.contracts[slot.path] = known[key]
        days = sorted({contract.day for contract in known.values()})
        if len(days) > 1:
            raise FileError.at(name, f"has contracts for {listed(days)}; a book is for one day", Code.INTERVAL)
        self.day = days[0] if days else None
        stated = [contract.minutes for contract in known.values() if contract.minutes]
        if stated and len(stated) < len(known) and not options.minutes:
            raise FileError.at(name, "only some contracts show their length; add `resolutionSeconds`", Code.RESOLUTION)
        self.usual_minutes = options.minutes
        self.minutes = min(*stated, options.minutes or 60) if stated else None

    def periods(self, slot: Entry) -> range:
        contract = self.contracts[slot.path]
        span = (contract.minutes or self.usual_minutes or 0) // self.minutes if self.minutes else 1
        return range((contract.period - 1) * span + 1, contract.period * span + 1)


def _contract(slot: Entry, stated_minutes: int | None, timezone: str) -> Contract:
    text = slot.name("contractId")
    named = f"`contractId` {shown(text)}"
    try:
        if not (found := CONTRACT.fullmatch(text)) or (day := date.fromisoformat(found[2])).year not in YEARS:
            raise ValueError(text)
    except ValueError:
        raise slot.fault(f"{named} does not end in a day and a period, such as 20260115-10", Code.INTERVAL) from None
    if INTRADAY.search(found[1]):
        raise slot.fault(f"{named} is of an intraday auction", Code.PROCESS)
    # The product in front is the whole auction's, and an area may trade at another resolution.
    product = PRODUCT.search(found[1])
    own_minutes = MINUTES.get((found[4] or "").upper())
    if own_minutes and stated_minutes not in (None, own_minutes):
        raise slot.fault(f"{named} lasts {own_minutes} minutes, against `resolutionSeconds`", Code.RESOLUTION)
    minutes = own_minutes or stated_minutes or (MINUTES[product[1].upper()] if product else None)
    if not 1 <= int(found[3]) <= Day.on(day, minutes or 15, timezone).periods:
        raise slot.fault(f"{named}: {day} has no period {int(found[3])}", Code.POSITION)
    return Contract(day, int(found[3]), minutes)


def _add_curves(
    entry: Entry, own: OrderList, reading: Reading, grid: _Grid, seen: dict[str, str], faults: Faults
) -> None:
    zone = entry.name("areaCode")
    is_cancelled = _is_cancelled(entry)
    for curve in entry.entries("curves"):
        periods = grid.periods(curve)
        stem = f"{own.owner}-{periods[0]}" + (f"x{len(periods)}" if len(periods) > 1 else "")
        reading.curves.add(stem)
        if is_cancelled:
            continue
        own.curves.append(stem)
        with faults.gathering():
            if (first := seen.setdefault(stem, curve.path)) != curve.path:
                raise curve.fault(f"has the portfolio, area and contract of {first}", Code.SERIES_CONFLICT)
            for number, (piece, crosses) in enumerate(_pieces(curve), 1):
                reading.batch.orders.append(Order(f"{stem}-{number}", zone, periods[0], *piece, len(periods)))
                if crosses:
                    reading.interpolated.add(f"{stem}-{number}")


def _pieces(curve: Entry) -> Iterator[tuple[Piece, bool]]:
    if curve.allow(("contractId", "curvePoints")).get("curvePoints") is None:
        raise curve.fault("lacks `curvePoints`", Code.MISSING)
    entries = [point.allow(("price", "volume")) for point in curve.entries("curvePoints")]
    points = [(point.number("price", PRICE), point.number("volume", VOLUME)) for point in entries]
    points.sort(key=lambda point: (point[0], -point[1]))
    for (low, before), (high, after) in pairwise(points):
        if after > before:
            cause = f"the volume rises from {before:g} to {after:g} as the price rises from {low:g} to {high:g}"
            raise curve.fault(f"{cause}; a positive volume buys, so it must fall", Code.QUANTITY)
    return sloped_pieces(points)


def _add_blocks(entry: Entry, own: OrderList, reading: Reading, grid: _Grid, faults: Faults) -> None:
    live: dict[str, tuple[Entry, Block]] = {}
    for item in entry.entries("blocks"):
        with faults.gathering():
            name = item.allow(BLOCK_FIELDS).name("name")
            block = None if _is_cancelled(item) or _is_cancelled(entry) else _block(item, entry.name("areaCode"), grid)
            if block is None:
                reading.withdrawn.append(name)
            elif live.setdefault(name, (item, block))[0] is not item:
                raise item.fault(f"duplicate block name {shown(name)}", Code.SERIES_CONFLICT)
    groups = {name: block.exclusive_group for name, (_, block) in live.items()}
    for name, (item, block) in live.items():
        if item.truth("isSpreadBlock"):
            with faults.gathering():
                reading.batch.blocks.append(_in_loop(name, live))
            continue
        for parent in block.parents:
            if parent == name or parent not in live:
                faults.add(item.place, f"{shown(name)} is linked to {shown(parent)}, no other live block of its list")
            # A family counts once in its group. A child that counted too could never run beside its parent.
            elif groups[parent] == groups[name]:
                block = replace(block, exclusive_group=None)
        reading.batch.blocks.append(block)
    own.ids = list(live)
    own.groups = list(dict.fromkeys(filter(None, groups.values())))


def _in_loop(name: str, live: dict[str, tuple[Entry, Block]]) -> Block:
    """Spread blocks are a buy and a sell that are linked to each other. Their loop is named after the buy."""
    item, block = live[name]
    partner_item, partner = live.get(item.name("linkedTo", name), (item, block))
    if partner is block or not partner_item.truth("isSpreadBlock") or partner.parents != (name,):
        cause = "needs another live spread block in its list, and each must be linked to the other"
        raise item.fault(f"the spread block {shown(name)} {cause}", Code.MARKET_RULES)
    if partner.side == block.side:
        cause = f"both {block.side}; one needs positive volumes, and the other negative ones"
        raise item.fault(f"the spread blocks {shown(name)} and {shown(partner.id)} {cause}", Code.QUANTITY)
    return replace(block, parents=(), loop=name if block.side == "buy" else partner.id)


def _block(item: Entry, zone: str, grid: _Grid) -> Block | None:
    """None where it has no volume left."""
    name = item.name("name")
    parent = item.name("linkedTo", None)
    volumes: dict[int, float] = {}
    for slot in item.entries("periods"):
        for period in grid.periods(slot):
            if period in volumes:
                raise slot.fault(f"block {shown(name)} has period {period} twice", Code.POSITION)
            volumes[period] = slot.allow(("contractId", "volume")).number("volume", VOLUME)
    sides: set[Side] = {"buy" if volume > 0 else "sell" for volume in volumes.values() if volume}
    if len(sides) > 1 or not volumes:
        raise item.fault(f"block {shown(name)} {'both buys and sells' if sides else 'has no periods'}", Code.QUANTITY)
    if not sides:
        return None
    return Block(
        name,
        zone,
        sides.pop(),
        item.number("price", PRICE),
        {period: abs(volume) for period, volume in sorted(volumes.items()) if volume},
        item.number("minimumAcceptanceRatio", RATIO, 1.0),
        (parent,) if parent else (),
        item.name("exclusiveGroup", None),
    )
