"""What a TSO may ask of a study, and what it learns.

Each answer shows one more point of the zones' curves in each period, and enough points would draw the bids. So a TSO
gets few answers for a day, cannot vary its question from period to period, and cannot force a flow.
"""

from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

from msgspec.structs import replace

from auction.domain.market.setup import Party, Setup
from auction.domain.state import AuctionState
from auction.domain.studies.reports import Comparison, DaySums, Figures, Summary
from auction.domain.studies.scenario import Scenario
from auction.projections.setups import network_in, setup_of
from solver import Problem
from solver.case import Line

T = TypeVar("T")
STUDIES_OF_A_DAY = 5  # for each TSO, ever
OPEN_FIELDS = ("capacities", "margins", "lines")
NO_SOLUTION = "with this change, no valid result was found"
FAILED = "the day could not be solved again; an operator can see why"


def scenario_problems(scenario: Scenario) -> Iterator[Problem]:
    for name in scenario.__struct_fields__:
        if name not in OPEN_FIELDS and getattr(scenario, name) not in (None, ()):
            yield Problem(name, "is for operators and auditors: a TSO studies its own network")
    changed = {
        "capacities": [change.line for change in scenario.capacities],
        "margins": [f"{margin.constraint} of {margin.region}" for margin in scenario.margins],
    }
    for place, names in changed.items():
        repeated = [name for name, count in Counter(names).items() if count > 1]
        yield from (Problem(place, f"a TSO's study may change {name!r} only once") for name in repeated)
    shifts = {
        "capacities": [shift for change in scenario.capacities for shift in (change.forward, change.backward)],
        "margins": [margin.ram for margin in scenario.margins],
    }
    for place, own in shifts.items():
        if any((shift.new_mw or 0) < 0 for shift in own):
            yield Problem(place, "a TSO's study cannot force a flow with a negative limit")
    for index, line in enumerate(scenario.lines):
        if not _is_plain(line):
            cause = "in a TSO's study, a new line has only its ends, a loss, and one capacity of 0 or more each way"
            yield Problem(f"lines[{index}]", cause)


def _is_plain(line: Line) -> bool:
    capacities_mw = line.capacity_forward_mw, line.capacity_backward_mw
    is_steady = all(not isinstance(mw, tuple) and mw >= 0 for mw in capacities_mw)
    return is_steady and line == Line(line.id, line.from_zone, line.to_zone, *capacities_mw, line.loss)


def day_problems(scenario: Scenario, state: AuctionState, party: str, earlier_studies: int) -> Iterator[Problem]:
    setup = setup_of(state)
    tso = setup.party(party)
    if tso is None or tso.role != "tso":
        yield Problem("auctions", f"{party} takes no part in auction {state.id}")
        return
    if earlier_studies >= STUDIES_OF_A_DAY:
        cause = f"{party} has had its {STUDIES_OF_A_DAY} studies of auction {state.id}; an operator can make more"
        yield Problem("auctions", cause)
    for change in scenario.capacities:
        if change.line not in setup.lines_of(tso):
            yield Problem("capacities", f"line {change.line!r} is not {party}'s in auction {state.id}")
    for margin in scenario.margins:
        if margin.region not in setup.regions_of(tso):
            yield Problem("margins", f"region {margin.region!r} is not {party}'s in auction {state.id}")
    for line in scenario.lines:
        if not {line.from_zone, line.to_zone}.intersection(tso.zones):
            yield Problem("lines", f"the new line {line.id!r} must end in one of {party}'s zones")


def foreign_margin(scenario: Scenario, state: AuctionState, party: str) -> str | None:
    """Why a day's RAMs may not be changed. It is the worker's check, as a year of domains takes long to read."""
    if not scenario.margins:
        return None
    domains = network_in(state.networks[party].blob).flow_based if party in state.networks else ()
    own = {(domain.id, row.id) for domain in domains for row in domain.constraints}
    for margin in scenario.margins:
        if (margin.region, margin.constraint) not in own:
            return f"margins: on this day, {party} gave no constraint {margin.constraint!r} in {margin.region!r}"
    return None


def cut_failure(failure: str) -> str:
    """Any but a fault in the TSO's own words may name an order."""
    return failure if failure.startswith(OPEN_FIELDS) else FAILED


def cut_summary(summary: Summary) -> Summary:
    if summary.largest_price_change is None:
        return Summary(headline=NO_SOLUTION)
    prices = f"{abs(summary.largest_price_change):,.2f} EUR/MWh"
    flows = f"{abs(summary.largest_flow_change_mw or 0):,.1f} MW"
    return Summary(
        headline=f"prices change by up to {prices}, and flows by up to {flows}",
        largest_price_change=summary.largest_price_change,
        largest_flow_change_mw=summary.largest_flow_change_mw,
    )


def cut_comparison(comparison: Comparison, scenario: Scenario, setup: Setup, tso: Party) -> Comparison:
    """Built from what it may see, so that a new field stays hidden until it is named here."""
    lines = {*setup.lines_of(tso), *(line.id for line in scenario.lines)}
    regions = set(setup.regions_of(tso))

    def cut(figures: Figures) -> Figures:
        sums = figures.sums
        return Figures(
            status="feasible" if figures.prices else "unknown",
            reason=None,
            welfare_eur=None,
            gap_eur=None,
            prices=figures.prices,
            flows_mw=figures.flows_mw,
            curtailed_mw={},
            sums=sums and DaySums(lines=_only(lines, sums.lines), regions=_only(regions, sums.regions)),
        )

    before = cut(comparison.before)
    after = cut(comparison.after)
    summary = cut_summary(comparison.summary)
    if before.sums and after.sums:
        income_eur = round(after.sums.congestion_income_eur - before.sums.congestion_income_eur, 2)
        summary = replace(summary, congestion_income_change_eur=income_eur)
    return Comparison(before=before, after=after, summary=summary, details=[])


def _only(names: set[str], values: dict[str, T]) -> dict[str, T]:
    return {name: value for name, value in values.items() if name in names}
