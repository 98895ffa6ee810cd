from tests.auction.web.access import ANYONE, EXCHANGE, PARTICIPANTS, STAFF, TSO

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
    f"GET {A}/result/why-order": EXCHANGE | STAFF,
    f"GET {A}/result/why-price": ANYONE,
    f"GET {A}/order-history": EXCHANGE | STAFF,
    f"GET {A}/as-of": PARTICIPANTS,
    f"GET {A}/as-of/orders": EXCHANGE | STAFF,
    f"GET {A}/as-of/capacities": TSO | STAFF,
    f"GET {A}/as-of/network": TSO | STAFF,
}
