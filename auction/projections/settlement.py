"""The ledger of a final auction."""

from decimal import Decimal

import msgspec

from auction.domain.settlement.basis import Basis
from auction.domain.settlement.ledger import StatementLine, ledger_of, owed_by, read_ledger
from auction.domain.state import AuctionState, Stage
from auction.eventlog.reading import read_blob
from auction.runtime.caching import cached


def lines_of(state: AuctionState) -> list[StatementLine]:
    """Uncut. Do not change them."""
    state.require_stage("have statements", Stage.FINAL)
    return _recorded(state.ledger_blob) if state.ledger_blob else _worked_out(msgspec.json.encode(state))


def owed_by_members(state: AuctionState) -> dict[str, Decimal]:
    """What each member must pay, with its fees. One that traded nothing is absent."""
    return owed_by(lines_of(state))


@cached(max_mib=32)
def _recorded(blob_hash: str) -> list[StatementLine]:
    return read_ledger(read_blob(blob_hash))


@cached(max_mib=32)
def _worked_out(state_text: bytes) -> list[StatementLine]:
    """For a day that became final before ledgers were recorded."""
    return ledger_of(Basis(msgspec.json.decode(state_text, type=AuctionState), read_blob))
