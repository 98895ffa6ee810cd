"""Members for the test market. ACME and RIVAL belong to alpha, and STRANGER is beta's member of the same name."""

import tempfile

from auction.audit.bundle import open_bundle
from auction.audit.verification import Verification
from auction.domain.accounts.callers import SYSTEM, Caller, Role
from auction.queries.intake import inputs
from auction.queries.log.evidence import bundle_of
from auction.usecases.members import admission

ACME = Caller("ann", Role.TRADER, "alpha/acme")
RIVAL = Caller("rex", Role.TRADER, "alpha/rival")
STRANGER = Caller("sam", Role.TRADER, "beta/acme")
BRP = "11XBALANCE-----A"


def portfolio(id="main", zone="N", **more):
    return {"id": id, "zone": zone, "brp_eic": BRP, **more}


def terms(trader=ACME, **more):
    usual = {"acer_code": "A0000001A.NO", "portfolios": [portfolio()], "cash_limit_eur": "1000000"}
    return {"id": trader.party.partition("/")[2]} | usual | more


def exchange_for(trader):
    return Caller(trader.market_party, Role.EXCHANGE, trader.market_party)


def admit(trader=ACME, **more):
    admission.admit_member(exchange_for(trader), terms(trader, **more))
    return trader


def change(trader=ACME, **more):
    return admission.change_member(exchange_for(trader), trader.party, terms(trader, **more))


def ids_of(caller, auction_id, party=None):
    return [order.id for order in inputs.orders_of(caller, auction_id, party)]


def assert_bundle_verifies(auction_id):
    with tempfile.NamedTemporaryFile() as file:
        file.write(bundle_of(SYSTEM, auction_id))
        file.flush()
        with open_bundle(file.name) as bundle:
            assert [(check.name, check.faults) for check in Verification(bundle).checks() if check.faults] == []
