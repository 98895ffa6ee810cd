"""Go on with a log that has lost its latest events."""

from datetime import datetime

from auction.domain.accounts.callers import Caller, Role
from auction.domain.log.events import LogRestored
from auction.domain.log.records import Record
from auction.eventlog import kept_head
from auction.projections import auctions
from auction.usecases.writing import given_reason, use_case, writing


@use_case(Role.SYSTEM)
def accept_loss(caller: Caller, reason: str, backup_made_at: datetime | None = None) -> Record:
    with writing(caller) as log:
        kept = kept_head.read()
        lost_head = kept.head if kept and kept_head.is_lost(kept) else None
        auctions.rebuild()
        reason = given_reason(reason, "--accept-loss")
        return log.emit(LogRestored(backup_made_at=backup_made_at, lost_head=lost_head, reason=reason))
