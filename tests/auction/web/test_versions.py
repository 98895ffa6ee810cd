"""A write changes only what its user changed, and `If-Match` refuses one that rests on an old reading."""

import json
import random

import pytest

from auction.domain.merging import merged
from tests.market import ALPHA, BETA, CAPACITIES, NORTH, OPERATOR, order


@pytest.mark.parametrize("seed", range(20))
def test_a_merge_loses_no_change_without_naming_it(seed):
    rng = random.Random(seed)
    shown, sent, standing = ({str(place): rng.randint(0, 2) for place in range(30)} for _ in range(3))
    values, clashes = merged(shown, sent, standing)
    assert values == {key: standing[key] if sent[key] == shown[key] else sent[key] for key in shown}
    lost = [key for key in shown if standing[key] not in (shown[key], values[key])]
    assert clashes == [(key, shown[key], standing[key], sent[key]) for key in lost]


def asking(market, caller):
    client = market.api(caller).client

    def ask(method, path, body=None, **headers):
        url = f"/api/v1/auctions/{market.id}/{path}"
        return client.generic(method, url, json.dumps(body) if body else "", "application/json", headers=headers)

    return ask


@pytest.mark.both_databases
def test_if_match_guards_a_book_an_order_and_a_declaration(market):
    ask = asking(market, ALPHA)
    empty = ask("GET", "book/")["ETag"]
    assert ask("POST", "orders/", {"orders": [order("a")]}).status_code == 201
    one = ask("GET", "orders/a/")["ETag"]
    for method, path, body in (
        ("PUT", "orders/", {"orders": [order("b")]}),
        ("POST", "declaration/", {"declared": "complete"}),
    ):
        refused = ask(method, path, body, if_match=empty)
        assert (refused.status_code, refused.json()["error"]["code"]) == (412, "stale")
    assert market.state.books["alpha"].version == 1

    tag = ask("GET", "orders/")["ETag"]
    asking(market, BETA)("POST", "orders/", {"orders": [order("rival")]})
    repeated = [
        ask("PATCH", "orders/", {"orders": [order("a", price=7)]}, if_match=tag, idempotency_key="k") for _ in range(2)
    ]
    assert [answer.status_code for answer in repeated] == [200, 200]
    assert repeated[0].json() == repeated[1].json()
    assert ask("DELETE", "orders/a/", if_match=one).status_code == 412
    assert ask("DELETE", "orders/a/", if_match="no quotes").status_code == 400
    assert ask("DELETE", "orders/a/", if_match=f"W/{ask('GET', 'orders/a/')['ETag']}").status_code == 200


def test_if_match_guards_network_data_files_and_an_auctions_steps(market):
    ask = asking(market, NORTH)
    tag = ask("GET", "network/")["ETag"]
    for path in ("files/", "network/"):
        assert ask("POST", path, CAPACITIES["north"], if_match=tag).status_code == 201
        assert ask("POST", path, CAPACITIES["north"], if_match=tag).status_code == 412
        tag = ask("GET", "network/")["ETag"]

    ask = asking(market, OPERATOR)
    tag = ask("GET", "")["ETag"]
    later = {"gate_closes_at": "2031-06-09T12:00:00Z", "reason": "Late."}
    assert ask("POST", "postpone/", later, if_match=tag).status_code == 200
    assert ask("POST", "close/", {"reason": "Noon."}, if_match=tag).status_code == 412
