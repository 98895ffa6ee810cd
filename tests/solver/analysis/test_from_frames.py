"""A case to frames and back, and frames as analysts have them."""

import io
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import solver
from solver.io.case_file import file_of
from tests.solver.known import CASES

ZONES = pd.DataFrame({"id": ["A", "B"], "price_min": -500, "price_max": 4000})
ORDERS = pd.DataFrame({"id": ["s", "d"], "zone": ["A", "B"], "period": [1, 2], "side": ["sell", "buy"]}).assign(
    quantity=10, price=30
)
REGION = pd.DataFrame([{"id": "R", "zones": ["A", "B"]}])
LINE = {"id": "AB", "from": "A", "to": "B", "capacity_backward": 5}
EXAMPLES = sorted(path for path in CASES.glob("*/*.json") if ".expected" not in path.name)


def built(**frames):
    return file_of(solver.from_frames(**{"zones": ZONES, "orders": ORDERS} | frames))


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" ", "\n")))


def examples_of_every_field():
    fields = {path: set(re.findall(r'"([a-z_]{3,})":', path.read_text())) for path in EXAMPLES}
    while fields[richest := max(fields, key=lambda path: len(fields[path]))]:
        yield richest
        fields = {path: names - fields[richest] for path, names in fields.items()}


def test_every_field_comes_back_from_its_frames_and_its_file(tmp_path):
    rows = Counter()
    for path in examples_of_every_field():
        case = solver.read_case(path)
        frames = solver.to_frames(case)
        rows.update({name: len(frame) for name, frame in frames.items()})
        solver.write_case(solver.from_frames(**frames), tmp_path / "case.json.gz")
        assert file_of(solver.read_case(tmp_path / "case.json.gz")) == file_of(case), path.name
    assert min(rows.values()) > 0, rows


@pytest.mark.parametrize(
    "saved", [lambda frame: frame, pd.DataFrame.convert_dtypes, lambda frame: frame.set_index("id")]
)
def test_a_book_from_a_spreadsheet_reads_like_a_clean_one(saved):
    orders = table(
        "id,zone,period,side,quantity,price,price_full,span,merit,pun "
        "1,10,1,Sell,5,20,25,,, 2,10,1,BUY,0,90,,,, 3,10,1,buy,7,90,,,4,1 ,10,2,sell,1,0,,2,,0"
    )
    case = solver.from_frames(zones=ZONES.assign(id=[10, 11]), orders=saved(orders), period_minutes=np.int64(15))
    place = {"zone": "10", "period": 1}
    clean = {
        "format": 1,
        "periods": 3,
        "period_minutes": 15,
        "zones": [{"id": name, "price_min": -500, "price_max": 4000} for name in ("10", "11")],
        "orders": [
            {"id": "1", **place, "side": "sell", "quantity": 5, "price": 20, "price_full": 25},
            {"id": "3", **place, "side": "buy", "quantity": 7, "price": 90, "merit": 4, "pun": True},
            {"id": "orders-3", "zone": "10", "period": 2, "side": "sell", "quantity": 1, "price": 0, "span": 2},
        ],
    }
    assert file_of(case) == file_of(solver.parse_case(clean))


def test_entries_may_have_a_row_for_each_period():
    file = built(
        lines=pd.DataFrame(LINE | {"period": [2, 1], "capacity_forward": [20, 10]}),
        blocks=table(
            "id,zone,side,price,period,quantity,parents 7,A,sell,9,1,3, 7,A,sell,9,2,4, 8,A,sell,9,2,1,7 9,A,buy,9,1,0,"
        ),
    )
    assert file.lines[0].capacity_forward_mw == (10, 20)
    assert [(one.id, one.quantities_mw, one.parents) for one in file.blocks] == [
        ("7", {1: 3, 2: 4}, ()),
        ("8", {2: 1}, ("7",)),
    ]


@pytest.mark.parametrize(
    "frames",
    [
        {"constraints": table("id,period,ram,ptdf_A,ptdf_B 1,1,10,0.5, 1,2,20,0.5,")},
        {"constraints": pd.DataFrame([{"id": 1, "ram": np.array([10, 20]), "A": 0.5}])},
        {"constraints": table("id,period,ram 1,1,10 1,2,20"), "ptdf": pd.DataFrame({"A": [0.5]}, index=[1])},
        {"constraints": pd.DataFrame([{"id": 1, "ram": [10, 20]}]), "ptdf": table("id,ptdf_A 1,0.5")},
    ],
)
def test_one_table_of_factors_serves_all_periods(frames):
    (region,) = built(flow_based=REGION, **frames).flow_based
    found = [(row.id, row.period, row.ram_mw, row.ptdf) for row in region.constraints]
    assert found == [("1", 1, 10, {"A": 0.5}), ("1", 2, 20, {"A": 0.5})]


def test_arithmetic_reaches_every_period_and_leaves_the_case_alone():
    lines = pd.DataFrame([LINE | {"capacity_forward": [10, 20]}, LINE | {"id": "2", "capacity_forward": 7}])
    blocks = pd.DataFrame([{"id": "b", "zone": "A", "side": "sell", "price": 1, "quantities": {1: 5}}])
    case = solver.from_frames(zones=ZONES, orders=ORDERS, lines=lines, blocks=blocks)
    frames = solver.to_frames(case)
    frames["lines"]["capacity_forward"] *= 2
    frames["blocks"].loc[0, "quantities"][2] = 6
    assert [line.capacity_forward_mw for line in solver.from_frames(**frames).lines] == [(20, 40), 14]
    assert (case.lines[0].capacity_forward_mw, case.blocks[0].quantities_mw) == ((10, 20), {1: 5})


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ({"order": ORDERS}, "unknown keyword `order`; did you mean `orders`"),
        ({"orders": ORDERS.assign(prise_full=1)}, "orders: unknown column `prise_full`; did you mean `price_full`"),
        ({"orders": ORDERS.assign(price=[1, np.nan])}, r"orders\[1\] \('d'\): lacks the field `price`"),
        ({"orders": ORDERS.assign(quantity=[-1, 1])}, r"orders\[0\] \('s'\): `quantity`"),
        ({"orders": ORDERS.assign(period=[1.5, 1])}, r"\('s'\): `period`: expected a whole number"),
        ({"orders": ORDERS.assign(id=[1.5, 2])}, "`id`: expected text"),
        ({"orders": ORDERS.assign(pun="no")}, "`pun`: expected true or false"),
        ({"orders": ORDERS.to_dict()}, "orders: must be a DataFrame"),
        ({"orders": pd.concat([ORDERS, ORDERS["price"]], axis=1)}, "the column `price` twice"),
        ({"orders": None}, "periods: must be given"),
        ({"zones": None}, "at least one zone"),
        ({"lines": pd.DataFrame(LINE | {"period": [1], "capacity_forward": 1})}, "no `capacity_backward` for period 2"),
        ({"lines": pd.DataFrame(LINE | {"period": [1, 1], "capacity_forward": 1})}, "several rows for one period"),
        ({"lines": pd.DataFrame(LINE | {"period": [1, 2], "loss": [0, 0.1]})}, "`loss` must be the same"),
        ({"constraints": table("id,ram,A c,1,1")}, "needs a `region`"),
        ({"flow_based": REGION, "constraints": table("id,ram,C c,1,1")}, "unknown column `C`"),
        ({"flow_based": REGION, "constraints": table("id,ram,A,ptdf_A c,1,1,1")}, "the column `A` twice"),
        ({"flow_based": REGION, "constraints": table("id,ram c,1")}, "lacks the field `ptdf`"),
        ({"flow_based": REGION, "constraints": table("id,start,ram,A c,00:00,1,1")}, "needs its `period`"),
        ({"flow_based": REGION, "constraints": table("id,ram c,1"), "ptdf": table("id,A d,1")}, "no row in the frame"),
        ({"flow_based": REGION, "ptdf": table("id,A d,1")}, "'d' has no `ram`"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place_and_cause(frames, message):
    with pytest.raises(solver.InputError, match=message):
        built(**frames)
