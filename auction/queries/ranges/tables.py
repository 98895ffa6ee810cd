"""A result's tables, day after day."""

from collections.abc import Iterator, Sequence
from itertools import chain

from auction.domain.accounts.callers import Role
from auction.domain.errors import NotFound
from auction.domain.members.names import exchange_of
from auction.domain.results.tables import RESULT_TABLES
from auction.formats.writers.exports import Export, Value
from auction.queries.results.downloads import BY_EXCHANGE
from auction.queries.results.publications import Shown
from auction.queries.results.result_tables import StoredSource


class _EvenSource(StoredSource):
    """Every day must give the same columns, though members may join or leave."""

    def has_members(self, exchange: str) -> bool:
        return True


def table_over_days(name: str, results: Sequence[Shown], party: str | None, zone: str | None = None) -> Export:
    """Each row is that of its day's own table, after the day, the auction and the length of its periods."""
    table = RESULT_TABLES[name]
    party = party if name in BY_EXCHANGE else None
    own = [shown for shown in results if Role.PUBLIC in table.roles or _took_part(shown, party)]
    if not own:
        raise NotFound("unknown_party", f"{party or results[0].caller.party!r} took no part in these auctions.")

    def of_day(shown: Shown) -> Export:
        return table.build(name, _EvenSource(shown, party, zone))

    def rows(shown: Shown) -> Iterator[tuple[Value, ...]]:
        when = str(shown.state.day), shown.state.id, shown.state.period_minutes
        return ((*when, *row) for row in of_day(shown).rows)

    columns = ("day", "auction", "period_minutes", *of_day(own[0]).columns)
    return Export(name, columns, chain.from_iterable(map(rows, own)))


def curves_over_days(zone: str, results: Sequence[Shown], party: str | None) -> Export:
    """It reads no other zone's."""
    return table_over_days("curves", [shown for shown in results if zone in shown.outcome.curves_blobs], party, zone)


def _took_part(shown: Shown, party: str | None) -> bool:
    """A party may have joined later, or been decoupled."""
    name = party or shown.caller.party
    return name is None or shown.setup.party(exchange_of(name)) is not None
