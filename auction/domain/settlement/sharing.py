"""Which TSOs get what a line, a border or a long-term right earns."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from auction.domain.market.setup import IncomeKey, LineSetup, Party, Setup
from auction.domain.settlement.amounts import exact
from solver.case import Border, LongTermRight

MARKET_OPERATOR = "(market)"  # no party's id starts with a bracket
Shares = dict[str, Decimal]  # by party; they add up to 1


class Sharing:
    def __init__(self, setup: Setup) -> None:
        self._keys = {key.id: key for key in setup.income_keys}
        self._hub_zones = setup.hub_zones
        self._lines = [(tso, set(setup.lines_of(tso))) for tso in setup.tsos]
        self._regions = [(tso, set(setup.regions_of(tso))) for tso in setup.tsos]

    def of_line(self, line: LineSetup) -> Shares:
        acting = [tso for tso, lines in self._lines if line.id in lines]
        at_ends = self._in(line.from_zone, acting) + self._in(line.to_zone, acting)
        cable_owners = [tso for tso in acting if tso not in at_ends]
        return self._shares(line, acting, cable_owners or acting)

    def in_region(self, region_id: str, link: Border | LongTermRight) -> Shares:
        acting = [tso for tso, regions in self._regions if region_id in regions]
        at_ends = self._in(link.from_zone, acting) + self._in(link.to_zone, acting)
        return self._shares(link, acting, at_ends or acting)

    def _in(self, end: str, tsos: Sequence[Party]) -> list[Party]:
        return [tso for tso in tsos if self._hub_zones.get(end, end) in tso.zones]

    def _shares(self, link: LineSetup | Border | LongTermRight, acting: list[Party], others: list[Party]) -> Shares:
        """`others` take the part of a side that has no TSO."""
        key = self._keys.get(link.id, IncomeKey(link.id))
        from_share = exact(key.from_percent) / 100
        sides = (link.from_zone, key.from_tso, from_share), (link.to_zone, key.to_tso, 1 - from_share)
        shares: Shares = defaultdict(Decimal)
        for end, named, share in sides:
            found = [tso.id for tso in self._in(end, acting) or others] or [MARKET_OPERATOR]
            parties = [named] if named else found
            for party in parties:
                shares[party] += share / len(parties)
        return {party: share for party, share in shares.items() if share}
