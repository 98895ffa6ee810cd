"""What the ETags stand for. Each holds only what the caller may know."""

from typing import Any

from auction.domain.accounts.callers import BIDDERS
from auction.queries.intake import inputs
from auction.queries.market.uncut import book_version, state_of
from auction.web.api.call import Call


def of_book(call: Call, auction: str) -> Any:
    party = _party(call)
    return auction, "book", party, book_version(state_of(auction), party)


def of_order(call: Call, auction: str, order: str) -> Any:
    return inputs.order_of(call.caller, auction, order, _party(call))


def of_network(call: Call, auction: str) -> Any:
    party = _party(call)
    latest = state_of(auction).networks.get(party)
    asked = call.request.query_params.get("version")
    return auction, "network", party, asked or str(latest.version if latest else 0)


def of_delivery(call: Call, auction: str) -> Any:
    return of_book(call, auction) if call.caller.role in BIDDERS else of_network(call, auction)


def _party(call: Call) -> str:
    return call.caller.own_party(call.request.query_params.get("party"))
