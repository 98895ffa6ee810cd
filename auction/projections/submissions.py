"""From an order or a limit in a case back to the submission that brought it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from auction.domain.network.events import NetworkUploaded
from auction.domain.network.limits import CAPACITIES, Network, lowest
from auction.domain.orders.events import OrdersChanged, kind_of_changes
from auction.domain.runs.diagnosis import WHOLE_DAY, Cause, NetworkEntry
from auction.domain.sealing.seal import split_id
from auction.domain.state import AuctionState
from auction.eventlog.reading import read_blob, records
from auction.order_types.batch import read_batch
from auction.projections import books
from auction.projections.setups import network_in

Uploads = dict[str, list[tuple[int, str]]]  # each TSO's events and blobs, the oldest first
Source = tuple[str | None, int | None]  # a party and an event; neither for the set-up


def causes_of(state: AuctionState, case_ids: Sequence[str], entries: Sequence[NetworkEntry]) -> list[Cause]:
    """One for each submission that holds some of these, as the books and networks stand."""
    by_party: dict[str, list[str]] = {}
    for party, order_id in map(split_id, case_ids):
        by_party.setdefault(party, []).append(order_id)
    causes = [cause for party, ids in by_party.items() for cause in order_causes(state, party, ids)]
    uploads = uploads_of(state)
    by_source: dict[Source, list[str]] = {}
    for entry in entries:
        for source in _sources_of(entry, uploads, state.periods):
            by_source.setdefault(source, []).append(str(entry))
    return causes + [
        Cause(party=party, event=event, network_entries=texts) for (party, event), texts in by_source.items()
    ]


def order_causes(state: AuctionState, party: str, order_ids: Iterable[str]) -> Iterator[Cause]:
    """The submissions that last wrote these orders, the newest first."""
    wanted = set(order_ids)
    after = books.state_of(state, party).base_event - 1
    changes = records(
        after=after, auction=state.id, party=party, kind=kind_of_changes(party), number__lte=state.last_event
    )
    for record in reversed(list(changes)):
        assert isinstance(record.event, OrdersChanged)
        if written := wanted.intersection(
            order.id for order in read_batch(read_blob(record.event.batch_blob)).all_orders()
        ):
            wanted -= written
            yield Cause(party=party, event=record.number, orders=sorted(written))
        if not wanted:
            return


def uploads_of(state: AuctionState) -> Uploads:
    found: Uploads = {}
    for record in records(auction=state.id, kind=NetworkUploaded.KIND, number__lte=state.last_event):
        assert isinstance(record.event, NetworkUploaded)
        found.setdefault(record.event.party, []).append((record.number, record.event.network_blob))
    return found


def _sources_of(entry: NetworkEntry, uploads: Uploads, periods: int) -> list[Source]:
    """Each TSO whose value holds, with the upload since which it has given that value."""
    latest = {party: _given(network_in(own[-1][1]), entry, periods) for party, own in uploads.items()}
    givers = {party: given for party, given in latest.items() if given}
    if not givers:
        return [(None, None)]
    if entry.kind not in WHOLE_DAY:  # of those, any TSO's may be the tightest in some period
        least_mw = min(given[0] for given in givers.values())
        givers = {party: given for party, given in givers.items() if given[0] == least_mw}
    sources: list[Source] = []
    for party, given in sorted(givers.items()):
        for event, blob in reversed(uploads[party]):
            if _given(network_in(blob), entry, periods) != given:
                break
            since = event
        sources.append((party, since))
    return sources


def _given(network: Network, entry: NetworkEntry, periods: int) -> tuple[Any, ...]:
    """What one TSO gives for the entry, or nothing. For a capacity or a constraint, the lowest MW come first."""
    if entry.kind == "constraint":
        rows = (row for domain in network.flow_based if domain.id == entry.holder for row in domain.constraints)
        own = (row for row in rows if (row.id, row.period) == (entry.constraint, entry.period))
        return min(((row.ram_mw, sorted(row.ptdf.items())) for row in own), default=())
    collection, names = WHOLE_DAY.get(entry.kind, ("lines", CAPACITIES))
    holders = [one for one in getattr(network, collection) if one.id == entry.holder]
    if entry.kind == "capacity":
        both_mw = (lowest(holders, name, periods)[entry.period - 1] for name in names)
        return tuple(sorted(capacity_mw for capacity_mw in both_mw if capacity_mw is not None)[:1])
    limits = (getattr(one, name) for one in holders for name in names)
    return tuple(limit for limit in limits if limit is not None)
