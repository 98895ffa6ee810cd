"""A case, shared out among parties and cleared as a final day, without a database."""

from datetime import UTC, date, datetime

import msgspec

import solver
from auction.demo.cast import cast_of
from auction.domain.documents import read_document
from auction.domain.log.blobs import Blob, unpack
from auction.domain.market.setup import RunSettings
from auction.domain.members.member import Member, Portfolio, Roster
from auction.domain.sealing.cases import read_sealed
from auction.domain.sealing.seal import case_under
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.ledger import ledger_of
from auction.domain.state import AuctionState, NetworkState, Publication, Run, Seal, Stage
from auction.solving.clearing import judged
from solver.case import Order
from solver.io.case_file import CaseFile

DAY = date(2031, 6, 10)
NOON = datetime(2031, 6, 9, 10, tzinfo=UTC)


def shared_out(case):
    return cast_of(read_document(case, CaseFile, "case"), "Test", RunSettings())


def hand_to_members(orders, setup, fee_eur_per_mwh):
    """Each exchange's member gets every second plain order, in a portfolio for each zone."""
    portfolios = tuple(Portfolio(zone.id, zone.id, "11XBALANCE-----A") for zone in setup.zones)
    members = {}
    for exchange, book in list(orders.items()):
        terms = {"id": "m", "acer_code": "A0000001A.NO", "portfolios": portfolios, "fee_eur_per_mwh": fee_eur_per_mwh}
        member = Member(**terms, exchange=exchange)
        members[member.party] = member
        handed = [order for order in book if isinstance(order, Order)][::2]
        orders[exchange] = [order for order in book if order not in handed]
        orders[member.party] = [msgspec.structs.replace(order, id=f"{order.zone}:{order.id}") for order in handed]
    return Roster(members=members)


def final_day(cast, members_fee=None, **changes):
    """With these changes to the set-up. None where the case has no result."""
    setup = msgspec.structs.replace(cast.setup, **changes)
    blobs = {}

    def kept(blob):
        blobs[blob.hash] = unpack(blob.packed, blob.hash)
        return blob.hash

    orders = {party: list(book.all_orders()) for party, book in cast.books.items()}
    roster = Roster() if members_fee is None else hand_to_members(orders, setup, members_fee)
    case_blob = kept(Blob.of_json(case_under(setup, setup.periods, orders, cast.networks, None)))
    case = read_sealed(blobs[case_blob])
    outcome, packed = judged(case, solver.solve(case, solver.Limits(threads=1, solution_limit=1)), 0.0)
    if not outcome.is_valid:
        return None
    for blob in packed:
        kept(blob)
    state = AuctionState(
        id=str(DAY),
        day=DAY,
        periods=case.periods,
        period_minutes=case.period_minutes,
        setup_blob=kept(Blob.of_json(setup)),
        stage=Stage.FINAL,
        seal=Seal(case_blob=case_blob, event=1, opening=None, roster_blob=kept(Blob.of_json(roster))),
        networks={
            tso: NetworkState(version=1, blob=kept(Blob.of_json(network)), changed_at=NOON, flags=[])
            for tso, network in cast.networks.items()
        },
        runs=[Run(number=1, case_blob=case_blob, seal_event=1, settings=setup.run, requested_at=NOON, outcome=outcome)],
        publications=[Publication(number=1, run=1, published_at=NOON, awaited=[], status="final", final_at=NOON)],
    )
    return Basis(state, blobs.__getitem__)


def amounts(basis, *items):
    return amounts_in(ledger_of(basis), *items)


def amounts_in(lines, *items):
    """As text, which also shows that each is in whole cents."""
    chosen = [line for line in lines if not items or line.item in items]
    return {f"{line.party} {line.item} {line.subject}".strip(): str(line.amount_eur) for line in chosen}
