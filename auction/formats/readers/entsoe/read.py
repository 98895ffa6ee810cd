"""Recognise an ENTSO-E document, and choose its day-ahead series."""

from collections import Counter

from auction.formats.faults import Code, FileError
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import label
from auction.formats.model import DAY_AHEAD, File, Header, Kind, Reading, Reason
from auction.formats.readers.entsoe import vocabulary as known
from auction.formats.readers.entsoe.constraints import read_constraints
from auction.formats.readers.entsoe.series import read_series
from auction.formats.readers.entsoe.tree import Node, parse_xml
from auction.formats.wording import shown

FORMAT = "entsoe"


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
    for status in root.checked().all("docStatus"):
        if (code := status.required("value")) not in known.STATUSES_IN_FORCE:
            cause = f"the document's status {shown(code)} is {known.OTHER_STATUSES.get(code, 'unknown')}"
            raise status.fault(f"{cause}; send the values that hold instead", Code.MARKET_RULES)
    if root.text("revisionNumber") and header.revision is None:
        raise root.fault("`revisionNumber` must be a whole number from 1 to 999", Code.VERSION)
    chosen = _choose(root, reading)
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
    if header.type not in known.PUBLICATIONS:
        cause = f"type {shown(header.type)} holds no capacities, prices, net positions or exchanges"
        raise root.fault(cause, Code.UNREADABLE)
    return known.PUBLICATIONS[header.type]


def _choose(root: Node, reading: Reading) -> list[Node]:
    """The day-ahead series. A document that has none is read whole, and marked as what it is."""
    found = [(node, _market(root, node, reading.kind)) for node in root.all("TimeSeries")]
    others = Counter(market for _, market in found if market != DAY_AHEAD)
    if others.total() < len(found):
        reading.warnings += [f"{reading.name}: left out {count} series: {market}" for market, count in others.items()]
        reading.left_out.update(others)
        return [node for node, market in found if market == DAY_AHEAD]
    if others:
        reading.market = ", ".join(others)
        reading.warnings.append(f"{reading.name}: its series are not for the day-ahead auction: {reading.market}")
    return [node for node, _ in found]


def _market(root: Node, series: Node, kind: Kind) -> str:
    """It is day-ahead only if none of its codes says otherwise."""
    series.code(known.ACTIVE_POWER, "product", reason=Code.QUANTITY)
    marks = [(series, known.CANCELLED, ["cancelledTS"]), (series, known.CONTRACTS, known.CONTRACT)]
    marks += [(root, known.PROCESSES, ["process.processType"]), (series, known.AUCTIONS, ["auction.type"])]
    if kind in known.DOCUMENT_TYPES:
        marks.append((root, known.DOCUMENT_TYPES[kind], ["type"]))
    if kind == "capacities":
        marks.append((series, known.CAPACITY_BUSINESS, ["businessType"]))
    markets = [codes[code] for node, codes, names in marks if (code := node.code(codes, *names, reason=Code.PROCESS))]
    if series.text(known.SEQUENCE) and series.number(known.SEQUENCE) != 1:
        markets.append("another auction")
    return next((market for market in markets if market != DAY_AHEAD), DAY_AHEAD)
