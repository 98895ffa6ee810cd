"""A zip's README, licence or PDF is passed over by name, and whatever looks like data is read or refused."""

import pytest

from auction.formats.model import File
from auction.formats.writers.receiving import xml_header
from tests.auction.formats.files import ORDERS_HEADER, cab, det, document, period, read, refusal, series, zipped

TABLE = ORDERS_HEADER + "a,BE,1,buy,1,1\n"
PDF = b"%PDF-1.7\n\xe2\xe3\xcf\xd3"
LETTER = "Dear desk,\n\nHere is the book for 15 January 2026, with zone, side and price as agreed.\n\nRegards, Zoë\n"
ENCLOSURES = {
    "README.md": f"# Orders\n\n{ORDERS_HEADER}example,BE,1,sell,999,1\n",
    "export/00_Read me.TXT": "",
    "LICENSE": "Copyright 2024, 2025, 2026\n",
    "LICENSE-2.0": "Version 2.0",
    "SHA256SUMS": "0" * 64 + "  orders.csv\n",
    "terms.pdf": PDF,
    "terms": PDF,
    "guide.docx": zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": "<document/>"}),
    "logo.png": b"\x89PNG\r\n\x1a\n",
    "capacity.xsd": "<schema/>",
    "notes.txt": LETTER.encode("utf-16"),
    "note": "Sent on 14 January 2026 by the night desk.",
}


@pytest.mark.parametrize("name", ENCLOSURES)
def test_it_reads_like_the_clean_one_with_a_warning(name):
    warning = f"f1/{name}: left out, as it is no data file"
    clean = read(zipped({"orders.csv": TABLE}))
    assert read(zipped({name: ENCLOSURES[name], "orders.csv": TABLE})) == clean | {"warnings": [warning]}


def test_beside_other_formats_and_in_an_inner_archive():
    for data in ({"a.xml": document(series(period({1: 5})))}, {"CAB.1": cab(1), "DET.txt": det(1, 1)}):
        found = read(zipped({"docs.zip": zipped(ENCLOSURES), "~$orders.xlsx": b"\5owner"} | data))
        assert len(found["warnings"]) == len(ENCLOSURES)
        assert found | {"warnings": []} == read(zipped(data))


def test_an_xml_upload_behind_a_readme_is_still_acknowledged():
    sent = zipped({"README": LETTER, "a.xml": document(series(period({1: 5})))})
    assert xml_header([File("upload", sent)]).id == "doc-1"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("more.csv", LETTER),
        ("letter.txt", LETTER),
        ("more.csv", PDF),
        ("readme.csv", ""),
        ("more.xls", b"\xd0\xcf\x11\xe0"),
        ("more.xml", "Service unavailable"),
        ("DET_20260115.1", "Service unavailable"),
        ("more.txt", ""),
        ("more.txt", ORDERS_HEADER),
        ("more.txt", "b,BE,1,buy,1,1\n"),
        ("more.txt", "b BE 1 buy 1 1\n"),
        ("more.txt", "Nr;Gebiet;Menge\nb;BE;1,5\n"),
        ("more.txt", LETTER * 40 + TABLE),
        ("more.md", "| Nr | Gebiet | Menge |\n|---|---|---|\n| b | BE | 5 |\n"),
        ("more", det(1, 1)[3:]),
        ("more", "<Capacity_MarketDocument>"),
        ("more", '{"data": ['),
        ("more", b"PK\x03\x04\x14\x00cut short"),
    ],
    ids=lambda value: repr(value[:14]),
)
def test_what_looks_like_data_is_still_refused(name, content):
    assert f"f1/{name}" in str(refusal(zipped({"orders.csv": TABLE, "README": LETTER, name: content})))


def test_an_archive_without_data_and_a_document_on_its_own_are_refused():
    assert "f2: holds no data file, only f2/terms.pdf" in str(refusal(TABLE, zipped({"terms.pdf": PDF})))
    assert "f2: is a PDF file" in str(refusal(TABLE, PDF))
