"""The elements and codes that are understood or harmless, after ENTSO-E's schemas. Any other is refused."""

from auction.formats.model import DAY_AHEAD, Kind

POWER_UNITS = (
    *("measure_Unit.name", "measurement_Unit.name"),
    *("quantity_Measure_Unit.name", "quantity_Measurement_Unit.name"),
)
PRICE_UNITS = ("price_Measure_Unit.name", "price_Measurement_Unit.name")
CONTRACT = ("contract_MarketAgreement.type", "marketAgreement.type")
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
LINE = "connectingLine_RegisteredResource.mRID"
RAM = "flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity"
CONSTRAINT_STATUS = "constraintStatus_MarketObjectStatus.status"
READ = {
    *POWER_UNITS, *PRICE_UNITS, *CONTRACT, SEQUENCE, LINE, RAM, CONSTRAINT_STATUS,
    "mRID", "revisionNumber", "type", "process.processType", "createdDateTime", "docStatus", "value", "domain.mRID",
    "TimeSeries", "businessType", "product", "auction.type", "cancelledTS", "curveType", "currency_Unit.name",
    "in_Domain.mRID", "out_Domain.mRID", "Period", "Series_Period", "timeInterval", "start", "end", "resolution",
    "Point", "position", "quantity", "price.amount", "Reason", "code", "text",
    "Constraint_TimeSeries", "Constraint_Series", "Monitored_Series", "Monitored_RegisteredResource",
    "RegisteredResource", "PTDF_Domain", "pTDF_Quantity.quantity", "pTDF_Measurement_Unit.name",
}  # fmt: skip
HARMLESS = {
    "name", "description", "comment", "period.timeInterval", "time_Period.timeInterval", "auction.mRID",
    "auction.category", "update_DateAndOrTime.dateTime", "received_MarketDocument.mRID",
    "received_MarketDocument.revisionNumber", "Received_MarketDocument", "Related_MarketDocument",
    "participantNumber_AttributeInstanceComponent.position", "Winners_MarketParticipant", "Party_MarketParticipant",
    "winnerParticipantNumber_AttributeInstanceComponent.position", "Border_Series", "Contingency_Series",
    "RemedialAction_Series", "Outage_RegisteredResource", "RemedialAction_RegisteredResource", "Measurements",
    "referenceCalculation_DateAndOrTime.date", "referenceCalculation_DateAndOrTime.time", "location.name",
    "optimization_MarketObjectStatus.status", "shadowPrice_Measurement_Unit.name", "pSRType.psrType",
    "in_AggregateNode.mRID", "out_AggregateNode.mRID", "flowBasedStudy_Domain.mRID", "marketCoupling_Domain.mRID",
    "marketCoupling_Domain.shadow_Price.amount", "flowBasedStudy_Domain.flowBasedMargin_Quantity.quality",
    "pTDF_Quantity.quality",
    *(f"{party}_MarketParticipant.{field}" for party in ("sender", "receiver", "requesting")
      for field in ("mRID", "marketRole.type")),
}  # fmt: skip
ELEMENTS = READ | HARMLESS

CAPACITY_TYPES = {
    **dict.fromkeys(("A13", "A26", "A31", "A32", "A61", "B33"), DAY_AHEAD),
    "A93": "intraday",
    "A94": "allocated capacity",
}
PUBLICATIONS: dict[str, Kind] = {
    "A44": "prices",
    "A25": "net_positions",
    **dict.fromkeys(("A09", "A11"), "exchanges"),
    **dict.fromkeys(CAPACITY_TYPES, "capacities"),
}
# From here on, each code stands for the market that it makes a series belong to.
DOCUMENT_TYPES = {
    "capacities": CAPACITY_TYPES,
    "flow_based": {
        **dict.fromkeys(("B06", "B07", "B08", "B09", "B11"), DAY_AHEAD),
        **dict.fromkeys(("B10", "B12"), "market impact"),  # only the constraints that turned out to bind
    },
}
CONTRACTS = {
    **dict.fromkeys(("A01", "A13"), DAY_AHEAD),
    **dict.fromkeys(("A07", "A11"), "intraday"),
    **dict.fromkeys(("A02", "A03", "A04", "A06", "A08", "A09", "A10", "A12"), "long-term"),
    "A05": "total",
}
PROCESSES = {
    **dict.fromkeys(("A01", "A07", "A10", "A11", "A14", "A15", "A17", "A43", "A48"), DAY_AHEAD),
    **dict.fromkeys(("A02", "A18", "A19", "A40", "A44", "A49"), "intraday"),
    **dict.fromkeys(("A12", "A31", "A32", "A33", "A50"), "long-term"),
    "A45": "two days ahead",
}
AUCTIONS = {**dict.fromkeys(("A01", "A02", "A03", "A04", "A05", "A07"), DAY_AHEAD), "A06": "shadow auction"}
CANCELLED = {"A01": "cancelled", "A02": DAY_AHEAD}
CAPACITY_BUSINESS = {
    **dict.fromkeys(("A25", "A26", "A27", "A31", "B93"), DAY_AHEAD),
    **dict.fromkeys(("A29", "A33", "B05", "C19"), "allocated capacity"),
    **dict.fromkeys(("A42", "A43"), "requested capacity"),
    **dict.fromkeys(("B69", "B70"), "net position limit"),
    "A34": "capacity rights",
    "A63": "minimum ATC",
    "A81": "total transfer capacity",
    "B06": "intraday",
    "B08": "nominated capacity",
    "B31": "reliability margin",
    "B72": "minimum flow",
    "B92": "ramping limit",
    "B96": "used capacity",
}
# Intermediate, final, reactivated, active, created, updated, modified, preliminary and confirmed.
STATUSES_IN_FORCE = ("A01", "A02", "A04", "A05", "A14", "A15", "A31", "A35", "A37")
OTHER_STATUSES = {"A03": "deactivated", "A09": "cancelled", "A13": "withdrawn", "A34": "rejected", "A40": "proposed"}
ACTIVE_POWER = ("8716867000016", "8716867000030")
CURRENCIES = ("EUR", "BGN", "CHF", "CZK", "DKK", "GBP", "HUF", "NOK", "PLN", "RON", "SEK", "UAH")
