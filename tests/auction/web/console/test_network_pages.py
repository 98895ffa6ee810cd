"""A TSO reads its domain and edits its ramps, and an auditor sees them as they were."""

import json
import random

import pytest

from auction.domain.network.flow_based import reach_of
from auction.queries.intake.inputs import network_of
from auction.usecases.intake import network, orders
from solver.case import Constraint
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, AUDITOR, DAY, NORTH, SETUP, SOUTH, Market, order

MESHED = json.loads(json.dumps(SETUP))
MESHED["zones"] += [{"id": name, "price_min": 0, "price_max": 9} for name in "ABC"]
MESHED["lines"] += [{"id": "N-S cable", "from": "N", "to": "S"}]
MESHED["flow_based"] = [{"id": "core", "zones": ["A", "B", "C"]}]
MESHED["parties"][1]["zones"] += ["A", "B", "C"]
MESHED["parties"][3]["zones"] += ["A"]


def domain(**rows):
    constraints = [{"id": name, "period": 1, "ram": ram, "ptdf": ptdf} for name, (ram, ptdf) in rows.items()]
    return {"flow_based": [{"id": "core", "constraints": constraints}]}


def table(page, caption):
    rows = page.xpath(f"//*[@aria-label='{caption}']//tbody/tr")
    return [[" ".join(cell.text_content().split()) for cell in row] for row in rows]


@pytest.fixture
def meshed(installation, clock):
    before = Market(clock, MESHED)
    network.upload_network(NORTH, before.id, domain(Alps=(100, {"A": 0.5}), Bay=(30, {"A": -1}), Old=(9, {"B": 1})))
    today = Market(clock, MESHED, DAY.replace(day=11))
    network.upload_network(NORTH, today.id, domain(Alps=(80, {"A": 0.25}), Bay=(30, {"A": -1}), New=(50, {"B": 1})))
    return today


def test_a_tso_reads_its_domain_beside_yesterdays(meshed):
    tso = Visitor(meshed, NORTH)
    page = tso.page("~/capacities/domain/")
    assert table(page, "Constraints") == [
        ["Old", "00:00", "Gone", "9", "0", "1", "0"],
        ["Bay", "00:00", "Same", "30", "-1", "0", "0"],
        ["New", "00:00", "New", "50", "0", "1", "0"],
        ["Alps", "00:00", "Changed", "80 (-20)", "0.25 (-0.25)", "0", "0"],
    ]
    assert table(page, "Reach") == [
        ["A", "30.0", "320.0 (+120.0)"],
        ["B", "No limit", "50.0 (+41.0)"],
        ["C", "370.0 (+161.0)", "No limit"],
    ]
    for query, names in (("search=aLP", ["Alps"]), ("changed=1", ["Old", "New", "Alps"]), ("period=2", [])):
        assert [row[0] for row in table(tso.page(f"~/capacities/domain/?{query}"), "Constraints")] == names
    assert "Alps" not in Visitor(meshed, SOUTH).text("~/capacities/domain/")
    assert Visitor(meshed, SOUTH).get("~/capacities/domain/?party=north").status_code == 403
    assert "Alps" in Visitor(meshed, AUDITOR).text("~/capacities/domain/")


@pytest.mark.parametrize("seed", range(5))
def test_the_reach_of_two_zones_is_their_tightest_constraint(seed):
    rng = random.Random(seed)
    factors = [0.5, -0.5, *(rng.uniform(-1, 1) for _ in range(6))]
    rows = [Constraint("c", 1, rng.uniform(1, 500), {"A": factor}) for factor in factors]
    ends = [min(row.ram_mw / abs(row.ptdf["A"]) for row in rows if row.ptdf["A"] * way > 0) for way in (-1, 1)]
    reach = reach_of(rows, ["A", "B"])
    assert (reach["A"], reach["B"]) == (pytest.approx(ends), pytest.approx(ends[::-1]))
    assert reach_of([*rows, Constraint("none", 1, -1, {})], ["A", "B"]) is None


def test_a_tso_sets_and_clears_ramps(meshed):
    tso, path = Visitor(meshed, NORTH), "~/capacities/ramps/"
    assert tso.send(path, **{"c0-1": "-1"}) == ["N-S ramp up at 00:00: must not be below 0."]
    assert tso.send(path, **{"c0-1": "40", "c0-2": "50", "c5-1": "7"}) == []
    assert tso.send(path, **{"c0-1": ""}) == []
    given = network_of(NORTH, meshed.id).network
    assert (given.lines[0].ramp_up_mw[:3], given.zones[0].ramp_down_mw[:2]) == ((None, 50, None), (7, None))
    assert len(given.flow_based[0].constraints) == 3
    headings = tso.page("~/capacities/").xpath("//table[@class='sheet']//th/small/text()")
    assert headings == ["N-S", "N-S", "N-S cable", "N-S cable"]


def test_as_of_then_shows_what_stood_then(meshed):
    auditor = Visitor(meshed, AUDITOR)
    network.upload_network(NORTH, meshed.id, {"lines": [{"id": "N-S", "capacity_forward": 77, "ramp_up": 13}]})
    meshed.clock.advance(milliseconds=400)
    event = orders.submit_orders(ALPHA, meshed.id, {"orders": [order(price=21.25)]}).number
    meshed.clock.advance(minutes=1)
    orders.submit_orders(ALPHA, meshed.id, {"orders": [order(price=99)]}, "amend")
    network.upload_network(SOUTH, meshed.id, {"lines": [{"id": "N-S", "capacity_forward": 5}]})

    then = f"~/audit/then/?event={event}"
    south = auditor.page(f"{then}&party=south")
    assert "south had delivered nothing by then" in south.text_content()
    assert table(south, "Capacities") == []
    north = auditor.page(f"{then}&party=north")
    assert (table(north, "Capacities")[0][1], table(north, "Ramps")[0]) == ("77", ["00:00", "13"])
    assert [row[0] for row in table(north, "Constraints")] == ["Bay", "New", "Alps"]
    (link,) = auditor.page("~/audit/then/book/?at=2031-06-09T09:00&party=alpha").xpath("//tbody//a/@href")
    assert "21.25" in auditor.text(link)
    both = auditor.get(f"{then}&at=2031-06-09T09:30")
    assert (both.status_code, "not both" in both.content.decode()) == (400, True)
    assert auditor.text("~/timeline/?until=2031-06-09T09:00").count("1 added") == 1
