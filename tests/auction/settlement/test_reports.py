"""Statements and trades of the test market, as its parties and the command get them."""

import csv
import io
import stat
from decimal import Decimal

import openpyxl
import pytest

from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup_checks import read_setup
from auction.projections.settlement import lines_of
from auction.usecases.fallbacks.decoupling import decouple
from auction.usecases.gate import closure
from auction.usecases.results.publication import finalise_result
from ops.cli.main import main
from solver import InputError
from tests.auction.settlement.days import amounts_in
from tests.auction.web.console.conftest import Visitor
from tests.auction.web.console.test_setup_forms import save
from tests.market import ALPHA, AUDITOR, NORTH, OPERATOR, SETUP
from tests.quick_market import market_after

pytestmark = pytest.mark.quick_market
DAY_BY_HAND = {
    "alpha sales N": "43200.00",
    "alpha purchases N": "-24000.00",
    "beta purchases S": "-240000.00",
    "gamma sales S": "144000.00",
    "north congestion_income N-S": "38400.00",
    "south congestion_income N-S": "38400.00",
    "(market) rounding": "0.00",
}


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


@pytest.mark.both_databases
def test_a_result_is_settled_when_it_becomes_final_and_each_party_sees_its_own(market):
    market.deliver()
    market.close()
    alpha, north = market.api(ALPHA), market.api(NORTH)
    assert [alpha("GET", path).status_code for path in ("~/statements/", "~/trades/")] == [409, 409]
    assert "There is no statement yet" in Visitor(market, ALPHA).text("~/statement/")
    assert amounts_in(lines_of(market.confirm())) == DAY_BY_HAND
    assert market.kinds()[-2:] == ["auction_settled", "result_finalised"]

    assert [(one["party"], one["total_eur"]) for one in alpha.get("~/statements/")["results"]] == [
        ("alpha", "19200.00")
    ]
    trades = alpha.get("~/trades/?limit=5&offset=45")
    assert (trades["count"], len(trades["results"]), trades["results"][0]["fee_eur"]) == (48, 3, "0.00")
    for report in ("statements", "trades"):
        assert {row["party"] for row in rows_of(alpha("GET", f"reports/{report}.csv").content)} == {"alpha"}
    assert {row["party"] for row in rows_of(north("GET", "reports/statements.csv").content)} == {"north"}
    for path in ("~/statements/", "~/trades/", "reports/statements.csv", "reports/remit.zip", "reports/nominations"):
        assert alpha("GET", f"{path}?party=beta").status_code == 403
    assert [north("GET", f"reports/{name}").status_code for name in ("trades.csv", "remit.zip")] == [403, 403]

    own = Visitor(market, ALPHA)
    assert "To receive19,200.00 EUR" in own.text("~/statement/")
    assert "beta" not in own.text("~/statement/") + own.text("~/statement/trades/")
    assert own.get("~/statement/?party=beta").status_code == 403
    assert "Total0.00" in Visitor(market, AUDITOR).text("~/statement/")
    assert "1 final day" in own.text("/reports/")


def test_the_command_covers_all_final_days_or_those_asked_for(installation, clock, tmp_path, capsys):
    market_after(2, clock)

    def report(name, file, *options):
        assert main(["report", name, "-o", str(tmp_path / file), *options]) == 0
        assert stat.S_IMODE((tmp_path / file).stat().st_mode) == 0o600
        return (tmp_path / file).read_bytes()

    rows = rows_of(report("statements", "all.csv"))
    assert [row["day"] for row in rows] == ["2031-06-08"] * 7 + ["2031-06-09"] * 7
    assert {f"{row['party']} {row['item']} {row['subject']}".strip(): row["amount_eur"] for row in rows} == DAY_BY_HAND
    trades = rows_of(report("trades", "trades.csv", "--from", "2031-06-09", "--party", "beta"))
    assert (len({row["id"] for row in trades}), sum(Decimal(row["amount_eur"]) for row in trades)) == (24, -240_000)
    sheet = openpyxl.load_workbook(io.BytesIO(report("statements", "one.xlsx", "--to", "2031-06-08"))).active
    assert [row[7] for row in sheet.values][:3] == ["amount_eur", 43_200, -24_000]

    refusals = {
        ("statements", "--from", "2031-06-10"): "No day from 2031-06-10 has a final result",
        ("statements", "--from", "2031-06-09", "--to", "2031-06-08"): "is after the last day",
        ("statement",): "There is no report 'statement'",
        ("remit",): "The report remit comes as zip",
        ("trades", "--party", "alfa"): "'alfa' took no part",
    }
    for words, cause in refusals.items():
        assert main(["report", *words, "-o", str(tmp_path / "none.csv")]) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "none.csv").exists()


def test_a_decoupled_zone_s_own_auction_is_settled_too(market):
    market.deliver()
    decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Cut off.")
    for auction_id in (market.id, f"{market.id}-local-1"):
        closure.close_gate(OPERATOR, auction_id, "All is in.")
        market.take_due_steps(auction_id)
        finalise_result(OPERATOR, auction_id, 1, "No time to wait.")
    rows = rows_of(market.api(AUDITOR)("GET", "reports/statements.csv").content)
    assert [(row["auction"][10:], row["party"], row["amount_eur"]) for row in rows] == [
        ("", "alpha", "24000.00"),
        ("", "alpha", "-24000.00"),
        ("", "(market)", "0.00"),
        ("-local-1", "beta", "-240000.00"),
        ("-local-1", "gamma", "240000.00"),
        ("-local-1", "(market)", "0.00"),
    ]
    assert market.api(AUDITOR)("GET", "reports/remit.zip").status_code == 200


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ([{"id": "S-N"}], "unknown line, border or long-term right 'S-N'"),
        ([{"id": "N-S"}, {"id": "N-S"}], "duplicate id"),
        ([{"id": "N-S", "to_tso": "alpha"}], "unknown TSO 'alpha'"),
        ([{"id": "N-S", "from_percent": 101}], "from_percent"),
    ],
)
def test_a_faulty_key_is_refused(keys, cause):
    with pytest.raises(InputError, match=rf"income_keys\[.*{cause}"):
        read_setup(SETUP | {"income_keys": keys})


def test_a_key_is_added_in_a_form_and_reaches_the_open_auction(market):
    operator = Visitor(market, OPERATOR)
    save(operator, "/setup/edit/income_keys/", id="N-S", from_percent="62.5")
    assert "62.5" in operator.text("/setup/")
    assert amounts_in(lines_of(market.finish()), "congestion_income") == {
        "north congestion_income N-S": "48000.00",
        "south congestion_income N-S": "28800.00",
    }
