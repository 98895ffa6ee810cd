from tests.auction.web.access import ACCOUNT_ROLES, BIDDERS, STAFF

A = "api/v1/auctions/<auction>"
SAMPLES = {"report": "statements.csv"}
RULES = {
    f"GET {A}/statements": ACCOUNT_ROLES,
    f"GET {A}/trades": BIDDERS | STAFF,
    "GET api/v1/reports": ACCOUNT_ROLES,
    "GET api/v1/reports/<report>": ACCOUNT_ROLES,  # each report's own roles: tests/auction/settlement/
    "* days/<auction>/statement": ACCOUNT_ROLES,
    "* days/<auction>/statement/trades": BIDDERS | STAFF,
    "* reports": ACCOUNT_ROLES,
}
