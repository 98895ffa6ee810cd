import json
from datetime import date

import pytest

from auction.formats.conversion import Frame, build_case
from auction.formats.options import Options
from auction.formats.writers.templates import TEMPLATES
from ops.cli.main import main
from solver import InputError, parse_case, read_case
from tests.auction.formats import files
from tests.auction.formats.files import BE, NL, ORDERS_HEADER, as_files, document, period, series

ORDERS = ORDERS_HEADER + "a,BE,1,buy,10,50\nb,nl,2,sell,10,20\n"
BOTH_WAYS = document(series(period({1: 100, 2: 70})), series(period({1: 30}), source=NL, sink=BE))


def convert(*contents, frame=None, **options):
    data, warnings = build_case(as_files(*contents), Options(**options), frame or Frame())
    return json.loads(data) | {"warnings": warnings}


def refusal(*contents, **options):
    with pytest.raises(InputError) as caught:
        convert(*contents, **options)
    return str(caught.value)


def test_eic_codes_meet_the_names_in_the_orders():
    case = convert(BOTH_WAYS, ORDERS)
    assert [zone["id"] for zone in case["zones"]] == ["BE", "nl"]
    assert case["lines"] == [
        {"id": "BE-nl", "from": "BE", "to": "nl", "capacity_forward": [100] + [70] * 23, "capacity_backward": [30] * 24}
    ]


def test_hourly_files_in_a_day_of_quarters():
    exchange = [files.curve_order((9, 1), contract_id=files.contract(2)), files.block_list(files.block("b", 5))]
    case = convert(BOTH_WAYS, json.dumps(exchange), files.network_elements(), minutes=15)
    assert (case["periods"], case["orders"][0]["period"], case["orders"][0]["span"]) == (96, 5, 4)
    assert case["blocks"][0]["quantities"] == dict.fromkeys("1234", 5)
    assert case["lines"][0]["capacity_forward"][3:5] == [100, 70]
    assert [row["period"] for row in case["flow_based"][0]["constraints"]] == list(range(1, 97))


def test_in_an_hourly_day_the_lowest_quarter_holds_and_a_quarter_order_is_refused():
    quarters = document(series(period({1: 100, 3: 60, 4: 100}, resolution="PT15M")))
    assert convert(quarters, ORDERS, minutes=60)["lines"][0]["capacity_forward"][:2] == [60, 100]
    order = json.dumps(files.curve_order((9, 1), contract_id=files.contract(2, "QH")))
    assert "only part of a period" in refusal(order, minutes=60)


def test_energy_becomes_power():
    assert convert(ORDERS.replace("quantity", "quantity (MWh)"), minutes=15)["orders"][0]["quantity"] == 40


def test_times_without_a_date_take_the_day_of_the_other_files():
    long_day = document(series(period({1: 5}, start="2025-10-25T22:00Z", end="2025-10-26T23:00Z")))
    case = convert(long_day, "id,zone,start,side,quantity,price\na,BE,23:00,buy,1,1")
    assert (case["periods"], case["orders"][0]["period"]) == (25, 25)


def test_a_missing_capacity_is_never_zero_in_silence():
    first_hour = document(series(period({1: 5}, end="2026-01-15T00:00Z")))
    assert "BE to nl: has no capacity in period 2" in refusal(first_hour, ORDERS)
    case = convert(first_hour, ORDERS, frame=Frame(gap_capacity_mw=3))
    assert (case["lines"][0]["capacity_forward"][:2], case["lines"][0]["capacity_backward"]) == ([5, 3], 3)
    assert len(case["warnings"]) == 2
    assert "no constraint in period 2" in refusal("id,period,ram,ptdf_BE,ptdf_NL\nc,1,5,1,0", ORDERS)


def test_one_day_is_chosen_from_several():
    two_days = document(series(period({1: 1, 25: 2}, end="2026-01-16T23:00Z")))
    assert "--day" in refusal(two_days, ORDERS)
    assert convert(two_days, ORDERS, day=date(2026, 1, 16))["lines"][0]["capacity_forward"] == [2] * 24
    assert "no value in the delivery day" in refusal(two_days, ORDERS, day=date(2026, 1, 17))
    assert "is for 2026-01-15" in refusal(json.dumps(files.curve_order((9, 1))), day=date(2026, 1, 16))


def test_a_base_case_gives_what_files_cannot():
    line = {"id": "cable", "from": "NL", "to": "BE", "capacity_forward": 1, "capacity_backward": 2, "loss": 0.03}
    zones = [{"id": name, "price_min": 0, "price_max": 99} for name in ("NL", "BE")]
    base = parse_case({"format": 1, "periods": 24, "zones": zones, "lines": [line], "rules": {"max_delta_p": 5}})
    case = convert(document(series(period({1: 70}))), ORDERS, frame=Frame(base))
    assert (case["zones"], case["rules"]) == (zones, {"max_delta_p": 5})
    assert case["lines"] == [line | {"capacity_backward": [70] * 24}]
    assert "unknown zone 'FR'" in refusal(ORDERS.replace("nl", "FR"), frame=Frame(base))


def test_what_is_no_input_to_an_auction_is_refused():
    intraday = series(period({1: 1}), more="<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>")
    assert "intraday" in refusal(document(intraday))
    prices = series(period({1: 1}, field="price.amount"))
    assert "holds prices" in refusal(document(prices, root="Publication_MarketDocument", kind="A44"))
    assert "outside the limits" in refusal(ORDERS, frame=Frame(price_max=40))


def test_the_templates_make_a_case_on_the_command_line(tmp_path, capfd):
    names = [name for name in TEMPLATES if name != "line-set-capacities"]  # only a base case has line sets
    paths = [str(tmp_path / f"{name}.xlsx") for name in names]
    for name, path in zip(names, paths, strict=True):
        assert main(["template", name, "-o", path]) == 0
    assert main(["convert", *paths, "-o", str(tmp_path / "case.json.gz")]) == 0
    case = read_case(tmp_path / "case.json.gz")
    assert (len(case.orders), len(case.blocks), len(case.complex_orders), len(case.regions)) == (6, 6, 2, 1)
    assert (len(case.loops), len(case.storage_orders)) == (1, 2)
    assert main(["convert", paths[0], str(tmp_path / "absent"), "-o", str(tmp_path / "other.json")]) == 2
    assert "absent: cannot be read" in capfd.readouterr().err
    assert not (tmp_path / "other.json").exists()


def test_one_day_is_chosen_from_a_document_for_each():
    later = period({1: 2}, start="2026-01-15T23:00Z", end="2026-01-16T23:00Z")
    days = files.zipped({"15.xml": document(series(period({1: 1}))), "16.xml": document(series(later))})
    assert convert(days, ORDERS, day=date(2026, 1, 16))["lines"][0]["capacity_forward"] == [2] * 24
    other_border = document(series(period({1: 1}), sink=files.FR))
    assert "f2: has no value in the delivery day" in refusal(days, other_border, day=date(2026, 1, 16))
    pages = [f"start,ram,ptdf_BE,ptdf_NL\n2026-01-{day} 00:00,{day},1,0" for day in (15, 16)]
    assert [row["ram"] for row in convert(*pages, day=date(2026, 1, 16))["flow_based"][0]["constraints"]] == [16]


def test_periods_that_look_like_hours_are_pointed_out_in_a_day_of_quarters():
    orders = ORDERS + "c,BE,24,buy,1,1\n"
    assert "head their column `hour`" in convert(orders, minutes=15)["warnings"][0]
    case = convert(orders.replace("period", "hour"), BOTH_WAYS, minutes=15)
    assert (case["orders"][2]["period"], case["orders"][2]["span"], case["warnings"]) == (93, 4, [])


def test_the_transparency_platforms_names_for_zones_meet_the_orders():
    case = convert(ORDERS, "period,BZN|BE > BZN|NL [MW]\n1,5\n2,6")
    assert [(line["from"], line["to"], line["capacity_forward"]) for line in case["lines"]] == [("BE", "nl", [5, 6])]


def test_orders_as_json_keep_their_day_and_lose_no_list():
    order = {"id": "a", "zone": "BE", "period": 2, "side": "buy", "quantity": 1, "price": 1}
    book = json.dumps({"day": "2026-01-15", "minutes": 60.0, "orders": [order]})
    assert convert(book, minutes=15)["orders"] == [order | {"period": 5, "span": 4}]
    assert "is for 2026-01-15" in refusal(book, day=date(2026, 1, 16))
    assert "'orders' is given twice" in refusal(book[:-1] + ', "orders": []}')
