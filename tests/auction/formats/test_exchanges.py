"""Nord Pool's and OMIE's orders."""

import gc
import json
import random
from datetime import date

import numpy as np
import pytest

from auction.formats.intake.limits import Budget
from auction.formats.readers.omie.layouts import layout_of, read_lines
from tests.auction.formats import files
from tests.auction.formats.files import as_files, block, block_list, cab, contract, curve_order, det, read, refusal


def pieces(*points):
    orders = read(json.dumps(curve_order(*points)))["orders"]
    return [(order["side"], order["quantity"], order["price"], order.get("price_full")) for order in orders]


def test_steps_slopes_and_price_taking_ends():
    assert pieces((-500, 30), (4000, 30)) == [("buy", 30, 4000, None)]
    assert pieces((-500, -30), (4000, -30)) == [("sell", 30, -500, None)]
    assert pieces((0, 5), (20, 5), (20, -7), (90, -7)) == [("buy", 5, 20, None), ("sell", 7, 20, None)]
    assert pieces((50, -30), (10, 10)) == [("buy", 10, 20, 10), ("sell", 30, 20, 50)]


@pytest.mark.parametrize("seed", range(20))
def test_the_orders_demand_what_the_curve_does_at_every_price(seed):
    rng = random.Random(seed)
    prices = sorted(rng.choices(range(0, 100, 10), k=6))
    volumes = sorted((rng.randint(-5, 5) * 1.1 + seed - 10 for _ in prices), reverse=True)
    found = pieces(*zip(prices, volumes, strict=True))
    for price in np.arange(prices[0] + 0.37, prices[-1], 1.0):
        demand = 0
        for side, quantity, start, full in found:
            sign = 1 if side == "buy" else -1
            share = (start - price) * sign > 0 if full is None else np.clip((price - start) / (full - start), 0, 1)
            demand += sign * quantity * share
        assert demand == pytest.approx(np.interp(price, prices, volumes), abs=1e-7)


def test_blocks_keep_their_links_groups_and_ratios():
    child = block("child", 0, -5, linkedTo="base", minimumAcceptanceRatio=0.25)
    found = read(json.dumps(block_list(block("base", -10, -20), child, block("pump", 3, exclusiveGroup="g"))))
    common = {"zone": "BE", "price": 40, "side": "sell", "min_ratio": 1}
    assert found["blocks"] == [
        common | {"id": "base", "quantities": {"1": 10, "2": 20}},
        common | {"id": "child", "quantities": {"2": 5}, "min_ratio": 0.25, "parents": ["base"]},
        common | {"id": "pump", "quantities": {"1": 3}, "side": "buy", "exclusive_group": "g"},
    ]


def test_two_portfolios_may_use_the_same_names():
    lists = [block_list(block("a", 1, exclusiveGroup="g"), block("b", 1, linkedTo="a"), portfolio=p) for p in "PQ"]
    found = read(json.dumps({"curveOrders": [curve_order((0, 1), state="Cancelled")], "blockLists": lists}))
    assert [each.get("exclusive_group") or each["parents"] for each in found["blocks"]] == [
        "P-BE-g",
        ["P-BE-a"],
        "Q-BE-g",
        ["Q-BE-a"],
    ]
    assert found["orders"] == []


def test_an_hour_among_quarters_spans_four():
    orders = [curve_order((9, 1), contract_id=contract(3, product)) for product in ("H", "QH")]
    found = read(json.dumps(orders))
    assert (found["day"], found["minutes"]) == ("2026-01-15", 15)
    assert [(order["period"], order.get("span")) for order in found["orders"]] == [(9, 4), (3, None)]


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (block_list(block("twin", 5, isSpreadBlock=True)), "'twin' needs another live spread block"),
        (block_list(block("a", 5, -5)), "both buys and sells"),
        (block_list(block("a", 5), block("a", 5)), "duplicate block name 'a'"),
        (block_list(block("a", 5, linkedTo="lost")), "'lost'"),
        (block_list(block("a", 5, state=2), block("b", 5, linkedTo="a")), "no other live block"),
        (block_list(block("a", 5, state="Rejected")), "`state` 'Rejected' is none of"),
        (curve_order((0, 1), resolutionSeconds=300), "is not 900"),
        (curve_order((0, 1), auctionId="NOR_QH_IDA_2-20260114"), "intraday auction"),
        (curve_order((0, 1), volumeUnit="kW"), "unknown field 'volumeunit'"),
        (curve_order((0, -5), (10, 5)), "curves[0]: the volume rises"),
        (curve_order((0, None)), "curves[0].curvePoints[0]: lacks `volume`"),
        (curve_order((0, True)), "is not a number"),
        (curve_order((0, 1), contract_id=contract(25)), "has no period 25"),
        (curve_order((0, 1), contract_id="soon"), "does not end in a day"),
        (curve_order((0, 1), currencyCode="GBP"), "use EUR"),
        ([curve_order((0, 1)), curve_order((0, 2))], "contract of [0].curves[0]"),
        ([curve_order((0, 1)), curve_order((0, 1), contract_id="X-20260116-01")], "one day"),
    ],
)
def test_nord_pool_faults_are_named(order, words):
    assert words in str(refusal(json.dumps(order)))


def test_omie_steps_blocks_and_scalable_orders():
    bids = (cab(1, side="C", zone=2) + cab(2, "GAS", fixed=900)).encode("latin-1")
    steps = det(1, 1) + det(1, 2, power=0) + det(1, 25) + det(2, 1, least=4) + det(2, 2, block=1, group=3, ratio=0.5)
    found = read(steps, bids)
    assert found["orders"] == [{"id": "1-1-1", "zone": "PT", "period": 1, "side": "buy", "quantity": 10, "price": 30}]
    (scalable,), (profile,) = found["complex_orders"], found["blocks"]
    assert (scalable["scalable"], scalable["fixed_term"], scalable["min_power"]) == (True, 900, {"1": 4})
    assert (profile["quantities"], profile["min_ratio"], profile["exclusive_group"]) == ({"2": 10}, 0.5, "GAS-G3")
    assert ["period 25" in found["warnings"][0], "zero volume" in found["warnings"][1]] == [True, True]


def test_omie_period_25_is_real_on_the_long_day_and_24_is_stray_on_the_short_one():
    def periods(sent, **options):
        options["minutes"] = 60
        return [
            order["period"]
            for order in read(cab(1, sent=sent), det(1, 23) + det(1, 24) + det(1, 25), **options)["orders"]
        ]

    assert periods("20251025") == periods("20260114", day=date(2026, 10, 25)) == [23, 24, 25]
    assert periods("20260328") == [23]


def test_omie_quarter_hours():
    found = read(cab(1), det(1, 96) + det(1, 97))
    assert (found["minutes"], [order["period"] for order in found["orders"]]) == (15, [96])


def test_omie_old_layout_has_ramps_by_the_minute():
    found = read(files.old_cab(7, ramp=2.5, fixed=100, variable=20), files.old_det(7, 1, stop="N"))
    (order,) = found["complex_orders"]
    assert (order["zone"], order["ramp_up"], order["ramp_down"], order["variable_term"]) == ("PT", 150, 150, 20)
    assert order["orders"][0]["scheduled_stop"]
    assert "scalable" not in order


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ((cab(1),), "needs its DET file"),
        ((det(1, 1),), "needs its CAB file"),
        ((cab(1), files.old_det(1, 1)), "layout"),
        ((cab(1), det(2, 1)), "row 1: bid 2 is not in the CAB file"),
        ((cab(1) * 2, det(1, 1)), "duplicate bid 1"),
        ((cab(1, side="X"), det(1, 1)), "only C or V"),
        ((cab(1), det(1, 1).replace("1    0", "1    7", 1)), "is version 7 of bid 1"),
        ((files.old_cab(1), files.old_det(1, 1).replace("SS", "NS")), "(divisible)"),
        ((cab(1), det(1, 1) * 2), "row 2: repeats"),
        ((cab(1), det(1, 1) + det(1, 2)[:45]), "row 2: is 45 characters wide"),
        ((cab(1), det(1, 1, power=-3)), "row 1, columns 42-48 (quantity)"),
        ((cab(1), det(1, 1, block=1) + det(1, 2, 31, block=1)), "another price"),
    ],
)
def test_omie_faults_are_named(contents, words):
    assert words in str(refusal(*contents))


def test_a_misspelt_ratio_does_not_make_a_block_fill_or_kill():
    text = json.dumps(block_list(block("a", 5))).replace("minimumAcceptanceRatio", "minAcceptanceRatio")
    assert "is it `minimumAcceptanceRatio`?" in str(refusal(text))


def page(*names, total=4, **more):
    rows = [{"dateTimeUtc": "2026-01-14T23:00:00Z", "cneName": name, "ram": 5, "ptdf_BE": 0.1} for name in names]
    return json.dumps({"totalRowsWithFilter": total, "data": rows, **more})


def test_a_download_needs_all_its_pages():
    assert len(read(page("c", "d", skip=2), page(skip=4), page("a", "b", skip=0))["constraints"]) == 4
    assert "3 of a download's 4 rows" in str(refusal(page("a", "b"), page("c")))
    assert "send all its pages" in str(refusal(page("a", "b", skip=0), page("c", "d", skip=0)))
    assert "filtered by 'tso'" in str(refusal(page("a", total=1, appliedFilter={"presolved": True, "tso": ["RTE"]})))


def test_a_child_does_not_count_in_its_parents_group():
    family = [block("a", 5, exclusiveGroup="g"), block("child", 5, exclusiveGroup="g", linkedTo="a")]
    found = read(json.dumps(block_list(*family, block("rival", 5, exclusiveGroup="g"))))
    assert [each.get("exclusive_group") for each in found["blocks"]] == ["g", None, "g"]


def test_two_lists_of_one_portfolio_do_not_share_a_group():
    found = read(json.dumps([block_list(block(name, 5, exclusiveGroup="g")) for name in "ab"]))
    assert len({each["exclusive_group"] for each in found["blocks"]}) == 2


def test_the_highest_version_of_an_order_holds():
    versions = [curve_order((0, number), orderId="x", version=number) for number in (2, 3, 1)]
    assert [order["quantity"] for order in read(json.dumps(versions))["orders"]] == [3]


def test_omies_first_periods_are_quarters_since_october_2025():
    def minutes(sent, **options):
        return read(cab(1, sent=sent), det(1, 3), **options)["minutes"]

    assert [minutes("20250929"), minutes("20250930"), minutes("20250930", minutes=60)] == [60, 15, 60]


@pytest.mark.parametrize("separator", [";", "\t", '","'])
def test_omies_capacities_saved_again_lose_no_row(separator):
    rows = ["Periodo;Fecha;Frontera;Imp;a;b;Exp", "1;21/06/2025;2;-3.056,0;0;0;3.960,0", "2;21/06/2025;2;-5;0;0;6"]
    quote = '"' * ('"' in separator)
    text = "".join(f"{quote}{row.replace(';', separator)}{quote}\n" for row in rows)
    assert [each["values"] for each in read(text)["series"]] == [[3960, 6], [3056, 5]]
    assert read("Our copy\n" + text)["series"] == read(text)["series"]
    assert "row 1: 'Capacidad (kW)' is not" in str(refusal("Capacidad (kW)\n" + text))
    assert "row 3: '#REF!' is not a number" in str(refusal(text.replace(f"\n{quote}2", f"\n{quote}#REF!")))


def test_omies_lines_give_the_garbage_collector_no_work():
    (file,) = as_files(det(1, 1) + det(1, 2))
    assert [gc.is_tracked(line) for line in read_lines(file, layout_of(file), Budget())] == [False, False]


@pytest.mark.parametrize("separator", [";", "\t", ","])
def test_omies_prices_saved_again(separator):
    text = "sep=;\nMARGINALPDBC;\n2025;06;21;1;1.5;2.5;\n*\n".replace(";", separator)
    assert [each["values"] for each in read(text)["series"]] == [[1.5], [2.5]]
