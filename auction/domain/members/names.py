"""A member is the party `EXCHANGE/MEMBER`. No id in a set-up holds a slash, so nothing else can pass for one."""

from typing import NamedTuple

SLASH = "/"


class Owner(NamedTuple):
    """Whose an order is. An exchange's own order has no member and no portfolio."""

    exchange: str
    member: str | None = None
    portfolio: str | None = None

    @property
    def party(self) -> str:
        """The holder of its book."""
        return member_party(self.exchange, self.member) if self.member else self.exchange


def member_party(exchange: str, member: str) -> str:
    return exchange + SLASH + member


def is_member(party: str) -> bool:
    return SLASH in party


def exchange_of(party: str) -> str:
    """A member's exchange. Any other party is its own."""
    return party.partition(SLASH)[0]
