"""The market's set-up for each day, and other content that is read often. A blob never changes, so it is cached."""

from datetime import date

from auction.domain.errors import Conflict
from auction.domain.market.events import MarketConfigured, SetupWithdrawn
from auction.domain.market.setup import Setup
from auction.domain.network.checks import flags
from auction.domain.network.limits import Network, read_network
from auction.domain.sealing.seal import read_stored_setup
from auction.domain.state import AuctionState
from auction.eventlog.reading import read_blob, records
from auction.formats.days import Day
from auction.runtime.caching import cached


@cached(max_mib=32)
def setup_in(blob_hash: str) -> Setup:
    return read_stored_setup(read_blob(blob_hash))


@cached(max_mib=192)
def network_in(blob_hash: str) -> Network:
    return read_network(read_blob(blob_hash))


def setup_of(state: AuctionState) -> Setup:
    return setup_in(state.setup_blob)


def day_of(state: AuctionState) -> Day:
    return Day(state.day, state.period_minutes, state.periods, setup_of(state).timezone)


def networks_of(state: AuctionState) -> dict[str, Network]:
    return {party: network_in(network.blob) for party, network in state.networks.items()}


def flags_of(state: AuctionState, party: str) -> list[str]:
    """Today's. Those in the upload's event may have been mended, or caused, by the other side's uploads since."""
    blobs = tuple((tso, network.blob) for tso, network in state.networks.items())
    return list(_flags(blobs, party, state.setup_blob, state.periods))


@cached(max_mib=4)
def _flags(blobs: tuple[tuple[str, str], ...], party: str, setup_blob: str, periods: int) -> list[str]:
    return flags({tso: network_in(blob) for tso, blob in blobs}, party, setup_in(setup_blob), periods)


def configurations() -> list[MarketConfigured]:
    """By their first day. Of two for the same day, the later holds."""
    by_day = {}
    for record in records(kind__in=(MarketConfigured.KIND, SetupWithdrawn.KIND)):
        if isinstance(event := record.event, MarketConfigured):
            by_day[event.valid_from] = event
        elif isinstance(event, SetupWithdrawn):
            del by_day[event.valid_from]
    return [by_day[day] for day in sorted(by_day)]


def in_force(known: list[MarketConfigured], day: date) -> MarketConfigured | None:
    return next((entry for entry in reversed(known) if entry.valid_from <= day), None)


def configuration_on(day: date) -> MarketConfigured:
    found = in_force(configurations(), day)
    if found is None:
        raise Conflict("no_setup", f"The market has no set-up that holds on {day}.")
    return found
