"""A TSO's part of a result: flows, congestion income and the limits that bind."""

from auction.domain.accounts.callers import STAFF, Role
from auction.domain.market.setup import RegionSetup
from auction.domain.network.limits import given, lowest
from auction.domain.results.binding import Binding, Element
from auction.domain.results.grid import GridResult, line_result, region_result
from auction.domain.results.prices import volume_decimals
from auction.projections.setups import networks_of
from auction.queries.results.publications import Shown


def grid_result(shown: Shown) -> GridResult:
    """A TSO gets its own lines, regions and zones."""
    binding = binding_of(shown)
    own = _own_elements(shown)
    setup = shown.setup
    decimals = volume_decimals(setup.zones)
    return GridResult(
        lines=[line_result(shown.summary, line) for line in setup.lines if line.id in own["line"]],
        regions=[
            region_result(shown.summary, region.id, binding, _rights_mw(shown, region), decimals)
            for region in setup.flow_based
            if region.id in own["region"]
        ],
        binding=binding,
    )


def binding_of(shown: Shown) -> list[Binding]:
    shown.caller.require(Role.TSO, *STAFF, Role.SYSTEM)
    own = _own_elements(shown)
    return [limit for limit in shown.appendix.binding if limit.element_id in own[limit.element]]


def congested_periods(shown: Shown) -> dict[str, set[int]]:
    """By line. Anyone may know them, as they follow from the prices and the flows."""
    found: dict[str, set[int]] = {line.id: set() for line in shown.setup.lines}
    for limit in shown.appendix.binding:
        if limit.element == "line":
            found[limit.element_id].add(limit.period)
    return found


def _own_elements(shown: Shown) -> dict[Element, set[str]]:
    setup = shown.setup
    if shown.caller.is_staff:
        return {
            "line": {line.id for line in setup.lines},
            "region": {region.id for region in setup.flow_based},
            "zone": {zone.id for zone in setup.zones},
        }
    tso = setup.party(shown.caller.party)
    if tso is None or tso.role != "tso":
        return {"line": set(), "region": set(), "zone": set()}
    return {"line": set(setup.lines_of(tso)), "region": set(setup.regions_of(tso)), "zone": set(tso.zones)}


def _rights_mw(shown: Shown, region: RegionSetup) -> dict[str, list[float]]:
    rights = list(filter(region.holds, shown.setup.long_term_rights))
    uploads = given(networks_of(shown.sealed_state), "long_term_rights") if rights else {}
    return {
        right.id: [mw or 0.0 for mw in lowest(uploads.get(right.id, ()), "capacity_mw", shown.state.periods)]
        for right in rights
    }
