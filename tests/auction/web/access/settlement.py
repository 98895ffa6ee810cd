from tests.auction.web.access import ACCOUNT_ROLES, ANYONE, BIDDERS, STAFF, TSO

A = "api/v1/auctions/<auction>"
SAMPLES = {"report": "prices.csv"}
RULES = {
    f"GET {A}/statements": ACCOUNT_ROLES,
    f"GET {A}/trades": BIDDERS | STAFF,
    "GET api/v1/reports": ANYONE,
    "GET api/v1/reports/<report>": ANYONE,  # each report's own roles: tests/auction/settlement/
    "* days/<auction>/statement": ACCOUNT_ROLES,
    "* days/<auction>/statement/trades": BIDDERS | STAFF,
    "* reports": ANYONE,
    "* months": ANYONE,
    "* congestion": TSO | STAFF,
}
