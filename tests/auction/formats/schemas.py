from functools import cache

from lxml import etree

from tests.shared import shared_path

SCHEMAS = {
    "REMITTable1": "remit/REMITTable1_V2.xsd",
    "Schedule_MarketDocument": "entsoe/xsd/iec62325-451-2-schedule_v5_2.xsd",
    "Publication_MarketDocument": "entsoe/xsd/iec62325-451-3-publication_v7_3.xsd",
    "Acknowledgement_MarketDocument": "entsoe/xsd/iec62325-451-1-acknowledgement_v8_1.xsd",
}


@cache
def schema(name):
    return etree.XMLSchema(etree.parse(shared_path(f"data/{SCHEMAS[name]}")))


def assert_valid(data):
    root = etree.fromstring(data)
    schema(etree.QName(root).localname).assertValid(root)
