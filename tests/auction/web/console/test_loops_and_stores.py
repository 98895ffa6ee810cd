"""A loop and a store, from their forms to their fills.

N's price is 10, but 30 in period 2, where alpha bids for 140 MW more. So both buy cheaply, and sell in period 2.
"""

import csv
import json

from auction.usecases.intake import orders
from tests.market import ALPHA, AUDITOR, BETA, OPERATOR, loop_block, order

LOOP = {"id": "pump", "zone": "N", "buy_first": 5, "buy_last": 6, "buy_quantities": "5; 2", "buy_price": "0"}
LOOP |= {"sell_first": 2, "sell_last": 2, "sell_quantities": "6", "sell_price": "15"}
STORE = {
    "id": "battery",
    "zone": "N",
    "energy": "4",
    "charge": "20",
    "discharge": "20",
    "efficiency": "0,8",
    "cost": "2",
}


def test_the_forms_enter_amend_and_withdraw_them(market, visit):
    alpha, api = visit(ALPHA), market.api(ALPHA)
    assert alpha.send("~/orders/new/loop/", **LOOP | {"sell_last": 1}) == ["Must not lie before the first"]
    assert alpha.send("~/orders/new/loop/", **LOOP) == []
    assert "is above its “Energy”" in alpha.send("~/orders/new/storage/", **STORE, level="5")[0].replace("Is", "is")
    assert alpha.send("~/orders/new/storage/", **STORE) == []
    assert alpha.send("~/orders/amend/?id=battery", charge="; ".join(["20"] + ["0"] * 23)) == []
    assert alpha.send("~/orders/amend/?id=pump-buy", price="1") == []
    assert "would trade without it" in alpha.send("~/orders/amend/?id=pump-buy", loop="")[0]
    book = api.get("~/book/")
    assert [(one["id"], one["loop"], one["price"]) for one in book["blocks"]] == [
        ("pump-buy", "pump", 1),
        ("pump-sell", "pump", 15),
    ]
    assert api.get("~/orders/battery/") == {"kind": "storage", "storage": book["storage_orders"][0]}
    assert "holds 4 MWh, efficiency 80 %, cost 2.00 EUR/MWh" in alpha.text("~/orders/?side=buy&kind=storage")
    assert "Its greatest power" in alpha.text("~/orders/one/?id=battery")
    assert "pump-sell" in alpha.text("~/orders/one/?id=pump-buy")
    assert visit(OPERATOR).form("~/orders/remove/?party=alpha&id=pump-buy")["ids"] == ["pump-buy,pump-sell"]
    assert alpha.send("~/orders/withdraw/?id=pump-sell") == []
    assert list(api.get("~/book/")) == ["storage_orders"]


def test_they_trade_and_only_their_owner_sees_how(market, visit):
    market.deliver()
    alpha, api = visit(ALPHA), market.api(ALPHA)
    alpha.send("~/orders/new/loop/", **LOOP)
    alpha.send("~/orders/new/storage/", **STORE)
    orders.submit_orders(ALPHA, market.id, {"orders": [order("peak", "N", "buy", 140, 200, 2)]})
    too_dear = [loop_block("in", "buy", price=0), loop_block("out", "sell", period=2, price=19)]
    orders.submit_orders(
        BETA, market.id, {"blocks": [one | {"quantities": {t: 50}} for t, one in enumerate(too_dear, 1)]}
    )
    market.close()
    market.confirm()

    (schedule,) = api.get("~/result/storage/")["results"]
    assert (schedule["charge_mw"][:3], schedule["discharge_mw"][:3]) == ([5, 0, 0], [0, 4, 0])
    assert schedule["level_mwh"] == [4] + [0] * 23
    fills = [one for one in api.get("~/result/fills/?limit=100")["results"] if one["kind"] != "order"]
    assert [(one["id"], one["period"], one["side"], one["quantity_mw"], one["price"]) for one in fills] == [
        ("pump-buy", 5, "buy", 5, 10),
        ("pump-buy", 6, "buy", 2, 10),
        ("pump-sell", 2, "sell", 6, 30),
        ("battery", 1, "buy", 5, 10),
        ("battery", 2, "sell", 4, 30),
    ]
    rows = list(csv.reader(api("GET", "~/result/tables/storage.csv").getvalue().decode("utf-8-sig").splitlines()))
    assert [float(cell) for cell in rows[2][5:]] == [0, 4, 0, 30]
    assert "62.00" in alpha.text("~/results/storage/")  # 4 x (30 - 2) - 5 x 10
    chart = json.loads(visit(AUDITOR).page("~/results/storage/").xpath("//*[@class='chart']/script")[0].text)
    assert [line["values"][:2] for line in chart["lines"]] == [[0, 4], [-5, 0], [10, 30]]
    assert "buys 5.0 MWh and sells 4.0 MWh" in api.get("~/order-history/?order=battery")["results"][-1]["text"]
    for name, words in (("battery", "62.00"), ("pump-buy", "pump-sell")):
        answer = alpha.get(f"~/why/order/?id={name}").content.decode()
        assert words in answer and "alpha:" not in answer

    rival = market.api(BETA)
    assert "Paradoxically rejected" in visit(BETA).text("~/results/rejected/")
    assert rival.get("~/result/storage/")["results"] == []
    assert rival("GET", "~/result/storage/?party=alpha").status_code in (403, 404)
    for path in ("result/", "result/why-price/?zone=N&period=2", "result/why-order/?order=out"):
        answer = json.dumps(rival.get(f"~/{path}"))
        assert "battery" not in answer and "alpha:" not in answer and "pump-" not in answer
