"""A market with every network rule of today, and an answer that can be worked out by hand.

Each zone can supply itself: BE at 10, NL at 50, DE_LU at 70 and PL at 90. The link between the hubs takes 200 MW from
BE to DE_LU. Over the meshed grid, the domain lets BE export 100 MW and DE_LU import 50.

In period 1, a right of 400 MW from BE to NL is worth more than the whole domain, and PL's two lines share 300 MW. In
period 2 that right is 0, and PL may import 250 MW.
"""

from auction.domain.accounts.callers import Caller, Role
from auction.usecases.intake import network, orders
from auction.usecases.results import publication
from tests.market import ALPHA, Market, order

WEST, EAST = TSOS = [Caller(name, Role.TSO, name) for name in ("west", "east")]
COSTS = {"BE": 10, "NL": 50, "DE_LU": 70, "PL": 90}


def link(name, source, sink):
    return {"id": name, "from": source, "to": sink}


SETUP = {
    "periods": 2,
    "zones": [{"id": zone, "price_min": -500, "price_max": 4000} for zone in COSTS],
    "hubs": [{"id": "ALBE", "zone": "BE"}, {"id": "ALDE", "zone": "DE_LU"}],
    "lines": [link("link", "ALBE", "ALDE"), link("to-PL", "DE_LU", "PL"), link("from-PL", "PL", "DE_LU")],
    "line_sets": [{"id": "into-PL", "lines": ["to-PL", "from-PL"], "reversed": ["from-PL"]}],
    "flow_based": [{"id": "core", "zones": ["BE", "NL", "DE_LU", "ALBE", "ALDE"]}],
    "long_term_rights": [link("lt-NL", "BE", "NL"), link("lt-in", "BE", "ALBE"), link("lt-out", "ALDE", "DE_LU")],
    "borders": [
        link("BE-NL", "BE", "NL"),
        link("DE-NL", "DE_LU", "NL"),
        link("at-BE", "ALBE", "BE"),
        link("at-DE", "ALDE", "DE_LU"),
    ],
    "parties": [
        {"id": "alpha", "role": "exchange", "zones": list(COSTS)},
        {"id": "west", "role": "tso", "zones": ["BE", "NL"]},
        {"id": "east", "role": "tso", "zones": ["PL"]},
    ],
    "timetable": {"auto_open": False},
}
DOMAIN = {
    "id": "core",
    "constraints": [
        {"id": name, "period": period, "ram": ram, "ptdf": ptdf}
        for period in (1, 2)
        for name, ram, ptdf in (("out", 100, {"BE": 1, "ALBE": 1}), ("in", 50, {"DE_LU": -1, "ALDE": -1}))
    ],
}
RIGHTS = [{"id": "lt-NL", "capacity": [400, 0]}, {"id": "lt-in", "capacity": 0}, {"id": "lt-out", "capacity": 0}]
DELIVERIES = {
    "west": {
        "lines": [{"id": "link", "capacity_forward": 200, "capacity_backward": 200}],
        "flow_based": [DOMAIN],
        "long_term_rights": RIGHTS,
    },
    "east": {
        "lines": [{"id": name, "capacity_forward": 500, "capacity_backward": 500} for name in ("to-PL", "from-PL")],
        "line_sets": [{"id": "into-PL", "capacity_forward": [300, None]}],
        "zones": [{"id": "PL", "max_import": [None, 250]}],
    },
}


class Core(Market):
    def __init__(self, clock, setup=SETUP, **options):
        super().__init__(clock, setup, **options)

    def deliver(self, **deliveries):
        for tso in TSOS:
            network.upload_network(tso, self.id, (DELIVERIES | deliveries)[tso.party])
        book = [
            order(f"{side}-{zone}-{period}", zone, side, quantity, price, period)
            for zone, cost in COSTS.items()
            for period in (1, 2)
            for side, quantity, price in (("sell", 2000, cost), ("buy", 1000, 300))
        ]
        orders.submit_orders(ALPHA, self.id, {"orders": book}, "replace")
        return self.state

    def confirm(self):
        for party in (ALPHA, *TSOS):
            publication.confirm_result(party, self.id, self.state.publication.number)
        return self.state
