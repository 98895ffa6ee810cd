"""What happens to the log itself."""

from auction.domain.log.event import Event, kind


@kind("signing_key_introduced", "members")
class SigningKeyIntroduced(Event, frozen=True, kw_only=True):
    """Later events are signed with this key. The event itself is signed with the key before, if there was one."""

    public_key: str
