"""A result's way from preliminary to final."""

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.state import AuctionState, Publication, Stage


@kind("result_published", "everyone")
class ResultPublished(Event, frozen=True, kw_only=True):
    """As preliminary."""

    publication: int
    run: int
    result_blob: str
    awaited: list[str]

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.stage = Stage.PRELIMINARY
        state.publications.append(
            Publication(number=self.publication, run=self.run, published_at=stamp.at, awaited=self.awaited)
        )


@kind("result_confirmed", "party")
class ResultConfirmed(Event, frozen=True, kw_only=True):
    publication: int
    party: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        publication = state.publications[self.publication - 1]
        publication.confirmed.append(self.party)
        publication.disputes.pop(self.party, None)


@kind("result_rejected", "party")
class ResultRejected(Event, frozen=True, kw_only=True):
    """The reason may speak of the party's orders, so the others learn only of the withdrawal."""

    publication: int
    party: str | None  # None for an operator
    reason: str
    repeated: bool = False  # then the publication stands, until an operator decides

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        publication = state.publications[self.publication - 1]
        if self.repeated and self.party:
            publication.disputes[self.party] = self.reason
            publication.confirmed = [party for party in publication.confirmed if party != self.party]
        else:
            publication.rejected_by = self.party
            publication.reason = self.reason


@kind("result_withdrawn", "everyone")
class ResultWithdrawn(Event, frozen=True, kw_only=True):
    publication: int

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.publications[self.publication - 1].status = "rejected"
        state.stage = Stage.SEALED
        state.run_wanted = True


@kind("result_finalised", "everyone")
class ResultFinalised(Event, frozen=True, kw_only=True):
    publication: int
    reason: str | None = None  # where an operator did not wait for every party

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        publication = state.publications[self.publication - 1]
        state.stage = Stage.FINAL
        publication.status = "final"
        publication.final_at = stamp.at
        state.drop_proposals()
