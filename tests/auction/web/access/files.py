from tests.auction.web.access import ACCOUNT_ROLES, ANYONE, PARTIES, TRADER

A = "api/v1/auctions/<auction>"
SAMPLES = {"table": "prices.csv", "template": "orders.csv"}
RULES = {
    f"POST {A}/files": PARTIES | TRADER,
    f"GET {A}/files": ACCOUNT_ROLES,
    f"GET {A}/files/<file>": ACCOUNT_ROLES,
    f"GET {A}/result/tables": ANYONE,
    f"GET {A}/result/tables/<table>": ANYONE,  # each table's own roles: tests/auction/formats/test_downloads.py
    "POST api/v1/inspect": ACCOUNT_ROLES,
    "GET api/v1/templates": ANYONE,
    "GET api/v1/templates/<template>": ANYONE,
}
