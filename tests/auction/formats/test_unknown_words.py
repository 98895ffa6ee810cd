"""A unit, status, code or field name that is not known never changes a reading without a refusal."""

import json
import random
import re
import string

import pytest

from auction.formats.faults import FileError
from tests.auction.formats import files
from tests.auction.formats.files import block, block_list, curve_order, document, period, read, series


def elements(values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def marked(value, marks):
    return series(period({1: value}), more=elements(marks))


HEAD = elements({"process.processType": "A15", "docStatus": "<value>A37</value>"})
OFFER = {"businessType": "A31", "product": "8716867000016", "measure_Unit.name": "MAW", "auction.type": "A01"}
CAPACITIES = document(
    HEAD,
    marked(1, OFFER | {"contract_MarketAgreement.type": "A01", "cancelledTS": "A02"}),
    marked(2, {"businessType": "A27"}),
    marked(3, OFFER | {"cancelledTS": "A01"}),
    marked(4, OFFER | {"contract_MarketAgreement.type": "A07"}),
    marked(5, {"businessType": "A33"}),
)
PRICE = elements({"currency_Unit.name": "GBP", "price_Measure_Unit.name": "MWH"})
PRICES = document(
    series(period({1: 5}, field="price.amount"), more=PRICE), root="Publication_MarketDocument", kind="A44"
)
BLOCKS = block_list(
    block("1", 5, exclusiveGroup="7", minimumAcceptanceRatio=0.5, state="Accepted", isSpreadBlock=False),
    block("2", 5, linkedTo="1"),
    block("3", 5, state="Cancelled"),
)
CURVES = [
    curve_order((0, 5), (9, 0), contract_id="20260115-03", resolutionSeconds=1800, currencyCode="EUR", state="New"),
    curve_order((0, 5), portfolio="Q", state="Cancelled"),
]
JAO_ROW = {"dateTimeUtc": "2026-01-14T23:00:00Z", "ram": 4, "ptdf_BE": 0.1, "ptdf_NL": 0.2, "presolved": True}
JAO = {"data": [JAO_ROW], "totalRowsWithFilter": 1, "skip": 0, "appliedFilter": {"presolved": True}, "rejected": False}
OMIE_CAPACITIES = (
    "OMIE - Mercado de electricidad;;;13/11/2025;Capacidad (MW)\n"
    "Periodo;Fecha;Frontera;Capacidad importación;Ocupación;Libre;Capacidad exportación\nH1Q2;13/11/2025;2;-5;0;0;6\n"
)
XML_WORDS = r"(?<=>)(?:[A-Z]\d\d|[A-Z]{3}|PT\w+|\d{13})(?=<)|(?<=<)[\w.]+(?=>)"
JSON_WORDS = r'(?<=")\w+(?=":)|(?<="state": ")\w+|EUR'
SAMPLES = {
    "capacities": ([CAPACITIES], XML_WORDS),
    "prices": ([PRICES], XML_WORDS),
    "network elements": ([files.network_elements()], XML_WORDS),
    "ECAN": ([files.ecan(5, 6)], r'(?<=v=")(?:[A-Z]\d\d|MAW|PT\w+)|(?<=<)\w+(?=[ >])'),
    "Nord Pool": ([json.dumps({"curveOrders": CURVES, "blockLists": [BLOCKS]})], JSON_WORDS),
    "JAO": ([json.dumps(JAO)], JSON_WORDS),
    "OMIE's capacities": ([OMIE_CAPACITIES], r"[^\W\d]+"),
    "OMIE's bids": ([files.cab(1), files.det(1, 1)], r"V(?=O)|(?<=V)O"),
    "OMIE's old bids": ([files.old_cab(1, fixed=5), files.old_det(1, 1, stop="N")], r"V(?=NO)|(?<=V)NO|S(?=N)|(?<=S)N"),
}


def meaning(texts):
    return {key: value for key, value in read(*texts).items() if key not in ("sources", "warnings")}


def with_word(text, found, word):
    after = text[found.end() :]
    if text[found.start() - 1] == "<" and not re.match(r"[^>]*/>", after):
        after = after.replace(f"</{found[0]}>", f"</{word}>", 1)
    return text[: found.start()] + word + after


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("seed", range(3))
def test_an_unknown_word_is_refused_or_changes_nothing(name, seed):
    rng = random.Random(seed)
    texts, pattern = SAMPLES[name]
    expected, refused = meaning(texts), 0
    for index, text in enumerate(texts):
        for found in re.finditer(pattern, text):
            word = "Z" + "".join(rng.choices(string.ascii_letters, k=len(found[0]) - 1))
            try:
                changed = meaning([*texts[:index], with_word(text, found, word), *texts[index + 1 :]])
            except FileError:
                refused += 1
            else:
                assert changed == expected, f"{found[0]} became {word}"
    assert refused
