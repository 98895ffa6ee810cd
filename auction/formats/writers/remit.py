"""Write orders and trades as REMIT Table 1 documents (ACER's schema V2).

A day can have a million records, which a tree of elements would take minutes to build. So they are joined as text.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal, NamedTuple
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

from auction.formats.days import MINUTE, Day

NAMESPACE = "http://www.acer.europa.eu/REMIT/REMITTable1_V2.xsd"
CURRENCIES = ("BGN", "CHF", "CZK", "DKK", "EUR", "GBP", "HRK", "HUF", "ISK", "NOK", "PLN", "RON", "SEK", "USD")
FINEST = Decimal("0.00001")
SIDES = {"buy": "B", "sell": "S"}
AS_PRINCIPAL = "P"
Action = Literal["N", "M", "C"]  # new, modified, cancelled
_NOT_IN_AN_ID = re.compile(r"[^A-Za-z0-9_-]")


class Venue(NamedTuple):
    """The exchange, which also reports, and its auction."""

    acer_code: str
    auction: str
    day: Day
    gate_closed_at: datetime


class Contract(NamedTuple):
    """Delivery in one zone, over a run of periods."""

    area_eic: str
    first_period: int
    last_period: int


class Step(NamedTuple):
    """Power at a price, over a run of periods."""

    first_period: int
    last_period: int
    quantity_mw: Decimal
    price: Decimal | None


class Offer(NamedTuple):
    """One side of an order, in ACER's codes."""

    contract: Contract
    side: str
    order_type: str
    steps: Sequence[Step]
    currency: str
    conditions: Sequence[str] = ()
    least_mw: Decimal | None = None
    linked_ids: Sequence[str] = ()


class OrderReport(NamedTuple):
    id: str
    acer_code: str
    trader: str
    action: Action
    at: datetime
    offer: Offer

    @property
    def contract(self) -> Contract:
        return self.offer.contract


class TradeReport(NamedTuple):
    id: str
    acer_code: str
    trader: str
    order_id: str
    at: datetime
    contract: Contract
    side: str
    quantity_mw: Decimal
    energy_mwh: Decimal
    price_eur_mwh: Decimal
    value_eur: Decimal


def id_text(text: str) -> str:
    return _NOT_IN_AN_ID.sub("_", text)


def write_orders(venue: Venue, reports: Sequence[OrderReport]) -> bytes:
    records = (_order(venue, number, report) for number, report in enumerate(reports, 1))
    return _document(venue, reports, _group("OrderList", *records))


def write_trades(venue: Venue, reports: Sequence[TradeReport]) -> bytes:
    records = (_trade(venue, number, report) for number, report in enumerate(reports, 1))
    return _document(venue, reports, _group("TradeList", *records))


def _document(venue: Venue, reports: Sequence[OrderReport | TradeReport], records: str) -> bytes:
    contracts = (_contract(venue, contract) for contract in sorted({report.contract for report in reports}))
    content = _ace("reportingEntityID", venue.acer_code) + _group("contractList", *contracts) + records
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<REMITTable1 xmlns="{NAMESPACE}">{content}</REMITTable1>\n'.encode()
    )


def _contract(venue: Venue, contract: Contract) -> str:
    runs = _clock_runs(venue.day, contract.first_period, contract.last_period)
    times = (
        _field("loadDeliveryStartTime", _start(start)) + _field("loadDeliveryEndTime", _end(end)) for start, end in runs
    )
    periods = f"{contract.first_period} to {contract.last_period}"
    return _group(
        "contract",
        _field("contractId", _contract_id(venue, contract)),
        _field("contractName", f"Day-ahead auction {venue.auction}, periods {periods} of {venue.day.minutes} minutes"),
        _field("contractType", "AU"),
        _field("energyCommodity", "EL"),
        _field("settlementMethod", "P"),
        _ace("organisedMarketPlaceIdentifier", venue.acer_code),
        _field("lastTradingDateTime", _instant(venue.gate_closed_at)),
        _field("deliveryPointOrZone", contract.area_eic),
        _field("deliveryStartDate", str(runs[0][0].date())),
        _field("deliveryEndDate", str((runs[-1][1] - MINUTE).date())),
        _field("loadType", "BH"),
        _group("deliveryProfile", *times),
        "\n",
    )


def _order(venue: Venue, number: int, report: OrderReport) -> str:
    offer = report.offer
    return _group(
        "OrderReport",
        _parties(number, report, offer.side),
        _group("orderId", _field("uniqueOrderIdentifier", report.id)),
        _field("orderType", offer.order_type),
        *(_field("orderCondition", condition) for condition in offer.conditions),
        _field("orderStatus", "WIT" if report.action == "C" else "ACT"),
        _quantity("minimumExecuteVolume", offer.least_mw, "MW") if offer.least_mw else "",
        _group("orderDuration", _field("duration", "SES")),
        _place_and_time(venue, report),
        *(_field("linkedOrderId", linked) for linked in offer.linked_ids),
        *_terms(venue.day, offer),
        _field("actionType", report.action),
        "\n",
    )


def _terms(day: Day, offer: Offer) -> Iterator[str]:
    """One price and quantity for the whole contract, or else one for each interval."""
    first = offer.steps[0]
    if len(offer.steps) == 1 and first.price is not None and first[:2] == offer.contract[1:]:
        yield _price(first.price, offer.currency) + _quantity("quantity", first.quantity_mw, "MW")
        return
    for step in offer.steps:
        price = "" if step.price is None else _field("value", _number(step.price)) + _field("currency", offer.currency)
        for start, end in _clock_runs(day, step.first_period, step.last_period):
            yield _group(
                "priceIntervalQuantityDetails",
                _field("intervalStartDate", str(start.date())),
                _field("intervalEndDate", str((end - MINUTE).date())),
                _field("intervalStartTime", _start(start)),
                _field("intervalEndTime", _end(end)),
                _field("quantity", _number(step.quantity_mw)),
                _field("unit", "MW"),
                price and _group("priceTimeIntervalQuantity", price),
            )


def _trade(venue: Venue, number: int, report: TradeReport) -> str:
    value = _field("notionalAmount", _number(report.value_eur)) + _field("notionalCurrency", "EUR")
    return _group(
        "TradeReport",
        _parties(number, report, report.side),
        _place_and_time(venue, report),
        _group("uniqueTransactionIdentifier", _field("uniqueTransactionIdentifier", report.id)),
        _field("linkedOrderId", report.order_id),
        _price(report.price_eur_mwh, "EUR"),
        _group("notionalAmountDetails", value),
        _quantity("quantity", report.quantity_mw, "MW"),
        _quantity("totalNotionalContractQuantity", report.energy_mwh, "MWh"),
        _field("actionType", "N"),
        "\n",
    )


def _parties(number: int, report: OrderReport | TradeReport, side: str) -> str:
    return (
        _field("RecordSeqNumber", str(number))
        + _ace("idOfMarketParticipant", report.acer_code)
        + _group("traderID", _field("traderIdForOrganisedMarket", report.trader))
        + _field("tradingCapacity", AS_PRINCIPAL)
        + _field("buySellIndicator", SIDES[side])
    )


def _place_and_time(venue: Venue, report: OrderReport | TradeReport) -> str:
    return (
        _group("contractInfo", _field("contractId", _contract_id(venue, report.contract)))
        + _ace("organisedMarketPlaceIdentifier", venue.acer_code)
        + _field("transactionTime", _instant(report.at))
    )


def _contract_id(venue: Venue, contract: Contract) -> str:
    """The periods' numbers tell the long day's two hours from 02:00 apart, which their times cannot."""
    return f"{venue.auction}_{contract.area_eic}_{contract.first_period}-{contract.last_period}"


def _clock_runs(day: Day, first_period: int, last_period: int) -> list[tuple[datetime, datetime]]:
    """On the local clock. A run ends at midnight and where the clock jumps: ACER has the repeated hour given twice."""
    runs: list[tuple[datetime, datetime]] = []
    for period in range(first_period, last_period + 1):
        start = day.start_of(period).astimezone(ZoneInfo(day.timezone)).replace(tzinfo=None)
        end = start + timedelta(minutes=day.minutes)
        if runs and runs[-1][1] == start and start.time() != time():
            start = runs.pop()[0]
        runs.append((start, end))
    return runs


def _start(local: datetime) -> str:
    return local.time().isoformat()


def _end(local: datetime) -> str:
    return "24:00:00" if local.time() == time() else _start(local)


def _instant(at: datetime) -> str:
    return at.astimezone(UTC).isoformat(timespec="milliseconds")


def _number(value: Decimal) -> str:
    return format(value.quantize(FINEST, ROUND_HALF_UP).normalize() + 0, "f")


def _price(price: Decimal, currency: str) -> str:
    return _group("priceDetails", _field("price", _number(price)), _field("priceCurrency", currency))


def _quantity(name: str, value: Decimal, unit: str) -> str:
    return _group(name, _field("value", _number(value)), _field("unit", unit))


def _ace(name: str, acer_code: str) -> str:
    return _group(name, _field("ace", acer_code))


def _field(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _group(name: str, *parts: str) -> str:
    return f"<{name}>{''.join(parts)}</{name}>"
