"""Loop blocks and storage orders in files."""

import json
from datetime import date

import pytest

from auction.formats.conversion import Frame, build_case
from auction.formats.model import File
from auction.formats.options import Options
from auction.usecases.intake.uploads import upload_files
from solver import InputError
from tests.auction.formats.files import block, block_list, read
from tests.market import ALPHA

STORES = "id,zone,period,energy,charge,discharge\n"


def spread(name, volume, partner):
    return block(name, volume, linkedTo=partner, isSpreadBlock=True)


def stores_in(text, minutes):
    case, _ = build_case([File("stores.csv", text.encode())], Options(date(2026, 1, 15), minutes), Frame())
    return json.loads(case)["storage_orders"]


def test_spread_blocks_are_a_loop_of_their_own_list():
    lists = [block_list(spread("out", -4, "in"), spread("in", 5, "out"), portfolio=name) for name in "PQ"]
    found = [(one["id"], one["side"], one["loop"], one.get("parents")) for one in read(json.dumps(lists))["blocks"]]
    assert found == [
        ("P-BE-out", "sell", "P-BE-in", None),
        ("P-BE-in", "buy", "P-BE-in", None),
        ("Q-BE-out", "sell", "Q-BE-in", None),
        ("Q-BE-in", "buy", "Q-BE-in", None),
    ]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (spread("b", 4, "a"), "both buy"),
        (spread("b", -4, "a") | {"state": "Cancelled"}, "needs another live spread block"),
        (spread("b", 0, "a"), "needs another live spread block"),
        (block("b", -4, linkedTo="a"), "needs another live spread block"),
    ],
)
def test_half_a_spread_is_refused(other, words):
    with pytest.raises(InputError, match=words):
        read(json.dumps(block_list(spread("a", 5, "b"), other)))


def test_one_table_holds_stores_loops_and_orders():
    found = read(
        "Type;Id;Zone;Period;Side;Quantity;Price;Loop;Energy (MWh);Charge (MW);Discharge (MW);Efficiency (%);Cost\n"
        "order;o;BE;1;buy;5;30;;;;;;\n"
        "block;in;BE;1-2;buy;5;10;pump;;;;;\n"
        "block;out;BE;7;sell;8;50;pump;;;;;\n"
        "battery;b;BE;;;;;;40;20;10,5;90;2,5\n"
    )
    assert [one["loop"] for one in found["blocks"]] == ["pump", "pump"]
    assert found["storage_orders"] == [
        {
            "id": "b",
            "zone": "BE",
            "energy": 40,
            "charge": 20,
            "discharge": 10.5,
            "level": 0,
            "efficiency": 0.9,
            "cost": 2.5,
        }
    ]


def test_a_stores_rows_become_series_for_the_auctions_whole_day():
    (found,) = stores_in("id,zone,hour,energy,charge,discharge\nb,BE,2,40,20,0\nb,,4,,5,10\n", 15)
    assert found["charge"] == [0] * 4 + [20] * 4 + [0] * 4 + [5] * 4 + [0] * 80
    assert found["discharge"] == [0] * 12 + [10] * 4 + [0] * 80


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STORES + "b,BE,,40,20,20\nb,BE,3,40,5,5", "row 2, column 'period': is empty, but 'b' has several rows"),
        (STORES + "b,BE,1-3,40,20,20\nb,BE,3,40,5,5", "has period 3 twice"),
        (STORES + "b,BE,1,40,20,20\nb,BE,2,50,5,5", "column 'energy': differs from row 2"),
        (STORES + "b,BE,,40,,20", "column 'charge': is empty"),
        ("id,zone,energy,charge\nb,BE,40,20", "lacks the column `discharge`"),
        ("id,zone,energy (kWh),charge,discharge\nb,BE,40,20,20", "kWh"),
        ("id,zone,energy,charge,discharge,efficiency\nb,BE,40,20,20,90", "must be at most 1"),
        ("type,id,zone,energy,charge,discharge,price\nstorage,b,BE,40,20,20,35", "must be empty for a storage order"),
        ("id,zone,period,side,quantity,price,cost\no,BE,1,buy,5,30,2", "belongs to the type `storage`"),
        ('{"storage_orders": [{"id": "b", "zone": "BE", "energy": 4, "charge": [1, 2], "discharge": 1}]}', "2 values"),
    ],
)
def test_a_doubtful_store_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        stores_in(text, 60)


def test_uploads_keep_a_loop_whole_and_name_each_fault_once(market):
    def upload(*rows):
        text = "\n".join(["id,zone,period,side,quantity,price,loop", *rows])
        return upload_files(ALPHA, market.id, [("book.csv", text.encode())])

    upload("in,N,1,buy,5,10,pump", "out,N,2,sell,4,50,pump")
    for rows, words in (
        (["in,N,1,buy,5,ten,new", "out,N,2,sell,4,50,new"], "'ten' is not a number"),
        (["in,X,1,buy,5,10,new", "out,N,2,sell,4,50,new"], "X"),
        (["in,N,1,buy,0,10,pump"], "'out' would trade without it"),
    ):
        with pytest.raises(InputError, match=words) as refusal:
            upload(*rows)
        assert len(refusal.value.problems) == 1
    assert upload("in,N,1,buy,0,10,pump", "out,N,2,sell,0,50,pump").changes["removed"] == 2
