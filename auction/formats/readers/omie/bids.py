"""Orders from a CAB file and its DET file."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

from auction.formats.days import YEARS, Day
from auction.formats.faults import Code, Faults, FileError
from auction.formats.intake.limits import Budget
from auction.formats.model import File, OrderList, Reading
from auction.formats.options import Options
from auction.formats.readers.omie.layouts import Layout, Line, read_lines
from auction.formats.wording import listed, runs, shown
from auction.order_types.batch import Batch
from solver.case import Block, ComplexOrder, Order, Side, SubOrder

SIDES: dict[str, Side] = {"C": "buy", "V": "sell"}
PORTUGAL = 2
TIMEZONE = "Europe/Madrid"
FIRST_DAY_OF_QUARTERS = date(2025, 10, 1)
Part = tuple[File, Layout]


def read_bids(parts: list[Part], options: Options, budget: Budget) -> Reading:
    cab, det = _pair(parts)
    faults = Faults()
    bids = _bids(cab, faults, budget)
    steps = list(read_lines(*det, budget))
    reading = Reading("orders", "omie", f"{cab[0].name} and {det[0].name}")
    own_day = _own_day(det[0].name, bids.values(), options)
    day = reading.likely_day = options.day or own_day
    last_period = max((step.period for step in steps), default=0)
    minutes = reading.minutes = 60 if cab[1].age == "old" else period_minutes(own_day or day, last_period, options)
    reading.periods = Day.on(day, minutes, TIMEZONE).periods if day else 24 * 60 // minutes
    units = Counter(bid.unit for bid in bids.values())
    for number, own in _by_bid(steps, bids, det[0].name, reading, faults).items():
        bid = bids[number]
        name = bid.unit if bid.unit and units[bid.unit] == 1 else f"{bid.unit}-{number}"
        _add_steps(reading.batch, bid, name, [step for step in own if not step.block], cab[1].age == "new")
        reading.batch.blocks.extend(_blocks(bid, name, [step for step in own if step.block], det[0].name, faults))
    faults.refuse_if_any()
    reading.order_list = OrderList("", "OMIE", ids=[entry.id for entry in reading.batch.all_orders()])
    return reading


def period_minutes(day: date | None, last_period: int, options: Options) -> int:
    """A file may hold only the first periods of its day, so few periods need not be hours."""
    has_quarters = day is not None and day >= FIRST_DAY_OF_QUARTERS and options.minutes != 60
    return 15 if has_quarters or last_period > 25 else 60


def _pair(parts: list[Part]) -> tuple[Part, Part]:
    cabs, dets = ([part for part in parts if part[1].part == name] for name in ("CAB", "DET"))
    names = listed(file.name for file, _ in parts)
    if not cabs or not dets:
        has, lacks = ("CAB", "DET") if cabs else ("DET", "CAB")
        raise FileError.at(names, f"is OMIE's {has} file, and needs its {lacks} file with it", Code.MISSING)
    if len(parts) > 2:
        raise FileError.at(names, "a book is for one day: send one CAB file and one DET file")
    if cabs[0][1].age != dets[0][1].age:
        raise FileError.at(names, f"the CAB file has the {cabs[0][1].age} layout, and the DET file has not")
    return cabs[0], dets[0]


def _bids(cab: Part, faults: Faults, budget: Budget) -> dict[int, Line]:
    bids: dict[int, Line] = {}
    for line in read_lines(*cab, budget):
        if (first := bids.setdefault(line.bid, line)) is not line:
            cause = f"duplicate bid {line.bid}, already in row {first.row}"
            faults.add(f"{cab[0].name}, row {line.row}", cause, Code.SERIES_CONFLICT)
    faults.refuse_if_any()
    return bids


def _own_day(name: str, bids: Iterable[Line], options: Options) -> date | None:
    """The files do not say. It is in their name, or else it is the day after the last bid was sent."""
    found = re.search(r"DET_(\d{8})", name, re.I | re.ASCII)
    named = _date(found[1]) if found else None
    if options.day and named and named != options.day:
        cause = f"is named for {named}, not {options.day}; rename it if its bids hold for that day"
        raise FileError.at(name, cause, Code.INTERVAL)
    sent = max(filter(None, map(_date, {bid.sent for bid in bids})), default=None)
    return named or (sent + timedelta(days=1) if sent else None)


def _date(text: str) -> date | None:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in YEARS[:-1]:
            return day
    return None


def _by_bid(
    steps: list[Line], bids: dict[int, Line], name: str, reading: Reading, faults: Faults
) -> dict[int, list[Line]]:
    found = defaultdict(list)
    rows: dict[tuple[int, ...], int] = {}
    empty, stray = [], []
    for step in steps:
        if step.bid not in bids:
            faults.add(f"{name}, row {step.row}", f"bid {step.bid} is not in the CAB file", Code.MISSING)
        elif step.version != bids[step.bid].version:
            cause = f"is version {step.version} of bid {step.bid}, and the CAB file has {bids[step.bid].version}"
            faults.add(f"{name}, row {step.row}", cause, Code.VERSION)
        elif step.period > (reading.periods or 0):
            stray.append(step.period)
        elif not step.quantity:
            empty.append(step.row)
        elif (first := rows.setdefault((step.bid, step.period, step.block, step.step), step.row)) != step.row:
            cause = f"repeats the bid, period and step of row {first}"
            faults.add(f"{name}, row {step.row}", cause, Code.SERIES_CONFLICT)
        else:
            found[step.bid].append(step)
    if stray:
        cause = f"for period {runs(set(stray))}, as the day has {reading.periods} periods"
        reading.warnings.append(f"{name}: left out {len(stray)} rows {cause}")
    if empty:
        reading.warnings.append(f"{name}: left out {len(empty)} rows of zero volume: {runs(empty)}")
    return found


def _zone(bid: Line) -> str:
    return "PT" if bid.zone == PORTUGAL else "ES"


def _add_steps(batch: Batch, bid: Line, name: str, steps: list[Line], scalable: bool) -> None:
    zone, side = _zone(bid), SIDES[bid.side]
    ids = [f"{bid.bid}-{step.period}-{step.step}" for step in steps]
    min_power: dict[int, float] = {}
    for step in steps:
        if step.minimum_power:
            min_power[step.period] = max(step.minimum_power, min_power.get(step.period, 0))
    if steps and (min_power or bid.fixed_term or bid.variable_term or bid.ramp_up or bid.ramp_down):
        subs = (SubOrder(i, s.period, s.quantity, s.price, s.stop == "N") for i, s in zip(ids, steps, strict=True))
        up, down = (round(ramp * 60, 6) or None for ramp in (bid.ramp_up, bid.ramp_down))
        batch.complex_orders.append(
            ComplexOrder(
                name, zone, tuple(subs), side, bid.fixed_term, bid.variable_term, up, down, scalable, min_power
            )
        )
    else:
        batch.orders.extend(
            Order(i, zone, s.period, side, s.quantity, s.price) for i, s in zip(ids, steps, strict=True)
        )


def _blocks(bid: Line, name: str, steps: list[Line], file_name: str, faults: Faults) -> list[Block]:
    blocks: dict[int, Block] = {}
    for step in steps:
        group = f"{name}-G{step.group}" if step.group else None
        own = Block(f"{name}-B{step.block}", _zone(bid), SIDES[bid.side], step.price, {}, step.minimum_ratio, (), group)
        block, place = blocks.setdefault(step.block, own), f"{file_name}, row {step.row}"
        if (block.price, block.min_ratio, block.exclusive_group) != (own.price, own.min_ratio, group):
            faults.add(place, f"block {shown(block.id)} has another price, minimum ratio or group in an earlier row")
        if step.period in block.quantities_mw:
            faults.add(place, f"block {shown(block.id)} has period {step.period} twice", Code.POSITION)
        block.quantities_mw[step.period] = step.quantity
    return list(blocks.values())
