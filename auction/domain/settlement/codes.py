"""The codes by which documents name parties and zones. Where one was not given, a made-up one keeps them valid."""

import re
from collections.abc import Iterable, Mapping, Sequence

from auction.domain.log.blobs import digest
from auction.domain.market.setup import Setup
from auction.domain.members.member import Member
from auction.formats.zones import ZoneNames

EIC = re.compile(r"[0-9]{2}[XYZTWV][-0-9A-Z]{13}")
NO_OFFICE = "00"  # no issuing office's EIC codes start so
NO_COUNTRY = ".XX"


class Codes:
    """From the first set-up that gives each, so that a later one can supply what a day's own lacked."""

    def __init__(self, setups: Sequence[Setup], members: Mapping[str, Member]) -> None:
        parties = [party for setup in reversed(setups) for party in setup.parties]
        self._acer_codes = {party.id: party.acer_code for party in parties if party.acer_code}
        self._acer_codes |= {party: member.acer_code for party, member in members.items()}
        self._party_eics = {party.id: party.eic for party in parties if party.eic}
        zones = [zone for setup in reversed(setups) for zone in setup.zones]
        given = {zone.id: zone.eic for zone in zones if zone.eic}
        names = ZoneNames({zone.id: given.get(zone.id) for zone in zones})
        self._area_eics = {zone: names.code(zone) for zone in names.zones if EIC.fullmatch(names.code(zone))}

    def acer_code(self, party: str) -> str:
        return self._acer_codes.get(party) or _made_up(party, 3, "_") + NO_COUNTRY

    def party_eic(self, party: str) -> str:
        return self._party_eics.get(party) or f"{NO_OFFICE}X{_made_up(party, 7, '-')}"

    def area_eic(self, zone: str) -> str:
        return self._area_eics.get(zone) or f"{NO_OFFICE}Y{_made_up(zone, 7, '-')}"


def file_name(*parts: str, codes: Iterable[str]) -> str:
    """It warns of a document that cannot be sent as it is."""
    has_made_up = any(code.endswith(NO_COUNTRY) if "." in code else code.startswith(NO_OFFICE) for code in codes)
    return "_".join([*parts, "made-up-codes"] if has_made_up else parts) + ".xml"


def _made_up(name: str, letters: int, filler: str) -> str:
    start = re.sub("[^A-Z0-9]", filler, name.upper())[:letters]
    return start.ljust(letters, filler) + digest(name.encode())[:6].upper()
