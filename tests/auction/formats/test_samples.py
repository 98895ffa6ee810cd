"""Every outside sample gives its listed values."""

import gzip
import json
from collections import Counter

import pytest

from ops.cli.main import main
from tests.shared import SHARED, shared_path

OWN_FILES = [
    path.relative_to(SHARED).as_posix()
    for folder in ("files", "misread")
    for path in sorted((SHARED / folder).glob("*.*"))
    if path.suffix != ".md" and not path.name.endswith(".expected.json")
]


@pytest.fixture
def inspect(capfd):
    def run(*names):
        assert main(["inspect", *(str(shared_path(f"data/{name}")) for name in names)]) == 0
        return json.loads(capfd.readouterr().out)

    return run


def as_far_as(found, expected):
    """`found`, cut down to the fields that `expected` lists. A null id stands for any."""
    if isinstance(expected, dict):
        return {
            key: None if (key, value) == ("id", None) else as_far_as(found[key], value)
            for key, value in expected.items()
        }
    if isinstance(expected, list):
        return [as_far_as(*pair) for pair in zip(found, expected, strict=True)]
    return found


@pytest.mark.parametrize("name", OWN_FILES)
def test_a_small_file_has_its_right_reading(name, capfd):
    path = shared_path(name)
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    del expected["source"]
    status, printed = main(["inspect", str(path)]), capfd.readouterr()
    or_refused = expected.pop("or_refused", None)
    if word := expected.get("refused") or (status and or_refused):
        assert (status, printed.out) == (2, "")
        assert word in printed.err.replace(str(path), "")
    else:
        assert as_far_as(json.loads(printed.out), expected) == expected


@pytest.mark.parametrize(
    ("name", "kind", "lengths", "sums"),
    [
        ("A31_implicit_DK1_DE_2026-10-14.xml", "capacities", [96], [96 * 3500]),
        ("A31_explicit_offered.xml", "capacities", [24], [25126]),
        ("A61_forecast.xml", "capacities", [24], [24 * 1012]),
        ("A25_net_positions.xml", "net_positions", [96], [59490.8]),
        ("DK1_2025-10-26_25h.xml", "prices", [100], [1228.64]),
        ("DK1_2026-03-29_23h.xml", "prices", [92], [6150.45]),
        ("DE_60M_15M_overlap.xml", "prices", [24, 24], [1317.55, 2009.28]),
        ("BE_60M_15M_mix.xml", "prices", [96, 96, 24], [3694.72, 7066.28, 1691.96]),
    ],
)
def test_transparency_documents(inspect, name, kind, lengths, sums):
    found = inspect(f"entsoe/{name}")
    assert found["kind"] == kind
    assert [len(series["values"]) for series in found["series"]] == lengths
    assert [sum(series["values"]) for series in found["series"]] == pytest.approx(sums, abs=1e-6)


def test_single_values_of_transparency_documents(inspect):
    def values(name):
        return inspect(f"entsoe/{name}")["series"][0]["values"]

    assert values("A25_net_positions.xml")[::95] == [402.8, 714.7]
    assert values("DK1_2025-10-26_25h.xml")[::99] == [7.17, 4.01]
    assert values("DK1_2026-03-29_23h.xml")[60] == -0.01
    assert inspect("entsoe/A25_net_positions.xml")["sources"][0]["market"] == "intraday"
    assert [reason["code"] for reason in inspect("entsoe/ack_999_no_data.xml")["reasons"]] == ["999"]


def test_a_zipped_flow_based_domain(inspect):
    rows = inspect("entsoe/DayAhead_CWE_20181231.zip")["constraints"]
    assert (len(rows), len({row["start"] for row in rows})) == (1888, 24)
    assert sum(row["ram"] for row in rows) == 1627583
    assert (rows[0]["ram"], rows[0]["ptdf"]["10YAT-APG------L"]) == (888, 0.12228)


def prepared(day):
    return json.loads(gzip.decompress(shared_path(f"data/cases/omie-{day}.json.gz").read_bytes()))


def without_ids(value, zone):
    if isinstance(value, dict):
        plain = {"min_ratio": 1, "fixed_term": 0, "variable_term": 0, "side": "sell"}
        kept = {key: each for key, each in value.items() if key != "id" and plain.get(key) != each}
        return frozenset((key, zone(each) if key == "zone" else without_ids(each, zone)) for key, each in kept.items())
    return frozenset(Counter(without_ids(each, zone) for each in value).items()) if isinstance(value, list) else value


@pytest.mark.parametrize(("day", "zone"), [("2025-06-21", str), ("2025-03-18", lambda name: "MI")])
def test_omie_bids_become_the_prepared_orders(inspect, day, zone):
    found, case = inspect(f"omie/DET_{day.replace('-', '')}.1.gz"), prepared(day)
    for name in ("orders", "blocks", "complex_orders"):
        iberian = [bid for bid in case.get(name, []) if bid["zone"] not in ("FR", "EXT")]
        assert without_ids(found[name], zone) == without_ids(iberian, zone)
    assert ["period 25" in warning for warning in found["warnings"]] == [True] * (day == "2025-06-21")


def test_omie_reports(inspect, tmp_path):
    published = json.loads(shared_path("data/cases/omie-2025-06-21.expected.json").read_text())["prices"]
    assert {each["zone"]: each["values"] for each in inspect("omie/marginalpdbc_20250621.1")["series"]} == published
    paths = sorted(map(str, shared_path("data/omie").glob("*20250621*")))
    assert main(["convert", *paths, "-o", str(tmp_path / "case.json")]) == 0
    assert json.loads((tmp_path / "case.json").read_text())["lines"] == prepared("2025-06-21")["lines"]
