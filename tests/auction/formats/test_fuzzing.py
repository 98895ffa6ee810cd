"""Damaged files of every format are read or refused, and never crash. FUZZ_ROUNDS asks for more."""

import gzip
import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress
from datetime import UTC, date, datetime

import msgspec
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from auction.formats.conversion import Frame, build_case
from auction.formats.faults import FileError
from auction.formats.options import Options
from auction.formats.reading import read_files
from auction.formats.writers.description import describe
from auction.formats.writers.templates import TEMPLATES, write_template
from solver import InputError
from tests.auction.formats import files
from tests.auction.formats.files import as_files, document, period, series
from tests.market import ALPHA, NORTH, Market

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
TOKEN = re.compile(rb'"[^"\n]{0,40}"|[-+\w.:]+')
ODDITIES = [
    *(
        b"",
        b"0",
        b"-1",
        b"25",
        b"101",
        b"1500",
        b"0.5",
        b"1e999",
        b"1e-999",
        b"NaN",
        b"-Infinity",
        b"9" * 30,
        b"9" * 5000,
    ),
    *(
        b"null",
        b"true",
        b"[]",
        b"{}",
        b"[[1]]",
        b'""',
        b'"x"',
        b'"\\ud800"',
        b'"\\u0000"',
        b'"',
        b"<",
        b"&",
        b"\x00",
        b"\xff",
    ),
    *(b"1,234", b"1-1500", b"24:00", b"02:30", b"0001-01-01", b"9999-12-31T23:00Z", b"2025-10-26 02:30", b"+99:99"),
    *(
        b"2199-12-31 24:00",
        b"1990-01-01T00:00+23:59",
        b"45000.5",
        b"PT0M",
        b"A01",
        b"x" * 500,
        "²".encode(),
        "٣".encode(),
    ),
    *(b"start", b"end", b"date", b"hour", b"span", b"type", b"minutes", b"line", b"last_period", b"ram", b"BE>BE"),
]
JAO_ROW = {"dateTimeUtc": "2026-01-14T23:00:00Z", "cneName": "a", "presolved": True, "ram": 4, "ptdf_BE": 0.1}
TIMED = "type;id;zone;date;period;start;end;side;quantity;price\nblock;a;BE;15.01.2026;2;01:00;03:00;buy;1 234,5;3\n"
ORDER = {"id": "a", "zone": "BE", "period": 1, "side": "buy", "quantity": 1, "price": 1}
SEEDS = {
    **{name: [write_template(name, "csv")] for name in TEMPLATES},
    "timed orders": [TIMED],
    "timed capacities": ["start,BE>NL,NL>BE\n2026-01-15T00:00+01:00,5,6\n2026-01-15 00:15,7,8\n"],
    "dated capacities": ["date,period,from,to,capacity\n2026-01-15,24,BE,NL,5\n2026-01-16,1,BE,NL,6\n"],
    "capacity document": [document(series(period({1: 5, 7: 6})), series(period({1: 2}), sink=files.FR))],
    "net positions": [document(series(period({1: 5}), sink="REGION"), root="Publication_MarketDocument", kind="A25")],
    "ecan": [files.ecan(5, 6)],
    "network elements": [files.network_elements()],
    "jao": [json.dumps({"data": [JAO_ROW, JAO_ROW]})],
    "curves of nord pool": [json.dumps(files.curve_order((0, 5), (10, -5), (10, -9)))],
    "blocks of nord pool": [json.dumps([files.block_list(files.block("a", 5, 6), files.block("b", 1, linkedTo="a"))])],
    "orders of a case": [json.dumps({"period_minutes": 60, "orders": [ORDER]})],
    "omie": [files.cab(1) + files.cab(2, fixed=5), files.det(1, 1) + files.det(2, 2) + files.det(1, 3, block=1)],
    "old omie": [files.old_cab(1, 2, 3, 4), files.old_det(1, 1) + files.old_det(1, 2)],
    "omie prices": ["MARGINALPDBC;\n2025;06;21;1;128.89;128.89;\n2025;06;21;2;1;2;\n*\n"],
    "omie capacities": ["Periodo;Fecha;Frontera;Imp;b;c;Exp\n1;21/06/2025;2;-3.056,0;0;0;3.960,0;\n"],
    "gzip": [gzip.compress(TIMED.encode(), mtime=0)],
    "zip": [files.zipped({"a.csv": TIMED})],
}


def damage(data, rng):
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        tokens = list(TOKEN.finditer(data))
        start, end = rng.choice(tokens).span() if tokens else (0, 0)
        at, lines = rng.randrange(len(data) + 1), data.splitlines(keepends=True) or [b""]
        data = rng.choice(
            [
                *[data[:start] + rng.choice(ODDITIES) + data[end:]] * 4,
                data[:start] + rng.choice(ODDITIES)[: end - start].rjust(end - start) + data[end:],
                data[:start] + (rng.choice(tokens)[0] if tokens else b"") + data[end:],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + data[at + rng.choice((1, 20, 10**6)) :],
                b"".join(rng.choices(lines, k=len(lines) + 1)),
            ]
        )
    return data


def survives(contents):
    """Whether the files were read. Whatever is read can be printed, and converted or refused."""
    try:
        readings = read_files(as_files(*contents))
    except FileError as error:
        assert error.problems
        assert len(error.codes) == len(error.problems)
        str(error).encode()
        return False
    json.dumps(describe(readings), allow_nan=False)
    msgspec.json.encode(describe(readings))
    with suppress(InputError):
        build_case(as_files(*contents), Options(), Frame())
    return True


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name):
    rng, whole = random.Random(name), [file.data for file in as_files(*SEEDS[name])]
    assert survives(whole)
    for _ in range(ROUNDS):
        contents, chosen = list(whole), rng.randrange(len(whole))
        contents[chosen] = damage(contents[chosen], rng)
        survives(contents)


def test_damaged_parts_of_a_workbook():
    rng = random.Random(1)
    with zipfile.ZipFile(io.BytesIO(write_template("blocks", "xlsx"))) as archive:
        parts = {name: archive.read(name) for name in sorted(archive.namelist()) if "theme" not in name}
    parts["docProps/core.xml"] = b"<core/>"  # it holds the time of writing
    assert survives([files.zipped(parts)])
    for _ in range(ROUNDS):
        name = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 8])
        survives([files.zipped(parts | {name: damage(parts[name], rng)})])


def test_damaged_uploads(installation, clock):
    zones = ["BE", "NL", "FR", "ES", "PT"]
    setup = {
        "zones": [{"id": zone, "price_min": -500, "price_max": 4000} for zone in zones],
        "lines": [{"id": ends, "from": ends[:2], "to": ends[2:]} for ends in ("BENL", "BEFR", "ESPT")],
        "flow_based": [{"id": "west", "zones": ["BE", "NL"]}],
        "parties": [{"id": one.party, "role": one.role, "zones": zones} for one in (ALPHA, NORTH)],
    }
    clock.now = datetime(2026, 1, 14, 8, tzinfo=UTC)
    market, rng, statuses = Market(clock, setup, date(2026, 1, 15)), random.Random(2), set()
    for _ in range(ROUNDS):
        contents = [damage(file.data, rng) for file in as_files(*SEEDS[rng.choice(list(SEEDS))])]
        for caller in (ALPHA, NORTH):
            form = {"file": [SimpleUploadedFile("f", content) for content in contents]}
            statuses.add(market.api(caller).client.post(f"/api/v1/auctions/{market.id}/files/", form).status_code)
    assert statuses == {201, 400}
