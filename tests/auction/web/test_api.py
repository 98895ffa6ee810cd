"""What every route shares: errors, paging, idempotency, the schema, and keeping the parties apart."""

import gzip
import json
import random
import re

import jsonschema
import pytest
from django.test import override_settings

from auction.eventlog.reading import head
from auction.usecases.market.setups import configure_market
from auction.web.api.routes import routes_by_path
from auction.web.api.security import RateLimit
from tests.market import ALPHA, AUDITOR, BETA, DAY, EVERYONE, NORTH, OPERATOR, SETUP, SOUTH, book, order


def refusal(response):
    (error,) = response.json().values()
    assert set(error) == {"code", "message", "problems"} and error["message"]
    return response.status_code, error["code"]


def path_for(place, auction_id):
    values = {"auction": auction_id, "order": "sell-1", "account": "alpha"}
    return re.sub(r"<\w+:(\w+)>", lambda found: values.get(found[1], "1"), place)


@pytest.mark.parametrize(
    ("method", "path", "body", "expected"),
    [
        ("POST", "~/orders/", b"{", (400, "invalid_input")),
        ("POST", "~/orders/", b"", (400, "invalid_input")),
        ("POST", "~/orders/", b"[" * 100_000, (400, "invalid_input")),
        ("POST", "~/orders/", b'{"orders": [], "orders": []}', (400, "invalid_input")),
        ("POST", "~/orders/?mod=merge", {"orders": [order()]}, (400, "invalid_input")),
        ("PUT", "~/orders/?dry_run=true", {"orders": [order()]}, (400, "invalid_input")),
        ("POST", "~/declaration/", b" " * 2**21, (413, "too_large")),
        ("GET", "~/orders/?limit=10001", b"", (400, "invalid_input")),
        ("GET", "events/?kind=%00", b"", (400, "invalid_input")),
        ("POST", "~/close/", {"reason": "x"}, (403, "forbidden")),
        ("GET", "auctions/1999-01-01/", b"", (404, "unknown_auction")),
        ("GET", "nothing/here/", b"", (404, "unknown_route")),
        ("GET", "schema/?format=xml", b"", (404, "unknown_format")),
        ("DELETE", "~/orders/", b"", (405, "method_not_allowed")),
        ("POST", "~/publications/1/confirm/", b"", (404, "unknown_publication")),
        ("POST", "~/declaration/", {"declared": "complete"}, (409, "book_empty")),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors_share_one_shape_and_change_nothing(market, method, path, body, expected):
    api = market.api(ALPHA)
    before = head()
    assert refusal(api(method, path, body)) == expected
    assert head() == before


def test_a_host_name_that_is_not_ours_gets_the_same_shape(market):
    assert refusal(market.api()("GET", "auctions/", Host="other.example")) == (400, "unknown_host")


@pytest.mark.both_databases
def test_no_odd_value_in_any_field_breaks_a_route(market):
    odd = [None, "", "\0", "\ud800", "x" * 5000, -1, 0, 10**30, 1e400, True, [], [None], {}, "0001-01-01", "9999-12-31"]
    odd += ["0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59-23:00", "2031-06-09T12:00:00"]
    sound = {"reason": "x", "day": "2031-07-01", "gate_closes_at": "2031-06-09T15:00:00Z", "name": "n", "role": "tso"}
    sound |= {"party": "north", "password": "a long password", "code": "1", "enabled": True, "declared": "empty"}
    rng, broken = random.Random(1), []
    for place, routes in routes_by_path().items():
        for route in routes.values():
            caller = next(one for one in EVERYONE if one.role in route.roles)
            path = path_for(place.replace("<word:account>", "nobody"), market.id)
            in_body = route.types["body"].__struct_encode_fields__ if "body" in route.types else ()
            in_query = route.types["query"].__struct_encode_fields__ if "query" in route.types else ()
            base = {name: sound[name] for name in in_body if name in sound}
            tries = [("", base | {name: value}) for name in in_body for value in rng.sample(odd, 8)]
            tries += [(f"?{name}={value}", base) for name in in_query for value in ("%00", "%ff", 10**30, "9999-12-31")]
            for query, body in tries if "cancel" not in place and "close" not in place else ():
                if (response := market.api(caller)(route.method, path + query, body)).status_code >= 500:
                    broken.append(f"{route.method} {path}{query} {ascii(body)[:200]}: {response.status_code}")
    assert broken == []


def test_a_request_is_repeated_safely_under_its_idempotency_key(market):
    alpha, beta, key = market.api(ALPHA), market.api(BETA), {"Idempotency-Key": "k"}
    first, again = (alpha("POST", "~/orders/", {"orders": [order()]}, **key) for _ in range(2))
    assert (first.status_code, first.json()) == (again.status_code, again.json())
    assert refusal(alpha("POST", "~/orders/", {"orders": [order("p")]}, **key)) == (409, "idempotency_key_reused")
    assert refusal(alpha("PUT", "~/orders/", {"orders": [order()]}, **key)) == (409, "idempotency_key_reused")
    assert beta("POST", "~/orders/", {"orders": [order()]}, **key).json()["number"] == first.json()["number"] + 1


def test_a_key_tells_two_accounts_apart_and_keeps_no_trace_of_a_password(market):
    api, key = market.api(OPERATOR), {"Idempotency-Key": "k"}
    account = {"name": "eve", "role": "auditor", "password": "a long password"}
    first = api("POST", "accounts/", account, **key).json()
    assert api("POST", "accounts/", account | {"password": "another long one"}, **key).json() == first
    assert refusal(api("POST", "accounts/", account | {"name": "mallory"}, **key)) == (409, "idempotency_key_reused")


@pytest.mark.parametrize(
    "encode", [gzip.compress, lambda text: text.decode().encode("utf-16"), b"\xef\xbb\xbf".__add__]
)
def test_a_book_is_read_as_people_save_it(market, encode):
    api, names = market.api(ALPHA), ["a/b c?", "Zürich 水"]
    saved = encode(json.dumps({"orders": [order(name) for name in names]}, ensure_ascii=False).encode())
    assert api("PUT", "~/orders", saved, "application/x-www-form-urlencoded").status_code == 200  # as curl sends it
    assert api("DELETE", "~/orders/a%2Fb%20c%3F/").status_code == 200
    assert api.get("~/book/") == {"orders": [order(names[1])]}


def test_lists_are_paged(market):
    market.deliver()
    api, path, seen = market.api(ALPHA), "~/orders/?limit=10&side=sell", []
    while path:
        page = api.get(path)
        seen, path = seen + [entry["order"]["id"] for entry in page["results"]], page["next"]
    assert (seen, page["count"]) == (sorted(f"sell-{t}" for t in range(1, 25)), 24)


def test_a_cursor_follows_the_events_that_a_party_may_see(market):
    api = market.api(ALPHA)
    cursor = api.get("events/")["cursor"]
    market.finish()
    kinds, path = [], f"events/?after={cursor}&limit=2"
    while path:
        feed = api.get(path)
        kinds, path = kinds + [event["kind"] for event in feed["results"]], feed["next"]
    assert kinds == [
        "orders_changed",
        "gate_closed",
        "case_sealed",
        "result_published",
        "result_confirmed",
        "result_finalised",
    ]


def test_no_party_finds_anything_of_another(market):
    market.deliver()
    secret = market.api(BETA)("POST", "~/orders/", {"orders": [order("beta-secret", price=-77.77)]}).json()
    market.close()
    market.confirm()
    staff, hashes = market.api(AUDITOR), []
    assert "beta-secret" in json.dumps(staff.get("~/result/fills/?party=beta"))
    for event in staff.get("events/?limit=1000")["results"]:
        hashes += [f"events/{event['number']}/blobs/{blob}/" for blob in json.loads(event["text"])["blobs"]]
    assert sum(b"beta-secret" in staff("GET", path).content for path in hashes) >= 4
    paths = [path_for(place, market.id) for place, routes in routes_by_path().items() if "GET" in routes]
    paths += [f"events/{secret['number']}/", "~/orders/beta-secret/"]
    for caller in (ALPHA, NORTH):
        api = market.api(caller)
        for path in [path + query for path in paths for query in ("", "?party=beta", "?zone=N")] + hashes:
            answer = api("GET", path)
            assert (
                answer.status_code in (400, 403, 404) if "beta-secret" in path else b"beta-secret" not in answer.content
            ), path
        assert set(api.get("~/")["books"]) <= {caller.party}
    assert refusal(market.api(SOUTH)("GET", "~/network/?party=north")) == (403, "forbidden")


def test_answers_fit_the_schema(market):
    market.finish()
    api = market.api(OPERATOR)
    schema = api.get("schema/?format=json")
    assert sum(map(len, schema["paths"].values())) == sum(map(len, routes_by_path().values()))
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(schema))) <= set(
        schema["components"]["schemas"]
    )
    checked = 0
    for path, operations in schema["paths"].items():
        content = operations.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        if "application/json" in content:
            names = [parameter["name"] for parameter in operations["get"].get("parameters", ())]
            query = "party=north" if "network" in path else "party=alpha" if "party" in names else ""
            query += "&zone=N" if "zone" in names else ""
            answer = api("GET", path_for(re.sub(r"{(\w+)}", r"<x:\1>", path), market.id) + "?" + query)
            if answer.status_code == 200:
                jsonschema.validate(
                    answer.json(), content["application/json"]["schema"] | {"components": schema["components"]}
                )
                checked += 1
    assert checked >= 25
    body = schema["paths"]["/api/v1/auctions/{auction}/orders/"]["put"]["requestBody"]["content"]["application/json"]
    jsonschema.validate(book("alpha"), body["schema"] | {"components": schema["components"]})


def test_the_documentation_page_needs_no_other_host(market):
    api = market.api()
    page = api("GET", "docs/").content.decode()
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(links) >= 3
    for link in links:
        assert link.startswith("/") and not link.startswith("//")
        assert api.client.get(link).status_code == 200


def test_too_many_requests_are_refused_for_that_caller_alone(market):
    RateLimit.cache.clear()
    greedy, other = market.api(SOUTH), market.api(ALPHA)
    with override_settings(REQUESTS_PER_S=0.1):
        assert greedy("GET", "me/").status_code == 200
        refused = greedy("GET", "me/")
    assert (refusal(refused), int(refused["Retry-After"]) >= 1) == ((429, "throttled"), True)
    assert other("GET", "me/").status_code == 200


def test_a_process_can_be_watched_at_its_own_port_where_https_is_required(market):
    with override_settings(SECURE_SSL_REDIRECT=True):
        api = market.api(AUDITOR)
        assert [api("GET", path).status_code for path in ("/healthz", "/metrics", "me/")] == [200, 200, 301]


def test_an_operator_may_change_one_setting_of_a_run(market):
    configure_market(OPERATOR, SETUP | {"timetable": {"auto_run": False}, "run": {"gap_eur": 7}}, DAY)
    market.deliver()
    market.close()
    settings = market.api(OPERATOR)("POST", "~/runs/", {"node_limit": 3}).json()["body"]["settings"]
    assert (settings["gap_eur"], settings["node_limit"]) == (7, 3)
