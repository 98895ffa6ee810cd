"""Clearings that are for the operator's eyes only: the trial before the gate, and the options for decoupling."""

from datetime import datetime
from typing import Literal

import msgspec
from msgspec import Struct

from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.log.blobs import digest
from auction.domain.results.prices import Prices
from auction.domain.state import AuctionState


class Glance(Struct, kw_only=True):
    """A quick clearing. Its status is a result's, or `invalid` for a case that could not be sealed."""

    status: str
    reason: str | None = None
    welfare_eur: float = 0.0
    gap_eur: float = 0.0
    prices: Prices = {}

    @property
    def has_prices(self) -> bool:
        return self.status in ("optimal", "feasible")


class Alert(Struct, kw_only=True):
    """`party` and `event` name the submission without which the trouble would not be there."""

    kind: Literal["missing", "unsealable", "infeasible", "price_limit", "price_review", "unsolved"]
    message: str
    party: str | None = None
    event: int | None = None
    orders: list[str] = []  # under the exchange's own ids, the largest first


class Trial(Struct, kw_only=True):
    """What is missing counts as an empty book, or as no capacity."""

    at: datetime
    event: int  # the last that it knew of
    status: str
    prices: Prices
    findings: list[Alert]
    is_current: bool = True


class Option(Struct, kw_only=True):
    """Decoupled zones are included, each cleared alone with the orders that it has now."""

    decoupling: Decoupling
    title: str
    status: str  # `pending` until a worker has priced it for the present inputs
    reason: str | None = None
    prices: Prices = {}
    welfare_eur: float | None = None
    lost_welfare_eur: float | None = None
    uncertainty_eur: float = 0.0  # of the loss: the searches' gaps together
    reference: str = ""  # what the loss is measured against
    reference_prices: Prices = {}


def inputs_digest(state: AuctionState, *more: object) -> str:
    books = {party: (book.head, book.declared) for party, book in state.books.items()}
    networks = {party: network.blob for party, network in state.networks.items()}
    doubted = sorted(party for party, own in state.warnings.items() if own.findings)
    return digest(
        msgspec.json.encode([state.setup_blob, books, state.member_books, networks, doubted, more], order="sorted")
    )
