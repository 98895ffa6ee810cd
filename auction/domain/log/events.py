"""What happens to the log itself."""

from datetime import datetime

from auction.domain.log.event import Event, kind
from auction.domain.log.heads import Head


@kind("signing_key_introduced", "everyone")
class SigningKeyIntroduced(Event, frozen=True, kw_only=True):
    """Later events are signed with this key. The event itself is signed with the key before, if there was one."""

    public_key: str


@kind("log_restored", "everyone")
class LogRestored(Event, frozen=True, kw_only=True):
    """The log goes on from an earlier copy. Any events that followed that copy are lost, and their numbers reused."""

    backup_made_at: datetime | None = None  # None where the database was put back by other means
    lost_head: Head | None = None  # the latest that is known to have been signed
    reason: str | None = None  # where an operator accepted a loss
