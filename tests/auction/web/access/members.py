from tests.auction.web.access import BIDDERS, EXCHANGE, STAFF

A = "api/v1/auctions/<auction>"
M = "api/v1/members/<exchange>/<member>"
SAMPLES = {"exchange": "alpha", "member": "acme"}
RULES = {
    "GET api/v1/members": BIDDERS | STAFF,
    "POST api/v1/members": EXCHANGE,
    f"GET {M}": BIDDERS | STAFF,
    f"PUT {M}": EXCHANGE,
    f"POST {M}/suspend": EXCHANGE,
    f"POST {M}/reinstate": EXCHANGE,
    f"GET {M}/cash": BIDDERS | STAFF,
    f"POST {M}/payments": EXCHANGE,
    "GET api/v1/rates": BIDDERS | STAFF,
    "POST api/v1/rates": EXCHANGE,
    "GET api/v1/standing-orders": BIDDERS | STAFF,
    "POST api/v1/standing-orders": BIDDERS,
    "DELETE api/v1/standing-orders/<standing_order>": BIDDERS,
    f"GET {A}/curves": BIDDERS | STAFF,
    f"PUT {A}/curves": BIDDERS,
    f"POST {A}/copy": BIDDERS,
}
