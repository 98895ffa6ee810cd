"""Who may use each route, written down apart from the code. Every module here has a `RULES`.

A key is "METHOD pattern", with the URL pattern as Django has it, less its converters and its final slash. A page
that answers several methods alike has "* pattern", and a pattern that ends in `*` covers all that begin so.
"""

OPERATOR, AUDITOR, EXCHANGE, TSO, PUBLIC = ({role} for role in ("operator", "auditor", "exchange", "tso", "public"))
STAFF = OPERATOR | AUDITOR
PARTIES = EXCHANGE | TSO
PARTICIPANTS = STAFF | PARTIES
TRADER = {"trader"}
BIDDERS = EXCHANGE | TRADER
ACCOUNT_ROLES = PARTICIPANTS | TRADER
ANYONE = ACCOUNT_ROLES | PUBLIC
