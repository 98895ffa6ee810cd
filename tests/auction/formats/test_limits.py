"""Beyond its limits a file is refused in little memory, and nothing outside it is ever read."""

import gzip
import io
import tracemalloc
import zipfile

import pytest

from auction.formats.intake import limits
from tests.auction.formats.files import ORDERS_HEADER, document, period, read, refusal, series, workbook, zipped

TABLE = ORDERS_HEADER + "a,BE,1,buy,1,1\n"


def refused_within(data, megabytes):
    tracemalloc.start()
    try:
        message = str(refusal(data))
        assert tracemalloc.get_traced_memory()[1] < megabytes * 2**20
        return message
    finally:
        tracemalloc.stop()


def test_a_gzip_bomb():
    assert "512 MiB" in refused_within(gzip.compress(bytes(2**24)) * 33, 32)


def test_a_zip_that_states_too_much_or_too_little():
    def stating(size):
        data = bytearray(zipped({"a": bytes(2**24)}))
        at = data.index(b"PK\x01\x02") + 24
        data[at : at + 4] = size.to_bytes(4, "little")
        return bytes(data)

    assert "512 MiB" in refused_within(stating(2**30), 1)
    assert "damaged" in refused_within(stating(100), 1)


def test_too_many_rows_files_and_layers():
    assert "5,000,000 rows" in refused_within((TABLE + "\n" * limits.MAX_ROWS).encode(), 16)
    assert "1,000 files" in str(refusal(zipped(dict.fromkeys(map(str, range(1001)), ""))))
    thrice = gzip.compress(zipped({"a": zipped({"b": TABLE})}))
    assert len(read(thrice)["orders"]) == 1
    assert "nested deeper" in str(refusal(gzip.compress(thrice)))


def test_too_many_bytes(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", len(TABLE) * 2 - 1)
    assert "larger than the limit" in str(refusal(TABLE, TABLE))


def test_too_many_cells_in_a_workbook(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_CELLS", 3)
    assert "use CSV" in str(refusal(workbook(S=[["period", "BE>NL"], [1, 5]])))


def test_one_point_may_not_stand_for_two_centuries():
    ages = period({1: 1}, start="1990-01-01T00:00Z", end="2199-01-01T00:00Z", resolution="PT15M")
    assert "limit" in refused_within(document(series(ages)), 1)


@pytest.mark.parametrize("depth", [65, 100_000])
def test_deep_nesting(depth):
    assert "nested deeper than the limit of 64" in str(refusal("[" * depth + "]" * depth))
    assert "nested deeper than the limit of 64" in str(refusal("<a>" * depth + "</a>" * depth))


def test_long_lines_and_wide_tables():
    assert "limit" in str(refusal(TABLE + "x" * 2**21))
    assert "1,000 columns" in str(refusal(ORDERS_HEADER[:-1] + ",x" * 1000))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_and_external_references(tmp_path, encoding):
    (outside := tmp_path / "outside.txt").write_text("4242")
    body = document(series(period({1: "&e;"}))).partition("\n")[2]
    for declaration in ('"5"', f'SYSTEM "{outside.as_uri()}"'):
        assert "entities" in str(refusal(f"<!DOCTYPE d [<!ENTITY e {declaration}>]>{body}".encode(encoding)))
    include = f'<x:include xmlns:x="http://www.w3.org/2001/XInclude" href="{outside.as_uri()}" parse="text"/>'
    assert "external references" in str(refusal(body.replace("&e;", include).encode(encoding)))


def test_entities_in_a_workbook():
    with zipfile.ZipFile(io.BytesIO(workbook(S=[["period", "BE>NL"], [1, 5]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/worksheets/sheet1.xml"] = b'<!DOCTYPE d [<!ENTITY e "5">]>' + members["xl/worksheets/sheet1.xml"]
    assert "entities" in str(refusal(zipped(members)))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0", "xlsx"),
        (b"hello", "no header"),
        (b"{}", "is JSON"),
    ],
)
def test_other_files_are_refused_for_what_they_are(data, words):
    assert words in str(refusal(data))
