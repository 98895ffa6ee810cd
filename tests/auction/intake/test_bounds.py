"""Work and memory stay in proportion to what was sent."""

import gc
import gzip
import io
import random
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import msgspec
import psycopg
import pytest
from django.db import connection, connections

from auction.domain.orders import book_checks
from auction.domain.orders.books import Index
from auction.domain.sealing.cases import case_problems
from auction.eventlog.group_commit import ADVISORY_LOCK
from auction.formats.intake import limits
from auction.order_types.batch import Batch
from auction.projections import books, setups
from auction.usecases.intake import network, orders
from auction.usecases.market.setups import open_auction
from solver import InputError
from solver.case import Block
from solver.io.case_file import CaseFile
from tests.auction.formats.files import read, refusal, workbook
from tests.market import ALPHA, CAPACITIES, DAY, NORTH, OPERATOR, SETUP, SOUTH, Market, book, order
from tests.services import wait_for

TABLE = [["period", "BE>NL"], [1, 5]]


def test_a_packed_body_is_refused_while_it_is_unpacked(market):
    bomb = gzip.compress(b"[" + b"0," * 2**22)
    market.api()("POST", "login/", b"{}")
    tracemalloc.start()
    answer = market.api()("POST", "login/", bomb)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert answer.json()["error"]["message"] == "body: unpacks to more than the limit of 16 KiB"
    assert peak_bytes < 2**21
    assert "limit of 1 MiB" in market.api(ALPHA)("POST", "~/declaration/", bomb).json()["error"]["message"]
    assert "more than once" in market.api()("POST", "login/", gzip.compress(bomb)).json()["error"]["message"]
    assert market.api()("POST", "login/", gzip.compress(b'{"name": "a", "password": "b"}')).status_code == 401


def test_a_book_is_bounded_unpacked_and_in_values(market, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(limits, "MAX_JSON_VALUES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        orders.submit_orders(ALPHA, market.id, gzip.compress(b" " * 2**21))
    with pytest.raises(InputError, match="over 1,000 values"):
        orders.submit_orders(ALPHA, market.id, b"[" + b"{}," * 1000 + b"{}]")


def with_part(name, old, new):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(S=TABLE))) as source, zipfile.ZipFile(packed, "w", 8) as target:
        for each in source.namelist():
            data = source.read(each)
            assert each != name or old in data
            target.writestr(each, data.replace(old, new + old) if each == name else data)
        if name not in source.namelist():
            target.writestr(name, b"<sst>" + new + old)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("name", "end", "element", "cause"),
    [
        ("xl/styles.xml", b"</cellXfs>", b"<xf/>", "elements of style"),
        ("xl/sharedStrings.xml", b"</sst>", b"<si/>", "XML elements for its size"),
        ("xl/workbook.xml", b"</bookViews>", b"<workbookView/>", "XML elements for its size"),
        ("xl/worksheets/sheet1.xml", b"</sheetViews>", b"<sheetView/>", "XML elements for its size"),
    ],
)
def test_a_workbook_of_countless_trifles_is_refused(name, end, element, cause):
    assert read(with_part(name, end, b""))
    assert cause in str(refusal(with_part(name, end, element * 400_000)))


def test_too_many_shared_strings(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHARED_STRINGS", 10)
    assert "10 shared strings" in str(refusal(with_part("xl/sharedStrings.xml", b"</sst>", b"<si/>" * 11)))


def block(name, *parents):
    return {"id": name, "zone": "N", "side": "sell", "price": 20, "quantities": {"1": 5}, "parents": list(parents)}


def test_a_block_is_checked_against_its_relatives_alone(market, monkeypatch):
    chain = [block("b0"), *(block(f"b{number}", f"b{number - 1}") for number in range(1, 500))]
    orders.submit_orders(ALPHA, market.id, {"blocks": chain})
    checked = []
    monkeypatch.setattr(book_checks, "case_problems", lambda case: checked.extend(case.blocks) or case_problems(case))
    orders.submit_orders(ALPHA, market.id, {"blocks": [block("new", "b499")]})
    orders.submit_orders(ALPHA, market.id, {"blocks": [block("b1", "b0")]}, "amend")
    with pytest.raises(InputError, match="'b8' in the book: unknown parent"):
        orders.submit_orders(ALPHA, market.id, {"withdraw": ["b7"]})
    assert len(checked) == 3
    with pytest.raises(InputError, match="form a cycle"):
        orders.submit_orders(ALPHA, market.id, {"blocks": [block("b0", "new")]}, "amend")


def test_the_links_at_stake_are_broken_just_when_those_of_the_whole_book_are(market):
    zones = list(map(book_checks.plain_zone, setups.setup_of(market.state).zones))

    def is_broken(blocks):
        return any("parent" in problem.cause for problem in case_problems(CaseFile(1, 24, zones, blocks=blocks)))

    chance, index, names, verdicts = random.Random(1), Index(), list("abcdefgh"), []
    for _ in range(600):
        gone, *given = chance.sample(names, chance.randint(2, 4))
        blocks = [
            msgspec.convert(block(name, *chance.sample(names, chance.randint(0, 2))), Block, str_keys=True)
            for name in given
        ]
        batch = Batch(blocks=blocks, withdraw=[gone] if chance.random() < 0.2 else [])
        staying = [one for one in index.links.blocks.values() if one.id not in set(batch.named())]
        verdicts.append(is_broken(blocks + staying))
        assert is_broken(index.links.at_stake(batch)) == verdicts[-1]
        if not verdicts[-1]:
            index.apply(batch)
    assert 50 < sum(verdicts) < 550


def line(capacity_mw):
    return {"lines": [{"id": "N-S", "capacity_forward": capacity_mw}]}


def test_a_change_to_one_line_neither_locks_nor_copies_the_domain(installation, clock, monkeypatch):
    zones = [*SETUP["zones"], *({"id": name, "price_min": -500, "price_max": 4000} for name in "AB")]
    parties = [party | {"zones": [*party["zones"], "A", "B"]} for party in SETUP["parties"]]
    market = Market(
        clock, SETUP | {"zones": zones, "parties": parties, "flow_based": [{"id": "R", "zones": ["A", "B"]}]}
    )
    rows = [{"id": f"c{number}", "period": 1, "ram": 100, "ptdf": {"A": 0.5}} for number in range(100)]
    network.upload_network(NORTH, market.id, {"flow_based": [{"id": "R", "constraints": rows}]})
    first = setups.networks_of(market.state)["north"]
    next_version, locked = network._next_version, []
    monkeypatch.setattr(
        network, "_next_version", lambda *given: locked.append(connection.in_atomic_block) or next_version(*given)
    )
    network.upload_network(NORTH, market.id, line(7))
    assert locked == [False]
    assert setups.networks_of(market.state)["north"].flow_based[0] is first.flow_based[0]


@pytest.mark.parametrize("overtakings", [1, 5])
def test_an_upload_that_is_overtaken_builds_on_what_overtook_it(market, monkeypatch, overtakings):
    next_version, left = network._next_version, list(range(overtakings))

    def overtaken(caller, state, draft, mode):
        following = next_version(caller, state, draft, mode)
        if draft.value.lines[0].capacity_forward_mw == 7 and left and not connection.in_atomic_block:
            network.upload_network(NORTH, market.id, {"lines": [{"id": "N-S", "capacity_backward": -9 - left.pop()}]})
        return following

    monkeypatch.setattr(network, "_next_version", overtaken)
    network.upload_network(SOUTH, market.id, CAPACITIES["south"])
    receipt = network.upload_network(NORTH, market.id, line(7))
    (stored,) = setups.networks_of(market.state)["north"].lines
    assert (stored.capacity_forward_mw[0], stored.capacity_backward_mw[0]) == (7, -9 - len(left))
    assert "allow no flow" in receipt.event.flags[0]


def test_a_replaced_book_is_freed_without_waiting_for_the_collector(market):
    api = market.api(ALPHA)
    body = msgspec.json.encode({"orders": [order(f"o{number}") for number in range(500)]}) + b" " * 2**20
    api("PUT", "~/orders/", body)
    gc.disable()
    tracemalloc.start()
    try:
        held_bytes = []
        for _ in range(5):
            api("PUT", "~/orders/", body).wsgi_request.environ["wsgi.input"].__dict__.clear()  # the client's own copy
            held_bytes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held_bytes[-1] - held_bytes[0] < len(body) / 2


def test_books_of_other_auctions_leave_memory_beyond_its_bound(market, monkeypatch):
    other = open_auction(OPERATOR, DAY.replace(day=11)).envelope.auction
    orders.submit_orders(ALPHA, market.id, book("alpha"))
    monkeypatch.setattr(books, "KEPT_BYTES", books._shelves._size_bytes() + 10)
    for name in "ab":
        orders.submit_orders(ALPHA, other, {"orders": [order(name)]})
    assert list(books._shelves._by_auction) == [other]
    assert len(books.orders_of(market.state, "alpha")) == 48


@pytest.mark.parametrize("backend", ["postgresql"])
def test_writes_succeed_whatever_isolation_the_server_prefers(market, postgres):
    name = connection.settings_dict["NAME"]
    postgres.execute(f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'")
    connections.close_all()
    with connection.cursor() as cursor:
        assert cursor.execute("SHOW transaction_isolation").fetchone() == ("read committed",)

    def submit():
        try:
            return orders.submit_orders(ALPHA, market.id, {"orders": [order()]})
        finally:
            connections.close_all()

    # Another process commits while this write waits for the lock.
    with psycopg.connect(postgres.url(name)) as rival, ThreadPoolExecutor(1) as pool:
        rival.execute("SELECT pg_advisory_xact_lock(%s)", [ADVISORY_LOCK])
        submission = pool.submit(submit)
        wait_for(lambda: rival.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        rival.execute("UPDATE auction SET stage = stage")
        rival.commit()
        assert submission.result().event.size == 1
