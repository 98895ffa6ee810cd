"""A small market, with an answer that can be worked out by hand.

In every period, N has 300 MW at 10 and 50 MW at 30, and needs 100. S has 300 MW at 50, and needs 200. The lower of
the TSOs' capacities lets 80 MW flow south, so N clears at 10 and S at 50, and the line earns 3,200 EUR an hour.
"""

import json
from datetime import date

from django.test import Client

from auction.domain.accounts.access import SCOPES
from auction.domain.accounts.callers import PUBLIC, SYSTEM, Caller, Role
from auction.models import Account
from auction.projections import auctions
from auction.usecases.accounts import management
from auction.usecases.gate import closure
from auction.usecases.intake import network, orders
from auction.usecases.market.setups import configure_market, open_auction
from auction.usecases.results import publication
from auction.workers.tasks.inline import take_due_steps

DAY = date(2031, 6, 10)
OPERATOR, AUDITOR = Caller("operator", Role.OPERATOR), Caller("auditor", Role.AUDITOR)
ALPHA, BETA, GAMMA = EXCHANGES = [Caller(name, Role.EXCHANGE, name) for name in ("alpha", "beta", "gamma")]
NORTH, SOUTH = TSOS = [Caller(name, Role.TSO, name) for name in ("north", "south")]
EVERYONE = [OPERATOR, AUDITOR, *EXCHANGES, *TSOS]
SETUP = {
    "name": "Test market",
    "zones": [
        {"id": "N", "eic": "10YNO-2--------T", "price_min": -500, "price_max": 4000},
        {"id": "S", "eic": "10YDK-1--------W", "price_min": -500, "price_max": 4000},
    ],
    "lines": [{"id": "N-S", "from": "N", "to": "S"}],
    "parties": [
        {"id": "alpha", "role": "exchange", "zones": ["N"]},
        {"id": "beta", "role": "exchange", "zones": ["N", "S"]},
        {"id": "gamma", "role": "exchange", "zones": ["S"]},
        {"id": "north", "role": "tso", "zones": ["N"]},
        {"id": "south", "role": "tso", "zones": ["S"]},
    ],
    "timetable": {"auto_open": False},
}
CAPACITIES = {
    "north": {"lines": [{"id": "N-S", "capacity_forward": 100, "capacity_backward": 60}]},
    "south": {"lines": [{"id": "N-S", "capacity_forward": 80, "capacity_backward": 90}]},
}
BIDS = {
    "alpha": [("sell", "N", "sell", 300, 10), ("buy", "N", "buy", 100, 200)],
    "beta": [("sell", "N", "sell", 50, 30), ("buy", "S", "buy", 200, 300)],
    "gamma": [("sell", "S", "sell", 300, 50)],
}


def order(id="o", zone="N", side="sell", quantity=10, price=20, period=1, **more):
    return {"id": id, "zone": zone, "side": side, "quantity": quantity, "price": price, "period": period, **more}


def loop_block(id, side, loop="pump", zone="N", period=1, price=20, **more):
    return {"id": id, "zone": zone, "side": side, "price": price, "quantities": {period: 10}, "loop": loop, **more}


def store(id="battery", zone="N", **more):
    return {"id": id, "zone": zone, "energy": 40, "charge": 20, "discharge": 20, **more}


def book(party, periods=24):
    """The exchanges' ids clash, as `sell-1` does."""
    return {"orders": [order(f"{name}-{t}", *bid, t) for name, *bid in BIDS[party] for t in range(1, periods + 1)]}


class Market:
    """Each step returns the auction's state, after the workers' job is done in this thread."""

    def __init__(self, clock, setup=SETUP, day=DAY):
        self.clock, self.id, self.keys = clock, str(day), {}
        configure_market(OPERATOR, setup, day)
        open_auction(OPERATOR, day)

    @property
    def state(self):
        return auctions.load(self.id)

    def deliver(self):
        for tso in TSOS:
            network.upload_network(tso, self.id, CAPACITIES[tso.party])
        for exchange in EXCHANGES:
            orders.submit_orders(exchange, self.id, book(exchange.party, self.state.periods), "replace")
        return self.state

    def close(self):
        closure.close_gate(OPERATOR, self.id, "All is in.")
        return take_due_steps(self.id)

    def confirm(self):
        for party in (*EXCHANGES, *TSOS):
            publication.confirm_result(party, self.id, self.state.publication.number)
        return self.state

    def finish(self):
        self.deliver()
        self.close()
        return self.confirm()

    def account(self, caller):
        if not Account.objects.filter(username=caller.name).exists():
            management.create_account(SYSTEM, caller.name, caller.role, caller.party)
        return Account.objects.get(username=caller.name)

    def api(self, caller=PUBLIC):
        if caller is not PUBLIC and caller.name not in self.keys:
            self.keys[caller.name] = management.issue_key(SYSTEM, self.account(caller).username, SCOPES).secret
        return Api(self.keys.get(caller.name), self.id)


class Api:
    """Django's test client. A path is taken from /api/v1/, and `~/` stands for the auction's."""

    def __init__(self, key, auction_id=""):
        self.auction_id = auction_id
        self.client = Client(headers={"Host": "localhost"} | ({"Authorization": f"Bearer {key}"} if key else {}))

    def __call__(self, method, path, body=b"", content_type="application/json", **headers):
        path = path.replace("~/", f"auctions/{self.auction_id}/")
        content = body if isinstance(body, bytes) else json.dumps(body)
        url = path if path.startswith("/") else f"/api/v1/{path}"
        return self.client.generic(method, url, content, content_type, headers=headers)

    def get(self, path):
        response = self("GET", path)
        assert response.status_code == 200, response.content
        return response.json()
