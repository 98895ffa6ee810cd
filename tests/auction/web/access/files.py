from tests.auction.web.access import ANYONE, MEMBERS, PARTIES

A = "api/v1/auctions/<auction>"
SAMPLES = {"table": "prices.csv", "template": "orders.csv"}
RULES = {
    f"POST {A}/files": PARTIES,
    f"GET {A}/files": MEMBERS,
    f"GET {A}/files/<file>": MEMBERS,
    f"GET {A}/result/tables": ANYONE,
    f"GET {A}/result/tables/<table>": ANYONE,  # each table's own roles: tests/auction/formats/test_downloads.py
    "POST api/v1/inspect": MEMBERS,
    "GET api/v1/templates": ANYONE,
    "GET api/v1/templates/<template>": ANYONE,
}
