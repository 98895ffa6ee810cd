"""The real web server, on a port of its own, with clients that misbehave."""

import gzip
import http.client
import json
import socket
import threading
import time
from contextlib import ExitStack

import pytest
from django.conf import settings
from django.db import connections as databases
from django.test import Client, override_settings
from waitress import wasyncore

from auction.queries.market import auctions as auction_queries
from ops.server.serving import WebServer
from ops.server.web import connections, lanes
from ops.server.web.lanes import Job, Lane, Rule, lane_for
from tests.market import ALPHA, BETA, order
from tests.services import wait_for


class Served:
    def __init__(self, market, stack):
        self.market, self.stack = market, stack
        self.web = WebServer("127.0.0.1", 0)
        self.port = int(self.web.url.split(":")[2].strip("/"))
        self.orders = f"/api/v1/auctions/{market.id}/orders/"

    def key_of(self, caller):
        self.market.api(caller)
        return {"Authorization": f"Bearer {self.market.keys[caller.name]}"}

    def begin(self, method, path, body=None, headers=None):
        client = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        self.stack.callback(client.close)
        client.request(method, path, body, headers or {})
        return client

    def ask(self, *request):
        return self.begin(*request).getresponse()

    def submit(self, name):
        return self.ask("POST", self.orders, json.dumps({"orders": [order(name)]}), self.key_of(ALPHA)).status

    def raw(self, text):
        client = self.stack.enter_context(socket.create_connection(("127.0.0.1", self.port), 30))
        client.sendall(text.encode())
        return client


@pytest.fixture
def served(market, monkeypatch):
    monkeypatch.setitem(lanes.RULES, "visitors", Rule(2, 2, 0.3))
    work = Lane._work
    monkeypatch.setattr(Lane, "_work", lambda lane: (work(lane), databases.close_all()))
    with ExitStack() as stack:
        served = Served(market, stack)
        server = served.web._server
        loop = threading.Thread(target=served.web.answer_requests, daemon=True)
        loop.start()
        yield served
    server.trigger.pull_trigger(lambda: wasyncore.close_all(server._map))
    loop.join(30)


def test_an_announced_length_is_refused_before_its_body(served):
    wrong_key = {"Authorization": "Bearer nb_a_b"}
    for path, headers, length, status in [
        ("/api/v1/login/", {}, 20_000, 413),
        ("/login/", {}, 20_000, 413),
        ("/admin/login/", {"Cookie": "sessionid=invented"}, 20_000, 413),
        (served.orders, {}, 20_000, 401),
        (served.orders, wrong_key, 20_000, 401),
        (served.orders, served.key_of(ALPHA), settings.MAX_BODY_BYTES + 1, 413),
        (served.orders, served.key_of(ALPHA) | {"Expect": "100-continue"}, 2**40, 413),
        (served.orders.replace("orders", "declaration"), served.key_of(BETA), 2**20 + 1, 413),
    ]:
        assert served.ask("POST", path, None, headers | {"Content-Length": str(length)}).status == status, path


def test_a_client_that_sends_its_long_body_anyway_still_reads_why(served):
    for body in (bytes(2**24), iter([bytes(2**20)] * 16)):
        answer = served.ask("POST", "/api/v1/login/", body)
        assert json.load(answer)["error"]["message"] == "The body is larger than the limit of 16 KiB."


def test_a_long_book_comes_through_in_every_way(served):
    def book(name):
        return json.dumps({"orders": [order(f"{name}{number}") for number in range(4000)]}).encode()

    key = served.key_of(ALPHA)
    head = f"POST {served.orders} HTTP/1.1\r\nHost: localhost\r\nAuthorization: {key['Authorization']}\r\n"
    asking = served.raw(f"{head}Expect: 100-continue\r\nContent-Length: {len(book('a'))}\r\n\r\n")
    assert asking.recv(25) == b"HTTP/1.1 100 Continue\r\n\r\n"
    asking.sendall(book("a"))
    assert asking.recv(12) == b"HTTP/1.1 201"
    for body in (book("b"), iter([book("c")]), gzip.compress(book("d"))):
        assert served.ask("POST", served.orders, body, key).status == 201
    assert served.market.state.books["alpha"].size == 16_000


def test_orders_pass_a_crowd_that_is_then_shed(served, monkeypatch):
    entered, released = threading.Semaphore(0), threading.Event()
    summary_of = auction_queries.summary_of

    def stuck(*arguments):
        entered.release()
        released.wait(30)
        return summary_of(*arguments)

    monkeypatch.setattr(auction_queries, "summary_of", stuck)
    path = f"/api/v1/auctions/{served.market.id}/"
    first = [served.begin("GET", path) for _ in range(2)]
    assert all(entered.acquire(timeout=30) for _ in first)
    members = [served.begin("GET", path, None, served.key_of(BETA)) for _ in range(20)]
    crowd = [served.begin("GET", place) for place in [path, "/days/"] * 15]
    assert served.submit("through") == 201
    assert served.ask("GET", "/healthz").status == 200
    answers = [client.getresponse() for client in crowd]
    assert {(answer.status, answer.headers["Retry-After"]) for answer in answers} == {(429, "5")}
    assert not any(answer.will_close for answer in answers)
    assert json.load(answers[0])["error"]["code"] == "busy"
    assert b"The server is busy" in answers[1].read()
    released.set()
    assert {client.getresponse().status for client in first + members} == {200}


@pytest.mark.parametrize("staller", [None, BETA])
def test_stalled_uploads_make_room_and_spare_an_upload_under_way(served, monkeypatch, staller):
    monkeypatch.setattr(connections, "MAX_CONNECTIONS", 20)
    body = json.dumps({"orders": [order(f"slow{number}") for number in range(400)]}).encode()
    slow = served.begin("POST", served.orders, body[:100], served.key_of(ALPHA) | {"Content-Length": len(body)})
    wait_for(lambda: any(one.account for one in list(served.web._server.active_channels.values())))
    headers = served.key_of(staller) | {"Content-Length": 10**6} if staller else {"Content-Length": 1000}
    for _ in range(60):
        served.begin("POST", served.orders, b"{", headers)
    assert served.submit("through") == 201
    assert len(served.web._server.active_channels) <= 20
    slow.send(body[100:])
    assert slow.getresponse().status == 201


def test_a_few_requests_may_be_pipelined_but_not_thousands(served):
    request = "GET /api/v1/signing-keys/ HTTP/1.1\r\nHost: localhost\r\n"
    few = served.raw(f"{request}\r\n" * 3 + f"{request}Connection: close\r\n\r\n")
    assert few.makefile("rb").read().count(b"HTTP/1.1 200") == 4
    many = served.raw(f"{request}\r\n" * 500)
    assert many.makefile("rb").read().count(b"HTTP/1.1 200") < 50


def test_a_lane_forgets_requests_whose_clients_are_gone():
    lane = Lane("test", Rule(1, 1, 60))
    lane.add(Job("gone", print, is_wanted=lambda: False))
    lane.add(Job("waiting", print))
    assert lane.take_overdue(time.monotonic()) == []
    assert [job.caller for job in lane.take_overdue(time.monotonic() + 61)] == ["waiting"]
    assert lane.idle.is_set()


def test_callers_take_turns_in_a_lane():
    lane, served = Lane("test", Rule(1, 1, 60)), []
    for caller in "aaaabc":
        lane.add(Job(caller, lambda caller=caller: served.append(caller)))
    lane.start()
    assert lane.idle.wait(30)
    lane.close()
    assert "".join(served) == "abcaaa"


@pytest.mark.parametrize(
    ("method", "path", "is_member", "lane"),
    [
        ("DELETE", "/api/v1/auctions/x/orders/o/", True, "orders"),
        ("PUT", "/api/v1/auctions/x/network", True, "orders"),
        ("POST", "/days/x/capacities/", True, "orders"),
        ("POST", "/api/v1/auctions/x/postpone/", True, "orders"),
        ("POST", "/days/x/upload/", True, "uploads"),
        ("PUT", "/api/v1/auctions/x/curves/", True, "orders"),
        ("POST", "/api/v1/auctions/x/copy/", True, "orders"),
        ("POST", "/api/v1/inspect/", True, "members"),
        ("GET", "/api/v1/auctions/x/orders/", True, "members"),
        ("GET", "/api/v1/auctions/x/result/tables/fills.xlsx/", True, "downloads"),
        ("POST", "/api/v1/auctions/x/orders/", False, "visitors"),
        ("POST", "/login/", False, "logins"),
    ],
)
def test_only_intake_has_the_reserve(method, path, is_member, lane):
    assert lane_for(method, path, is_member=is_member, is_bulky=False) == lane


@pytest.mark.parametrize(
    ("peer", "is_believed"), [("127.0.0.1", True), ("::ffff:127.0.0.1", True), ("10.0.0.9", False)]
)
def test_the_proxy_counts_without_the_help_of_the_web_server(installation, peer, is_believed):
    def log_in(forwarded_for):
        headers = {"Host": "localhost", "X-Forwarded-For": forwarded_for}
        body = {"name": "ada", "password": "wrong"}
        return Client(headers=headers, REMOTE_ADDR=peer).post("/api/v1/login/", body, "application/json").status_code

    with override_settings(TRUSTED_PROXY="127.0.0.1"):
        assert [log_in(f"10.1.1.{turn}, 192.0.2.1:{turn + 80}") for turn in range(6)] == [401] * 5 + [429]
        assert log_in("2001:db8::2") == (401 if is_believed else 429)
        with override_settings(SECURE_SSL_REDIRECT=True):
            client = Client(headers={"Host": "localhost", "X-Forwarded-Proto": "https"}, REMOTE_ADDR=peer)
            assert client.get("/api/v1/auctions/").status_code == (200 if is_believed else 301)
