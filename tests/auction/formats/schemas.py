from functools import cache

from lxml import etree

from tests.shared import shared_path

SCHEMAS = {
    "Publication_MarketDocument": "iec62325-451-3-publication_v7_3.xsd",
    "Acknowledgement_MarketDocument": "iec62325-451-1-acknowledgement_v8_1.xsd",
}


@cache
def schema(name):
    return etree.XMLSchema(etree.parse(shared_path(f"data/entsoe/xsd/{SCHEMAS[name]}")))


def assert_valid(data):
    root = etree.fromstring(data)
    schema(etree.QName(root).localname).assertValid(root)
