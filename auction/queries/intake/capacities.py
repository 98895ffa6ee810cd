"""Capacities, ramps and domains by period, to set beside flows, earlier versions and the day before."""

from typing import NamedTuple

from auction.domain.accounts.callers import STAFF, Caller, Role
from auction.domain.network.checks import acted_on
from auction.domain.network.limits import (
    CAPACITIES,
    Domain,
    Network,
    Values,
    given,
    joint_constraints,
    lowest,
    lowest_of,
)
from auction.domain.state import AuctionState
from auction.projections import setups
from auction.queries.intake.inputs import own_lines
from solver.case import DailyRamp

NOUNS = {"lines": "", "line_sets": "Line set ", "zones": "Zone ", "long_term_rights": ""}
# Series that are shown together: by list, each with its heading, which is formatted with the set-up's entry.
Family = dict[str, dict[str, str]]
RAMP_FAMILY: Family = {
    collection: {"ramp_up_mw": "Ramp up", "ramp_down_mw": "Ramp down"} for collection in ("lines", "line_sets", "zones")
}
LIMIT_FAMILY: Family = {
    "zones": {"max_import_mw": "Largest import", "max_export_mw": "Largest export"},
    "line_sets": {"capacity_forward_mw": "Forward", "capacity_backward_mw": "Backward"},
}
RIGHT_FAMILY: Family = {"long_term_rights": {"capacity_mw": "{0.from_zone} → {0.to_zone}"}}


class Limit(NamedTuple):
    """One series of a line, a line set, a zone or a long-term right."""

    collection: str
    id: str
    series: str
    heading: str
    values_mw: Values

    @property
    def key(self) -> tuple[str, str, str]:
        return self.collection, self.id, self.series

    @property
    def name(self) -> str:
        """A line set or a zone may have a line's id."""
        return NOUNS[self.collection] + self.id

    @property
    def is_needed(self) -> bool:
        """Whether the case cannot be sealed without it. Any other limit may be left out."""
        return self.collection == "long_term_rights" or (self.collection == "lines" and self.series in CAPACITIES)

    @property
    def label(self) -> str:
        return f"{self.name} {self.series.removeprefix('capacity_').removesuffix('_mw').replace('_', ' ')}"


class Capacities(NamedTuple):
    id: str
    from_zone: str
    to_zone: str
    forward_mw: Values
    backward_mw: Values

    def limits(self) -> tuple[Limit, Limit]:
        return (
            Limit("lines", self.id, "capacity_forward_mw", f"{self.from_zone} → {self.to_zone}", self.forward_mw),
            Limit("lines", self.id, "capacity_backward_mw", f"{self.to_zone} → {self.from_zone}", self.backward_mw),
        )


def capacities_by_line(
    caller: Caller, state: AuctionState, version: Network | None = None, party: str | None = None
) -> list[Capacities]:
    """What holds, which is the lowest that any TSO gives, or else what one version gives. `party` narrows the lines."""
    caller.require(Role.TSO, *STAFF, Role.SYSTEM)
    own = own_lines(caller, state)
    setup = setups.setup_of(state)
    if tso := setup.party(party):
        own &= set(setup.lines_of(tso))
    uploads = given(setups.networks_of(state) if version is None else {"": version}, "lines")
    return [
        Capacities(
            line.id,
            line.from_zone,
            line.to_zone,
            lowest(uploads.get(line.id, ()), "capacity_forward_mw", state.periods),
            lowest(uploads.get(line.id, ()), "capacity_backward_mw", state.periods),
        )
        for line in setup.lines
        if line.id in own
    ]


def limits_of(
    family: Family, caller: Caller, state: AuctionState, version: Network | None, party: str | None
) -> list[Limit]:
    """What one TSO's version gives. Without one, for staff, the lowest that the set-up or any TSO gives."""
    setup = setups.setup_of(state)
    tso = setup.party(party)
    networks = _networks(caller, state, version)
    own = tso and acted_on(tso, setup)
    limits = []
    for collection, headings in family.items():
        uploads = given(networks, collection)
        for entry in getattr(setup, collection):
            if own and entry.id not in own[collection]:
                continue
            for series, heading in headings.items():
                fixed_mw = getattr(entry, series, None) if version is None else None
                given_mw = (getattr(upload, series) for upload in uploads.get(entry.id, ()))
                limits.append(
                    Limit(
                        collection,
                        entry.id,
                        series,
                        heading.format(entry),
                        lowest_of([fixed_mw, *given_mw], state.periods),
                    )
                )
    return limits


def daily_ramps(
    caller: Caller, state: AuctionState, version: Network | None, party: str | None
) -> list[tuple[str, str | None, DailyRamp]]:
    """Each with its zone, and the TSO that gave it."""
    networks = _networks(caller, state, version)
    return [
        (zone.id, tso or party, zone.daily_ramp)
        for tso, network in networks.items()
        for zone in network.zones
        if zone.daily_ramp
    ]


def domains_of(caller: Caller, state: AuctionState, version: Network | None, party: str | None) -> list[Domain]:
    """What one TSO's version gives for its regions. Without one, for staff, all the TSOs' constraints together."""
    setup = setups.setup_of(state)
    tso = setup.party(party)
    uploads = given(_networks(caller, state, version), "flow_based")
    domains = []
    for region in setup.flow_based:
        if not tso or region.id in setup.regions_of(tso):
            parts = uploads.get(region.id, [])
            rows = parts[0].constraints if len(parts) == 1 else joint_constraints(parts)
            domains.append(Domain(region.id, rows, tuple(period for part in parts for period in part.periods)))
    return domains


def _networks(caller: Caller, state: AuctionState, version: Network | None) -> dict[str, Network]:
    if version is not None:
        return {"": version}
    caller.require(*STAFF, Role.SYSTEM)
    return setups.networks_of(state)
