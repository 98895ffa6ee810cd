"""Lines' capacities with a value for each period, to set beside flows, earlier versions and the day before."""

from typing import NamedTuple

from auction.domain.callers import STAFF, Caller, Role
from auction.domain.network import Network, Values, given, lowest
from auction.domain.state import AuctionState
from auction.projections import setups
from auction.queries.inputs import own_lines


class Capacities(NamedTuple):
    id: str
    from_zone: str
    to_zone: str
    forward_mw: Values
    backward_mw: Values


def capacities_by_line(
    caller: Caller, state: AuctionState, version: Network | None = None, party: str | None = None
) -> list[Capacities]:
    """What holds, which is the lowest that any TSO gives, or else what one version gives. `party` narrows the lines."""
    caller.require(Role.TSO, *STAFF, Role.SYSTEM)
    own, setup = own_lines(caller, state), setups.setup_of(state)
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
