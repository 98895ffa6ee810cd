from tests.auction.web.access import ANYONE, PARTICIPANTS, PARTIES

A = "api/v1/auctions/<auction>"
SAMPLES = {"table": "prices.csv", "template": "orders.csv"}
RULES = {
    f"POST {A}/files": PARTIES,
    f"GET {A}/files": PARTICIPANTS,
    f"GET {A}/files/<file>": PARTICIPANTS,
    f"GET {A}/result/tables": ANYONE,
    f"GET {A}/result/tables/<table>": ANYONE,  # each table's own roles: tests/auction/formats/test_downloads.py
    "POST api/v1/inspect": PARTICIPANTS,
    "GET api/v1/templates": ANYONE,
    "GET api/v1/templates/<template>": ANYONE,
}
