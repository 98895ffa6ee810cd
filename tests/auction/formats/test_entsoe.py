import gzip

import pytest

from tests.auction.formats.files import BE, NL, document, ecan, network_elements, period, read, refusal, series, zipped

DAY = period({1: 100})


def values(found):
    return [each["values"] for each in found["series"]]


def test_a_value_is_carried_to_the_end_of_its_period_and_not_across_a_gap():
    morning = period({1: 100, 3: -5}, end="2026-01-15T03:00Z")
    evening = period({1: 7}, start="2026-01-15T20:00Z", end="2026-01-15T21:00Z", resolution="PT30M")
    assert read(document(series(morning, evening)))["series"] == [
        {"from": BE, "to": NL, "start": "2026-01-14T23:00Z", "minutes": 60, "values": [100, 100, -5, -5]},
        {"from": BE, "to": NL, "start": "2026-01-15T20:00Z", "minutes": 30, "values": [7, 7]},
    ]


@pytest.mark.parametrize(
    "dress",
    [
        lambda text: text.replace("8:0", "6:0"),
        lambda text: (
            text.replace("</", "\0")
            .replace("<", "<n:")
            .replace("\0", "</n:")
            .replace("<n:?", "<?")
            .replace("xmlns", "xmlns:n")
        ),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda text: "\ufeff\n" + text,
        lambda text: text.replace("PT60M", "PT1H"),
        lambda text: text.replace(">100<", ">\n 1<!-- a remark -->00.0 <"),
        lambda text: gzip.compress(text.encode()),
        lambda text: zipped({"a/b.xml": text, "__MACOSX/._b.xml": b"\0\5"}),
    ],
)
def test_any_version_prefix_encoding_or_packing(dress):
    assert values(read(dress(document(series(DAY))))) == [[100] * 24]


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (series(period({1: 1, 2: 2}), curve="A01"), "A49", "position 3-24 is missing"),
        (series(period({2: 1})), "A49", "position 1 is missing"),
        (series(period({1: 1, 25: 2})), "A49", "outside"),
        (series(period({1: 1, "01": 2})), "A49", "twice"),
        (series(period({1: "1,5"})), "A42", "not a number"),
        (series(period({1: "NaN"})), "A42", "not a number"),
        (series(DAY, more="<measure_Unit.name>KWT</measure_Unit.name>"), "A42", "MAW"),
        (series(period({1: 1}, resolution="PT5M")), "A41", "PT5M"),
        (series(period({1: 1}, end="2026-01-14T23:30Z")), "A41", "whole number"),
        (series(period({1: 1}, end="2026-01-14T22:00Z")), "A04", "does not end after"),
        (series(period({1: 1}, start="2026-01-14T23:00")), "A04", "UTC"),
        (series(DAY, period({1: 5})), "A04", "overlaps"),
        (series(DAY, sink=BE), "A23", "same area"),
        ("", "A69", "no time series"),
    ],
)
def test_a_fault_has_its_line_and_reason_code(body, code, words):
    error = refusal(document(body))
    assert (error.codes, error.header.id) == ((code,), "doc-1")
    assert words in str(error)
    assert ", line " in str(error)


@pytest.mark.parametrize(
    "mark",
    [
        "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>",
        "<classificationSequence_AttributeInstanceComponent.position>2</classificationSequence_AttributeInstanceComponent.position>",
        "<businessType>A29</businessType>",
    ],
)
def test_other_series_are_kept_apart_from_day_ahead_ones(mark):
    other = series(period({1: 1}), more=mark)
    assert values(read(document(other, series(DAY)))) == [[100] * 24]
    assert values(read(document(other), document(series(DAY)))) == [[100] * 24]
    assert read(document(other))["sources"][0]["market"] != "day-ahead"


def test_the_highest_revision_holds_wherever_it_stands():
    old, new = (document(series(period({1: number})), revision=number) for number in (9, 10))
    assert values(read(old, new)) == values(read(zipped({"a": new, "b": old}))) == [[10] * 24]


def test_a_net_position_is_an_export_when_the_zone_is_the_out_domain():
    region = "REGION_CODE-----"
    parts = series(DAY, source=BE, sink=region), series(DAY, source=region, sink=NL)
    found = read(document(*parts, root="Publication_MarketDocument", kind="A25"))
    assert [(each["zone"], each["values"][0]) for each in found["series"]] == [(BE, 100), (NL, -100)]


def test_network_elements_are_carried_forward_too():
    rows = read(network_elements())["constraints"]
    assert len(rows) == 24
    assert rows[-1] == {
        "id": "c1",
        "start": "2026-01-15T22:00Z",
        "minutes": 60,
        "ram": 500,
        "ptdf": {BE: 0.25, NL: -0.5},
    }


def test_one_lines_capacity_does_not_outrank_that_of_another():
    more = "<connectingLine_RegisteredResource.mRID>{}</connectingLine_RegisteredResource.mRID>"
    more += "<businessType>{}</businessType>"
    found = read(document(series(DAY, more=more.format("ac", "A26")), series(DAY, more=more.format("dc", "A27"))))
    assert [each["line"] for each in found["series"]] == ["ac", "dc"]


@pytest.mark.parametrize("business", ["A33", "A34", "A63", "B70", "B72", "C19"])
def test_rights_and_other_limits_are_no_capacity(business):
    other = series(period({1: 7}), source=NL, sink=BE, more=f"<businessType>{business}</businessType>")
    assert values(read(document(series(DAY), other))) == [[100] * 24]


def test_the_older_ecan_document_reads_like_the_newer_one():
    found = read(ecan(5, 6))
    assert found["series"] == read(document(series(period({1: 5, 2: 6}, end="2026-01-15T01:00Z"))))["series"]
    assert found["sources"][0]["document"]["revision"] == 2


def test_a_kind_of_capacity_outranks_another_only_while_it_holds():
    atc = period({1: 7}, start="2026-01-15T00:00Z", end="2026-01-15T00:30Z", resolution="PT30M")
    ntc = period({1: 9}, end="2026-01-15T01:00Z")
    kinds = (series(part, more=f"<businessType>{code}</businessType>") for part, code in ((ntc, "A27"), (atc, "A26")))
    assert [(each["start"][11:16], each["minutes"], each["values"]) for each in read(document(*kinds))["series"]] == [
        ("23:00", 60, [9]),
        ("00:30", 15, [9, 9]),
        ("00:00", 30, [7]),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (document("<docStatus><value>A34</value></docStatus>", series(DAY)), "'A34' is rejected"),
        (document(series(DAY, more="<product>8716867000023</product>")), "`product` is '8716867000023'"),
        (document(series(DAY, more="<businessType>C01</businessType>")), "`businessType` is 'C01'"),
        (document(series(DAY, more="<unit>kW</unit>")), "line 3, unit: is an unknown element"),
        (document(series(DAY), kind="A02"), "`type` is 'A02'"),
        (network_elements().replace("</Point>", "<Constraint_Series/></Point>"), "needs a RAM and PTDFs"),
    ],
)
def test_what_is_not_known_to_be_capacity_is_refused(text, words):
    assert words in str(refusal(text))
