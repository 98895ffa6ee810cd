from tests.auction.web.access import ACCOUNT_ROLES, OPERATOR, PARTICIPANTS, PARTIES, STAFF

A = "api/v1/auctions/<auction>"
RULES = {
    "GET api/v1/notices": ACCOUNT_ROLES,
    f"GET {A}/warnings": PARTICIPANTS,
    f"POST {A}/warnings/<warning>/confirm": PARTIES,
    f"GET {A}/trial": OPERATOR,
    f"POST {A}/runs/<run>/release": OPERATOR,
    f"GET {A}/options": OPERATOR,
    f"POST {A}/options": OPERATOR,
    f"POST {A}/decouple": OPERATOR,
    f"POST {A}/remove-orders": OPERATOR,
    f"GET {A}/overrides": STAFF,
    f"POST {A}/overrides/<override>/approve": OPERATOR,
    f"POST {A}/overrides/<override>/decline": OPERATOR,
    f"POST {A}/delay": OPERATOR,
}
