"""Read a set-up, and check what its types cannot express."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from auction.domain.documents import read_document
from auction.domain.market.network_checks import network_flags, network_problems
from auction.domain.market.setup import STEP_DECIMALS, Setup
from auction.domain.orders.order_rules import is_multiple
from auction.domain.sealing.network import bare_case
from auction.formats.days import RESOLUTIONS, check_timezone
from solver import InputError, Problem, parse_case
from solver.errors import entry_place


def read_setup(data: bytes | Mapping[str, Any] | Setup) -> Setup:
    """Raises `InputError` with every fault."""
    setup = read_document(data, Setup, "set-up")
    problems = [*_calendar_problems(setup), *_party_problems(setup), *_range_problems(setup), *_trading_problems(setup)]
    problems += network_problems(setup)
    try:
        parse_case(msgspec.json.encode(bare_case(replace(setup, long_term_rights=(), borders=()), setup.periods or 1)))
    except InputError as error:
        problems += [_without_day(problem) if setup.periods is None else problem for problem in error.problems]
    if problems:
        raise InputError(problems)
    return setup


def _without_day(problem: Problem) -> Problem:
    field, is_series, _ = problem.cause.partition(" values, but the day has")
    if not is_series:
        return problem
    return Problem(problem.place, f"{field.partition(' has')[0]} must be one number, because days differ in length")


def _calendar_problems(setup: Setup) -> Iterator[Problem]:
    try:
        check_timezone(setup.timezone)
    except InputError as error:
        yield from error.problems
    if setup.periods is None and setup.period_minutes not in RESOLUTIONS:
        yield Problem("period_minutes", "must be 15, 30 or 60")
    times = setup.timetable
    if times.opens_days_before == 1 and times.opens >= times.gate_closes:
        yield Problem("timetable", "the auction must open before its gate closes")
    if times.capacities_due > times.gate_closes:
        yield Problem("timetable", f"`capacities_due` ({times.capacities_due}) must not be after `gate_closes`")
    if times.results_due <= times.gate_closes:  # or every day's result would be announced as late
        yield Problem("timetable", f"`results_due` ({times.results_due}) must be after `gate_closes`")
    codes = Counter(filter(None, setup.eic_codes.values()))
    yield from (Problem("zones", f"the EIC code {code} is used twice") for code, count in codes.items() if count > 1)


def _party_problems(setup: Setup) -> Iterator[Problem]:
    known = {
        "zone": {zone.id for zone in setup.zones},
        "line": {line.id for line in setup.lines},
        "region": {region.id for region in setup.flow_based},
    }
    seen = set()
    for index, party in enumerate(setup.parties):
        place = entry_place("parties", index, party.id)
        if party.id in seen:
            yield Problem(place, "duplicate id")
        seen.add(party.id)
        for kind, names in (("zone", party.zones), ("line", party.lines), ("region", party.regions)):
            yield from (Problem(place, f"unknown {kind} {name!r}") for name in names or () if name not in known[kind])
        if party.role == "exchange" and (party.lines or party.regions):
            yield Problem(place, "only a TSO has `lines` or `regions`")
        if party.role == "exchange" and not party.zones:
            yield Problem(place, "an exchange needs at least one of the `zones`")


def _range_problems(setup: Setup) -> Iterator[Problem]:
    ranges: list[tuple[str, object, str, str]] = [("safeguards", setup.safeguards, "review_below", "review_above")]
    for index, zone in enumerate(setup.zones):
        ranges.append((entry_place("zones", index, zone.id), zone, "review_below", "review_above"))
    for index, party in enumerate(setup.parties):
        ranges.append((entry_place("parties", index, party.id), party.limits, "price_min", "price_max"))
    for place, entry, lower, upper in ranges:
        low = getattr(entry, lower)
        high = getattr(entry, upper)
        if low is not None and high is not None and low >= high:
            yield Problem(place, f"`{lower}` must be below `{upper}`")


def _trading_problems(setup: Setup) -> Iterator[Problem]:
    for index, zone in enumerate(setup.zones):
        place = entry_place("zones", index, zone.id)
        for name, step in (("price_tick", zone.price_tick), ("lot", zone.lot_mw)):
            if step and not is_multiple(step, 1 / 10**STEP_DECIMALS):
                yield Problem(place, f"`{name}` must have at most {STEP_DECIMALS} decimals")
        if zone.order_types == ():
            yield Problem(place, "`order_types` must name at least one type; leave it out to allow all")
    if setup.merit_exchange not in (None, *(party.id for party in setup.exchanges)):
        yield Problem("merit_exchange", f"the market has no exchange {setup.merit_exchange!r}")


def setup_flags(setup: Setup) -> list[str]:
    """What is allowed, since a market is set up step by step, but would spoil an auction."""
    lines = {line for tso in setup.tsos for line in setup.lines_of(tso)}
    regions = {region for tso in setup.tsos for region in setup.regions_of(tso)}
    traded = {zone for exchange in setup.exchanges for zone in exchange.zones}
    found = [f"no TSO can deliver the capacities of line {line.id}" for line in setup.lines if line.id not in lines]
    found += [f"no TSO can deliver the domain of region {one.id}" for one in setup.flow_based if one.id not in regions]
    found += [f"no exchange trades in zone {zone.id}" for zone in setup.zones if zone.id not in traded]
    for zone in setup.zones:
        if not (zone.tick_in_force and is_multiple(zone.tick_in_force, 1 / 10**zone.price_decimals)):
            found.append(f"zone {zone.id} takes finer prices than it publishes, so an order may be filled at a loss")
    return [*found, *network_flags(setup)]
