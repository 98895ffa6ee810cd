"""Match a file's name for a zone (an EIC code, `DK1`, `dk_1`) to the market's own."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

# The bidding zones' codes, as ENTSO-E issues them.
EIC_CODES = {
    "AL": "10YAL-KESH-----5", "AT": "10YAT-APG------L", "BA": "10YBA-JPCC-----D", "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R", "CH": "10YCH-SWISSGRIDZ", "CZ": "10YCZ-CEPS-----N", "DE_LU": "10Y1001A1001A82H",
    "DK_1": "10YDK-1--------W", "DK_2": "10YDK-2--------M", "EE": "10Y1001A1001A39I", "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U", "FR": "10YFR-RTE------C", "GB": "10YGB----------A", "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M", "HU": "10YHU-MAVIR----U", "IE_SEM": "10Y1001A1001A59C", "IT_CALA": "10Y1001C--00096J",
    "IT_CNOR": "10Y1001A1001A70O", "IT_CSUD": "10Y1001A1001A71M", "IT_NORD": "10Y1001A1001A73I",
    "IT_SARD": "10Y1001A1001A74G", "IT_SICI": "10Y1001A1001A75E", "IT_SUD": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q", "LV": "10YLV-1001A00074", "ME": "10YCS-CG-TSO---S", "MK": "10YMK-MEPSO----8",
    "MT": "10Y1001A1001A93C", "NL": "10YNL----------L", "NO_1": "10YNO-1--------2", "NO_2": "10YNO-2--------T",
    "NO_3": "10YNO-3--------J", "NO_4": "10YNO-4--------9", "NO_5": "10Y1001A1001A48H", "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W", "RO": "10YRO-TEL------P", "RS": "10YCS-SERBIATSOV", "SE_1": "10Y1001A1001A44P",
    "SE_2": "10Y1001A1001A45N", "SE_3": "10Y1001A1001A46L", "SE_4": "10Y1001A1001A47J", "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K", "XK": "10Y1001C--00100H",
}  # fmt: skip
# JAO writes DE; Nord Pool names Germany's four control areas, and calls Great Britain UK.
OTHER_NAMES = {"DE": "DE_LU", "50HZ": "DE_LU", "AMP": "DE_LU", "TBW": "DE_LU", "TTG": "DE_LU", "UK": "GB"}


def _plain(name: str) -> str:
    """The transparency platform's tables write `BZN|BE`."""
    return re.sub(r"[-_/.\s]", "", unicodedata.normalize("NFKC", name)).upper().removeprefix("BZN|")


_SHORT_NAMES = {_plain(name): short for short, code in EIC_CODES.items() for name in (short, code)} | OTHER_NAMES


def short_name(name: str) -> str | None:
    """`DK_1` for any name of that bidding zone; None for a name that is not a European bidding zone's."""
    return _SHORT_NAMES.get(_plain(name))


def zone_key(name: str) -> str:
    """Equal for all the names of one zone."""
    return short_name(name) or _plain(name)


def one_spelling(names: list[Any]) -> list[Any]:
    """`be` and `BE` in one column are one zone, under the commoner spelling."""
    counts, chosen = Counter(filter(None, names)), dict[str, str]()
    ranked = sorted(counts, key=lambda name: (-counts[name], name))
    spellings = {name: chosen.setdefault(_plain(name), name) for name in ranked}
    return names if len(chosen) == len(counts) else [spellings.get(name) for name in names]


def is_eic(name: str) -> bool:
    return re.fullmatch(r"\d\d[A-Z][-0-9A-Z]{13}", name) is not None


class ZoneNames:
    """A market's zones, given as `{id: EIC code or None}`, with any further names as `{name: id}`."""

    def __init__(self, zones: Mapping[str, str | None], aliases: Mapping[str, str] | None = None) -> None:
        self.zones = dict(zones)
        self._found: dict[str, str | None] = {code: zone for zone, code in zones.items() if code}
        self._found |= {zone: zone for zone in zones} | dict(aliases or {})
        self._by_spelling: dict[str, set[str]] = defaultdict(set)
        self._by_key: dict[str, set[str]] = defaultdict(set)
        for name, zone in self._found.items():
            self._by_spelling[_plain(name)].add(str(zone))
            self._by_key[zone_key(name)].add(str(zone))

    def find(self, name: str) -> str | None:
        """The zone's id, or None where the name fits no zone, or several."""
        if name not in self._found:
            matches = self._by_spelling.get(_plain(name)) or self._by_key.get(zone_key(name), set())
            self._found[name] = next(iter(matches)) if len(matches) == 1 else None
        return self._found[name]

    def code(self, zone: str) -> str:
        """The zone's EIC code; its id where it has none, or would share one, as `AMP` and `TBW` would."""
        is_alone = self._by_key[zone_key(zone)] <= {zone}
        return self.zones.get(zone) or (EIC_CODES.get(short_name(zone) or "", zone) if is_alone else zone)
