"""A TSO's network over many final days: what binds most, and what it earns."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from math import fsum
from typing import NamedTuple, get_args

from auction.domain.results.binding import Binding, LimitKind
from auction.domain.results.indices import Mean
from auction.domain.settlement.congestion import NetworkItem
from auction.domain.settlement.ledger import Item
from auction.formats.writers.exports import Export
from auction.queries.results.grid import binding_of
from auction.queries.results.publications import Shown
from auction.queries.settlement.statements import statements_of


class Bottleneck(NamedTuple):
    element: str
    constraint: str
    kind: LimitKind
    days: int
    hours: float
    mean_limit_mw: float | None
    mean_shadow_price_eur_mwh: float | None
    worth_eur_per_mw: float  # its shadow prices times their hours


class Income(NamedTuple):
    day: date
    party: str
    item: Item
    subject: str
    amount_eur: Decimal


class _Spell(NamedTuple):
    day: date
    hours: float
    limit: Binding


def bottlenecks_of(results: Sequence[Shown]) -> list[Bottleneck]:
    """The limits that bind, with the one whose next MW was worth most first."""
    spells = defaultdict(list)
    for shown in results:
        for limit in binding_of(shown):
            key = limit.element_id, limit.constraint, limit.kind
            spells[key].append(_Spell(shown.state.day, shown.state.period_minutes / 60, limit))
    found = [_bottleneck(own) for own in spells.values()]
    return sorted(found, key=lambda one: (-one.worth_eur_per_mw, -one.hours, one.element, one.constraint))


def _bottleneck(spells: Sequence[_Spell]) -> Bottleneck:
    limit = Mean.pooled(Mean(one.limit.limit_mw * one.hours, one.hours) for one in spells)
    priced = [one for one in spells if one.limit.shadow_price is not None]
    worth = Mean.pooled(Mean((one.limit.shadow_price or 0) * one.hours, one.hours) for one in priced)
    first = spells[0].limit
    return Bottleneck(
        element=first.element_id,
        constraint=first.constraint,
        kind=first.kind,
        days=len({one.day for one in spells}),
        hours=fsum({(one.day, one.limit.period): one.hours for one in spells}.values()),
        mean_limit_mw=limit.rounded(1),
        mean_shadow_price_eur_mwh=worth.rounded(2),
        worth_eur_per_mw=round(worth.weighted, 2),
    )


def income_of(results: Sequence[Shown], party: str | None = None) -> list[Income]:
    """The network's lines in the statements that the caller may see."""
    return [
        Income(statement.day, line.party, line.item, line.subject, line.amount_eur)
        for shown in results
        for statement in statements_of(shown, party)
        for line in statement.lines
        if line.item in get_args(NetworkItem)
    ]


def bottleneck_table(results: Sequence[Shown], party: str | None) -> Export:
    return Export("most-binding", Bottleneck._fields, bottlenecks_of(results))


def income_table(results: Sequence[Shown], party: str | None) -> Export:
    return Export("network-income", Income._fields, [(str(one.day), *one[1:]) for one in income_of(results, party)])
