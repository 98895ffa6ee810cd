"""Hubs, rights, borders and limits in the set-up, in the sealed case, and after a decoupling."""

import random

import lxml.html
import msgspec
import pytest

from auction.domain.documents import read_document
from auction.domain.fallbacks.decoupling import is_possible, local_setup, remaining_setup, suggestions
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup_checks import read_setup, setup_flags
from auction.domain.network.limits import Network
from auction.domain.sealing.cases import case_problems
from auction.domain.sealing.missing_inputs import MissingInput
from auction.domain.sealing.network import bare_case
from auction.domain.state import Opening
from solver import InputError
from tests.auction.network.core import DELIVERIES, SETUP, Core, link
from tests.auction.web.console.conftest import Visitor
from tests.market import OPERATOR

NETWORKS = {party: read_document(given, Network, party) for party, given in DELIVERIES.items()}


def sealed(setup, networks=NETWORKS, opening=None):
    case = bare_case(setup, 2, networks, opening)
    assert case_problems(case) == ()
    return msgspec.json.decode(msgspec.json.encode(case))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"hubs": [*SETUP["hubs"], {"id": "X", "zone": "ALBE"}]}, r"hubs\[2\] \('X'\): unknown zone 'ALBE'"),
        ({"hubs": [*SETUP["hubs"], {"id": "BE", "zone": "NL"}]}, "duplicate id"),
        ({"long_term_rights": [link("r", "BE", "PL")]}, "BE and PL must lie in one flow-based region"),
        ({"long_term_rights": [link("link", "BE", "NL")]}, "already used among the lines"),
        ({"long_term_rights": [link("r", "BE", "NL")] * 2}, r"long_term_rights\[1\] \('r'\): duplicate id"),
        ({"borders": [link("b", "BE", "BE")]}, "are the same zone"),
        ({"borders": [link("b", "BE", "FR")]}, "unknown zone 'FR'"),
        ({"flow_based": [SETUP["flow_based"][0] | {"intuitive": True}]}, "is intuitive, and so can have no long-term"),
        ({"parties": [{"id": "x", "role": "exchange", "zones": ["ALBE"]}]}, "unknown zone 'ALBE'"),
    ],
)
def test_a_faulty_setup_is_refused(change, fault):
    with pytest.raises(InputError, match=fault):
        read_setup(SETUP | change)


def test_borders_can_be_added_one_by_one():
    assert setup_flags(read_setup(SETUP)) == []
    setup = read_setup(SETUP | {"borders": SETUP["borders"][:1]})
    assert "region core gets no scheduled exchanges" in setup_flags(setup)[0]
    assert "borders" not in sealed(setup)["flow_based"][0]


def test_the_lowest_limit_holds_and_a_gap_is_none():
    zones = [zone | {"max_import": 280, "max_export": 40} for zone in SETUP["zones"]]
    other = read_document({"long_term_rights": [{"id": "lt-NL", "capacity": 350}]}, Network, "")
    case = sealed(read_setup(SETUP | {"zones": zones}), NETWORKS | {"other": other})
    assert (case["zones"][3]["max_import"], case["zones"][3]["max_export"]) == ([280, 250], 40)
    assert case["zones"][4:] == [{"id": "ALBE", "virtual": True}, {"id": "ALDE", "virtual": True}]
    assert case["line_sets"][0]["capacity_forward"] == [300, 1e9]
    assert case["flow_based"][0]["long_term_rights"][0]["capacity"] == [350, 0]


def test_a_set_starts_from_yesterdays_signed_flows():
    setup = read_setup(SETUP | {"line_sets": [SETUP["line_sets"][0] | {"ramp_up": 50}]})
    opening = Opening(auction="", publication=1, positions_mw={}, flows_mw={"to-PL": 70, "from-PL": -30})
    assert sealed(setup, opening=opening)["line_sets"][0]["previous_flow"] == 100


def test_a_hub_is_decoupled_with_its_zone():
    rest = remaining_setup(read_setup(SETUP), Decoupling(zones=("BE",)))
    case = sealed(rest)
    assert [zone["id"] for zone in case["zones"]] == ["NL", "DE_LU", "PL", "ALDE"]
    assert [line["id"] for line in case["lines"]] == ["to-PL", "from-PL"]
    assert [one["id"] for one in case["flow_based"][0]["long_term_rights"]] == ["lt-out"]
    assert [one["id"] for one in case["flow_based"][0]["borders"]] == ["DE-NL", "at-DE"]


def test_the_lines_that_are_left_keep_their_sets_capacity_and_are_not_forced():
    forcing = SETUP["line_sets"][0] | {"capacity_backward": -100, "ramp_up": 5}
    rest = remaining_setup(read_setup(SETUP | {"line_sets": [forcing]}), Decoupling(lines=("from-PL",)))
    assert sealed(rest)["line_sets"] == [
        {"id": "into-PL", "lines": ["to-PL"], "capacity_forward": [300, 1e9], "capacity_backward": [0, 0]}
    ]


def test_any_decoupling_leaves_a_valid_case():
    setup = read_setup(SETUP)
    rng = random.Random(1)
    for _ in range(150):
        parts = {"zones": setup.zones, "lines": setup.lines, "regions": setup.flow_based}
        named = {name: tuple(one.id for one in entries if rng.random() < 0.3) for name, entries in parts.items()}
        decoupling = Decoupling(**named, full=rng.random() < 0.1)
        if is_possible(decoupling, setup):
            sealed(read_setup(remaining_setup(setup, decoupling)))
        if decoupling.zones:
            assert not any(zone.get("virtual") for zone in sealed(local_setup(setup, decoupling.zones))["zones"])


def test_a_missing_right_suggests_its_region():
    assert suggestions(read_setup(SETUP), [MissingInput("long_term_right", "lt-NL", [1])])[0].regions == ("core",)


def test_forms_add_a_hub_a_right_and_a_border(installation, clock):
    market = Core(clock, SETUP | {"long_term_rights": [], "borders": []})
    operator = Visitor(market, OPERATOR)

    def save(path, **values):
        """The change reaches the open auction, so it is previewed first."""
        values = operator.form(path) | values
        preview = lxml.html.fromstring(operator.post(path, values).content.decode())
        previewed = preview.xpath("//input[@name='previewed']/@value")
        assert operator.post(path, values | {"previewed": previewed}).status_code == 302
        return " ".join(preview.text_content().split())

    assert "Hub PL_ALT" in save("/setup/edit/hubs/", id="PL_ALT", zone="PL")
    assert "From: BE; To: ALBE" in save("/setup/edit/long_term_rights/", **link("lt", "BE", "ALBE"))
    save("/setup/edit/borders/", **link("b", "BE", "NL"))
    assert "Largest net import" in save("/setup/edit/zones/?id=PL", max_import="1800")
    setup = market.api(OPERATOR).get("setup/")
    assert setup["long_term_rights"] == [link("lt", "BE", "ALBE")]
    assert setup["borders"] == [link("b", "BE", "NL") | {"cost_linear": 0, "cost_quadratic": 1}]
    assert setup["zones"][3]["max_import"] == 1800
    assert "Hub PL_ALT has no line" in operator.text("/setup/")
    assert "must lie in one" in operator.send("/setup/edit/borders/", **link("c", "BE", "PL"))[0]
    assert any("still needs" in fault for fault in operator.send("/setup/remove/hubs/?id=ALBE"))
