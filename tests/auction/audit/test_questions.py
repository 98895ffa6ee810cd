"""Why, as of when, and an order's history, through the API and the commands."""

import json
import re
from urllib.parse import quote

import pytest

from auction.usecases.intake import orders
from tests.auction.audit import day
from tests.market import ALPHA, AUDITOR, BETA, GAMMA, NORTH, SOUTH, order


def test_an_exchange_is_told_why_without_a_word_on_its_rivals(market):
    day.play(market)
    own, whole = (
        market.api(caller).get(f"~/result/why-order/?order={name}")
        for caller, name in ((GAMMA, "small"), (AUDITOR, "gamma:small"))
    )
    assert own["headline"] == whole["headline"] == "Rejected: paradoxically, since it is in the money by 45.00 EUR/MWh."
    assert own["figures"].keys() == {"price", "order_price", "margin", "surplus_eur", "ratio"}
    assert own["figures"].items() <= whole["figures"].items()
    assert (whole["figures"]["forced_price"], whole["figures"]["best_welfare_change_eur"]) == (10, 945 - 2200)
    assert "its price would fall" in str(own) and "would lose welfare" in str(own)
    assert (whole["related"], "'beta:steady' would lack 2,200.00 EUR" in str(whole)) == (["beta:steady"], True)
    assert (own["related"], re.findall(r"beta|steady|2,?200|1,?255|\b10\.00", str(own))) == ([], [])

    api = market.api(GAMMA)
    names = ("parent", "child", "any-hour", "plant", "plant-4", "sell-1")
    reasons = ["covered_by_children", "in_the_money", "in_the_money", "income_short", "order_inactive", "at_the_money"]
    assert [api.get(f"~/result/why-order/?order={name}")["reason"] for name in names] == reasons
    refusals = [
        api("GET", f"~/result/why-order/?order={name}") for name in ("steady", "beta:steady", "steady&party=beta")
    ]
    assert [response.status_code for response in refusals] == [404, 404, 403]
    assert refusals[0].content.replace(b"steady", b"") == api("GET", "~/result/why-order/?order=none").content.replace(
        b"none", b""
    )


def test_a_price_names_only_the_readers_own_marginal_orders(market):
    day.deliver(market)
    day.clear(market)
    path = "~/result/why-price/?zone=S&period=1"
    assert market.api()("GET", path).status_code == 404  # it is not final yet
    market.confirm()
    answers = [api.get(path) for api in (*map(market.api, (AUDITOR, GAMMA, BETA, NORTH)), market.api())]
    assert [answer["related"] for answer in answers] == [["gamma:sell-1"], ["sell-1"], [], [], []]
    assert all("line N-S is full, with 80 MW from N to S" in str(answer) for answer in answers)
    assert not re.search(r"gamma|sell-1|%", str(answers[2:]))
    assert market.api()("GET", "~/result/why-price/?zone=S&period=25").status_code == 404


@pytest.mark.both_databases
def test_the_book_and_the_capacities_as_of_an_event_or_a_time(market):
    steps, api = day.play(market), market.api(AUDITOR)

    def extra(when):
        entries = api.get(f"~/as-of/orders/?party=alpha&{when}")["results"]
        return [entry["order"]["price"] for entry in entries if entry["order"]["id"] == "extra"]

    first = steps["added"].number
    assert [extra(f"event={number}") for number in range(first - 1, first + 4)] == [[], [90], [95], [95], []]
    assert [extra(f"at=2031-06-09T09:{time}{quote('+')}02:00") for time in ("00:59", "01:00", "03:59")] == [
        [],
        [90],
        [95],
    ]
    lowered = steps["lowered"].number
    backward = [api.get(f"~/as-of/capacities/?event={n}")[0]["capacity_backward"][0] for n in (lowered - 1, lowered)]
    assert backward == [60, 40]
    assert market.api(SOUTH).get(f"~/as-of/network/?event={lowered - 1}")["lines"][0]["capacity_backward"] in (
        90,
        [90] * 24,
    )
    assert [api.get(f"~/as-of/?event={number}")["stage"] for number in (first, 10**6)] == ["open", "final"]
    assert [api("GET", f"~/as-of/?{when}").status_code for when in ("event=1", "at=2031-06-09T09:00:00")] == [404, 400]

    rival = market.api(BETA)
    assert rival("GET", "~/as-of/orders/?party=alpha").status_code == 403
    assert [one["party"] for one in rival.get("~/as-of/")["delivered"]] == ["beta"]
    assert rival.get(f"~/as-of/?event={first}") == rival.get(f"~/as-of/?event={first + 1}")


def test_an_orders_history_says_who_did_what(market):
    steps = day.deliver(market)
    orders.submit_orders(ALPHA, market.id, {"orders": [order("extra", price=1)]})
    orders.submit_orders(
        GAMMA,
        market.id,
        {"complex_orders": [day.PLANT | {"orders": [day.PLANT["orders"][0] | {"id": "new"}]}]},
        "amend",
    )
    orders.submit_orders(BETA, market.id, {"orders": [order("buy-1", "S", "buy", 200, 300)]}, "replace")
    day.clear(market)

    def history(caller, name):
        return market.api(caller).get(f"~/order-history/?order={name}")["results"]

    found = history(ALPHA, "extra")
    assert found == history(AUDITOR, "alpha:extra")
    assert [(step["event"], step["actor"]) for step in found[:3]] == [
        (steps[name].number, "alpha") for name in ("added", "amended", "withdrawn")
    ]
    assert [step["action"] for step in found[3:]] == ["added", "sealed", "published"]
    assert found[0]["text"] == "added in version 2 of the book, from extra.csv"
    assert found[1]["text"] == "price changed from 90 EUR/MWh to 95 EUR/MWh, in version 3 of the book"
    assert found[-1]["text"] == "accepted with 10.0 MWh in publication 1, which is preliminary"
    for caller, name in ((GAMMA, "plant-4"), (BETA, "steady")):
        assert [step["action"] for step in history(caller, name)] == ["added", "withdrawn"]
    assert market.api(BETA)("GET", "~/order-history/?order=extra").status_code == 404


def test_the_commands(market, audit, tmp_path):
    steps = day.play(market)
    status, text = audit("as-of", "--at", "2031-06-09T09:03", "-o", output := tmp_path / "then.json")
    assert (status, f"after event {steps['lowered'].number}," in text) == (0, True)
    assert "alpha: 49 orders, version 3" in text
    assert "line N-S: forward 80 MW, backward 40 MW" in text
    assert order("extra", price=95) in json.loads(output.read_text())["books"]["alpha"]["orders"]
    assert "T09:04:00+02:00, by alpha: withdrawn in version 4" in audit("history", "alpha:extra")[1]
    assert audit("history", "alpha:never", market.id)[0] == audit("history", "extra")[0] == 2
