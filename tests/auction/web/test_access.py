"""Every route against every role. A route without a rule in `tests/auction/web/access/` fails."""

import re
from fnmatch import fnmatchcase

import pytest
from django.urls import URLResolver, get_resolver

from auction.domain.accounts.callers import PUBLIC
from auction.usecases.intake.orders import submit_orders
from auction.web.api.urls import unknown_route
from tests.auction.web.access import api, audit, files, members, pages, safeguards, settlement
from tests.market import ALPHA, AUDITOR, DAY, NORTH, OPERATOR, Api, order
from tests.members import ACME, admit

MODULES = (api, audit, files, members, pages, safeguards, settlement)
RULES = {route: roles for module in MODULES for route, roles in module.RULES.items()}
# What stands for each parameter of a path. A module of rules may add its own `SAMPLES`; the rest get "1".
SAMPLES = {"auction": str(DAY), "auction_id": str(DAY), "order": "sell-1", "zone": "N"} | {
    name: value for module in MODULES for name, value in getattr(module, "SAMPLES", {}).items()
}


def routes(patterns=None, prefix=""):
    """The method, the pattern and whether it is the API's, for all that the server answers."""
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + re.sub(r"(?<!\?P)<\w+:", "<", str(entry.pattern))
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, pattern)
        elif methods := getattr(getattr(entry.callback, "cls", None), "routes", None):
            yield from ((method, pattern, True) for method in methods)
        elif entry.callback is not unknown_route:
            yield from ((method, pattern, False) for method in ("GET", "POST"))


def rule_for(method, pattern):
    names = [f"{method} {pattern.rstrip('/')}", f"* {pattern.rstrip('/')}"]
    wide = [name for name in RULES if name.endswith("*") and fnmatchcase(f"{method} {pattern}", name)]
    return next((name for name in [*names, *wide] if name in RULES), None)


def test_every_route_has_a_rule_and_every_rule_a_route():
    found = {(method, pattern): rule_for(method, pattern) for method, pattern, _ in routes()}
    assert [route for route, rule in found.items() if rule is None] == []
    assert set(RULES) - set(found.values()) == set()


@pytest.mark.both_databases
def test_every_route_admits_its_roles_and_no_other(market):
    submit_orders(admit(ACME), market.id, {"orders": [order("sell-1")]})
    market.finish()
    wrong = []
    for caller in (PUBLIC, ACME, ALPHA, NORTH, AUDITOR, OPERATOR):
        program, browser = market.api(caller), Api(None)
        for method, pattern, is_api in routes():
            if re.search(r"[(^$]", pattern):
                continue  # a regular expression gives no path to try
            values = SAMPLES | {"account": caller.name.strip("()")}
            path = "/" + re.sub(r"<(\w+)>", lambda found, values=values: values.get(found[1], "1"), pattern)
            if caller is not PUBLIC and not getattr(browser.client.cookies.get("sessionid"), "value", ""):
                browser.client.force_login(market.account(caller))  # at first, and after the route that logs out
            response = (program if is_api else browser)(method, path, b"", "application/x-www-form-urlencoded")
            is_refused = response.status_code in (401, 403) or "next=" in response.get("Location", "")
            is_allowed = caller.role in RULES.get(rule_for(method, pattern), ())
            if response.status_code >= 500 or (response.status_code != 405 and is_refused == is_allowed):
                wrong.append(f"{caller.role}: {method} {path} gave {response.status_code}")
    assert wrong == []
