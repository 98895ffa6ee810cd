"""The day that `core` works out by hand, as each role sees it."""

import pytest

from auction.formats.zones import EIC_CODES
from auction.workers.tasks.diagnosis import diagnose_run
from tests.auction.formats.files import read
from tests.auction.network.core import COSTS, DELIVERIES, EAST, WEST
from tests.auction.web.console.conftest import Visitor
from tests.market import AUDITOR, OPERATOR, PUBLIC


def test_the_day_from_deliveries_to_documents(core):
    core.finish()
    public = core.api()
    result = public.get("~/result/")
    assert result["prices"] == {"BE": [10, 10], "NL": [50, 50], "DE_LU": [70, 70], "PL": [90, 90]}
    assert result["net_positions_mw"] == {"BE": [600, 300], "NL": [-400, -50], "DE_LU": [100, 0], "PL": [-300, -250]}
    assert (result["exchanges_mw"]["BE-NL"], result["exchanges_mw"]["DE-NL"]) == ([400, 100], [0, -50])

    zones = {code: zone for zone, code in EIC_CODES.items()}
    document = read(public("GET", "~/result/tables/flows.xml").content)
    scheduled = {(zones[one["from"]], zones[one["to"]]): one["values"] for one in document["series"]}
    assert {direction: values for direction, values in scheduled.items() if any(values)} == {
        ("BE", "DE_LU"): [200, 200],
        ("BE", "NL"): [400, 100],
        ("NL", "DE_LU"): [0, 50],
        ("DE_LU", "PL"): [300, 250],
    }

    (region,) = core.api(WEST).get("~/result/grid/")["regions"]
    assert region["flow_based_shares"] == pytest.approx([0, 1])
    assert region["rights"][0] == {"id": "lt-NL", "capacities_mw": [400, 0], "flows_mw": [400, 0]}
    binding = {
        (one["constraint"], one["kind"], one["period"]): (one["limit_mw"], one["shadow_price"])
        for one in core.api(AUDITOR).get("~/result/grid/")["binding"]
    }
    assert binding["lt-NL", "long_term_right", 1] == (400, 40)
    assert binding["into-PL", "forward", 1] == (300, 20)
    assert binding["PL", "max_import", 2] == (250, None)
    assert not [key for key in binding if key[0] in ("to-PL", "from-PL") or key == ("into-PL", "forward", 2)]
    assert core.api(EAST).get("~/result/grid/")["regions"] == []
    assert "lt-NLBE → NL200.0400.0400.0" in Visitor(core, WEST).text("~/results/regions/")
    assert "Net position, largest import" in Visitor(core, EAST).text("~/results/constraints/")

    visitor = Visitor(core, PUBLIC)
    assert "BE-NLBE → NL400.040.00" in visitor.text("~/results/network/?period=1")
    shown = [visitor.get(f"~/results/{page}").content for page in ("", "network/", "curves/")]
    shown += [public("GET", "~/result/").content]
    for offer in public.get("~/result/tables/")["results"]:
        kinds = set(offer["formats"]) - {"xlsx"}
        shown += [public("GET", f"~/result/tables/{offer['name']}.{kind}").content for kind in kinds]
    whys = [public("GET", f"~/result/why-price/?zone={zone}&period={t}").content for zone in COSTS for t in (1, 2)]
    assert b"200 MW from BE to DE_LU" in whys[0]
    shown += whys
    assert not [content for content in shown if b"ALBE" in content or b"ALDE" in content]
    assert visitor.get("~/results/curves/?zone=ALBE").status_code == 404
    assert visitor.get("~/why/price/?zone=ALBE&period=1").status_code == 404


def test_a_limit_that_leaves_no_result_is_traced_to_its_upload(core):
    core.deliver(east=DELIVERIES["east"] | {"line_sets": [{"id": "into-PL", "capacity_backward": -260}]})
    core.close()
    diagnose_run(core.id, 1)
    (cause,) = core.api(OPERATOR).get("~/runs/1/")["diagnosis"]["causes"]
    assert cause["party"] == "east"
    assert cause["network_entries"] in (
        ["the capacities of line set into-PL"],
        ["the limits on the net position of zone PL"],
    )
