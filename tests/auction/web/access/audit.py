from tests.auction.web.access import ACCOUNT_ROLES, ANYONE, BIDDERS, STAFF, TSO

A = "api/v1/auctions/<auction>"
RULES = {
    f"GET {A}/bundle": STAFF,
    f"GET {A}/chain": STAFF,
    f"GET {A}/result/certificate": STAFF,
    f"GET {A}/replays": STAFF,
    f"POST {A}/replays": STAFF,
    "GET api/v1/replays/<replay>": STAFF,
    "GET api/v1/what-ifs": TSO | STAFF,
    "POST api/v1/what-ifs": TSO | STAFF,
    "GET api/v1/what-ifs/<study>": TSO | STAFF,
    "GET api/v1/what-ifs/<study>/<auction>": TSO | STAFF,
    "POST api/v1/what-ifs/<study>/stop": TSO | STAFF,
    "GET api/v1/what-ifs/<study>/totals": TSO | STAFF,
    "GET api/v1/what-ifs/<study>/download": TSO | STAFF,
    f"GET {A}/result/why-order": BIDDERS | STAFF,
    f"GET {A}/result/why-price": ANYONE,
    f"GET {A}/order-history": BIDDERS | STAFF,
    f"GET {A}/as-of": ACCOUNT_ROLES,
    f"GET {A}/as-of/orders": BIDDERS | STAFF,
    f"GET {A}/as-of/capacities": TSO | STAFF,
    f"GET {A}/as-of/network": TSO | STAFF,
}
