"""Write publication documents (schema 7.3), schedules (5.2) and acknowledgements (8.1)."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count, groupby

from lxml import etree

from auction.formats.days import Day, utc_text
from auction.formats.faults import Code
from auction.formats.intake.text import label
from auction.formats.model import Header, Reason

PUBLICATION = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
ACKNOWLEDGEMENT = "urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:8:1"
SCHEDULE = "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2"
OPERATOR = "NOONBELL"
REGION = "REGION_CODE-----"  # what the transparency platform writes for the far side of a net position
MARKET_OPERATOR = "A11"
SYSTEM_OPERATOR = "A04"
BALANCE_RESPONSIBLE = "A08"
INTERNAL_TRADE = "A02"
BY_PARTY = "A03"
ACTIVE_POWER = "8716867000016"
BALANCE_SCHEDULE = DAY_AHEAD = IN_DETAIL = "A01"
DAILY = IMPLICIT = EVERY_POSITION = EIC_SCHEME = "A01"
STATUSES = {"preliminary": "A01", "final": "A02", "rejected": "A13"}
MAX_REASONS = 100
# The schemas' longest ids.
PARTY_LENGTH, AREA_LENGTH, DOCUMENT_LENGTH, RECEIVED_LENGTH, REASON_LENGTH = 16, 18, 35, 60, 512
# Only codes that the schema is known to list are echoed: the received document may hold any text.
ECHOED_TYPES = {"A09", "A13", "A25", "A26", "A31", "A32", "A44", "A61", "B06", "B07", "B08", "B09", "B11", "B33"}


@dataclass(frozen=True)
class Publisher:
    """What a publication says of itself. A later result for the same day has a higher `revision`."""

    day: Day
    created: datetime
    revision: int = 1
    status: str = "final"
    sender: str = OPERATOR


@dataclass(frozen=True)
class Nomination:
    """What one balance-responsible party sells to its counterparty in one area, and buys from it. All are EIC codes."""

    brp: str
    counterparty: str
    area: str
    tso: str | None
    sold_mw: Sequence[float]
    bought_mw: Sequence[float]


def write_nomination(nomination: Nomination, subject: str, publisher: Publisher) -> bytes:
    """An A01 document, for the TSO or else for the party itself. `subject` is all that tells it from any other."""
    day = publisher.day
    root = etree.Element(f"{{{SCHEDULE}}}Schedule_MarketDocument", nsmap={None: SCHEDULE})  # type: ignore[dict-item]
    _add(root, "mRID", f"{day.date}-{_digest(subject)}"[:DOCUMENT_LENGTH])
    _add(root, "revisionNumber", str(publisher.revision))
    _add(root, "type", BALANCE_SCHEDULE)
    _add(root, "process.processType", DAY_AHEAD)
    _add(root, "process.classificationType", IN_DETAIL)
    _sender(root, publisher.sender)
    _add_code(root, "receiver_MarketParticipant.mRID", nomination.tso or nomination.brp, PARTY_LENGTH)
    _add(root, "receiver_MarketParticipant.marketRole.type", SYSTEM_OPERATOR if nomination.tso else BALANCE_RESPONSIBLE)
    _add(root, "createdDateTime", _timestamp(publisher.created))
    _interval(root, "schedule_Time_Period.timeInterval", day.start, day.end)
    _add_code(root, "domain.mRID", nomination.area, AREA_LENGTH)
    _add_code(root, "subject_MarketParticipant.mRID", nomination.brp, PARTY_LENGTH)
    _add(root, "subject_MarketParticipant.marketRole.type", BALANCE_RESPONSIBLE)
    directions = (
        ("sold", nomination.brp, nomination.counterparty, nomination.sold_mw),
        ("bought", nomination.counterparty, nomination.brp, nomination.bought_mw),
    )
    for name, seller, buyer, quantities_mw in directions:
        series = _add(root, "TimeSeries")
        _add(series, "mRID", name)
        _add(series, "version", str(publisher.revision))
        _add(series, "businessType", INTERNAL_TRADE)
        _add(series, "product", ACTIVE_POWER)
        _add(series, "objectAggregation", BY_PARTY)
        _add_code(series, "in_Domain.mRID", nomination.area, AREA_LENGTH)
        _add_code(series, "out_Domain.mRID", nomination.area, AREA_LENGTH)
        _add_code(series, "in_MarketParticipant.mRID", buyer, PARTY_LENGTH)
        _add_code(series, "out_MarketParticipant.mRID", seller, PARTY_LENGTH)
        _add(series, "measurement_Unit.name", "MAW")
        _period(series, day, 1, "quantity", quantities_mw)
    return _encode(root)


def write_prices(prices: Mapping[str, Sequence[float | None]], publisher: Publisher) -> bytes:
    """An A44 document, from EUR/MWh by area code. Each run of periods that have a price is a series."""
    root = _publication("A44", prices, publisher)
    numbers = count(1)
    for area, values in prices.items():
        for is_priced, entries in groupby(enumerate(values, 1), key=lambda entry: entry[1] is not None):
            if is_priced:
                run = {period: price for period, price in entries if price is not None}
                series = _series(root, next(numbers), "A62", area, area)
                _add(series, "currency_Unit.name", "EUR")
                _add(series, "price_Measure_Unit.name", "MWH")
                _period(series, publisher.day, min(run), "price.amount", list(run.values()))
    return _encode(root)


def write_net_positions(positions_mw: Mapping[str, Sequence[float]], publisher: Publisher) -> bytes:
    """An A25 document. Its quantities have no sign, so each run of exports or of imports is a series."""
    root, number = _publication("A25", positions_mw, publisher), 0
    for area, values in positions_mw.items():
        first = 1
        for exports, run in groupby(values, key=lambda value: value >= 0):
            number, sizes = number + 1, [abs(value) for value in run]
            series = _series(root, number, "B09", *((area, REGION) if exports else (REGION, area)))
            _add(series, "quantity_Measure_Unit.name", "MAW")
            _period(series, publisher.day, first, "quantity", sizes)
            first += len(sizes)
    return _encode(root)


def write_exchanges(flows_mw: Iterable[tuple[str, str, Sequence[float]]], publisher: Publisher) -> bytes:
    """An A09 document, from each line's two areas and signed flow. A border's lines are summed in each direction."""
    totals: dict[tuple[str, str], list[float]] = {}
    for source, sink, values in flows_mw:
        for direction, sign in (((source, sink), 1), ((sink, source), -1)):
            before = totals.get(direction, [0.0] * len(values))
            totals[direction] = [total + max(sign * flow, 0) for total, flow in zip(before, values, strict=True)]
    root = _publication("A09", (source + sink for source, sink in totals), publisher)
    for number, (direction, sums) in enumerate(totals.items(), 1):
        series = _series(root, number, "A06", *direction)
        _add(series, "quantity_Measure_Unit.name", "MAW")
        _period(series, publisher.day, 1, "quantity", sums)
    return _encode(root)


def write_acknowledgement(
    received: Header | None,
    reasons: Iterable[Reason],
    *,
    accepted: bool,
    created: datetime,
    receiver: str,
    text: str = "",
    sender: str = OPERATOR,
) -> bytes:
    """The answer to an upload: A01 or A02 with `text`, and then the `reasons`."""
    received = received or Header()
    verdict = Reason(Code.ACCEPTED, "Message fully accepted") if accepted else Reason(Code.REJECTED, "Message rejected")
    listed = [verdict._replace(text=text or verdict.text), *reasons][:MAX_REASONS]
    root = etree.Element(f"{{{ACKNOWLEDGEMENT}}}Acknowledgement_MarketDocument", nsmap={None: ACKNOWLEDGEMENT})  # type: ignore[dict-item]
    _add(root, "mRID", _digest(repr((received, listed, created, receiver))))
    _add(root, "createdDateTime", _timestamp(created))
    _sender(root, sender)
    _add_code(root, "receiver_MarketParticipant.mRID", received.sender or receiver, PARTY_LENGTH)
    echoed = {
        "mRID": (received.id or "")[:RECEIVED_LENGTH],
        "revisionNumber": str(received.revision or ""),
        "type": received.type if received.type in ECHOED_TYPES else "",
        "createdDateTime": _echoed_time(received.created),
    }
    for name, value in echoed.items():
        if value:
            _add(root, f"received_MarketDocument.{name}", value)
    for reason in listed:
        element = _add(root, "Reason")
        _add(element, "code", reason.code)
        _add(element, "text", label(reason.text)[:REASON_LENGTH])
    return _encode(root)


def _publication(kind: str, areas: Iterable[str], publisher: Publisher) -> etree._Element:
    day = publisher.day
    root = etree.Element(f"{{{PUBLICATION}}}Publication_MarketDocument", nsmap={None: PUBLICATION})  # type: ignore[dict-item]
    _add(root, "mRID", f"{kind}-{day.date}-{_digest(repr(list(areas)))}"[:DOCUMENT_LENGTH])
    _add(root, "revisionNumber", str(min(publisher.revision, 999)))
    _add(root, "type", kind)
    _sender(root, publisher.sender)
    _add(root, "createdDateTime", _timestamp(publisher.created))
    _interval(root, "period.timeInterval", day.start, day.end)
    _add(_add(root, "docStatus"), "value", STATUSES[publisher.status])
    return root


def _series(root: etree._Element, number: int, business: str, source: str, sink: str) -> etree._Element:
    series = _add(root, "TimeSeries")
    _add(series, "mRID", str(number))
    _add(series, "auction.type", IMPLICIT)
    _add(series, "businessType", business)
    _add_code(series, "in_Domain.mRID", sink, AREA_LENGTH)
    _add_code(series, "out_Domain.mRID", source, AREA_LENGTH)
    _add(series, "contract_MarketAgreement.type", DAILY)
    return series


def _period(series: etree._Element, day: Day, first: int, field: str, values: Sequence[float]) -> None:
    _add(series, "curveType", EVERY_POSITION)
    period = _add(series, "Period")
    _interval(period, "timeInterval", day.start_of(first), day.start_of(first + len(values)))
    _add(period, "resolution", f"PT{day.minutes}M")
    for position, value in enumerate(values, 1):
        point = _add(period, "Point")
        _add(point, "position", str(position))
        _add(point, field, format(Decimal(repr(round(value, 6) + 0.0)).normalize(), "f"))  # never an exponent


def _interval(parent: etree._Element, name: str, start: datetime, end: datetime) -> None:
    interval = _add(parent, name)
    _add(interval, "start", utc_text(start))
    _add(interval, "end", utc_text(end))


def _sender(root: etree._Element, sender: str) -> None:
    _add_code(root, "sender_MarketParticipant.mRID", sender, PARTY_LENGTH)
    _add(root, "sender_MarketParticipant.marketRole.type", MARKET_OPERATOR)


def _add(parent: etree._Element, name: str, text: str | None = None) -> etree._Element:
    element = etree.SubElement(parent, f"{{{etree.QName(parent).namespace}}}{name}")
    element.text = text
    return element


def _add_code(parent: etree._Element, name: str, code: str, length: int) -> None:
    text = label(code)
    if len(text) > length:  # shortened so that two long names still differ
        text = f"{text[: length - 7]}-{_digest(text)[:6]}"
    _add(parent, name, text).set("codingScheme", EIC_SCHEME)


def _echoed_time(text: str | None) -> str:
    try:
        valid = re.fullmatch(r"[12]\d{3}-\d\d-\d\dT\d\d:\d\d:\d\dZ", text or "", re.ASCII)
        return _timestamp(datetime.fromisoformat(valid[0])) if valid else ""
    except ValueError:
        return ""


def _timestamp(instant: datetime) -> str:
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def _encode(root: etree._Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
