"""A TSO's capacities, ramps, limits, long-term rights and flow-based domains."""

from auction.domain.accounts.callers import STAFF, Role
from auction.domain.network.limits import LineLimits, Network
from auction.queries.intake import inputs
from auction.queries.intake.inputs import NetworkVersion
from auction.usecases.intake import network
from auction.web.api import versions
from auction.web.api.call import Call
from auction.web.api.routing import route
from auction.web.api.shapes import Number, Page, Paging, Receipt, Strict, receipt

READERS = (Role.TSO, *STAFF)


class WhichVersion(Strict, kw_only=True):
    party: str | None = None
    version: Number | None = None


@route("GET", "auctions/<word:auction>/network/", READERS, version=versions.of_network)
def get_network(call: Call, auction: str, query: WhichVersion) -> NetworkVersion:
    """A TSO's latest version, or an earlier one"""
    return inputs.network_of(call.caller, auction, query.party, query.version)


@route("POST", "auctions/<word:auction>/network/", Role.TSO, document=Network, status=201, version=versions.of_network)
def upload_network(call: Call, auction: str) -> Receipt:
    """Upload a new version, in which what is not given stands

    The receipt's `flags` name what cannot be met.
    """
    return receipt(network.upload_network(call.caller, auction, call.content, "merge"))


@route("PUT", "auctions/<word:auction>/network/", Role.TSO, document=Network, version=versions.of_network)
def replace_network(call: Call, auction: str) -> Receipt:
    """Upload a whole new version"""
    return receipt(network.upload_network(call.caller, auction, call.content, "replace"))


@route("GET", "auctions/<word:auction>/capacities/", READERS)
def list_capacities(call: Call, auction: str, query: Paging) -> Page[LineLimits]:
    """What holds on each line: the lowest value given, or null where none is"""
    return call.page_of(query, inputs.capacities_of(call.caller, auction))
