"""By hand: each hour 80 MW flow from N at 10 to S at 50. N can spare 200 MW at 10, and S needs 200."""

import csv
import io
import zipfile
from datetime import timedelta

import pytest

from auction.analysis.studies import for_tsos, store, tasks
from auction.analysis.studies.queries import what_if_numbered
from auction.analysis.studies.totals import totals_of
from auction.analysis.studies.usecases import request_what_if, stop_what_if
from auction.domain.studies.scenario import Shift
from auction.eventlog import reading
from auction.usecases.gate import closure
from auction.usecases.intake import network
from auction.workers.tasks.inline import call_here
from solver import InputError
from tests.auction.web.console.conftest import Visitor
from tests.market import AUDITOR, DAY, NORTH, OPERATOR, SETUP, SOUTH
from tests.quick_market import QuickMarket, market_after

WIDER = {"capacities": [{"line": "N-S", "forward_percent": 25}]}
FIRST = DAY - timedelta(days=2)


@pytest.fixture
def market(installation, clock, monkeypatch):
    """Two final days behind an open one. Studies are solved in this process."""

    class Here:
        is_idle = True

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def call(self, function, *arguments, should_stop):
            answer = call_here(function, *arguments)
            should_stop()
            return answer

    monkeypatch.setattr(tasks, "nice_child", lambda niceness: Here())
    return market_after(2, clock)


def changes(caller, number):
    return {(total.id, total.quantity): total.change for total in totals_of(caller, number).totals}


@pytest.mark.parametrize(
    ("shift", "old_mw", "new_mw"),
    [
        ((None, 10, None), 80, 88),
        ((None, 900, None), -20, -20),
        ((None, None, -100), 80, 0),
        ((None, None, -5), -20, -20),
        ((-5, None, None), 9, -5),
    ],
)
def test_a_change_never_forces_a_flow_unless_it_is_told_to(shift, old_mw, new_mw):
    assert Shift(*shift).applied_to(old_mw) == new_mw


def test_additions_are_worth_what_they_save(market):
    line = {"id": "cable", "from": "N", "to": "S", "capacity_forward": 20, "capacity_backward": 0}
    solar = {"zone": "S", "side": "sell", "quantity": 150, "price": 0, "periods": [12]}
    battery = {"id": "b", "zone": "S", "energy": 10, "charge": 10, "discharge": 10}
    scenarios = [{"lines": [line]}, {"orders": [solar]}, {"orders": [solar], "storage_orders": [battery]}]
    numbers = [request_what_if(AUDITOR, [str(FIRST)], scenario).number for scenario in scenarios]
    tasks.work_off()
    cable, sun, stored = (changes(AUDITOR, number) for number in numbers)
    assert (cable["cable", "forward_mwh"], cable["cable", "congestion_income_eur"]) == (480, 480 * 40)
    assert sun["", "welfare_eur"] == 120 * 50 + 30 * 10
    split = [sun["", name] for name in ("consumers_eur", "producers_eur", "congestion_income_eur")]
    assert split == [200 * 40, 150 * 10, -80 * 40]
    assert stored["", "welfare_eur"] - sun["", "welfare_eur"] == 10 * 40


def test_a_range_has_totals_and_one_download_and_leaves_out_what_does_not_fit(market, clock):
    other = QuickMarket(clock, SETUP | {"period_minutes": 30}, DAY + timedelta(days=1))
    other.finish()
    api = market.api(AUDITOR)
    number = api("POST", "what-ifs/", {"from": str(FIRST), "scenario": WIDER}).json()["number"]
    one_period = {"capacities": [{"line": "N-S", "forward": 0, "periods": [3]}]}
    left_out = api("POST", "what-ifs/", {"from": str(FIRST), "scenario": one_period}).json()["body"]["left_out"]
    assert list(left_out) == [other.id]
    tasks.work_off(number)
    assert api.get(f"what-ifs/{number}/")["answered"] == api.get(f"what-ifs/{number}/totals/")["compared"] == 3
    assert changes(AUDITOR, number)["N-S", "forward_mwh"] == 20 * 72
    archive = zipfile.ZipFile(io.BytesIO(api("GET", f"what-ifs/{number}/download/").content))
    totals, days, periods = (list(csv.reader(archive.read(name).decode().splitlines())) for name in archive.namelist())
    assert ["market", "", "congestion_income_eur", "230400", "288000", "57600"] in totals
    assert (len(days), days[1][4]) == (4, "19200")
    assert [other.id, "48", f"{other.id}T23:30:00+02:00", "flow_mw", "N-S", "80", "100"] in periods


def test_faulty_additions_are_refused_at_once(market):
    head = reading.head()
    line = {"id": "x", "from": "N", "to": "S", "capacity_forward": 1, "capacity_backward": 1}
    order = {"zone": "N", "side": "buy", "quantity": 1, "price": 1}
    for scenario, words in (
        ({"lines": [line | {"to": "X"}]}, r"lines\[0\].*'X'"),
        ({"lines": [line | {"id": "N-S"}]}, "already"),
        ({"orders": [order, order | {"price": 9000}]}, r"orders\[1\].*9000"),
        ({"storage_orders": [{"id": "b", "zone": "X", "energy": 1, "charge": 1, "discharge": 1}]}, "'X'"),
        ({"capacities": [{"line": "N-S", "forward_percent": -101}]}, "forward_percent"),
        ({"margins": [{"region": "r", "constraint": "c"}]}, "needs `ram`"),
    ):
        with pytest.raises(InputError, match=words):
            request_what_if(AUDITOR, [], scenario, FIRST)
    assert reading.head() == head


def test_a_tso_sees_prices_flows_and_income_of_its_own_studies_and_nothing_else(market):
    api = market.api(NORTH)
    staffs = request_what_if(AUDITOR, [str(FIRST)], WIDER).number
    number = api("POST", "what-ifs/", {"from": str(FIRST), "scenario": WIDER}).json()["number"]
    tasks.work_off()
    assert [study["number"] for study in api.get("what-ifs/")["results"]] == [number]
    for tail in ("", "totals/", "download/", f"{FIRST}/"):
        assert api("GET", f"what-ifs/{staffs}/{tail}").status_code == 404
        assert market.api(SOUTH)("GET", f"what-ifs/{number}/{tail}").status_code == 404
    seen = changes(NORTH, number)
    assert {quantity for _, quantity in seen} == {
        "congestion_income_eur",
        "forward_mwh",
        "backward_mwh",
        "mean_price_eur_mwh",
    }
    assert seen["N-S", "congestion_income_eur"] == 2 * 19_200
    after = api.get(f"what-ifs/{number}/{FIRST}/")["after"]
    assert (after["welfare_eur"], after["gap_eur"], after["curtailed_mw"], after["sums"]["consumers"]) == (
        None,
        None,
        {},
        {},
    )
    assert "welfare" not in api.get(f"what-ifs/{number}/")["days"][0]["summary"]["headline"]
    assert "elfare" not in Visitor(market, NORTH).text(f"/days/{FIRST}/audit/what-if/{number}/")
    assert [event["number"] for event in api.get("events/?limit=1000")["results"] if "what_if" in event["kind"]] == [
        number
    ]


def test_a_tso_cannot_probe_the_curves(market):
    line = {"id": "x", "from": "N", "to": "S", "capacity_forward": 1, "capacity_backward": 1}
    for scenario, words in (
        ({"without_exchanges": ["gamma"]}, "for operators"),
        (WIDER | {"time_limit_s": 0}, "for operators"),
        (WIDER | {"local_matching": False}, "for operators"),
        ({"capacities": [{"line": "N-S", "forward": mw, "periods": [mw]} for mw in (1, 2)]}, "only once"),
        ({"capacities": [{"line": "N-S", "backward": -200}]}, "cannot force"),
        ({"lines": [line | {"tariff": 12}]}, "only its ends"),
        ({"lines": [line | {"capacity_forward": list(range(24))}]}, "only its ends"),
    ):
        with pytest.raises(InputError, match=words):
            request_what_if(NORTH, [str(FIRST)], scenario)
    assert market.api(NORTH)("POST", "what-ifs/", {"auctions": [market.id], "scenario": WIDER}).status_code == 409
    stop_what_if(NORTH, request_what_if(NORTH, [str(FIRST)], WIDER).number)  # it told nothing, and costs nothing
    for _ in range(for_tsos.STUDIES_OF_A_DAY):
        request_what_if(NORTH, [str(FIRST)], WIDER)
    with pytest.raises(InputError, match="has had its 5 studies"):
        request_what_if(NORTH, [str(FIRST)], WIDER)
    assert list(request_what_if(NORTH, [], WIDER, FIRST).event.left_out) == [str(FIRST)]


def test_a_tso_changes_only_the_constraints_that_it_gave(market, clock):
    setup = SETUP | {"lines": [], "flow_based": [{"id": "core", "zones": ["N", "S"]}]}
    region = QuickMarket(clock, setup, DAY + timedelta(days=1))
    for tso, ram in ((NORTH, 40), (SOUTH, 90)):
        rows = [{"id": tso.name, "period": t, "ram": ram, "ptdf": {"N": 0.5}} for t in range(1, 25)]
        network.upload_network(tso, region.id, {"flow_based": [{"id": "core", "constraints": rows}]})
    region.deliver(but=(NORTH, SOUTH))
    region.close()
    region.confirm()
    north = Visitor(region, NORTH)
    assert "north of core: now 40 MW" in north.text("~/audit/what-if/new/")
    assert north.send("~/audit/what-if/new/", constraint='["core", "north"]', ram="+10%") == []
    (own,) = store.all_studies()
    margin = {"region": "core", "constraint": "south", "ram": 1}
    foreign = request_what_if(NORTH, [region.id], {"margins": [margin]}).number
    tasks.work_off()
    assert changes(NORTH, own)["core", "congestion_income_eur"] == 8 * 40 * 24
    assert "north gave no constraint 'south'" in what_if_numbered(NORTH, foreign).days[0].failure


def test_a_stopped_study_keeps_the_days_that_are_done(market):
    number = request_what_if(AUDITOR, [], WIDER, FIRST).number
    api = market.api(OPERATOR)
    tasks.work_off(after_each=lambda: api("POST", f"what-ifs/{number}/stop/"))
    study = what_if_numbered(AUDITOR, number)
    assert (study.status, [day.status for day in study.days]) == ("stopped", ["finished", "stopped"])
    assert api("POST", f"what-ifs/{number}/stop/").status_code == 409


def test_a_study_gives_way_from_the_last_minute_of_the_gate_until_the_run_has_ended(market, clock):
    request_what_if(AUDITOR, [], WIDER, FIRST)
    market.deliver()
    assert not tasks.is_auction_busy()
    tasks.work_off(gives_way=iter([False, True, True]).__next__)  # the gate comes while the first day is in hand
    assert len(store.waiting()) == 2
    clock.now = market.state.gate_closes_at - timedelta(seconds=30)
    assert tasks.is_auction_busy()
    closure.close_gate(OPERATOR, market.id, "All is in.")
    assert tasks.is_auction_busy()
    market.take_due_steps()
    tasks.work_off(gives_way=tasks.is_auction_busy)
    assert store.waiting() == []


def test_the_form_shows_what_holds_and_takes_every_change(market):
    auditor = Visitor(market, AUDITOR)
    path = f"/days/{FIRST}/audit/what-if/new/"
    assert "N-SN → S80 MW60 MW" in auditor.text(path)
    assert auditor.send(path, line="N-S", forward="10%") == ["A percentage needs its sign, as in +10% or -10%."]
    assert auditor.send(path, store_zone="S") == ["Must be given too"]
    values = {"line": "N-S", "forward": "-10 %", "capacity_periods": "2-4", "from": FIRST, "to": DAY}
    values |= {
        "new_line_from": "S",
        "new_line_to": "N",
        "new_line_capacity_forward": 0,
        "new_line_capacity_backward": 5,
    }
    values |= {"order_zone": "N", "order_side": "buy", "order_quantity": 1, "order_price": 0}
    values |= {"store_zone": "S", "store_energy": 8, "store_charge": 2, "store_discharge": 2}
    assert auditor.send(path, **values) == []
    (number,) = store.all_studies()
    assert what_if_numbered(AUDITOR, number).description == (
        "10% less forward on line N-S in periods 2 to 4; "
        "a new line from S to N, with 0 MW forward and 5 MW backward; "
        "a new order to buy 1 MW in N at 0 EUR/MWh; a new store of 8 MWh in S"
    )
    page = f"/days/{FIRST}/audit/what-if/{number}/"
    assert "0 of 2 days are done" in auditor.text(page)
    tasks.work_off()
    assert f"over 2 days Welfare+{2 * 40 * (5 * 24 - 8 * 3):,} EUR" in auditor.text(page)
