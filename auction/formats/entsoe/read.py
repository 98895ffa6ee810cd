"""Recognise an ENTSO-E document, and choose its day-ahead series."""

from collections import Counter

from auction.formats.entsoe.constraints import read_constraints
from auction.formats.entsoe.series import read_series
from auction.formats.entsoe.tree import Node, parse_xml
from auction.formats.faults import Code, FileError, shown
from auction.formats.limits import Budget
from auction.formats.model import DAY_AHEAD, File, Header, Kind, Reading, Reason
from auction.formats.text import label

FORMAT = "entsoe"
PUBLICATIONS: dict[str, Kind] = {
    "A44": "prices",
    "A25": "net_positions",
    "A09": "exchanges",
    "A11": "exchanges",
    **dict.fromkeys(("A13", "A26", "A31", "A32", "A61", "A93", "A94", "B33"), "capacities"),
}
CONTRACTS = {"A01": DAY_AHEAD, "A13": DAY_AHEAD, "A05": "total", "A07": "intraday", "A11": "intraday"}
PROCESSES = {
    **dict.fromkeys(("A02", "A18", "A19", "A40", "A44", "A49"), "intraday"),
    **dict.fromkeys(("A12", "A31", "A32", "A33", "A50"), "long-term"),
}
# Business types that stand in capacity documents, and are not capacity that the auction may use.
NOT_ON_OFFER = {
    "A29": "already allocated capacity",
    "A34": "capacity rights",
    "A42": "requested capacity",
    "A43": "requested capacity",
    "A63": "minimum ATC",
    "A81": "total transfer capacity",
    "B05": "allocated capacity",
    "B08": "nominated capacity",
    "B31": "reliability margin",
    "B69": "net position limit",
    "B70": "net position limit",
    "B72": "minimum flow",
    "B92": "ramping limit",
    "B96": "used capacity",
    "C19": "allocated capacity",
}
WITHDRAWN = {"A09": "cancelled", "A13": "withdrawn"}


def read_entsoe(file: File, budget: Budget) -> Reading:
    root = parse_xml(file, budget)
    header = header_of(root)
    try:
        return _read(root, header, budget)
    except FileError as error:
        error.header = header
        raise


def _read(root: Node, header: Header, budget: Budget) -> Reading:
    reading = Reading(_kind(root, header), FORMAT, root.file_name, header=header)
    if reading.kind == "acknowledgement":
        reading.reasons = [Reason(node.required("code"), node.text("text") or "") for node in root.all("Reason")]
        return reading
    for status in root.all("docStatus"):
        if state := WITHDRAWN.get(status.text("value") or ""):
            raise status.fault(f"the document is {state}; send the values that hold instead", Code.MARKET_RULES)
    if root.text("revisionNumber") and header.revision is None:
        raise root.fault("`revisionNumber` must be a whole number from 1 to 999", Code.VERSION)
    chosen = _choose(root, header, reading)
    if reading.kind == "flow_based":
        read_constraints(chosen, reading, budget)
    else:
        read_series(chosen, root.text("domain.mRID"), reading, budget)
    if not reading.series and not reading.constraints:
        raise root.fault("has no time series with values", Code.MISSING)
    return reading


def header_of(root: Node) -> Header:
    def field(name: str) -> str | None:
        return label(root.text(name) or "") or None

    revision = field("revisionNumber") or ""
    return Header(
        id=field("mRID"),
        revision=(int(revision) or None) if revision.isdecimal() and len(revision) <= 3 else None,
        type=field("type"),
        process=field("process.processType"),
        sender=field("sender_MarketParticipant.mRID"),
        sender_role=field("sender_MarketParticipant.marketRole.type"),
        receiver=field("receiver_MarketParticipant.mRID"),
        created=field("createdDateTime"),
    )


def _kind(root: Node, header: Header) -> Kind:
    if root.name == "Acknowledgement_MarketDocument":
        return "acknowledgement"
    if root.name == "Capacity_MarketDocument":
        return "capacities"
    if root.name == "CriticalNetworkElement_MarketDocument":
        return "flow_based"
    if root.name != "Publication_MarketDocument":
        cause = "is not a capacity, publication, critical-network-element or acknowledgement document of IEC 62325"
        raise root.fault(cause, Code.UNREADABLE)
    if header.type not in PUBLICATIONS:
        cause = f"type {shown(header.type)} holds no capacities, prices, net positions or exchanges"
        raise root.fault(cause, Code.UNREADABLE)
    return PUBLICATIONS[header.type]


def _choose(root: Node, header: Header, reading: Reading) -> list[Node]:
    """The day-ahead series. A document that has none is read whole, and marked as what it is."""
    found = [(node, _market(node, header, reading.kind)) for node in root.all("TimeSeries")]
    others = Counter(market for _, market in found if market != DAY_AHEAD)
    if others.total() < len(found):
        reading.warnings += [f"{reading.name}: left out {count} series: {market}" for market, count in others.items()]
        return [node for node, market in found if market == DAY_AHEAD]
    if others:
        reading.market = ", ".join(others)
        reading.warnings.append(f"{reading.name}: its series are not for the day-ahead auction: {reading.market}")
    return [node for node, _ in found]


def _market(series: Node, header: Header, kind: Kind) -> str:
    if series.text("cancelledTS") == "A01":
        return "cancelled"
    if contract := series.text("contract_MarketAgreement.type", "marketAgreement.type"):
        market = CONTRACTS.get(contract, "long-term")
    else:
        market = PROCESSES.get(header.process or "", DAY_AHEAD)
    if market != DAY_AHEAD:
        return market
    if (series.text("classificationSequence_AttributeInstanceComponent.position") or "1").lstrip("0") != "1":
        return "another auction"
    business = series.text("businessType") or ""
    return NOT_ON_OFFER.get(business, DAY_AHEAD) if kind == "capacities" else DAY_AHEAD
