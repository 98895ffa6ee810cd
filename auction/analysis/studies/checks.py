"""Whether a scenario makes sense, and fits a day. Single orders and constraints are looked for by the worker."""

from collections.abc import Iterator

from msgspec.structs import replace

from auction.analysis.studies.scenarios import with_additions
from auction.domain.market.setup import Setup
from auction.domain.sealing.seal import encode_case
from auction.domain.state import AuctionState
from auction.domain.studies.scenario import Scenario, describe
from auction.projections.setups import setup_in
from solver import InputError, Problem, parse_case
from solver.case import Zone
from solver.io.case_file import CaseFile


def scenario_problems(scenario: Scenario) -> Iterator[Problem]:
    if not describe(scenario):
        yield Problem("scenario", "changes nothing")
    for index, change in enumerate(scenario.capacities):
        if change.forward.is_empty and change.backward.is_empty:
            yield Problem(f"capacities[{index}]", "needs `forward` or `backward`, or a change to one of them")
    for index, margin in enumerate(scenario.margins):
        if margin.ram.is_empty:
            yield Problem(f"margins[{index}]", "needs `ram`, `ram_added` or `ram_percent`")


class Fitting:
    """Most days of a study share their set-up and their length, so that the additions are checked once for them."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._of_additions: dict[tuple[str, int], list[Problem]] = {}

    def problems(self, state: AuctionState) -> list[Problem]:
        setup = setup_in(state.setup_blob)
        if unknown := list(self._unknown_names(state, setup)):
            return unknown
        key = state.setup_blob, state.periods
        if key not in self._of_additions:
            self._of_additions[key] = self._addition_problems(state, setup)
        return self._of_additions[key]

    def _unknown_names(self, state: AuctionState, setup: Setup) -> Iterator[Problem]:
        scenario = self._scenario
        lacks = f"auction {state.id} has no"
        for place, kind, names, known in (
            ("without_exchanges", "exchange", scenario.without_exchanges, setup.exchanges),
            ("capacities", "line", [change.line for change in scenario.capacities], setup.lines),
            ("margins", "region", [change.region for change in scenario.margins], setup.flow_based),
            ("orders", "zone", [order.zone for order in scenario.orders], setup.zones),
        ):
            unknown = set(names).difference(entry.id for entry in known)
            yield from (Problem(place, f"{lacks} {kind} {name!r}") for name in sorted(unknown))
        if scenario.intuitive is not None and not setup.flow_based:
            yield Problem("intuitive", f"{lacks} flow-based region")
        for place, periods in scenario.named_periods.items():
            if max(periods, default=0) > state.periods:
                yield Problem(place, f"{lacks} period {max(periods)}")
        taken = {line.id for line in setup.lines}.intersection(line.id for line in scenario.lines)
        yield from (Problem("lines", f"auction {state.id} has a line {name!r} already") for name in sorted(taken))

    def _addition_problems(self, state: AuctionState, setup: Setup) -> list[Problem]:
        """As a case of their own. An order stands in it once, so that its place is that in the scenario."""
        zones = [Zone(zone.id, zone.price_min, zone.price_max) for zone in setup.zones]
        empty = CaseFile(format=1, periods=state.periods, period_minutes=state.period_minutes, zones=zones)
        orders = tuple(replace(order, periods=(order.periods or (1,))[:1]) for order in self._scenario.orders)
        try:
            parse_case(encode_case(with_additions(empty, replace(self._scenario, orders=orders))))
        except InputError as error:
            return list(error.problems)
        return []
