"""The older ECAN capacity document, which says the same under other names, with its values in an attribute `v`."""

from lxml import etree

ROOT = "CapacityDocument"
NAMES = {
    ROOT: "Capacity_MarketDocument",
    "DocumentIdentification": "mRID",
    "DocumentVersion": "revisionNumber",
    "DocumentType": "type",
    "ProcessType": "process.processType",
    "SenderIdentification": "sender_MarketParticipant.mRID",
    "SenderRole": "sender_MarketParticipant.marketRole.type",
    "ReceiverIdentification": "receiver_MarketParticipant.mRID",
    "ReceiverRole": "receiver_MarketParticipant.marketRole.type",
    "CreationDateTime": "createdDateTime",
    "CapacityTimeInterval": "period.timeInterval",
    "Domain": "domain.mRID",
    "CapacityTimeSeries": "TimeSeries",
    "TimeSeriesIdentification": "mRID",
    "BusinessType": "businessType",
    "Product": "product",
    "InArea": "in_Domain.mRID",
    "OutArea": "out_Domain.mRID",
    "MeasureUnit": "measure_Unit.name",
    "MeasurementUnit": "measure_Unit.name",
    "AuctionIdentification": "auction.mRID",
    "CurveType": "curveType",
    "TimeInterval": "timeInterval",
    "Resolution": "resolution",
    "Interval": "Point",
    "Pos": "position",
    "Qty": "quantity",
}


def modernise(root: etree._Element) -> None:
    """In place, so that each element keeps its line. A name that is not listed stays, and is refused later."""
    for element in list(root.iter()):
        name = str(element.tag).rpartition("}")[2]
        element.tag = NAMES.get(name, name)
        element.text = element.get("v", element.text)
        if name == "TimeInterval":
            for end, text in zip(("start", "end"), (element.text or "").split("/", 1), strict=False):
                etree.SubElement(element, end).text = text
