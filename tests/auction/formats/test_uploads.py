"""Files through the API."""

import gzip
import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connections

from auction.eventlog.reading import head
from auction.formats.faults import FileError
from auction.models import BlobRow
from auction.usecases.intake.uploads import upload_files
from tests.auction.formats import files
from tests.auction.formats.files import ORDERS_HEADER, read, series
from tests.auction.formats.schemas import assert_valid
from tests.market import ALPHA, AUDITOR, BETA, NORTH, SETUP, SOUTH, Market

N, S = (zone["eic"] for zone in SETUP["zones"])
BOOK = (ORDERS_HEADER + "a,N,1,buy,10,50\nb,n,2,sell,10,20\n").encode()
NORTH_EIC = "10XNO-TEST-TSO-1"
WIDER = SETUP | {
    "zones": [*SETUP["zones"], *({"id": name, "price_min": -500, "price_max": 4000} for name in ("BE", "NL", "ES"))],
    "lines": [*SETUP["lines"], {"id": "far", "from": "S", "to": "NL"}],
    "flow_based": [{"id": "west", "zones": ["BE", "NL"]}],
    "parties": [
        {"id": "alpha", "role": "exchange", "zones": ["N", "BE", "ES"]},
        {"id": "north", "role": "tso", "zones": ["N", "BE"], "eic": NORTH_EIC},
    ],
    "period_minutes": 15,
}


@pytest.fixture
def wider(installation, clock):
    return Market(clock, WIDER)


def period(points, start="2031-06-09T22:00Z", end="2031-06-10T22:00Z", **more):
    return files.period(points, start, end, **more)


def capacities(*periods, source=N, sink=S, sender=NORTH_EIC, more="", **header):
    return files.document(series(*periods, source=source, sink=sink, more=more), sender=sender, **header).encode()


def post(market, caller, content, query="", **headers):
    return market.api(caller)("POST", f"~/files/{query}", content, "application/octet-stream", **headers)


def codes(response):
    assert response["Content-Type"] == "application/xml"
    return [reason["code"] for reason in read(response.content)["reasons"]]


def forward(market):
    return market.api(NORTH).get("~/network/")["network"]["lines"][0]["capacity_forward"]


def counts(changes):
    return [changes[name] for name in ("added", "changed", "removed", "unchanged")]


@pytest.mark.both_databases
def test_an_accepted_file_is_kept_byte_for_byte_for_its_sender(market):
    sent = gzip.compress(BOOK.decode().replace(",", ";").encode("utf-16"))
    response = post(market, ALPHA, sent)
    digest = hashlib.sha256(sent).hexdigest()
    assert (response.status_code, response.json()["receipt"]["body"]["sources"]) == (201, [["body", digest]])
    assert [order["zone"] for order in market.api(ALPHA).get("~/book/")["orders"]] == ["N", "N"]
    for caller in (ALPHA, AUDITOR):
        assert market.api(caller)("GET", f"~/files/{digest}/").content == sent
    assert market.api(BETA)("GET", f"~/files/{digest}/").status_code == 404
    assert market.api(BETA).get("~/files/")["results"] == []


def test_a_dry_run_shows_the_reading_and_the_changes_and_changes_nothing(market):
    post(market, ALPHA, BOOK + b"gone,N,3,buy,1,1\n")
    last, edited = head().number, BOOK.replace(b"50", b"55") + b"new,N,4,buy,1,1\n"
    response = post(market, ALPHA, edited, "?dry_run=true&mode=replace")
    found = response.json()
    assert (response.status_code, found["receipt"], head().number) == (200, None, last)
    assert found["understood"] == market.api(ALPHA)("POST", "inspect/", edited).json()
    assert counts(found["changes"]) == [1, 1, 1, 1]
    assert [found["changes"]["items"][0][when]["price"] for when in ("before", "after")] == [50, 55]
    assert counts(post(market, ALPHA, edited, "?dry_run=true").json()["changes"]) == [1, 1, 0, 1]
    assert post(market, ALPHA, edited, "?mode=replace").json()["changes"] == found["changes"]
    assert [order["id"] for order in market.api(ALPHA).get("~/book/")["orders"]] == ["a", "b", "new"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (BOOK + b"c,N,1,buy,1,9999", "body, row 4 ('c'): `price` 9999.0 is outside"),
        (BOOK + b"c,S,1,buy,1,5", "body, row 4 ('c'): alpha does not trade in zone 'S'"),
        (BOOK + b"c,X,1,buy,1,5", "body, row 4 ('c'): unknown zone 'X'"),
        (BOOK + b"c,N,25,buy,1,5", "body, row 4 ('c'): period 25 is beyond"),
        (BOOK.replace(b"period", b"start").replace(b",1,", b",2031-06-11 10:00,")[:-18], "is for 2031-06-11"),
        (b"from,to,period,capacity\nN,S,1,5", "holds capacities, and an exchange uploads orders"),
        (b"", "holds no file"),
    ],
)
def test_a_refused_file_changes_nothing(market, content, words):
    market.api(ALPHA)
    before = head().number, BlobRow.objects.count()
    for query in ("", "?dry_run=true"):
        response = post(market, ALPHA, content, query)
        assert (response.status_code, words in response.json()["error"]["message"]) == (400, True), response.content
    assert (head().number, BlobRow.objects.count()) == before


def test_several_files_make_one_batch(wider):
    def send(day):
        sent = {f"CAB_{day}.1": files.cab(1), f"DET_{day}.1": files.det(1, 2), "book.csv": BOOK.decode()}
        form = {"file": [SimpleUploadedFile(name, text.encode("latin-1")) for name, text in sent.items()]}
        return wider.api(ALPHA).client.post(f"/api/v1/auctions/{wider.id}/files/", form)

    assert "is named for 2025-06-21, not 2031-06-10" in send("20250621").text
    assert send("renamed").status_code == 201
    names = [file["name"] for file in wider.api(ALPHA).get("~/files/")["results"]]
    assert names == ["CAB_renamed.1", "DET_renamed.1", "book.csv"]
    book = wider.api(ALPHA).get("~/book/")["orders"]
    assert [(order["id"], order["period"], order.get("span")) for order in book][:2] == [
        ("1-2-1", 5, 4),
        ("a", 1, None),
    ]


def test_a_curve_that_is_sent_again_replaces_all_its_pieces(wider):
    def send(number, *points):
        post(wider, ALPHA, json.dumps(files.curve_order(*points, contract_id=f"X-20310610-{number}")).encode())

    send(11, (0, 5))
    send(1, (0, 9), (10, 5), (20, -5))
    send(1, (0, 2))
    assert {o["id"]: o["quantity"] for o in wider.api(ALPHA).get("~/book/")["orders"]} == {
        "P-BE-1-1": 2,
        "P-BE-11-1": 5,
    }


@pytest.mark.both_databases
def test_xml_is_acknowledged_and_a_repeated_request_gets_the_same_receipt(market, clock):
    sent, key = capacities(period({1: 100, 24: 70})), {"Idempotency-Key": "k"}
    response = post(market, NORTH, sent, **key)
    assert (response.status_code, codes(response)) == (201, ["A01"])
    assert head().signature in response.content.decode()
    assert forward(market) == [100] * 23 + [70]
    clock.advance(hours=4)
    assert post(market, NORTH, sent, **key).content == response.content
    late = post(market, NORTH, capacities(period({1: 5}), revision=2))
    assert (late.status_code, codes(late)) == (409, ["A02", "A57"])
    assert_valid(response.content)
    assert_valid(late.content)


def test_each_refusal_has_its_reason_code(wider):
    day = period({1: 5})
    refused = {
        "A04": capacities(files.period({1: 5})),
        "A23": capacities(day, sink="10YXX-NOWHERE--0"),
        "A23 of no border": capacities(day, sink=files.BE),
        "A23 of another's border": capacities(day, source=S, sink=files.NL),
        "A41": capacities(period({1: 5}, resolution="P1D")),
        "A42": capacities(period({1: "many"})),
        "A49": capacities(period({1: 5, 99: 5})),
        "A59": files.zipped(
            {"a.xml": capacities(day), "b.xml": capacities(day, more="<businessType>B92</businessType>")}
        ),
        "A78": capacities(day, sender="10XDK-OTHER-TSO1"),
        "A79": capacities(day, more="<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"),
        "A94": capacities(day)[:-9],
    }
    assert {name: codes(post(wider, NORTH, sent)) for name, sent in refused.items()} == {
        name: ["A02", name[:3]] for name in refused
    }
    assert wider.state.networks == {}
    assert "is not" in post(wider, NORTH, refused["A78"], Accept="application/json").json()["error"]["message"]


def test_a_revision_must_rise_and_takes_back_what_the_last_one_gave(market):
    post(market, NORTH, capacities(period({1: 100}), revision=2))
    post(market, NORTH, b"from,to,period,capacity\nN,S,24,7")
    for revision in (1, 2):
        assert codes(post(market, NORTH, capacities(period({1: 5}), revision=revision))) == ["A02", "A51"]
    assert codes(post(market, SOUTH, capacities(period({1: 5}), revision=1))) == ["A01"]
    shorter = capacities(period({1: 100, 2: 90}, end="2031-06-10T00:00Z"), revision=3)
    changes = post(market, NORTH, shorter, "?dry_run=true").json()["changes"]
    assert counts(changes) == [0, 1, 21, 2]
    where = {"id": "N-S", "field": "capacity_forward", "first_period": 3, "last_period": 23}
    assert changes["items"][1] == where | {"before": 100, "after": None}
    post(market, NORTH, files.zipped({"a.xml": shorter}))
    assert forward(market) == [100, 90, *[None] * 21, 7]


@pytest.mark.both_databases
def test_of_racing_uploads_of_one_revision_one_wins(market):
    def send(value):
        try:
            return upload_files(NORTH, market.id, [("a.xml", capacities(period({1: value})))]) and value
        except FileError as error:
            return error.codes[0]
        finally:
            connections.close_all()

    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(send, range(1, 7)))
    assert (answers.count("A51"), forward(market)[0] in answers) == (5, True)


def test_a_domain_from_jao_with_an_idle_virtual_hub(wider):
    row = {
        "dateTimeUtc": "2031-06-09T23:00:00Z",
        "cneName": "c",
        "ram": 9,
        "ptdf_BE": 0.5,
        "ptdf_NL": 0,
        "ptdf_ALBE": 0,
    }
    assert post(wider, NORTH, json.dumps({"data": [row]}).encode()).json()["warnings"] == []
    (domain,) = wider.api(NORTH).get("~/network/")["network"]["flow_based"]
    assert domain["constraints"] == [
        {"id": "c", "period": t, "ram": 9, "ptdf": {"BE": 0.5, "NL": 0}} for t in (5, 6, 7, 8)
    ]
    impossible = post(wider, NORTH, json.dumps([row | {"ram": -1, "ptdf_BE": 0}]).encode()).json()
    assert (counts(impossible["changes"]), len(impossible["flags"])) == ([0, 4, 0, 0], 1)
    misspelt = post(wider, NORTH, b"id,period,ram,ptdf_BE,ptdf_NI\nc,1,5,1,1").json()
    assert "unknown hub 'NI'" in misspelt["error"]["message"]


def test_ramps_come_in_the_form_of_the_api(market):
    response = post(market, NORTH, json.dumps({"lines": [{"id": "N-S", "ramp_up": 30}]}).encode())
    assert response.json()["changes"]["items"][0]["field"] == "ramp_up"


def test_a_party_can_upload_its_templates_as_they_are(market):
    for caller, names in ((BETA, ("orders", "blocks", "complex-orders")), (SOUTH, ("capacities", "capacities-wide"))):
        for name in names:
            template = market.api(caller)("GET", f"templates/{name}.xlsx")
            assert post(market, caller, template.content).status_code == 201


def test_a_tsos_flow_based_template_has_the_zones_of_its_region(installation, clock):
    market = Market(clock, WIDER | {"flow_based": [{"id": "west", "zones": ["BE", "NL", "ES"]}]})
    template = market.api(NORTH)("GET", "templates/flow-based.csv/").content
    found = post(market, NORTH, template, "?dry_run=true").json()
    assert found["understood"]["constraints"][0]["ptdf"] == {"BE": 0.25, "NL": -0.04, "ES": 0}
    found = post(market, NORTH, b"id,period,ram,ptdf_BE,ptdf_NL\nc,1,5,1,0", "?dry_run=true").json()
    assert "region 'west': has no PTDF for ES in period 1" in found["error"]["message"]
