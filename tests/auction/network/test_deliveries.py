"""A TSO gives limits and long-term rights: by API, in a grid, in tables and in JAO's downloads."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from auction.domain.documents import read_document
from auction.domain.market.setup_checks import read_setup
from auction.domain.network.limits import Network
from auction.domain.plausibility.baseline import baseline_of
from auction.domain.plausibility.deliveries import find_implausible
from auction.domain.plausibility.profiles import network_profile
from auction.formats.conversion import Frame, build_case
from auction.formats.model import File
from auction.formats.options import Options
from auction.queries.results.downloads import template_download
from auction.usecases.intake.uploads import upload_files
from solver import InputError
from tests.auction.formats.files import curve_order
from tests.auction.network.core import DELIVERIES, EAST, SETUP, WEST, Core
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, OPERATOR

HOURS = [datetime(2031, 6, 9, 22, tzinfo=UTC) + timedelta(hours=hour) for hour in range(24)]


@pytest.fixture
def quarters(installation, clock):
    return Core(clock, SETUP | {"periods": None, "period_minutes": 15})


def jao(**columns):
    rows = [{"id": 7000 + at, "dateTimeUtc": f"{hour:%Y-%m-%dT%H:%M:%SZ}", **columns} for at, hour in enumerate(HOURS)]
    return json.dumps({"data": rows, "rejected": False, "messages": None})


def jao_py(**columns):
    """As pandas writes the client's table."""
    cells = ",".join("" if value is None else str(value) for value in columns.values())
    rows = (f"{hour + timedelta(hours=2):%Y-%m-%d %H:%M:%S}+02:00,{cells}" for hour in HOURS)
    return "\n".join([f"mtu,{','.join(columns)}", *rows])


def upload(market, tso, text):
    done = upload_files(tso, market.id, [("file", text.encode())])
    return market.api(tso).get("~/network/")["network"], done.warnings


@pytest.mark.parametrize("write", [jao, jao_py])
def test_jaos_long_term_allocations_reach_the_rights_even_across_a_link(quarters, write):
    network, warnings = upload(quarters, WEST, write(border_BE_NL=619, border_BE_DE=400, border_NL_DE=0))
    capacities = {right["id"]: right["capacity"] for right in network["long_term_rights"]}
    assert capacities == {"lt-NL": [619] * 96, "lt-in": [400] * 96, "lt-out": [400] * 96}
    assert "lines" not in network and any("read as long-term allocations" in text for text in warnings)


@pytest.mark.parametrize(
    "text",
    [
        jao(limitDown_BE=None, limitUp_BE=None, limitDown_PL=1800, limitUp_PL=0),
        jao_py(BE_import=None, BE_export=None, PL_import=1800, PL_export=0),
        "Zone;Hour;Max import (MW);Max export (MW)\n" + "".join(f"pl;{hour};1800;0\n" for hour in range(1, 25)),
    ],
    ids=["JAO", "jao-py", "table"],
)
def test_limits_on_a_net_position(quarters, text):
    assert upload(quarters, EAST, text)[0] == {
        "zones": [{"id": "PL", "max_import": [1800] * 96, "max_export": [0] * 96}]
    }


@pytest.mark.parametrize(
    ("tso", "text", "fault"),
    [
        (
            WEST,
            jao(border_BE_NL=619, border_NL_BE=300),
            "NL to BE: the market has no long-term right in this direction",
        ),
        (WEST, jao(border_BE_NL=-1), "cannot be negative"),
        (EAST, jao(border_BE_NL=619), "east does not act on this long-term right"),
        (WEST, "from,to,period,capacity\nBE,NL,1,5", "is not a border"),
        (WEST, "from,to,period,capacity,type\nBE,NL,1,5,LTA\nALBE,ALDE,1,5,ATC", "a file or sheet of its own"),
        (EAST, jao(minPL=-5000, maxPL=4000), "which are no limits of their own"),
        (EAST, jao_py(minPL=-5000, maxPL=4000), "which are no limits of their own"),
        (EAST, jao(limitDown_PL=-1800), "must be at least 0"),
        (WEST, jao(limitDown_PL=1800), "west does not act on this zone"),
        (EAST, "zone,period,max_import\nPL,1,5\nPL,1,6", "row 3.*given twice for this period, first in row 2"),
        (EAST, "line_set,period,capacity_forward\nout,1,5", "unknown line set 'out'; the line sets are into-PL"),
        (EAST, "period,DE>PL,PL_import\n1,5,6", "PL_import.*is not understood"),
        (WEST, '{"zones": [{"id": "ALBE", "max_import": 5}]}', "is a virtual hub"),
        (WEST, '{"long_term_rights": [{"id": "lt-NL", "capacity": [1, 2]}]}', "has 2 values, but the day has 96"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_faulty_delivery_changes_nothing(quarters, tso, text, fault):
    with pytest.raises(InputError, match=fault):
        upload(quarters, tso, text)
    assert quarters.state.networks == {}


def test_a_curve_for_a_hub_is_refused(quarters):
    curve = curve_order((0, 10), (30, -20), contract_id="CWE_H_DA_1-20310610-01", areaCode="ALBE")
    with pytest.raises(InputError, match="ALBE"):
        upload(quarters, ALPHA, json.dumps(curve))


def test_each_template_is_accepted_as_it_comes(core):
    for tso, name, collection in (
        (EAST, "position-limits", "zones"),
        (EAST, "line-set-capacities", "line_sets"),
        (WEST, "long-term-rights", "long_term_rights"),
    ):
        assert collection in upload(core, tso, template_download(tso, name, "csv").content.decode())[0]


def test_a_missing_right_holds_the_seal_back_until_the_grid_gives_it(core):
    core.deliver(west=DELIVERIES["west"] | {"long_term_rights": [{"id": "lt-NL", "capacity": [400, None]}]})
    missing = {one["id"]: one["periods"] for one in core.api(WEST).get("~/")["missing"]}
    assert missing == {"lt-NL": [2], "lt-in": [1, 2], "lt-out": [1, 2]}
    assert core.api(EAST).get("~/")["missing"] == []
    west = Visitor(core, WEST)
    assert "Write 0 for no capacity" in west.send("~/capacities/rights/", **{"c0-1": ""})[0]
    assert "below 0" in west.send("~/capacities/rights/", **{"c0-2": "-1"})[0]
    assert west.send("~/capacities/rights/", **dict.fromkeys(["c0-2", "c1-1", "c1-2", "c2-1", "c2-2"], "0")) == []
    assert core.api(OPERATOR).get("~/")["missing"] == []


def test_the_grid_gives_and_takes_away_limits(core):
    core.deliver()
    assert Visitor(core, EAST).send("~/capacities/limits/", **{"c0-2": "", "c1-1": "70", "c3-1": "-301"}) == []
    version = core.api(EAST).get("~/network/")
    assert version["network"]["zones"] == [{"id": "PL", "max_export": [70, None]}]
    assert version["flags"] == ["line set 'into-PL': its capacities allow no flow in period 1"]


@pytest.mark.parametrize(
    ("party", "today", "message"),
    [
        ("east", {"zones": []}, "zone PL has no `max_import`, against 250 MW"),
        ("east", {"line_sets": [{"id": "into-PL", "capacity_forward": 3000}]}, "a `capacity_forward` of 3,000 MW"),
        ("west", {"long_term_rights": [{"id": "lt-NL", "capacity": 4000}]}, "long-term right lt-NL has a `capacity`"),
    ],
)
def test_an_unusual_limit_is_noticed(party, today, message):
    setup = read_setup(SETUP)
    usual, odd = (network_profile(read_document(DELIVERIES[party] | one, Network, ""), 2, 60) for one in ({}, today))
    baseline = baseline_of([usual] * 3)
    assert find_implausible(usual, setup.party(party), setup, 2, baseline, whole=True) == []
    assert message in find_implausible(odd, setup.party(party), setup, 2, baseline, whole=True)[0].message


def test_jaos_downloads_become_a_case():
    texts = [
        jao(cneName="x", presolved=True, ram=100, ptdf_BE=0.1, ptdf_DE=0, ptdf_ALBE=0.2, ptdf_ALDE=0.1),
        jao(border_BE_DE=400),
        jao(limitDown_BE=900, limitUp_BE=None),
        "from,to,period,capacity\nALBE,ALDE,1,1000\nALDE,ALBE,1,1000",
        "id,zone,period,side,quantity,price\na,BE,1,buy,10,50\nb,DE,1,sell,10,20",
    ]
    content, _ = build_case([File(str(at), text.encode()) for at, text in enumerate(texts)], Options(), Frame())
    case = json.loads(content)
    assert [zone["id"] for zone in case["zones"] if zone.get("virtual")] == ["ALBE", "ALDE"]
    assert case["zones"][0]["max_import"] == [900] * 24
    assert case["flow_based"][0]["long_term_rights"] == [
        {"id": "lt-BE-DE", "from": "BE", "to": "DE", "capacity": [400] * 24}
    ]
