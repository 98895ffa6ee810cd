"""Files with a portfolio go to that portfolio."""

import io
import json
from datetime import timedelta

import openpyxl
import pytest

from auction.queries.intake import inputs
from auction.usecases.intake.uploads import upload_files
from auction.usecases.members.admission import fix_rate
from solver import InputError
from tests.market import ALPHA, DAY
from tests.members import ACME, admit, ids_of, portfolio
from tests.quick_market import QuickMarket

pytestmark = pytest.mark.quick_market
PORTFOLIOS = [portfolio("wind"), portfolio("town", name="Town load")]
ROWS = [
    ["id", "Portfolio", "zone", "period", "side", "quantity", "price"],
    ["a", "wind", "N", 1, "sell", 10, 20],
    ["b", "Town load", "N", 1, "buy", 10, 30],
]


def csv(rows=ROWS):
    return [("orders.csv", "\n".join(",".join(map(str, row)) for row in rows).encode())]


def xlsx(price_format="General"):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for row in ROWS:
        workbook.active.append(row)
    workbook.active["G2"].number_format = price_format
    workbook.save(file)
    return [("orders.xlsx", file.getvalue())]


def nordpool(day=DAY, **more):
    curves = [{"contractId": f"NPDA_PH-{day:%Y%m%d}-01", "curvePoints": [{"price": 30, "volume": 10}]}]
    return [("curves.json", json.dumps({"portfolio": "Town load", "areaCode": "N", "curves": curves} | more).encode())]


def test_each_format_names_the_portfolio(market):
    admit(portfolios=PORTFOLIOS)
    for files in (csv(), xlsx()):
        upload_files(ACME, market.id, files, "replace")
        assert inputs.portfolios_of(ACME, market.state) == {"a": "wind", "b": "town"}
    upload = upload_files(ALPHA, market.id, nordpool(), "replace", party=ACME.party, portfolio="town")
    assert inputs.portfolios_of(ACME, market.state) == {"a": "wind", "Town load-N-1-1": "town"}
    assert upload.changes["removed"] == 1
    with pytest.raises(InputError, match=r"orders.csv, row 2 .* has no portfolio 'sun'"):
        upload_files(ACME, market.id, csv([ROWS[0], ["c", "sun", *ROWS[1][2:]]]), dry_run=True)

    own = upload_files(ALPHA, market.id, csv(), "replace")
    assert "left out the column 'Portfolio'" in own.warnings[0]
    assert (ids_of(ALPHA, market.id), len(ids_of(ACME, market.id))) == (["a", "b"], 2)


def test_a_file_must_be_in_the_members_currency(market):
    day = DAY + timedelta(days=1)
    admit(portfolios=PORTFOLIOS, currency="NOK")
    fix_rate(ALPHA, {"day": day, "currency": "NOK", "per_eur": "10"})
    market = QuickMarket(market.clock, day=day)

    def variants(currency):
        yield csv([[*ROWS[0][:-1], f"price ({currency}/MWh)"], ROWS[1]])
        yield csv([[*ROWS[0], "currency"], [*ROWS[1], currency]])
        yield csv([[f"All prices are {currency}"], *ROWS])
        yield xlsx(f'0.00 "{currency}"')
        yield nordpool(day, currencyCode=currency)

    for files in variants("NOK"):
        upload_files(ACME, market.id, files, "replace")
    for files in variants("EUR"):
        with pytest.raises(InputError, match=r"use .*NOK"):
            upload_files(ACME, market.id, files)
