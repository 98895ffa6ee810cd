"""The invariants. The books are modelled from what was asked and acknowledged, never from what the platform stored."""

import json
from collections import Counter, defaultdict

from auction.domain.log.chain import ChainCheck
from auction.domain.results.prices import market_prices, priced
from auction.domain.sealing.seal import case_from_events
from auction.domain.state import ENDED, AuctionState
from auction.eventlog.reading import read_blob, records
from auction.projections import auctions, books
from auction.queries.log.events import events_after
from solver import parse_case, parse_result
from solver.verify import verify
from tests.market import ALPHA
from tests.simulation.commands import SETUP, ZONES

OVERRIDES = {"gate_reopened", "auction_cancelled", "gaps_accepted", "market_decoupled", "orders_removed"}


def facts(bid):
    return bid["zone"], bid["side"], bid["price"], bid.get("quantity") or bid["quantities"]["1"]


def within(book, zones):
    kept = {name: bid for name, bid in book.items() if bid["zone"] in zones}
    while orphan := next((name for name, bid in kept.items() if set(bid.get("parents", ())) - kept.keys()), None):
        del kept[orphan]
    return kept


class Model:
    def __init__(self, auction_id):
        self.state, self.records = AuctionState(id=auction_id), []
        self.books, self.zones, self.exchanges = defaultdict(dict), set("NSW"), set(ZONES)
        self.released, self.left_with = set(), {}


class Judge:
    def __init__(self):
        self.chain, self.models, self.counts = ChainCheck(), {}, Counter()

    def note_submission(self, party, auction_id, document, mode):
        book = self.models[auction_id].books[party]
        if mode == "replace":
            book.clear()
        for name in document.get("withdraw", ()):
            del book[name]
        book.update({bid["id"]: bid for bid in document.get("orders", []) + document.get("blocks", [])})

    def check(self, auction_id):
        """The events since the last check, which it returns."""
        after = self.chain.last.number if self.chain.last else 0
        new = list(records(after=after))
        for place, record in enumerate(new):
            self.chain.add(record)
            self.counts[record.envelope.kind] += 1
            if record.envelope.auction:
                self._follow(record, new[:place])
        for touched in {auction_id, *(record.envelope.auction for record in new)} & self.models.keys():
            self._check_stored(self.models[touched])
        if new:
            for seen in events_after(ALPHA, after):
                assert seen.envelope.party in (None, "alpha") and seen.event.AUDIENCE != "staff"
                assert seen.envelope.actor not in ("beta", "gamma", "north", "south")
        return new

    def _follow(self, record, before):
        envelope, event = record.envelope, record.event
        model = self.models.get(envelope.auction) or self.models.setdefault(envelope.auction, Model(envelope.auction))
        state, kind = model.state, envelope.kind
        assert state.stage not in ENDED, "an auction changed after its end"
        if envelope.role in ("exchange", "tso") and kind in ("orders_changed", "book_declared", "network_uploaded"):
            assert state.stage == "open" and record.at < state.gate_closes_at, "it was taken after the gate"
            assert envelope.party in (state.open_to or [envelope.party])
        if kind in OVERRIDES or (kind == "result_rejected" and envelope.role == "operator"):
            assert before and before[0].envelope.kind == "override_approved", "an override had no approval"
            assert before[0].envelope.actor != envelope.actor, "an operator approved its own override"
        record.apply_to(state)
        model.records.append(record)
        if kind == "orders_removed":
            self.note_submission(event.party, state.id, {"withdraw": event.ids}, "amend")
        elif kind == "market_decoupled":
            model.left_with = {party: model.books[party] for party in model.exchanges}
            model.zones -= set(event.decoupling.zones)
            model.exchanges = {
                e for e in model.exchanges - set(event.decoupling.exchanges) if model.zones & {*ZONES[e]}
            }
            model.books.update({party: within(model.books[party], model.zones) for party in model.exchanges})
        elif kind == "local_auction_opened":
            parent, model.zones = self.models[event.parent], set(event.zones)
            model.exchanges = {party for party in parent.left_with if model.zones & {*ZONES[party]}}
            model.books.update({party: within(parent.left_with[party], model.zones) for party in model.exchanges})
        elif kind == "result_released":
            model.released.add(event.run)
        elif kind == "case_sealed":
            self._check_seal(model, read_blob(event.case_blob))
        elif kind == "result_published":
            self._check_publication(model, event)

    def _check_stored(self, model):
        state = auctions.load(model.state.id)
        assert state == model.state, "the stored state is not the fold of the events"
        for party in ZONES:
            stored = {bid.id: (bid.zone, bid.side, bid.price) for bid in books.orders_of(state, party)}
            assert stored == {name: facts(bid)[:3] for name, bid in model.books[party].items()}, "a book differs"
        standing = [one.status for one in state.publications if one.status != "rejected"]
        assert standing == ([state.stage] if state.stage in ("preliminary", "final") else [])
        assert sum(run.is_active for run in state.runs) == (state.stage == "running")
        assert (state.seal is None) == (state.stage in ("open", "closed")) or state.stage == "cancelled"

    def _check_seal(self, model, text):
        case, state = json.loads(text), model.state
        assert {bid["id"]: facts(bid) for bid in case.get("orders", []) + case.get("blocks", [])} == {
            f"{party}:{name}": facts(bid) for party in model.exchanges for name, bid in model.books[party].items()
        }, "the case is not what was acknowledged"
        assert {zone["id"] for zone in case["zones"]} == model.zones
        assert text == case_from_events(state.id, model.records, read_blob)
        for party in model.exchanges if not state.missing_inputs_accepted else ():
            assert state.books[party].size or state.books[party].declared, "a missing book was taken as empty"
            assert party not in state.warnings or not state.warnings[party].findings, "a warning was passed over"
        parse_case(text)

    def _check_publication(self, model, event):
        result = parse_result(read_blob(event.result_blob))
        assert result.has_solution and verify(parse_case(read_blob(model.state.seal.case_blob)), result) == []
        low, high = SETUP["safeguards"]["review_below"], SETUP["safeguards"]["review_above"]
        is_calm = all(low < price < high for prices in market_prices(result).values() for price in priced(prices))
        assert is_calm or event.run in model.released, "a price beyond a threshold was published without review"
        kinds = {record.envelope.kind for record in model.records}
        assert bool(model.state.fallback) == bool(kinds & {"market_decoupled", "local_auction_opened"})
