"""Nominations. A TSO gets those of its zones, an exchange those that it sends, and a member its own part."""

from collections.abc import Iterator, Sequence

from auction.domain.accounts.callers import SYSTEM, Role
from auction.domain.settlement.nominations import nominations_of, tsos_by_zone
from auction.formats.writers.exports import Document
from auction.queries.results.publications import Shown
from auction.queries.settlement.statements import basis_of, codes_of, visible_trades


def nomination_documents(results: Sequence[Shown], party: str | None) -> Iterator[Document]:
    for shown in results:
        caller = shown.caller
        basis = basis_of(shown)
        name = caller.own_party(party) if party or not caller.is_staff else None
        named = basis.setup.party(name)
        zones = {zone.id for zone in basis.setup.zones}
        only_of = name if party or caller.role == Role.TRADER else None
        if caller.role == Role.TSO or (caller.is_staff and named and named.role == "tso"):
            zones = {zone for zone, tso in tsos_by_zone(basis).items() if tso == name}
            caller = SYSTEM
            only_of = None
        codes = codes_of(basis, {})
        for exchange, trades in visible_trades(caller, basis, only_of).items():
            yield from nominations_of(basis, codes, exchange, trades, zones, only_of)
