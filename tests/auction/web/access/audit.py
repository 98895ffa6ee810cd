from tests.auction.web.access import ACCOUNT_ROLES, ANYONE, BIDDERS, STAFF, TSO

A = "api/v1/auctions/<auction>"
RULES = {
    f"GET {A}/bundle": STAFF,
    f"GET {A}/chain": STAFF,
    f"GET {A}/result/certificate": STAFF,
    f"GET {A}/replays": STAFF,
    f"POST {A}/replays": STAFF,
    "GET api/v1/replays/<replay>": STAFF,
    "GET api/v1/what-ifs": STAFF,
    "POST api/v1/what-ifs": STAFF,
    "GET api/v1/what-ifs/<study>": STAFF,
    "GET api/v1/what-ifs/<study>/<auction>": STAFF,
    f"GET {A}/result/why-order": BIDDERS | STAFF,
    f"GET {A}/result/why-price": ANYONE,
    f"GET {A}/order-history": BIDDERS | STAFF,
    f"GET {A}/as-of": ACCOUNT_ROLES,
    f"GET {A}/as-of/orders": BIDDERS | STAFF,
    f"GET {A}/as-of/capacities": TSO | STAFF,
    f"GET {A}/as-of/network": TSO | STAFF,
}
